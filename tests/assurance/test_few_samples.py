"""Choosing a size, trimming and comparing, on a stock whose true reliability is the normal distribution function."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest
from models import stocking
from scipy import stats
from sklearn.cluster import KMeans

import hedgerow as hr
from hedgerow.methods.registry import compared


def demands(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def stock(demand, reliability=0.9):
    return hr.Problem(stocking(), {"demand": demand}, reliability)


def test_repetition_finds_the_tolerance_factor_of_a_normal_sample():
    choice = hr.choose_size(stock(stats.norm()), hr.Robust(hr.Box()), hr.Repetition(10, 120, 0.75), tolerance=0.04)
    factor = stats.nct.ppf(0.75, 9, stats.norm.ppf(0.9) * np.sqrt(10)) / np.sqrt(10)
    assert (choice.passed, choice.size) == (True, pytest.approx(factor, rel=0.1))


@pytest.mark.parametrize("scheme", [hr.KFold(4), hr.HoldOut(0.5)])
def test_held_out_rows_choose_a_radius_that_reaches_the_target(scheme):
    problem, method = stock(demands(2000)), hr.Wasserstein(tail=5)
    choice = hr.choose_size(problem, method, scheme, tolerance=0.02)
    assert stats.norm.cdf(hr.solve(problem, method.resized(choice.size)).objective) == pytest.approx(0.9, abs=0.025)
    assert choice.score == pytest.approx(0.9, abs=0.005)
    assert not hr.choose_size(problem, method, scheme, sizes=[0, choice.size / 2]).passed


def test_a_scheme_that_does_not_suit_the_data_says_which_does():
    with pytest.raises(hr.InputError, match="use KFold or HoldOut"):
        hr.choose_size(stock(demands(20)), hr.Wasserstein(), hr.Repetition(10))
    with pytest.raises(hr.InputError, match="use Repetition or calibrate"):
        hr.choose_size(stock(stats.norm()), hr.Wasserstein(), hr.KFold())


@pytest.mark.parametrize("method", [hr.Wasserstein(size=0.01), hr.Kernel(size=0.01, reach=1)])
def test_trimming_removes_the_harmful_outliers_and_stays_reliable(method):
    demand = np.r_[np.full(10, 30.0) + demands(10), np.full(10, -30.0), demands(1000)]
    trimmed = hr.trim(stock(demand), method, centres=20, share=0.5, restarts=2)
    assert set(range(10)) <= set(trimmed.removed)
    assert not set(range(10, 20)) & set(trimmed.removed)
    assert np.quantile(demand, 0.9) - 0.01 <= trimmed.objective <= np.quantile(demand, 0.95)
    assert not hr.validate(trimmed).certified


@pytest.mark.parametrize("afresh", [False, True])
def test_trimming_afresh_restarts_k_means_in_every_round(afresh, monkeypatch):
    restarts, fit = [], KMeans.fit
    monkeypatch.setattr(KMeans, "fit", lambda self, rows: restarts.append(self.n_init) or fit(self, rows))
    trimmed = hr.trim(stock(demands(500)), hr.Wasserstein(size=0.01), centres=20, share=0.5, restarts=2, afresh=afresh)
    assert trimmed.rounds > 1
    assert restarts == [2] + [2 if afresh else 1] * (trimmed.rounds - 1)


def test_trimming_stops_when_nothing_is_left_to_remove():
    trimmed = hr.trim(stock(np.repeat([1.0, 2.0], 20)), hr.Wasserstein(size=0.01), centres=5)
    assert (trimmed.rounds, len(trimmed.removed)) == (1, 0)


def test_a_method_that_fits_samples_is_tuned_on_others():
    problem = stock(demands(400))
    best = hr.calibrate(problem, hr.Scenario())
    fitted = best.problem.uncertainty.sources[0].values
    assert len(fitted) == 200
    assert not np.isin(fitted, best.held_out.sources[0].values).any()
    assert min(trial.estimate for trial in best.trials) < 1


@dataclass(frozen=True, eq=False)
class Broken(hr.Nominal):
    def apply(self, draft):
        raise ZeroDivisionError("oops")


def test_compare_ranks_all_methods_and_survives_one_that_breaks():
    problem = stock(demands(600))
    comparison = hr.compare(problem, {"broken": Broken(), "curve": hr.CurveChance(), **compared(problem)}, budget=None)
    table = comparison.table.set_index("method")
    certified = table.query("certified")
    reached = stats.norm.cdf(table.loc[["box", "saa", "wasserstein", "kernel", "sinkhorn"], "objective"])
    assert ((reached > 0.9) & (reached < 0.995)).all()
    assert certified["objective"].is_monotonic_increasing
    assert comparison.best.objective == certified["objective"].iloc[0] >= stats.norm.ppf(0.9)
    assert not table.loc["nominal", "certified"]
    assert table.loc["broken", "message"] == "ZeroDivisionError: oops"
    assert (table.loc["curve", "status"], "Curve" in table.loc["curve", "message"]) == ("skipped", True)


def test_the_certificates_of_a_comparison_hold_together():
    methods = {"box": hr.Robust(hr.Box()), "cvar": hr.CVaR(), "scenario": hr.Scenario(), "nominal": hr.Nominal()}
    check = hr.compare(stock(demands(600)), methods, confidence=0.9).best.certificate
    held = round(check.estimate * check.samples)
    assert stats.binom.sf(held - 1, check.samples, check.lower) == pytest.approx(0.1 / 4)


def test_a_spent_budget_skips_methods_and_keeps_the_sizes_tried():
    late = hr.compare(stock(demands(600)), budget=1e-9)
    assert set(late.table["status"]) == {"skipped"} and "Time ran out for" in repr(late)
    hurried = hr.calibrate(stock(demands(600)), hr.Wasserstein(), time_limit=1e-9)
    assert [trial.certifying for trial in hurried.trials] == [False, True]


@pytest.mark.parametrize("power", [1, 2])
def test_compare_scores_an_uncertain_objective_on_the_same_rows_for_every_method(power):
    model, rows = pyo.ConcreteModel(), 5 + demands(600)
    model.demand, model.stock = pyo.Param(mutable=True), pyo.Var()
    model.cover = pyo.Constraint(expr=model.stock >= model.demand)
    model.cost = pyo.Objective(expr=model.stock * model.demand**power)
    comparison = hr.compare(
        hr.Problem(model, {"demand": rows}, 0.8), {"box": hr.Robust(hr.Box()), "kernel": hr.Kernel()}
    )
    for entry in comparison.entries:
        assert entry.solution.objective == pytest.approx(entry.solution.values["stock"] * np.mean(rows**power))


def test_a_first_round_that_removes_too_much_is_halved():
    demand = demands(2000)
    trimmed = hr.trim(stock(demand), hr.Scenario(), centres=5, share=1, restarts=2)
    assert len(trimmed.removed) > 0
    assert (demand <= trimmed.objective + 1e-6).mean() >= 0.9
