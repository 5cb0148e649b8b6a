"""One second stage for each outcome: which rows may give way in it, and what it really costs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats

import hedgerow as hr
from hedgerow.algorithms.recourse.stochastic import ExtensiveForm

LOAD = stats.norm(100, 10)


def loads(count):
    return pd.DataFrame({"demand": np.random.default_rng(0).permutation(LOAD.ppf((np.arange(count) + 0.5) / count))})


def grid(penalty, table, level, reliability=0.8, **arguments):
    """Capacity costs 60 and fuel 20. Load is lost exactly where it exceeds the capacity and any wind."""
    m = pyo.ConcreteModel()
    m.demand, m.capacity = pyo.Param(mutable=True), pyo.Var(bounds=(0, 500))
    m.made, m.lost, m.blown = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.wind = pyo.Param(mutable=True, initialize=0)
    m.plant, m.turbine = pyo.Constraint(expr=m.made <= m.capacity), pyo.Constraint(expr=m.blown <= m.wind)
    m.balance, m.lit = pyo.Constraint(expr=m.made + m.blown + m.lost == m.demand), pyo.Constraint(expr=m.lost <= 0)
    m.cost = pyo.Objective(expr=60 * m.capacity + 20 * m.made + penalty * m.lost)
    groups = {"lights": hr.Group(["lit"], level)}
    return hr.Problem(m, table, reliability, recourse=["made", "lost", "blown"], groups=groups, **arguments)


def paid(capacity, load, penalty):
    return 60 * capacity + np.mean(20 * np.minimum(load, capacity) + penalty * (load - capacity).clip(0))


def test_a_promise_is_not_kept_by_overrunning_a_hard_row():
    plan = hr.solve(grid(100, loads(200), 0.9), hr.CVaR(size=0))
    capacity = plan.values["capacity"]
    assert hr.validate(plan, {"demand": LOAD}).groups["lights"].estimate == pytest.approx(LOAD.cdf(capacity), abs=0.005)
    storm = hr.operate(plan, pd.DataFrame({"demand": [150.0]})).iloc[0]
    assert (storm["made"], storm["lost"]) == pytest.approx((capacity, 150 - capacity))
    with pytest.raises(hr.NoSolutionError, match="'lit'"):
        plan.policy({"demand": 150})


@pytest.mark.parametrize("penalty", [140, 10_000])
@pytest.mark.parametrize("method", [hr.CVaR(size=0), hr.SampleAverage(size=0)], ids=["cvar", "saa"])
def test_the_objective_pays_for_the_rows_that_give_way(method, penalty):
    plan = hr.solve(grid(penalty, table := loads(100), 0.9), method)
    assert plan.objective == pytest.approx(paid(plan.values["capacity"], table["demand"], penalty))
    if isinstance(method, hr.SampleAverage):
        allowed = np.sort(table["demand"])[89:]
        assert plan.objective == pytest.approx(min(paid(own, table["demand"], penalty) for own in allowed))


def test_a_row_that_is_named_hard_never_gives_way():
    table = loads(200).assign(wind=np.random.default_rng(1).uniform(0, 20, 200))
    plan = hr.solve(grid(100, table, 0.9, 0.5, hard=["turbine"]), hr.CVaR(size=0))
    served = table["demand"] - table["wind"] <= plan.values["capacity"] + 1e-6
    assert hr.validate(plan).groups["lights"].estimate == pytest.approx(served.mean())
    calm = pd.DataFrame({"demand": [200.0], "wind": [5.0]})
    assert hr.operate(plan, calm)["blown"][0] == pytest.approx(5)
    # Unnamed, it is the less reliable group, and gives way first.
    assert hr.operate(hr.solve(grid(100, table, 0.9, 0.5), hr.CVaR(size=0)), calm)["lost"][0] == pytest.approx(0)


@pytest.mark.parametrize(
    ("hard", "cause"), [("lit", "is in hard and in the group"), ("turbin", "Did you mean 'turbine'")]
)
def test_a_bad_name_in_hard_is_an_error(hard, cause):
    with pytest.raises(hr.InputError, match=cause):
        grid(100, loads(5), 0.9, hard=[hard])


def vans(known, price=1.5, most=5, whole=True, ordered=False, **arguments):
    m = pyo.ConcreteModel()
    m.need, m.owned = pyo.Param(mutable=True), pyo.Var(bounds=(0, None))
    m.hired = pyo.Var(range(1 + ordered), bounds=(0, most), within=pyo.Integers if whole else pyo.Reals)
    m.met = pyo.Constraint(expr=m.owned + sum(m.hired.values()) >= m.need)
    m.cost = pyo.Objective(expr=m.owned + price * sum(m.hired.values()))
    if ordered:
        m.one_firm = pyo.SOSConstraint(var=m.hired, sos=1)
    return hr.Problem(m, {"need": known}, recourse=["hired"], **arguments)


def test_an_ordered_set_binds_the_plan_and_its_certificate():
    plan = hr.solve(vans(hr.Scenarios([18, 20]), 0, whole=False, ordered=True), hr.Scenario())
    assert plan.objective == pytest.approx(15)
    assert hr.validate(plan, {"need": hr.Scenarios([20, 21], [0.3, 0.7])}).estimate == pytest.approx(0.3)


def test_a_piecewise_cost_of_the_recourse_is_kept():
    m = vans(hr.Scenarios([4, 10]), most=10, whole=False).model
    m.fee = pyo.Var()
    m.discount = pyo.Piecewise(m.fee, m.hired[0], pw_pts=[0, 5, 10], f_rule=[0, 5, 6], pw_constr_type="EQ")
    m.cost.set_value(9 * m.owned + m.fee)
    plan = hr.solve(hr.Problem(m, {"need": hr.Scenarios([4, 10])}, recourse=["hired", "fee"]), hr.Scenario())
    assert plan.objective == pytest.approx((4 + 6) / 2)


def test_an_outcome_that_is_not_served_leaves_the_next_alone():
    plan = hr.solve(vans(hr.Scenarios([10, 15])), hr.Scenario())
    assert hr.operate(plan, pd.DataFrame({"need": [14.0, 40, 14]}))["hired[0]"].tolist() == [4, 5, 4]
    judged = hr.worth(plan, {"need": hr.Scenarios([14, 15, 40], [0.49, 0.49, 0.02])})
    assert (judged.objective, judged.served) == pytest.approx((10 + 1.5 * (0.49 * 4 + 0.51 * 5), 0.98))


def test_outcomes_with_no_second_stage_are_left_out_with_a_warning():
    with pytest.warns(hr.HedgerowWarning, match="In 10% of the outcomes the hard rows cannot hold"):
        plan = hr.solve(vans(hr.Scenarios([10, 20, 90], [0.5, 0.4, 0.1]), 2, whole=False, hard="met"), hr.Nominal())
    assert plan.objective == pytest.approx(22)


def test_a_quantile_of_listed_scenarios_is_the_true_one():
    known = hr.Scenarios([10, 20, 100], [0.5, 0.4, 0.1])
    plan = hr.solve(vans(known, 3, None, False, objective="quantile", quantile=0.8), hr.Scenario())
    assert (plan.status, plan.objective, hr.worth(plan).gap) == ("optimal", pytest.approx(20), None)


def test_no_row_gives_way_to_save_money():
    plan = hr.solve(vans(stats.uniform(0, 100), 20, None, False, reliability=0.5), hr.CVaR(size=0, draws=400))
    assert (plan.values["owned"], plan.objective) == pytest.approx((95, 97.5), rel=0.02)


def test_a_support_with_an_open_end_is_refused_with_recourse():
    method = hr.Wasserstein(size=5, support=hr.Interval(0, np.inf))
    with pytest.raises(hr.NotApplicableError, match="must be finite"):
        hr.solve(vans(np.array([10.0, 20, 30]), whole=False, objective="worst"), method)


@pytest.mark.parametrize(
    ("whole", "asked", "used"), [(True, None, 2000), (True, 5000, 5000), (False, 100_001, 100_001)]
)
def test_the_number_of_samples_that_is_asked_for_is_used(whole, asked, used):
    plan = hr.solve(vans(stats.randint(10, 15), whole=whole), hr.Scenario(draws=20))
    assert hr.validate(plan, samples=asked).samples == used


def test_a_mean_cost_on_a_part_of_the_rows_is_not_optimal():
    m = pyo.ConcreteModel()
    m.loss, m.cover = pyo.Param(mutable=True), pyo.Var(bounds=(0, 1e3))
    m.cost = pyo.Objective(expr=m.cover + 3000 * hr.maximum(m.loss - m.cover, 0))
    losses = np.r_[np.zeros(2998), 500, 500]
    rare = hr.solve(hr.Problem(m, {"loss": losses}), hr.Robust())
    assert (rare.status, rare.objective) == ("optimal", pytest.approx(500))
    drawn = hr.solve(hr.Problem(m, {"loss": stats.expon()}), hr.Robust())
    assert (drawn.status, drawn.bound) == ("stopped", None)


def rival_sites(known, first, second):
    m = pyo.ConcreteModel()
    m.need, m.store, m.sent = (
        pyo.Param([0, 1], mutable=True),
        pyo.Var(bounds=(0, 99)),
        pyo.Var([0, 1], bounds=(0, None)),
    )
    m.met = pyo.Constraint([0, 1], rule=lambda m, k: m.sent[k] >= m.need[k])
    m.stocked, m.cost = pyo.Constraint(expr=m.sent[0] + m.sent[1] <= m.store), pyo.Objective(expr=m.store)
    return hr.Problem(m, {"need": known}, second, groups={"first": hr.Group(["met[0]"], first)}, recourse="sent")


def test_a_plan_meets_each_reliability_with_its_real_second_stages():
    """A store of 4 would do only if the less reliable site were served first at (4, 4)."""
    known = hr.Scenarios([[1, 1], [4, 4], [9, 0]], [0.5, 0.15, 0.35])
    plan = hr.solve(rival_sites(known, 0.6, 0.8), hr.SampleAverage(size=0))
    assert (plan.status, hr.validate(plan).certified) == ("stopped", True)


@pytest.mark.parametrize(
    ("known", "method", "best"),
    [
        (stats.norm(10, 1), hr.Robust(hr.Box(), size={"joint": 2, "first": 1}), 24),
        (np.array([[5.0, 5], [10, 10]]), hr.Scenario(size={"joint": 1, "first": 0.3}), 20),
    ],
    ids=["robust", "scenario"],
)
def test_the_group_that_goes_first_cannot_have_the_smaller_size(known, method, best):
    assert hr.solve(rival_sites(known, 0.95, 0.8), method).objective == pytest.approx(best)


def test_a_decomposition_on_half_the_rows_is_scored_on_them_all(monkeypatch):
    monkeypatch.setattr("hedgerow.algorithms.recourse.stochastic.WHOLE_ENTRIES", 0)
    needs = np.r_[np.linspace(9, 11, 120), np.linspace(19, 21, 120)]
    plan = hr.solve(vans(needs, 0.5, None, False), hr.Scenario(size=0.5))
    assert (plan.algorithm[:7], plan.objective, plan.bound) == ("Benders", pytest.approx(7.5), None)


def test_a_search_that_stopped_reports_the_cost_of_its_cheapest_second_stages(monkeypatch):
    solve = ExtensiveForm.solve

    def stopped(self):
        found = solve(self)
        return replace(found, status=hr.Status.STOPPED, objective=found.objective + 1, bound=found.objective - 1)

    monkeypatch.setattr(ExtensiveForm, "solve", stopped)
    plan = hr.solve(vans(hr.Scenarios([10, 15])), hr.Scenario())
    assert (plan.objective, plan.bound, plan.gap) == pytest.approx((13.75, 12.75, 1 / 13.75))
