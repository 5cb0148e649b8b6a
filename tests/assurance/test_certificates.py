import json
import warnings

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from models import stocking
from scipy import signal, stats
from two_stage_models import kiosk, pooled

import hedgerow as hr
from hedgerow.algorithms.counterpart.expectation import expected_objective
from hedgerow.assurance.history import memory
from hedgerow.assurance.monitoring import ODDS, _log_evidence
from hedgerow.methods.method import Built, Method


def runs(tables, method, reliability=0.95):
    """Whether each table of standard normal demands gave a certificate, and its decision's true reliability."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hr.HedgerowWarning)
        problems = [hr.Problem(stocking(), {"demand": table}, reliability) for table in tables]
        found = [hr.calibrate(problem, method, seed=k) for k, problem in enumerate(problems)]
    return np.array([best.certificate.certified for best in found]), stats.norm.cdf([best.objective for best in found])


@pytest.mark.parametrize(
    ("rows", "method", "median"), [(120, hr.Robust(), 0.992), (365, hr.Robust(), 0.978), (120, hr.Scenario(), 0.996)]
)
def test_enough_rows_always_certify_at_little_cost(rows, method, median):
    certified, truth = runs(np.random.default_rng(rows).normal(size=(30, rows)), method)
    assert certified.all()
    assert (truth < 0.95).sum() <= 4
    assert np.median(truth) < median


class Wavy(Method):
    """Its caution rises with the size, but falls back again and again."""

    def apply(self, draft):
        margin = draft.builder.setting("margin")
        draft.builder.require(draft.instance.variables[0] >= margin)
        return Built(
            expected_objective(draft), update=lambda own: margin.set_value(own.size + 0.4 * np.sin(25 * own.size))
        )


def test_the_guarantee_does_not_need_reliability_to_rise_with_the_size():
    certified, truth = runs(np.random.default_rng(1).normal(size=(40, 200)), Wavy(), 0.8)
    assert (certified & (truth < 0.8)).sum() <= 5
    assert certified.sum() >= 36


def test_the_sizes_tested_do_not_depend_on_the_rows_that_test_them():
    rows = np.random.default_rng(0).normal(size=400)
    first = hr.calibrate(hr.Problem(stocking(), {"demand": rows}, 0.8), hr.Robust())
    held_out = np.isin(rows, first.held_out.table.values)
    second = hr.calibrate(hr.Problem(stocking(), {"demand": rows + 0.2 * held_out}, 0.8), hr.Robust())
    ours, theirs = ([trial.solution.size for trial in best.trials if trial.certifying] for best in (first, second))
    assert 1 < len(theirs) < len(ours)
    assert theirs == ours[: len(theirs)] == sorted(theirs, reverse=True)
    assert [trial.passed for trial in first.trials if trial.certifying] == [True] * (len(ours) - 1) + [False]
    assert hr.validate(first) == first.certificate


def remembering(memory, shape, seed=0):
    shocks = np.random.default_rng(seed).normal(0, np.sqrt(1 - memory**2), (shape[0], shape[1] + 1000))
    return signal.lfilter([1], [1, -memory], shocks)[:, 1000:]


def test_rows_that_remember_are_split_by_time_and_count_for_less():
    certified, truth = runs(remembering(0.8, (15, 2000)), hr.Robust())
    assert certified.all()
    assert (truth < 0.95).sum() <= 1
    (table,) = remembering(0.99, (1, 2000))
    with pytest.warns(hr.HedgerowWarning, match="count as one"):
        best = hr.calibrate(hr.Problem(stocking(), {"demand": table}), hr.Robust())
    assert np.array_equal(best.held_out.table.values[:, 0], table[-best.certificate.samples :])
    assert not best.certificate.certified
    assert "like them would do" in best.certificate.message


def test_dependence_is_found_in_its_disguises_and_seldom_imagined():
    rng = np.random.default_rng(2)
    noise, clock = rng.normal(size=(3000, 2)), np.linspace(0, 1, 3000)
    disguised = {
        "a slow wave under noise": noise[:, :1] + 0.3 * np.sin(9 * clock)[:, None],
        "values that a historian repeats": noise[::10, :1].repeat(10, axis=0),
        "calm and wild spells": noise[:, :1] * np.exp(remembering(0.98, (1, 3000)).T),
        "a difference that drifts": np.c_[noise[:, 0], noise[:, 0] + 0.01 * (noise[:, 1] + 2 * clock)],
    }
    assert [kind for kind, table in disguised.items() if memory("ab", table).span < 5] == []
    tables = [rng.normal(size=(300, 2)) for _ in range(200)] + [rng.poisson(0.05, (300, 2)) * 1.0 for _ in range(200)]
    assert sum(memory("ab", table).span > 1 for table in tables) <= 3


def test_no_part_of_the_rows_that_shaped_a_decision_can_certify_it():
    rng = np.random.default_rng(3)
    for draw in (lambda n: rng.normal(size=n), lambda n: rng.poisson(4, n) * 1.0):
        rows = draw(500)
        solution = hr.solve(hr.Problem(stocking(), {"demand": rows}), hr.Scenario())
        again = [rng.permutation(rows), rows[100:300], np.r_[draw(200), rows[:200]]]
        assert not any(hr.validate(solution, {"demand": table}).independent for table in again)
        assert all(hr.validate(solution, {"demand": draw(count)}).independent for count in (60, 500, 20_000))


def test_each_group_gets_its_own_reliability():
    problem = hr.Problem(stocking(2), {"demand": stats.norm()}, 0.8, groups={"key": hr.Group(["cover[1]"], 0.98)})
    best = hr.calibrate(problem, hr.Robust(hr.Box()), samples=30_000)
    assert best.certificate.certified
    joint, key = stats.norm.cdf(list(best.values.values()))
    assert 0.8 <= joint <= 0.82
    assert 0.98 <= key <= 0.988


def test_listed_scenarios_give_an_exact_certificate():
    problem = hr.Problem(stocking(), {"demand": hr.Scenarios([1, 2, 3, 9], [0.5, 0.3, 0.16, 0.04])})
    best = hr.calibrate(problem, hr.SampleAverage())
    assert (best.objective, best.certificate.lower, best.certificate.exact, best.held_out) == (
        pytest.approx(3),
        0.96,
        True,
        None,
    )


def test_a_nonlinear_design_and_a_dependent_set_are_calibrated_on_unbounded_laws():
    m, law = pyo.ConcreteModel(), stats.norm(10, 1)
    m.inflow, m.area, m.depth = (
        pyo.Param(mutable=True),
        pyo.Var(bounds=(1, 60), initialize=9),
        pyo.Var(bounds=(0, 1), initialize=1),
    )
    m.filled, m.cost = pyo.Constraint(expr=m.depth**2 * m.area == m.inflow), pyo.Objective(expr=m.area)
    best = hr.calibrate(hr.Problem(m, {"inflow": law}, 0.9, states=["depth"]), hr.Linearized(), samples=5000)
    assert best.certificate.certified
    assert 0.895 < law.cdf(best.objective) < 0.925
    m = stocking(most=100)
    m.meter = pyo.Var(within=pyo.Binary)
    m.cost.set_value(m.stock[0] + 50 * m.meter)
    shape = hr.DependentSet(9, 11, [m.demand[0] <= 11 - m.meter / 2])
    best = hr.calibrate(hr.Problem(m, {"demand": law}, 0.9), hr.Robust(shape), samples=5000)
    assert best.certificate.certified
    assert 0.895 < law.cdf(best.values["stock[0]"]) < 0.925


@pytest.mark.parametrize("objective", ["expectation", "worst", "cvar", "quantile"])
def test_compare_gives_one_decision_one_score(objective):
    m, prices = pyo.ConcreteModel(), np.random.default_rng(4).normal(50, 5, 400)
    m.price, m.amount = pyo.Param(mutable=True), pyo.Var(bounds=(2, 3))
    m.bill = pyo.Objective(expr=m.price * m.amount)
    methods = {"box": hr.Robust(hr.Box()), "scenario": hr.Scenario(), "ball": hr.Wasserstein()}
    table = hr.compare(hr.Problem(m, {"price": prices}, 0.9, objective=objective), methods).table
    ordered = 2 * np.sort(prices)
    score = {
        "expectation": ordered.mean(),
        "worst": ordered[-1],
        "cvar": ordered[-40:].mean(),
        "quantile": ordered[359],
    }
    assert table["objective"].tolist() == pytest.approx([score[objective]] * 3, rel=1e-6)
    assert table["tied"][table["certified"]].all()
    assert objective != "expectation" or table["error"].tolist() == pytest.approx([stats.sem(ordered)] * 3)


def test_compare_keeps_the_second_stage():
    asked = np.random.default_rng(5).gamma(8, 12, 400)
    methods = {"nominal": hr.Nominal(), "scenario": hr.Scenario(), "affine": hr.Affine(), "joint": hr.JointChance()}
    ranking = hr.compare(hr.Problem(kiosk(), {"asked": asked}, recourse=["sales"]), methods)
    best = max((5 * np.minimum(papers, asked) - 2 * papers).mean() for papers in asked)
    assert 0.99 * best < ranking.best.objective <= best
    assert ranking.entries[-1].message.startswith("It has no second stage, which 'sales'")


def test_reliability_has_a_price_that_more_rows_lower():
    problem = hr.Problem(stocking(), {"demand": np.random.default_rng(6).normal(size=300)})
    table = hr.price_of_reliability(problem, hr.Robust(), [0.7, 0.9, 0.995])
    assert table["certified"].tolist() == [True, True, False]
    assert table["objective"].is_monotonic_increasing
    assert (table["unlimited_rows"][:2] < table["more_rows"][:2]).all()
    assert table["unlimited_rows"][:2].tolist() == pytest.approx(stats.norm.ppf([0.7, 0.9]), abs=0.15)
    assert len(hr.draw_price(table).axes[0].lines) == 4


def test_a_price_is_that_of_the_model_as_it_was_read():
    problem = hr.Problem(m := stocking(), {"demand": stats.norm(50, 5)})
    m.cost.set_value(3 * m.stock[0])
    with pytest.warns(hr.HedgerowWarning, match="changed after"):
        table = hr.price_of_reliability(problem, hr.Robust(), [0.9], samples=4000)
    assert table["objective"][0] == pytest.approx(stats.norm.ppf(0.9, 50, 5), rel=0.02)


def test_one_ruinous_row_of_a_long_table_counts_as_one():
    """A stake gains 1 in every row but one, which takes back three times all those gains."""
    m, gains = pyo.ConcreteModel(), np.random.default_rng(1).normal(1, 0.01, 18_000)
    m.gain, m.stake, gains[9_000] = pyo.Param(mutable=True), pyo.Var(bounds=(0, 1)), -54_000
    m.loss = pyo.Objective(expr=hr.maximum(-m.gain * m.stake, -3 * m.stake))
    found = hr.solve(hr.Problem(m, {"gain": gains}), hr.Robust())
    assert found.objective == pytest.approx(2 * found.values["stake"], abs=0.01)
    assert found.status != "optimal" or found.values["stake"] == pytest.approx(0, abs=1e-6)


def demands(values):
    return pd.DataFrame({"demand[0]": values})


@pytest.fixture
def saved(tmp_path):
    problem = hr.Problem(stocking(), {"demand": stats.norm()})
    hr.save_decision(hr.solve(problem, hr.Robust(size=1.7)), tmp_path / "plan.json")
    return problem, tmp_path / "plan.json"


def test_a_monitor_notices_a_change_and_counts_each_row_once(saved):
    rows = np.random.default_rng(7).normal(size=700) + (np.arange(700) >= 500)
    assert not hr.monitor(*saved, demands(rows[:300])).alarm
    assert [
        hr.monitor(*saved, demands(rows[start:stop])).new_rows
        for start, stop in [(0, 300), (0, 400), (200, 450), (450, 500)]
    ] == [0, 100, 50, 50]
    found = hr.monitor(*saved, demands(rows))
    assert (found.alarm, found.rows, found.estimates["joint"]) == (True, 700, pytest.approx((rows <= 1.7).mean()))
    assert 500 < found.alarm_row < 650


def test_false_alarms_stay_within_their_rate_however_long_it_runs():
    holds = np.random.default_rng(8).random((400, 4000)) < 0.95
    paths = _log_evidence(np.full((400, len(ODDS)), -1e9), holds, np.full(400, 0.05), 0, 1.0)
    assert 0 < (np.exp(paths).mean(axis=1).max(axis=1) >= 5).mean() <= 0.2


@pytest.mark.parametrize("method", [hr.Scenario(), hr.Affine()])
def test_a_saved_policy_is_the_same_policy(method, tmp_path):
    needs = pd.DataFrame(np.random.default_rng(9).normal([100, 30], 5, (60, 2)), columns=["need[0]", "need[1]"])
    plan = hr.solve(hr.Problem(pooled(2, fare=1), needs, recourse=["sent"]), method)
    hr.save_decision(plan, tmp_path / "plan.json")
    again = hr.load_decision(
        hr.Problem(pooled(2, fare=1), needs.iloc[:, ::-1], recourse=["sent"]), tmp_path / "plan.json"
    )
    assert hr.operate(again, needs).to_numpy() == pytest.approx(hr.operate(plan, needs).to_numpy())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "needs a later release"),
        ({"variables": {"other": 1}}, "another problem"),
        ({"kind": 1}, "something else"),
        ({"variables": {"stock[0]": "many"}}, "not a saved decision"),
        ({"monitoring": {"rows": []}}, "not a saved decision"),
    ],
)
def test_a_damaged_decision_is_refused_and_kept(saved, change, message):
    text = json.dumps(json.loads(saved[1].read_text()) | change)
    saved[1].write_text(text)
    with pytest.raises(hr.InputError, match=message):
        hr.monitor(*saved, demands([0.0, 1.0]))
    assert saved[1].read_text() == text


def test_each_group_gets_a_width_of_its_own_by_evolution():
    groups = {"key": hr.Group(["cover[2]", "cover[3]"], 0.9)}
    problem = hr.Problem(stocking(4, cost=[1, 9, 1, 1]), {"demand": stats.norm()}, 0.7, groups=groups)
    options = {"confidence": None, "samples": 4000, "tolerance": 0.02}
    weights = [1, 9, 1, 1]
    plain = hr.calibrate(problem, hr.JointChance(width=0, weights=weights), **options)
    best = hr.calibrate(problem, hr.JointChance(weights=weights, population=5, generations=2), **options)
    assert len(set(best.method.width.values())) == 2
    assert best.objective < 0.97 * plain.objective
    assert [group.estimate for group in hr.validate(best).groups.values()] == pytest.approx([0.7, 0.9], abs=0.025)
