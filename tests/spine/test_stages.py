"""Decisions in stages: no foresight, the stated probabilities, the data's own set, and the policy's own cost."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import optimize, stats

import hedgerow as hr


def works(known=None, **arguments):
    """Birge and Louveaux's air conditioners. Demand is 100, then twice 100 or 300, and the optimum is 62,500."""
    m, months = pyo.ConcreteModel(), [1, 2, 3]
    m.demand = pyo.Param(months[1:], mutable=True)
    m.regular, m.overtime, m.stock = (pyo.Var(months, bounds=(0, most)) for most in (200, None, 100))
    net = {1: -100} | {t: m.stock[t - 1] - m.demand[t] for t in months[1:]}
    m.flow = pyo.Constraint(months, rule=lambda m, t: m.stock[t] == net[t] + m.regular[t] + m.overtime[t])
    m.cost = pyo.Objective(expr=sum(100 * m.regular[t] + 300 * m.overtime[t] + 50 * m.stock[t] for t in months))
    stages = {"observed": {"demand": int}, "decided": dict.fromkeys(("regular", "overtime", "stock"), int)}
    return hr.Problem(m, known or independent(), **stages, **arguments)


def independent(chances=None):
    return {f"demand[{t}]": hr.Scenarios([100, 300], chances) for t in (2, 3)}


def test_a_rounding_error_does_not_tell_the_future():
    paths = hr.Scenarios([[100, 100], [100 - 1e-13, 300], [300, 100], [300, 300]])
    assert hr.solve(works({"demand": paths}), hr.Scenario()).objective == pytest.approx(62_500)


@pytest.mark.parametrize("method", [hr.Scenario(), hr.ScenarioTree(2), hr.ScenarioTree(5), hr.Partition(1)], ids=repr)
def test_stated_probabilities_are_kept(method):
    solution = hr.solve(works(independent([0.9, 0.1])), method)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(38_000))


@pytest.mark.parametrize("measure", [{"objective": "worst"}, {"objective": "cvar", "quantile": 0.75}], ids=str)
def test_a_tie_in_the_tail_goes_to_the_best_mean(measure):
    solution = hr.solve(works(**measure), hr.Scenario())
    assert (solution.objective, hr.validate(solution).objective.mean) == pytest.approx((95_000, 62_500), rel=1e-5)


def test_a_rule_that_ties_on_the_worst_case_has_the_best_mean():
    """The worst case is 10 whatever is bought at a low need."""
    m = pyo.ConcreteModel()
    m.need, m.bought = pyo.Param(mutable=True), pyo.Var(bounds=(0, 10))
    m.met, m.cost = pyo.Constraint(expr=m.bought >= m.need), pyo.Objective(expr=m.bought)
    solution = hr.solve(hr.Problem(m, {"need": hr.Interval(2, 10)}, recourse="bought", objective="worst"), hr.Affine())
    assert (solution.objective, solution.policy({"need": 2})["bought"]) == pytest.approx((10, 2))


def test_foresight_is_exact_on_listed_scenarios():
    found = hr.foresight(hr.solve(works(), hr.Scenario()))
    assert (found.bound, found.error) == pytest.approx(((30_000 + 2 * 55_000 + 95_000) / 4, 0))


def test_the_policy_of_a_tree_is_saved_and_loaded(tmp_path):
    hr.solve(works(), hr.Scenario()).policy.save(tmp_path / "tree.json")
    assert hr.Policy.load(tmp_path / "tree.json")({"demand[2]": 300})["regular[2]"] == pytest.approx(200)


def pinball(short):
    return hr.maximum(15 * short, -5 * short)


def test_a_rule_with_a_maximum_in_its_cost_is_a_quantile_regression():
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    heat = rng.uniform(5, 25, 40)
    table = pd.DataFrame({"heat": heat, "sales": 18 - heat / 2 + rng.normal(0, 2, 40)})
    m.heat, m.sales, m.order = pyo.Param(mutable=True), pyo.Param(mutable=True), pyo.Var()
    m.cost = pyo.Objective(expr=pinball(m.sales - m.order))
    solution = hr.solve(hr.Problem(m, table, observed={"heat": 1}, decided={"order": 1}), hr.Affine())
    ends = [(None, None)] * 2 + [(0, None)] * 80
    best = optimize.linprog(
        np.r_[0, 0, np.repeat([15, 5], 40) / 40],
        A_eq=np.c_[np.ones(40), heat, np.eye(40), -np.eye(40)],
        b_eq=table["sales"],
        bounds=ends,
    )
    short = table["sales"] - solution.policy.table(table)["order"]
    assert solution.status == "optimal"
    assert [solution.objective, np.maximum(15 * short, -5 * short).mean()] == pytest.approx([best.fun] * 2)


