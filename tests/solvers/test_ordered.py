import numpy as np
import pyomo.environ as pyo
import pytest
from known_programs import INF, program
from scipy import optimize

from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program


@pytest.mark.parametrize("seed", range(12))
def test_the_best_of_all_runs_of_neighbours(seed):
    rng, level = np.random.default_rng(seed), 1 + seed % 3
    order, rows, cost = rng.permutation(6)[:5], rng.uniform(0.2, 1, (2, 6)), rng.normal(size=6)
    lower, upper = rng.choice([-2, 0, 0, 0, 0.5], 6), rng.choice([3, INF], 6)
    costs = []
    for first in range(6 - level):
        zero = np.eye(6)[np.delete(order, range(first, first + level))]
        costs.append(optimize.linprog(cost, rows, [4, 4], zero, 0 * zero[:, 0], np.c_[lower, upper]).fun)
    least = min((own for own in costs if own is not None), default=None)
    found = solve_program(program(cost, rows, -INF, 4, lower, upper, sos=[(level, order)]), Solver())
    expected = ("infeasible", None) if least is None else ("optimal", pytest.approx(least, abs=1e-6))
    assert (found.solver, found.status, found.objective) == ("highs", *expected)


def test_pyomos_piecewise_goes_to_highs():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 2, 5, 9], f_rule=[0, 6, 8, 9], pw_constr_type="EQ", pw_repn="SOS2")
    m.need, m.cost = pyo.Constraint(expr=m.x >= 3.5), pyo.Objective(expr=m.y)
    found = Session(m).solve()
    assert (found.solver, found.status, found.objective) == ("highs", "optimal", pytest.approx(7))


def test_members_with_no_bound_are_left_to_scip():
    given = program([1, 2], [[1, 1]], 3, INF, 0, sos=[(1, np.arange(2))])
    found = solve_program(given, Solver())
    assert (found.solver, found.objective) == ("scip", pytest.approx(3))
    refused = solve_program(given, Solver("highs"))
    assert refused.status == "failed" and "bounded members" in refused.message


@pytest.mark.parametrize("big", [1e4, 1e8, 1e15])
def test_a_bound_that_stands_for_infinity_does_not_mislead(big):
    """One member alone must meet both needs."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        rows, cost = rng.uniform(0.2, 1, (2, 5)), rng.uniform(0.1, 2, 5)
        found = solve_program(program(cost, rows, 4, INF, 0, big, sos=[(1, np.arange(5))]), Solver())
        assert (found.status, found.objective) == ("optimal", pytest.approx((cost * 4 / rows.min(axis=0)).min()))
