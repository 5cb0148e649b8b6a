import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import decision, packing, stocking
from scipy import optimize, stats

import hedgerow as hr


@given(st.integers(0, 10_000))
def test_a_box_equals_the_model_with_every_vertex(seed):
    rng = np.random.default_rng(seed)
    usage, profit, reach = rng.normal(size=(2, 3)), rng.normal(size=3), rng.uniform(0, 0.5, (2, 3))
    lower = rng.choice([0, -5])
    model = packing(usage, profit, [4, 6], pyo.Reals, (lower, 5))
    solution = hr.solve(hr.Problem(model, {"usage": hr.Box(1, scale=reach.ravel())}), hr.Robust())
    corners = np.vstack([usage + signs * reach for signs in itertools.product([-1, 1], repeat=3)])
    assert solution.objective == pytest.approx(-optimize.linprog(-profit, corners, [4, 6] * 8, bounds=(lower, 5)).fun)


@pytest.mark.parametrize(("kind", "dual", "solver"), [(hr.Polyhedral, np.inf, "highs"), (hr.Ellipsoid, 2, "highs")])
def test_integer_decisions_match_enumeration(kind, dual, solver):
    rng = np.random.default_rng(1)
    usage, profit, spread = rng.uniform(1, 5, (3, 8))
    problem = hr.Problem(packing(usage, profit, [17], pyo.Binary), {"usage": stats.norm(usage, spread)})
    solution = hr.solve(problem, hr.Robust(kind(), size=1.2))
    plans = np.array(list(itertools.product([0, 1], repeat=8)))
    safe = plans @ usage + 1.2 * np.linalg.norm(plans * spread, dual, axis=1) <= 17
    assert (solution.solver, solution.objective) == (solver, pytest.approx((plans[safe] @ profit).max()))


@pytest.mark.parametrize(("kind", "dual"), [(hr.Box, 1), (hr.Ellipsoid, 2), (hr.Polyhedral, np.inf)])
def test_coefficients_nonlinear_in_the_decisions_match_a_grid(kind, dual):
    m = pyo.ConcreteModel()
    m.u = pyo.Param([0, 1], mutable=True)
    m.x = pyo.Var([0, 1], bounds=(0.2, 4))
    m.heat = pyo.Constraint(expr=m.u[0] * pyo.exp(m.x[0] / 2) + m.u[1] * pyo.log(m.x[1]) * m.x[1] <= 7)
    m.output = pyo.Objective(expr=m.x[0] + m.x[1], sense=pyo.maximize)
    solution = hr.solve(hr.Problem(m, {"u": stats.norm(1, 0.3)}), hr.Robust(kind(), size=2))
    a, b = np.meshgrid(*[np.linspace(0.2, 4, 1500)] * 2)
    terms = np.stack([np.exp(a / 2), np.log(b) * b])
    safe = terms.sum(axis=0) + 0.6 * np.linalg.norm(terms, dual, axis=0) <= 7
    assert (solution.status, solution.objective) == ("locally_optimal", pytest.approx((a + b)[safe].max(), abs=4e-3))


def test_a_sweep_equals_separate_solves_and_never_gains_from_caution():
    problem = hr.Problem(packing([[2, 3], [4, 1]], [3, 2], [10, 12]), {"usage": stats.norm([2, 3, 4, 1], 0.4)})
    sizes = [0, 0.5, 1, 3]
    swept = [solution.objective for solution in hr.sweep(problem, hr.Robust(), sizes)]
    assert swept == pytest.approx([hr.solve(problem, hr.Robust(size=size)).objective for size in sizes])
    assert swept == sorted(swept, reverse=True)
    assert swept[0] == pytest.approx(hr.solve(problem, hr.Nominal()).objective)


def test_known_signs_need_no_extra_variables_for_each_term():
    problem = hr.Problem(packing(np.ones((1, 40)), np.ones(40), [9]), {"usage": stats.norm(1, 0.1)})
    assert len(hr.solve(problem, hr.Robust(hr.Box(), size=1)).model.hedgerow.auxiliary) == 1


def balanced(rule):
    m = pyo.ConcreteModel()
    m.u = pyo.Param([0, 1], mutable=True)
    m.x = pyo.Var([0, 1], bounds=(0, 9))
    m.balance = pyo.Constraint(rule=rule)
    m.gain = pyo.Objective(expr=m.x[0] + 2 * m.x[1], sense=pyo.maximize)
    return m


@pytest.mark.parametrize("rule", [lambda m: m.x[0] == m.u[0], lambda m: m.u[0] * m.x[0] == 10])
def test_an_equality_that_cannot_hold_is_refused_by_name(rule):
    problem = hr.Problem(balanced(rule), {"u": stats.norm(3, 1)})
    with pytest.raises(hr.NotApplicableError, match="the equality 'balance' cannot hold"):
        hr.solve(problem, hr.Robust(size=1))
    assert hr.solve(problem, hr.Nominal()).status == "optimal"


def test_an_equality_that_can_hold_does_so_for_every_outcome():
    problem = hr.Problem(balanced(lambda m: m.u[0] * (m.x[0] - 2 * m.x[1]) == 0), {"u": stats.norm(3, 1)})
    solution = hr.solve(problem, hr.Robust(size=1))
    assert decision(solution) == pytest.approx([9, 4.5])
    assert hr.validate(solution).estimate == 1
    shares = np.linspace(0.2, 0.8, 9)
    problem = hr.Problem(balanced(lambda m: m.x[0] == m.u[0] + m.u[1]), {"u": np.c_[shares, 1 - shares]})
    assert decision(hr.solve(problem, hr.Robust(size=1))) == pytest.approx([1, 9])


def test_a_general_row_is_refused_by_name():
    problem = hr.Problem(balanced(lambda m: m.x[0] <= pyo.exp(m.u[0])), {"u": stats.norm()})
    with pytest.raises(hr.NotApplicableError, match="'balance' is not affine"):
        hr.solve(problem, hr.Robust(size=1))


def test_no_decision_comes_with_its_reason():
    def message(most, size):
        solution = hr.solve(hr.Problem(stocking(most=most), {"demand": stats.norm(10, 1)}), hr.Robust(size=size))
        assert (solution.objective, solution.values) == (None, {})
        with pytest.raises(hr.NoSolutionError, match="infeasible"):
            solution.load()
        return solution.message

    assert "infeasible even with every uncertain Param at its nominal value" in message(9, 1)
    assert "infeasible at size 3, though feasible at the nominal" in message(12, 3)
    unbounded = hr.solve(hr.Problem(stocking(cost=[-1]), {"demand": stats.norm()}), hr.Robust(size=1))
    assert unbounded.status == "unbounded"
    assert "Bound the variables" in unbounded.message


def test_a_size_is_required():
    with pytest.raises(hr.InputError, match="needs a size"):
        hr.solve(hr.Problem(stocking(), {"demand": stats.norm()}), hr.Robust())
