from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from known_programs import known, program
from scipy import sparse

import hedgerow as hr
from hedgerow.solvers.pounce import Pounce
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver


def solved(given, **options):
    start = given.tidy(np.ones(len(given.cost)))
    return Pounce(Solver("pounce", options=options), lambda point: point).solve(given, start)


@pytest.mark.parametrize("shape", ["linear", "squares", "norm"])
def test_a_convex_program_is_optimal_only_if_the_duals_say_so(shape):
    loose = {"tol": 1.0, "compl_inf_tol": 10.0, "dual_inf_tol": 1e3}
    statuses = []
    for seed in range(6):
        given, least = known(seed, shape, "optimal")
        for found in (solved(given), solved(given, **loose), solved(given, max_iter=2)):
            statuses.append(found.status)
            assert found.status != "optimal" or given.value(found.point) == pytest.approx(least, rel=1e-5)
    assert statuses[::3].count("optimal") > 3 > statuses[1::3].count("optimal")


def streams(count):
    """Each has its component balances, their total, and the sum of its fractions."""
    m = pyo.ConcreteModel()
    m.flow, m.share = pyo.Var(range(count), bounds=(0, 10)), pyo.Var(range(count), "ab", bounds=(0, 1))
    m.x, m.rows = pyo.Var(bounds=(0, 100), initialize=50), pyo.ConstraintList()
    for i, flow in m.flow.items():
        a, b = m.share[i, "a"], m.share[i, "b"]
        for row in (flow * a == 2, flow * b == 3, flow == 5, a + b == 1):
            m.rows.add(row)
    m.cost = pyo.Objective(expr=(m.x - m.flow[0] - 3) ** 2 + m.x)
    return m


@pytest.mark.parametrize("count", [1, 2, 30], ids=["as many equalities as variables", "one more", "many more"])
def test_redundant_balances(count):
    found = Session(streams(count)).solve()
    assert (found.status, found.objective) == ("locally_optimal", pytest.approx(7.75, abs=1e-5))


def test_balances_that_contradict_each_other_give_no_decision():
    m = streams(2)
    m.rows.add(m.flow[0] * m.share[1, "a"] == 2.1)
    assert Session(m).solve().status == "failed"


def test_fixing_the_integers_may_leave_more_equalities_than_variables():
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var([0, 1], within=pyo.Integers, bounds=(1, 5)), pyo.Var(bounds=(0, 30))
    m.product, m.total = pyo.Constraint(expr=m.x == m.n[0] * m.n[1]), pyo.Constraint(expr=m.n[0] + m.n[1] == 5)
    m.cost = pyo.Objective(expr=-m.x)
    assert Session(m, "pounce").solve().objective == pytest.approx(-6)


def test_a_cost_that_falls_ever_more_slowly_has_no_optimum():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, None))
    m.cost = pyo.Objective(expr=-pyo.log(m.x))
    assert Session(m).solve().status in ("stopped", "failed")


def test_new_squares_are_not_answered_from_the_old_graph():
    bridge, given = Pounce(Solver(), lambda point: point), program([-2], squares=sparse.csr_array([[1.0]]))
    for own, best in ((given, 1), (replace(given, squares=2 * given.squares), 0.25)):
        assert bridge.solve(own, np.zeros(1)).point == pytest.approx([best])


@pytest.mark.parametrize(
    "options", [{"speed": 1}, {"tol": -1.0}, {"max_iter": None}, {"max_iter": 2**70}, {"mu_strategy": "x"}], ids=str
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(hr.InputError, match="options"):
        solved(known(0, "squares", "optimal")[0], **options)
