import json
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from horizon_models import factory, flows, lake, lake_values, last
from scipy import stats

import hedgerow as hr

INFLOWS = [0, 7, 13, 31]


@pytest.fixture(scope="module")
def plan():
    return hr.solve(factory(), hr.SDDP())


def paths_of(values):
    return pd.DataFrame(values, columns=[f"inflow[{t + 1}]" for t in range(values.shape[1])])


def test_a_small_tree_is_proved(plan):
    assert plan.status == "optimal" and plan.algorithm == "SDDP" and plan.details["bound_for"] == "stated"
    assert (plan.objective, plan.bound, plan.details["standard_error"]) == pytest.approx((62_500, 62_500, 0))
    assert plan.policy() == pytest.approx({"regular[1]": 200, "overtime[1]": 0, "stock[1]": 100})
    assert hr.validate(plan).estimate == 1


def test_paths_that_meet_are_evaluated_exactly_however_many():
    found = hr.solve(lake(8, hr.Scenarios(INFLOWS)), hr.SDDP())
    values = lake_values(8, INFLOWS)
    assert found.status == "optimal" and found.details["paths"] == 4**8
    assert found.objective == pytest.approx(values[0][30])
    water = found.policy.marginal_value("level[7]", [3.5, 8.5, 15.5])[0]
    assert water.tolist() == pytest.approx(-np.diff(values[7])[[3, 8, 15]])


def test_a_simulated_cost_is_never_called_optimal_and_its_error_is_true():
    inflows = np.random.default_rng(0).uniform(0, 30, 25)
    found = hr.solve(problem := lake(5, hr.Scenarios(inflows)), hr.SDDP(rounds=4))
    assert found.status == "stopped" and not found.details["exact"] and "standard error" in found.message
    table = found.policy.table(paths_of(problem.uncertainty.outcomes(0, 1500, np.random.default_rng(1))))
    costs = table.filter(like="cheap").sum(axis=1) + 5 * table.filter(like="dear").sum(axis=1)
    assert found.details["standard_error"] < costs.sem()
    assert found.objective == pytest.approx(costs.mean(), abs=4 * costs.sem())
    assert found.bound < found.objective and found.gap > (found.objective - found.bound) / found.objective


@pytest.mark.parametrize(
    ("method", "measure"),
    [
        (hr.SDDP({"expectation": 0.5, "cvar": 0.5}, 0.5), lambda c: (c.mean() + np.sort(c)[2:].mean()) / 2),
        (hr.SDDP(ambiguity=hr.Wasserstein(size=50)), np.max),
        (hr.SDDP(ambiguity=hr.Divergence("kl", 0)), np.mean),
        (hr.SDDP(ambiguity=hr.Divergence("chi2", 0.01)), lambda c: c.mean() + 0.1 * c.std()),
    ],
)
def test_nested_measures_agree_with_dynamic_programming(method, measure):
    found = hr.solve(lake(5, hr.Scenarios(INFLOWS)), method)
    assert found.status == "optimal" and found.objective == pytest.approx(lake_values(5, INFLOWS, measure)[0][30])


def test_the_state_is_the_smallest_for_lags_and_running_sums():
    m, days = pyo.ConcreteModel(), range(1, 7)
    m.need, m.order = pyo.Param(days, mutable=True), pyo.Var(days, bounds=(0, 9))
    m.enough = pyo.Constraint(
        days[2:], rule=lambda m, t: 6 + sum(m.order[s] for s in days[: t - 2]) >= sum(m.need[s] for s in days[:t])
    )
    m.cost = pyo.Objective(expr=sum((10 - t) * m.order[t] for t in days))
    known = {f"need[{t}]": hr.Scenarios([1, 3]) for t in days}
    problem = hr.Problem(m, known, observed={"need": last}, decided={"order": last})
    found = hr.solve(problem, hr.SDDP())
    # The stock on hand with what comes tomorrow, and the order that is still on its way.
    assert found.policy.stages["state"].map(len).tolist() == [1, 2, 2, 2, 1, 0]
    assert "order[1]" in str(found.policy)
    assert found.objective == pytest.approx(hr.solve(problem, hr.Scenario()).objective)


