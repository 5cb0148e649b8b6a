"""Nonlinear robust design against closed forms and PyROS."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import packing
from pyomo.contrib import pyros
from scipy import stats

import hedgerow as hr
from hedgerow.decisions import operation


def tank(volume=(1, 400), heated=False):
    """A second-order reaction must leave at most a fifth of its feed."""
    m = pyo.ConcreteModel()
    m.rate, m.feed = pyo.Param(mutable=True, initialize=5), pyo.Param(mutable=True, initialize=10)
    m.volume, m.left = pyo.Var(bounds=volume, initialize=40), pyo.Var(bounds=(0, 1), initialize=0.2)
    m.heat = pyo.Var(bounds=(0.5, 2), initialize=1)
    m.heat.fixed = not heated
    m.balance = pyo.Constraint(expr=m.feed * (1 - m.left) == m.rate * m.heat * m.volume * m.left**2)
    m.quality = pyo.Constraint(expr=m.left <= 0.2)
    m.cost = pyo.Objective(expr=m.volume)
    return m


BOX = {"rate": hr.Interval(4, 6), "feed": hr.Interval(8, 12)}


@pytest.mark.parametrize(("search", "within"), [("worst", 1e-4), ("sample", 0.02)])
def test_the_design_meets_the_worst_corner(search, within):
    solution = hr.solve(hr.Problem(tank(), BOX, states=["left"]), hr.Linearized(search=search))
    assert solution.status is hr.Status.LOCAL
    assert solution.objective == pytest.approx(20 * 12 / 4, rel=within)
    assert hr.validate(solution, samples=5000).estimate > 0.995


def test_the_design_agrees_with_pyros():
    m, covariance = tank(), np.array([[0.5, 0.2], [0.2, 1.0]])
    # PyROS needs one state for each outcome, and the quadratic has a second, negative root.
    m.balance.set_value(m.feed * (1 - m.left) == m.rate * m.volume * m.left**3)
    problem = hr.Problem(m, {("rate", "feed"): hr.Ellipsoid(1.5, covariance=covariance)}, states=["left"])
    ours = hr.solve(problem, hr.Linearized(size=0.01))
    scip = pyo.SolverFactory("scip_direct")
    theirs = pyo.SolverFactory("pyros").solve(
        m, [m.volume], [], [m.rate, m.feed], pyros.EllipsoidalSet([5, 10], covariance, 1.5**2), scip, scip,
        objective_focus=pyros.ObjectiveType.worst_case, solve_master_globally=True, bypass_local_separation=True,
        max_iter=20,
    )  # fmt: skip
    assert theirs.pyros_termination_condition is pyros.pyrosTerminationCondition.robust_optimal
    assert ours.objective == pytest.approx(m.volume.value, rel=2e-3)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from(["ellipsoid", "budget", "both"]))
def test_a_linear_model_gives_the_robust_counterpart(seed, shape):
    rng = np.random.default_rng(seed)
    model = packing(rng.uniform(2, 4, (1, 3)), rng.uniform(1, 2, 3), [20], bounds=(0, 4))
    round_, budget = hr.Ellipsoid(1.4, scale=0.5), hr.Budget(2, scale=0.5)
    problem = hr.Problem(model, {"usage": {"ellipsoid": round_, "budget": budget, "both": round_ & budget}[shape]})
    exact = hr.solve(problem, hr.Robust()).objective
    assert hr.solve(problem, hr.Linearized(size=2)).objective == pytest.approx(exact, rel=1e-4)


def test_a_worst_point_inside_the_set_is_found():
    m = pyo.ConcreteModel()
    m.s, m.x = pyo.Param([1, 2], mutable=True), pyo.Var(bounds=(0, 9))
    m.limit = pyo.Constraint(expr=m.x >= 3 * pyo.exp(-((m.s[1] - 0.7) ** 2) - (m.s[2] + 0.4) ** 2))
    m.cost = pyo.Objective(expr=m.x)
    solution = hr.solve(hr.Problem(m, {"s": hr.Interval(-2, 2)}), hr.Linearized(size=1e-3, samples=20))
    assert solution.objective == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(("cut", "reached"), [(True, 1.0), (False, 1.4)])
def test_the_box_round_a_point_is_cut_to_the_set_unless_told_otherwise(cut, reached):
    m = pyo.ConcreteModel()
    m.s, m.x = pyo.Param(mutable=True), pyo.Var(bounds=(0, 9))
    m.limit, m.cost = pyo.Constraint(expr=m.x >= m.s**2), pyo.Objective(expr=m.x)
    method = hr.Linearized(size=0.5, scale=1, cut=cut, points=[0.9], search=None)
    tangent = 0.81 + 1.8 * (reached - 0.9)
    assert hr.solve(hr.Problem(m, {"s": hr.Interval(0, 1)}), method).objective == pytest.approx(tangent)


def test_a_control_is_adjusted_for_each_outcome():
    def problem(**roles):
        m = tank(heated=True)
        m.not_too_far = pyo.Constraint(expr=m.left >= 0.19)
        return hr.Problem(m, BOX, states=["left"], **roles)

    solution = hr.solve(problem(controls=["heat"]), hr.Linearized(samples=100))
    assert solution.objective == pytest.approx(20 * 12 / 4 / 2, rel=1e-2)
    assert hr.validate(solution, samples=300).estimate == 1
    assert not hr.solve(problem(), hr.Linearized(), hr.Solver(starts=2)).status.has_decision


def test_validation_solves_the_states_and_counts_those_it_cannot():
    m = pyo.ConcreteModel()
    m.s, m.y, m.x = pyo.Param(mutable=True), pyo.Var(initialize=1), pyo.Var(bounds=(1.5, 9))
    m.root, m.limit = pyo.Constraint(expr=m.y**2 == m.s), pyo.Constraint(expr=m.y <= m.x)
    m.cost = pyo.Objective(expr=m.x)
    solution = hr.solve(hr.Problem(m, {"s": stats.uniform(-1, 4)}, states=["y"]), hr.Nominal())
    check = hr.validate(solution, samples=10_000)
    assert check.estimate == pytest.approx(2.25 / 4, abs=0.02)
    assert check.unsolved == pytest.approx(2500, abs=200)
    assert "could not be solved" in check.message


def singular():
    m = tank()
    m.spare = pyo.Var(initialize=1)
    m.balance.set_value(m.left + m.spare == m.feed / 50)
    m.again = pyo.Constraint(expr=2 * m.left + 2 * m.spare == m.feed / 25)
    return hr.Problem(m, BOX, states=["left", "spare"])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: hr.solve(singular(), hr.Linearized()), "singular.*'balance', 'again' cannot settle 'left', 'spare'"),
        (lambda: hr.solve(hr.Problem(tank(), BOX), hr.Linearized()), "'balance'.*states="),
        (lambda: hr.solve(hr.Problem(tank(), BOX, states=["left", "volume"]), hr.Linearized()), "2 states but 1"),
        (lambda: hr.solve(hr.Problem(tank(), BOX, states=["lft"]), hr.Linearized()), "Did you mean 'left'"),
        (lambda: hr.solve(hr.Problem(tank(), {"rate": stats.norm(5)}, states=["left"]), hr.Linearized()), "no bounds"),
        (lambda: hr.solve(hr.Problem(tank(), BOX, states=["left"]), hr.Linearized(points=[[9, 9]])), "outside the set"),
        (lambda: hr.solve(hr.Problem(tank(), BOX, states=["left"]), hr.Robust()), "'left'.*only Linearized"),
    ],
)
def test_refusals_name_the_cause(attempt, message):
    with pytest.raises(hr.InputError, match=message):
        attempt()


def test_operate_gives_the_states_at_each_outcome():
    solution = hr.solve(hr.Problem(tank(), BOX, states=["left"]), hr.Linearized())
    outcomes = pd.DataFrame({"feed": [8.0, 12.0], "rate": [6.0, 4.0]})
    ratio = outcomes["rate"] * solution.values["volume"] / outcomes["feed"]
    assert hr.operate(solution, outcomes)["left"].tolist() == pytest.approx((np.sqrt(1 + 4 * ratio) - 1) / (2 * ratio))


def test_compare_certifies_a_design_on_rows_that_did_not_set_its_box():
    rows = pd.DataFrame(np.random.default_rng(0).uniform([4, 8], [6, 12], (600, 2)), columns=["rate", "feed"])
    comparison = hr.compare(hr.Problem(tank(), rows, states=["left"]))
    assert comparison.entries[0].name == "linearized"
    assert comparison.best.certificate.samples == 480
    assert 50 < comparison.best.objective < 20 * 12 / 4
    fresh = pd.DataFrame(np.random.default_rng(1).uniform([4, 8], [6, 12], (20_000, 2)), columns=["rate", "feed"])
    assert 0.95 <= hr.validate(comparison.best, fresh).estimate <= 0.99


def test_many_states_are_solved_sparsely_and_a_singular_outcome_spoils_no_other():
    size, rng = 40, np.random.default_rng(0)
    rows, columns = np.nonzero(np.eye(size) + np.eye(size, k=-1) + np.eye(size, k=3))
    slopes, sides = rng.uniform(0.1, 0.4, (7, len(rows))) + (rows == columns), rng.normal(size=(7, size))
    slopes[4, rows == 9] = 0
    matrices = np.zeros((7, size, size))
    matrices[:, rows, columns], matrices[4] = slopes, np.eye(size)
    steps = operation._solved(rows, columns, slopes, sides)
    assert np.einsum("nij,nj->ni", matrices, steps) == pytest.approx(sides)
