"""Big M, fixed variables, unreached states, a changed model, and histories that stand newest first."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr

WEEKS = [1, 2, 3]


def store(big=None, short=4, most=20):
    m = pyo.ConcreteModel()
    m.d = pyo.Param(WEEKS, mutable=True)
    m.buy, m.rush, m.held = (pyo.Var(WEEKS, bounds=(0, top)) for top in (None if big else most, None, None))
    m.flow = pyo.Constraint(
        WEEKS, rule=lambda m, t: m.held[t] == (m.held[t - 1] if t > 1 else 0) + m.buy[t] + m.rush[t] - m.d[t]
    )
    m.cost = pyo.Objective(expr=sum(m.buy[t] + short * m.rush[t] + 0.2 * m.held[t] for t in WEEKS))
    if big:
        m.open = pyo.Var(within=pyo.Binary)
        m.link = pyo.Constraint(WEEKS, rule=lambda m, t: m.buy[t] <= big * m.open)
        m.cost.expr += 7 * m.open
    return m


def staged(model, known=None):
    known = known or {f"d[{t}]": hr.Scenarios([2, 6]) for t in WEEKS}
    decided = {"buy": lambda t: t - 1, "rush": lambda t: t, "held": lambda t: t}
    return hr.Problem(model, known, observed={"d": lambda t: t}, decided=decided)


@pytest.mark.parametrize("big", [1e3, 1e8, 1e10])
def test_a_big_m_lets_nothing_through(big):
    plan, tree = hr.solve(staged(store(big)), hr.SDDP(rounds=10)), hr.solve(staged(store(50)), hr.Scenario())
    assert plan.bound <= tree.objective * (1 + 1e-6)
    assert plan.objective >= tree.objective * (1 - 1e-6)
    assert (plan.values["open"], hr.validate(plan).estimate) == (1, 1)


def test_a_fixed_variable_names_no_stage_and_an_unreachable_state_has_no_value():
    (m := store(most=6)).rush.fix(0)
    policy = hr.solve(staged(m), hr.SDDP()).policy
    assert list(policy.stages.index) == ["0", "1", "2", "3"]
    with pytest.warns(hr.HedgerowWarning, match="a guess"):
        values = policy.marginal_value(policy.stages["state"].iloc[2][0], [0, 7])[0]
    assert values.tolist() == pytest.approx([np.nan, -0.2], nan_ok=True)


@pytest.mark.parametrize("method", [hr.SDDP(), hr.Scenario()], ids=repr)
def test_a_decision_for_another_price_is_not_optimal(method, tmp_path):
    hr.save_decision(hr.solve(staged(store()), method), path := tmp_path / "plan.json")
    assert hr.load_decision(staged(store()), path).status == "optimal"
    with pytest.warns(hr.HedgerowWarning, match="The model has changed"):
        assert hr.load_decision(staged(store(short=10)), path).status == "stopped"


QUARTERS = pd.date_range("2000-01-01", periods=78, freq="QS")


@pytest.mark.parametrize("labels", [QUARTERS.to_period("Q"), QUARTERS.strftime("%d/%m/%Y"), range(1940, 2018)])
def test_a_history_that_stands_newest_first_is_turned_round(labels):
    values = np.tile([10, 20, 30, 40.0], 20)[:78] + np.random.default_rng(0).normal(0, 0.5, 78)
    table = pd.DataFrame({"year": labels, "d": values})[::-1]
    assert staged(store(), {"d": hr.History(table, 4)}).uncertainty.mean == pytest.approx([30, 40, 10], abs=1)


def test_a_limit_that_is_zero_but_for_rounding_sets_no_unit():
    m = pyo.ConcreteModel()
    m.d = pyo.Param([1, 2], mutable=True)
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, None))
    m.first, m.second = pyo.Constraint(expr=m.x >= m.d[1] - 0.3), pyo.Constraint(expr=m.y >= m.d[2])
    m.cost = pyo.Objective(expr=m.x + m.y)
    known = {"d[1]": hr.Scenarios([0.1 + 0.2]), "d[2]": hr.Scenarios([1, 5])}
    plan = hr.solve(hr.Problem(m, known, observed={"d": lambda t: t}, decided={"x": 1, "y": 2}), hr.SDDP())
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(3))


@pytest.mark.parametrize(("level", "status"), [(10, "optimal"), (1e6, "stopped")])
def test_a_product_far_from_zero_proves_no_bound(level, status):
    m = store()
    m.extra = pyo.Var(bounds=(level, level + 4))
    m.cost.expr += (m.extra - level) * (m.d[2] - 5)
    plan = hr.solve(staged(m), hr.SDDP())
    assert plan.status == status and (status == "optimal" or "'extra' is a factor" in plan.message)
    assert plan.values["extra"] == pytest.approx(level + 4, abs=1e-3)