def test_recourse_that_is_not_complete():
    found, whole = (hr.solve(factory(overtime=50), method) for method in (hr.SDDP(), hr.Scenario()))
    assert found.objective == pytest.approx(whole.objective) and found.objective > 62_500
    none = hr.solve(factory(overtime=10), hr.SDDP())
    assert none.status == "infeasible" and "every path" in none.message
    unproved = hr.solve(factory({"demand": stats.norm(200, 60)}, overtime=10), hr.SDDP())
    assert unproved.status == "failed" and "discretised" in unproved.message


def test_a_cost_without_a_floor_is_not_a_solution():
    problem = factory()
    problem.model.cost.expr -= 1000 * problem.model.stock[3]
    problem.model.stock[3].setub(None)
    found = hr.solve(problem.update(), hr.SDDP())
    assert found.status == "failed" and "falls without limit" in found.message


@pytest.mark.parametrize("method", [hr.SDDP(), hr.Scenario()])
def test_a_policy_decides_at_outcomes_that_it_never_saw(method, tmp_path):
    problem = factory(overtime=100)
    hr.save_decision(hr.solve(problem, method), tmp_path / "plan.json")
    for policy in (hr.solve(problem, method).policy, hr.load_decision(problem, tmp_path / "plan.json").policy):
        decision = policy({"demand[2]": 250})
        assert (decision["regular[2]"], decision["stock[2]"]) == pytest.approx((200, 50)) and "stock[3]" not in decision
        assert policy({"demand[2]": 250, "demand[3]": 280})["overtime[3]"] == pytest.approx(30)
        with pytest.raises(hr.NoSolutionError, match="stage 2"):
            policy({"demand[2]": 900})


def test_a_row_that_may_give_way_is_missed_least():
    m = pyo.ConcreteModel()
    m.need, m.make = pyo.Param([1, 2], mutable=True), pyo.Var([1, 2], bounds=(0, 5))
    m.meet = pyo.Constraint([1, 2], rule=lambda m, t: m.make[t] >= m.need[t])
    m.cost = pyo.Objective(expr=m.make[1] + m.make[2])
    known, stages = {"need": stats.randint(1, 4)}, {"observed": {"need": last}, "decided": {"make": last}}
    policy = hr.solve(hr.Problem(m, known, **stages), hr.SDDP()).policy
    assert policy.decide(np.array([[7, 2]]))[0] == pytest.approx([5, 2])
    with pytest.raises(hr.NoSolutionError, match=r"stage 1.*policy\.table"):
        policy({"need[1]": 7})
    assert np.isnan(hr.solve(hr.Problem(m, known, hard="meet", **stages), hr.SDDP()).policy.decide([[7, 2]])).all()


@pytest.mark.parametrize("method", [hr.SDDP(), hr.Scenario()])
def test_a_finite_distribution_is_a_tree(method):
    found = hr.solve(factory({"demand": stats.rv_discrete(values=([100, 300], [0.5, 0.5]))}), method)
    assert found.status == "optimal" and found.objective == pytest.approx(62_500)


@pytest.fixture(scope="module")
def learnt():
    return hr.solve(lake(6, paths_of(flows((150, 6), 0.9))), hr.SDDP(rounds=25, nodes=6))


def test_a_table_of_paths_keeps_its_dependence(learnt):
    fresh = paths_of(flows((300, 6), 0.9, 1))
    blind = hr.solve(learnt.problem, hr.SDDP(rounds=25, nodes=1))
    ours, theirs = (
        (table := found.policy.table(fresh)).filter(like="cheap").sum(axis=1)
        + 5 * table.filter(like="dear").sum(axis=1)
        for found in (learnt, blind)
    )
    assert (theirs - ours).mean() > 2 * (theirs - ours).sem()
    assert learnt.status == "stopped" and learnt.gap is None and learnt.details["bound_for"] == "discretised"


