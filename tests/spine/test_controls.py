"""Controls, maxima and quantiles meet the one second stage."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr

NEEDS = pd.DataFrame({"need": np.random.default_rng(0).uniform(1, 9, 12)})


def pump(cost=lambda m: 3 * m.size + m.boost[0] + m.boost[1], need=lambda m: m.need):
    m = pyo.ConcreteModel()
    m.need, m.size, m.boost = pyo.Param(mutable=True), pyo.Var(bounds=(0, 20)), pyo.Var([0, 1], bounds=(0, 5))
    m.met, m.cost = pyo.Constraint(expr=m.size + m.boost[0] + m.boost[1] >= need(m)), pyo.Objective(rule=cost)
    return m


def test_controls_keep_an_ordered_set():
    m = pump(lambda m: m.size)
    m.one = pyo.SOSConstraint(var=m.boost, sos=1)
    problem = hr.Problem(m, {"need": hr.Scenarios([0, 4, 9])}, controls="boost")
    assert hr.validate(hr.solve(problem, hr.Nominal())).estimate == pytest.approx(2 / 3)
    assert hr.solve(problem, hr.Linearized()).objective == pytest.approx(4)
    with pytest.raises(hr.NotApplicableError, match="'one'"):
        hr.solve(problem.changed(uncertain={"need": hr.Interval(0, 9)}), hr.Linearized())


@pytest.mark.parametrize("power", [1, 2])
def test_controls_are_costed_at_their_cheapest(power):
    problem = hr.Problem(
        pump(lambda m: 99 * m.size + m.boost[0] ** power + m.boost[1] ** power), NEEDS, controls="boost"
    )
    boosts = hr.operate(hr.solve(problem, hr.Linearized()), NEEDS)[["boost[0]", "boost[1]"]]
    assert (boosts**power).sum(axis=1).to_numpy() == pytest.approx(2 * (NEEDS["need"] / 2) ** power, rel=1e-4)


@pytest.mark.parametrize("method", [hr.Scenario(), hr.Robust(hr.Interval(), size=0)], ids=["scenario", "robust"])
@pytest.mark.filterwarnings("ignore:.*size has no effect")
def test_a_maximum_of_params_in_a_row_with_recourse(method):
    m = pump(need=lambda m: 8 + hr.maximum(m.need, 8 - m.need))
    solution = hr.solve(hr.Problem(m, {"need": hr.Scenarios([1, 4, 6])}, recourse="boost", objective="worst"), method)
    assert solution.objective == pytest.approx(3 * 5 + 10, rel=1e-5)


@pytest.mark.parametrize(
    ("role", "method"), [("recourse", hr.Scenario()), ("recourse", hr.Robust()), ("controls", hr.Linearized())]
)
@pytest.mark.parametrize(("power", "best"), [(1, 5), (2, 9)])
def test_a_quantile_of_listed_scenarios(role, method, power, best):
    m = pump(lambda m: 2 * m.size + (m.boost[0] + m.boost[1]) ** power)
    problem = hr.Problem(m, {"need": hr.Scenarios([2, 5, 9])}, objective="quantile", quantile=0.6, **{role: "boost"})
    assert hr.solve(problem, method).objective == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("kind", [hr.Affine, hr.Linearized])
def test_a_polytope_round_a_set_proves_no_infeasibility(kind):
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.u, m.x = pyo.Param([0, 1], mutable=True), pyo.Var(bounds=(0, 100))
    m.met, m.cost = pyo.Constraint(expr=m.x >= m.u[0] + 2 * m.u[1]), pyo.Objective(expr=m.x)
    known = {"u": np.r_[rng.normal([4, 12], 0.6, (60, 2)), rng.normal([12, 4], 0.6, (60, 2))]}
    exact = hr.solve(hr.Problem(m, known), hr.Robust(hr.Mixture(2))).objective
    loose = hr.solve(hr.Problem(m, known), kind(set=hr.Mixture(2)))
    assert (loose.status, loose.objective > exact) == ("stopped", True)
    m.x.setub((exact + loose.objective) / 2)
    assert hr.solve(hr.Problem(m, known), kind(set=hr.Mixture(2))).status == "failed"


def test_a_model_that_is_undefined_in_its_set_is_an_error():
    m = pump(lambda m: m.size, lambda m: 10 - pyo.log(m.need))
    assert hr.solve(hr.Problem(m, NEEDS), hr.Linearized(cover=4)).status == "locally_optimal"
    with pytest.raises(hr.InputError, match="undefined at"):
        hr.solve(hr.Problem(m, {"need": hr.Interval(0, 9)}), hr.Linearized())