@pytest.mark.parametrize(("rule", "precision"), [(hr.Lifted(3), 1e-6), (hr.Affine(), 0.01)], ids=["lifted", "affine"])
def test_a_maximum_under_a_distribution_has_its_own_mean(rule, precision):
    """An order of 7.5 is best, and costs 18.75 a day."""
    m = pyo.ConcreteModel()
    m.sales, m.order = pyo.Param([1, 2], mutable=True), pyo.Var([1, 2], bounds=(0, None))
    m.cost = pyo.Objective(expr=sum(pinball(m.sales[t] - m.order[t]) for t in (1, 2)))
    stages = {"observed": {"sales": int}, "decided": {"order": lambda t: t - 1}}
    solution = hr.solve(hr.Problem(m, {"sales": stats.uniform(0, 10)}, **stages), rule)
    assert (solution.status, solution.objective) == ("stopped", pytest.approx(37.5, rel=precision))


def forecast(rows=1000):
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    told = rng.uniform(50, 250, rows)
    m.told, m.need, m.bought = pyo.Param(mutable=True), pyo.Param(mutable=True), pyo.Var(bounds=(0, 1000))
    m.met, m.cost = pyo.Constraint(expr=m.bought >= m.need), pyo.Objective(expr=m.bought)
    table = pd.DataFrame({"told": told, "need": told + rng.normal(0, 10, rows)})
    return hr.Problem(m, table, observed={"told": 1}, decided={"bought": 1})


@pytest.mark.parametrize(
    "shape", [None, hr.Ellipsoid(), hr.Mixture(components=2)], ids=["default", "ellipsoid", "mixture"]
)
def test_a_rule_uses_a_forecast_that_it_sees(shape):
    best = hr.calibrate(forecast(), hr.Affine(set=shape), tolerance=0.05)
    assert best.certificate.certified
    assert best.objective == pytest.approx(150 + 10 * stats.norm.ppf(0.95), rel=0.06)


def test_the_set_of_a_rule_keeps_the_sign_of_the_data():
    m = pyo.ConcreteModel()
    m.inflow, m.used, m.spilt = pyo.Param(mutable=True), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.water, m.cost = pyo.Constraint(expr=m.used + m.spilt == m.inflow), pyo.Objective(expr=m.spilt)
    inflows = np.random.default_rng(0).lognormal(0, 1, 200)
    solution = hr.solve(hr.Problem(m, {"inflow": inflows}, recourse=["used", "spilt"]), hr.Affine(size=3))
    assert (solution.objective, solution.policy.lower[0]) == pytest.approx((0, inflows.min() / 100), abs=1e-9)


def test_a_mixture_does_not_pay_for_a_mode_that_is_not_there():
    m, rng = pyo.ConcreteModel(), np.random.default_rng(1)
    m.reading, m.low, m.high = pyo.Param(mutable=True), pyo.Var(), pyo.Var()
    m.above, m.below = pyo.Constraint(expr=m.low <= m.reading), pyo.Constraint(expr=m.reading <= m.high)
    m.width = pyo.Objective(expr=m.high - m.low)
    readings = np.r_[rng.normal(0, 1, 1600), rng.normal(10, 2, 400)]
    found = hr.solve(hr.Problem(m, {"reading": readings}), hr.Robust(hr.Mixture(), size=2)).values
    assert (found["low"], found["high"]) == pytest.approx((0 - 2 * 1, 10 + 2 * 2), abs=0.3)


@pytest.mark.parametrize("method", [hr.Affine(), hr.Scenario()], ids=["rule", "tree"])
def test_a_saved_policy_may_not_see_more_than_the_problem_allows(method, tmp_path):
    hr.save_decision(hr.solve(works(), method), tmp_path / "policy.json")
    assert hr.validate(hr.load_decision(works(), tmp_path / "policy.json")).certified
    with pytest.raises(hr.InputError, match="reads more than the problem lets it see"):
        hr.load_decision(works().changed(observed={"demand": lambda t: t + 1}), tmp_path / "policy.json")


def test_a_rule_that_fills_the_gap_between_two_modes_is_not_optimal():
    m, rng = pyo.ConcreteModel(), np.random.default_rng(0)
    m.level, m.top = pyo.Param(mutable=True), pyo.Var()
    m.above, m.cost = pyo.Constraint(expr=m.top >= m.level), pyo.Objective(expr=m.top)
    problem = hr.Problem(m, {"level": rng.normal([-5, 5], 0.5, (100, 2)).ravel()}, recourse="top")
    assert hr.solve(problem, hr.Lifted([0.0], set=hr.Mixture(components=2), size=2)).status == "stopped"