def test_no_path_changes_another_or_reads_its_own_future(learnt, tmp_path):
    paths = flows((40, 6), 0.9, 2)
    decided = learnt.policy.table(paths_of(paths))
    learnt.policy.save(tmp_path / "policy.json")
    for policy in (learnt.policy, hr.Policy.load(tmp_path / "policy.json"), pickle.loads(pickle.dumps(learnt)).policy):
        assert np.array_equal(policy.table(paths_of(paths[::-3])), decided[::-3])
    others = learnt.policy.table(paths_of(np.c_[paths[:, :3], paths[::-1, 3:]]))
    assert others.filter(regex=r"\[[123]\]").equals(decided.filter(regex=r"\[[123]\]"))


def test_training_goes_on_from_a_file(tmp_path):
    problem, path = lake(8, hr.Scenarios(INFLOWS)), tmp_path / "policy.json"
    (first := hr.solve(problem, hr.SDDP(rounds=3))).policy.save(path)
    again = hr.solve(problem, hr.SDDP(start=path))
    assert first.status == "stopped" and first.bound <= again.details["log"]["bound"].iloc[0] + 1e-9
    assert again.status == "optimal" and again.objective == pytest.approx(lake_values(8, INFLOWS)[0][30])
    with pytest.raises(hr.InputError, match="other risk"):
        hr.solve(problem, hr.SDDP("cvar", start=first))
    with pytest.raises(hr.InputError, match="other"):
        hr.solve(lake(8, hr.Scenarios([0, 7, 14, 31])), hr.SDDP(start=first))
    problem.model.cheap[4].setub(11)
    with pytest.raises(hr.InputError, match="other model"):
        hr.solve(problem.update(), hr.SDDP(start=first))


def test_a_stored_policy_opens_and_a_changed_one_does_not(root):
    text = (root / "tests/horizons/policy-3.json").read_text()
    assert hr.Policy.from_json(text)({"demand[2]": 250})["stock[2]"] == pytest.approx(50)
    assert hr.solve(factory(), hr.SDDP(start=hr.Policy.from_json(text))).objective == pytest.approx(62_500)
    record = json.loads(text)
    record["cuts"][0]["cost_unit"] *= 2
    with pytest.raises(hr.InputError, match="changed or damaged"):
        hr.Policy.from_json(json.dumps(record))


@pytest.mark.parametrize("method", [hr.SDDP(), hr.Scenario()])
def test_worth_and_foresight_in_three_stages(method):
    """The plan for a demand of 200 keeps no stock, so its months cost 10,000 and twice 30,000 on average."""
    found = hr.solve(factory(), method)
    value = hr.worth(found)
    assert (value.objective, value.perfect_information, value.gap) == pytest.approx((62_500, 3750, 0), abs=1e-3)
    assert value.stochastic_solution == pytest.approx(70_000 - 62_500)
    assert hr.foresight(found).bound == pytest.approx(58_750)


def test_foresight_is_by_the_problems_own_measure():
    assert hr.foresight(hr.solve(factory(), hr.SDDP("worst"))).bound == pytest.approx(58_750)


def test_compare_ranks_it_beside_rules():
    table = hr.compare(factory(), ["affine", "sddp"]).table.set_index("method")
    assert table["certified"].all() and table["objective"]["sddp"] == pytest.approx(62_500)
    assert table["objective"]["affine"] >= 62_500 - 1e-3


def curved(problem):
    problem.model.bent = pyo.Constraint(expr=problem.model.stock[1] * problem.model.stock[2] <= 50)
    return problem.update()


def ordered(problem):
    problem.model.one = pyo.SOSConstraint(var=problem.model.stock, sos=1)
    return problem.update()


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (lambda: curved(factory()), "'bent' is not linear"),
        (lambda: ordered(factory()), "SOS constraint 'one'"),
        (lambda: factory(groups={"early": hr.Group("flow[2]", 0.9)}), "group 'early'"),
        (lambda: factory(objective="cvar"), "risk="),
        (lambda: factory(objective="worst"), "worst case"),
        (lambda: factory({"demand": hr.Interval(100, 300)}), "only a set"),
        (lambda: factory().changed(decided=None), "no variable waits"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(problem, reason):
    with pytest.raises(hr.NotApplicableError, match=reason):
        hr.solve(problem(), hr.SDDP())


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"risk": "quantile"}, "not convex"),
        ({"risk": {"cvar": 0.5}}, "weights in risk"),
        ({"quantile": 0.9}, "risk='cvar'"),
        ({"ambiguity": hr.Wasserstein()}, "needs one size"),
        ({"ambiguity": hr.Wasserstein(size=1, support=hr.Interval(0, 1))}, "no support"),
        ({"ambiguity": hr.Kernel(size=1)}, "Wasserstein or a Divergence"),
        ({"nodes": 0}, "whole number"),
        ({"start": 3}, "solution by SDDP"),
    ],
)
def test_bad_settings(settings, reason):
    with pytest.raises(hr.InputError, match=reason):
        hr.SDDP(**settings)


def test_a_terminal_shows_a_bar_with_the_cost_and_the_bound(monkeypatch, capsys):
    monkeypatch.setattr("hedgerow.solvers.watch.QUIET_SECONDS", 0)
    monkeypatch.setattr("hedgerow.solvers.watch._is_terminal", lambda: True)
    found = hr.solve(lake(4, hr.Scenarios(INFLOWS)), hr.SDDP(rounds=10))
    assert f"SDDP [#.........]: best none yet, bound {found.details['log']['bound'][1]:.8g}." in capsys.readouterr().err


def test_pictures_show_the_policys_own_numbers(plan):
    (panel,) = hr.draw_fan(plan, "stock").axes
    assert panel.lines[-1].get_xydata()[[0, 2]] == pytest.approx(np.array([[1, 100], [3, 0]]))
    assert hr.draw_bounds(plan).axes[0].lines[0].get_ydata()[-1] == pytest.approx(62_500)
    assert hr.draw_marginal_value(plan, "stock[2]", [10, 20]).axes[0].lines[0].get_ydata() == pytest.approx([200, 200])
    with pytest.raises(hr.InputError, match="Did you mean 'stock'"):
        hr.draw_fan(plan, "stok")


def covering(known, observed, decided):
    m = pyo.ConcreteModel()
    m.need, m.make = pyo.Param([1, 2], mutable=True), pyo.Var(bounds=(0, 50))
    m.meet, m.cost = pyo.Constraint(expr=m.make >= m.need[1] + m.need[2]), pyo.Objective(expr=m.make)
    return hr.Problem(m, {"need[1]": known, "need[2]": known}, observed={"need": observed}, decided={"make": decided})


@pytest.mark.parametrize("decided", [1, 2])
def test_a_nested_measure_counts_a_stage_that_decides_nothing(decided):
    problem = covering(hr.Scenarios([[0], [10]]), last, decided)
    found = hr.solve(problem, hr.SDDP(risk="cvar", quantile=0.5))
    assert found.status == "optimal" and found.objective == pytest.approx(20)
    assert found.policy.stages.index[0] == "1" and found.policy({"need[1]": 10, "need[2]": 10}) == {"make": 20}
    moved = hr.solve(problem, hr.SDDP(ambiguity=hr.Wasserstein(size=1, scale=False, norm=1)))
    assert moved.objective == pytest.approx({1: 16, 2: 12}[decided])


@pytest.mark.filterwarnings("error")
def test_a_policy_warns_outside_the_range_that_it_planned_for():
    policy = hr.solve(covering(hr.Scenarios([[-3], [-1]]), last, 1), hr.SDDP()).policy
    assert policy({"need[1]": -1}) == policy({"need[1]": -2}) == {"make": 0}
    with pytest.warns(hr.HedgerowWarning, match=r"need\[1\] is 6, outside .* -3 to -1"):
        policy({"need[1]": 6})
    with pytest.warns(hr.HedgerowWarning, match=r"need\[1\] is -4"):
        policy.table(pd.DataFrame({"need[1]": [-2, -4]}))


def test_a_policy_warns_of_a_dead_end_between_its_scenarios():
    problem = covering(hr.Scenarios([[0]]), last, 1).changed(uncertain={"need": hr.Scenarios([[0, 0], [1, 7]])})
    with pytest.warns(hr.HedgerowWarning, match="leaves the next stage with no solution"):
        hr.solve(problem, hr.SDDP()).policy({"need[1]": 0.4})
