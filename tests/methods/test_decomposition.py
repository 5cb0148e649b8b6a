"""Benders' method against an extensive form that SciPy alone builds and solves."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize, sparse
from two_stage_models import Random, kiosk, takings

import hedgerow as hr
from hedgerow.algorithms.recourse import chance, decomposition, stochastic, subproblems, worst_case
from hedgerow.solvers.clock import charge, counting, now

PLANTS, HOURS = 2, 3
BENDERS = "Benders decomposition"


@pytest.fixture(autouse=True)
def always_decomposed(monkeypatch):
    monkeypatch.setattr(stochastic, "WHOLE_ENTRIES", 0)
    monkeypatch.setattr(stochastic, "WHOLE_OUTCOMES", 1)


@dataclass
class Works:
    """Plants are switched on for each hour, and then make y[g, t] <= size on[g, t] to meet a load, within a ramp.

    Shortfalls are bought, up to `market`. With `moving`, the outcome also sets a plant's yield and the market's price.
    """

    seed: int
    first: str = "Binary"
    later: str = "Reals"
    market: float = 50.0
    moving: bool = False
    count: int = 12

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.size, self.idle, self.fuel = (
            rng.uniform(5, 8, PLANTS),
            rng.uniform(3, 12, PLANTS),
            rng.uniform(1, 3, PLANTS),
        )
        self.loads, self.weights = rng.uniform(1, 8, (self.count, HOURS)), rng.dirichlet(np.ones(self.count))

    def _yield(self, load):
        return 1 - 0.02 * load * int(self.moving)

    def _price(self, load):
        return 6 + 0.3 * load * int(self.moving)

    def problem(self, sense=1):
        m, cells = pyo.ConcreteModel(), [(g, t) for g in range(PLANTS) for t in range(HOURS)]
        m.need, m.on = (
            pyo.Param(range(HOURS), mutable=True),
            pyo.Var(cells, within=getattr(pyo, self.first), bounds=(0, 1)),
        )
        m.y, m.bought = (
            pyo.Var(cells, within=getattr(pyo, self.later), bounds=(0, 20)),
            pyo.Var(range(HOURS), bounds=(0, self.market)),
        )
        m.most = pyo.Constraint(cells, rule=lambda m, g, t: m.y[g, t] <= self.size[g] * m.on[g, t])
        m.ramp = pyo.Constraint(range(1, HOURS), rule=lambda m, t: m.y[0, t] - m.y[0, t - 1] <= 4)
        m.met = pyo.Constraint(
            range(HOURS), rule=lambda m, t: self._yield(m.need[0]) * m.y[0, t] + m.y[1, t] + m.bought[t] >= m.need[t]
        )
        cost = sum(self.idle[g] * m.on[g, t] + self.fuel[g] * m.y[g, t] for g, t in cells)
        m.cost = pyo.Objective(expr=sense * (cost + 7 + self._price(m.need[1]) * sum(m.bought[:])), sense=sense)
        return hr.Problem(m, {"need": hr.Scenarios(self.loads, self.weights)}, recourse=["y", "bought"])

    def optimum(self, on=None):
        n, eye, steps = PLANTS * HOURS, np.eye(HOURS), np.diff(np.eye(HOURS), axis=0)
        own = [
            np.r_[np.eye(n, n + HOURS), np.pad(steps, ((0, 0), (0, n))), -np.c_[self._yield(load[0]) * eye, eye, eye]]
            for load in self.loads
        ]
        shared = np.pad(-np.diag(self.size.repeat(HOURS)), ((0, 2 * HOURS - 1), (0, 0)))
        rows = sparse.hstack([np.tile(shared, (self.count, 1)), sparse.block_diag(own)])
        tops = np.concatenate([np.r_[np.zeros(n), np.full(HOURS - 1, 4), -load] for load in self.loads])
        costs = [
            weight * np.r_[self.fuel.repeat(HOURS), np.full(HOURS, self._price(load[1]))]
            for weight, load in zip(self.weights, self.loads, strict=True)
        ]

        def stacked(first, made, bought):
            return np.r_[
                np.broadcast_to(first, n), np.tile(np.r_[np.full(n, made), np.full(HOURS, bought)], self.count)
            ]

        found = optimize.milp(
            np.concatenate([self.idle.repeat(HOURS), *costs]),
            constraints=optimize.LinearConstraint(rows, ub=tops),
            bounds=optimize.Bounds(
                stacked(0 if on is None else on, 0, 0), stacked(1 if on is None else on, 20, self.market)
            ),
            integrality=stacked(self.first == "Binary", self.later == "Integers", 0),
            options={"mip_rel_gap": 1e-9},
        )
        return None if found.fun is None else found.fun + 7


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("market", [50.0, 0.5])
@pytest.mark.parametrize("later", ["Reals", "Integers"])
@pytest.mark.parametrize("first", ["Binary", "Reals"])
def test_each_kind_of_stage_reaches_the_optimum(first, later, market, moving):
    works, sense = Works(int(market) + moving, first, later, market, moving, 6), -1 if moving else 1
    plan = hr.solve(works.problem(sense), hr.Scenario())
    assert (plan.status, sense * plan.objective) == ("optimal", pytest.approx(works.optimum(), rel=2e-6))
    assert plan.algorithm == BENDERS + ", then the extensive form" * (first == "Reals" and later == "Integers")
    assert hr.validate(plan).objective.mean == pytest.approx(plan.objective, rel=2e-6)


@pytest.mark.parametrize("market", [50.0, 0.5])
def test_cuts_at_the_means_of_clusters_and_on_blocks_keep_the_optimum(monkeypatch, market):
    monkeypatch.setattr(decomposition, "CLUSTERS", 5)
    blocks, separated = [], decomposition.separated
    monkeypatch.setattr(decomposition, "separated", lambda *own: blocks.append(separated(*own)) or blocks[-1])
    works = Works(3, market=market, count=60)
    plan = hr.solve(works.problem(), hr.Scenario())
    assert (plan.algorithm, plan.status, blocks[0].count) == (BENDERS, "optimal", HOURS)
    assert plan.objective == pytest.approx(works.optimum(), rel=2e-6)


@pytest.mark.parametrize("later", ["Reals", "Integers"])
def test_one_outcome_that_nothing_serves_makes_it_infeasible(later):
    works = Works(0, later=later, market=0.0, count=30)
    works.loads[5, 1] = works.size.sum() + 0.1
    assert works.optimum() is None and hr.solve(works.problem(), hr.Scenario()).status == "infeasible"


@pytest.mark.parametrize("first", ["Binary", "Reals"])
def test_at_any_limit_the_plan_and_the_bound_are_true(first):
    works, stopped = Works(4, first, "Integers", count=8), 0
    best = works.optimum()
    for limit in (0.02, 0.2, 0.3, 0.4, 0.5):
        with counting():
            plan = hr.solve(works.problem(), hr.Scenario(), hr.Solver(time_limit=limit))
            assert plan._work < limit + 0.15
        if plan.objective is not None:
            stopped += plan.status == "stopped"
            assert plan.bound <= best + 1e-6 and works.optimum(plan.point[: PLANTS * HOURS]) <= plan.objective + 1e-5
            assert plan.status != "optimal" or plan.objective == pytest.approx(best)
    assert stopped


def test_the_cuts_of_one_size_serve_the_next(monkeypatch):
    case, outcomes, passes = Random.drawn(5), np.random.default_rng(5).normal(size=(200, 3)), []
    at = subproblems.Subproblems.at
    monkeypatch.setattr(subproblems.Subproblems, "at", lambda *own: passes.append(1) or at(*own))
    kept, inherited = [], decomposition.Decomposition._inherited
    monkeypatch.setattr(
        decomposition.Decomposition, "_inherited", lambda *own: kept.append(inherited(*own)) or kept[-1]
    )
    problem, sizes = hr.Problem(case.model(), {"u": outcomes}, recourse=["y"]), [1.0, 0.9, 0.6, 0.95]
    for size in sizes:
        hr.solve(problem, hr.Scenario(size=size))
    apart = len(passes)
    for size, plan in zip(sizes, hr.sweep(problem, hr.Scenario(), sizes), strict=True):
        count, inner = round(200 * size), plan.details.get("inner_objective", plan.objective)
        assert inner == pytest.approx(case.optimum(outcomes[:count], np.full(count, 1 / count)), rel=2e-6)
    assert len(passes) - apart < apart and sum(map(len, kept)) > 100


def shops(stock):
    """Two stores serve three shops, of which the middle one can draw on both."""
    m = pyo.ConcreteModel()
    m.need, m.stock = pyo.Param(range(3), mutable=True), pyo.Var(range(2), within=stock, bounds=(0, None))
    m.sent = pyo.Var([(0, 0), (0, 1), (1, 1), (1, 2)], bounds=(0, None))
    m.met = pyo.Constraint(range(3), rule=lambda m, j: sum(m.sent[:, j]) >= m.need[j])
    m.held = pyo.Constraint(range(2), rule=lambda m, i: sum(m.sent[i, :]) <= m.stock[i])
    m.cost = pyo.Objective(expr=m.stock[0] + 1.3 * m.stock[1])
    return m


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize("is_even", [False, True])
def test_a_chance_constraint_with_recourse_drops_the_best_outcomes(monkeypatch, is_even, is_whole):
    monkeypatch.setattr(chance, "MANY_SAMPLES", 1)
    rng = np.random.default_rng(is_even + 2 * is_whole)
    needs, weights = rng.gamma(4, 5, (10, 3)), np.full(10, 0.1) if is_even else rng.dirichlet(np.full(10, 5))
    model, sizes = shops(pyo.Integers if is_whole else pyo.Reals), [0.1, 0.0, 0.3]
    problem = hr.Problem(model, {"need": hr.Scenarios(needs, weights)}, reliability=0.7, recourse=["sent"])
    for size, plan in zip(sizes, hr.sweep(problem, hr.SampleAverage(), sizes), strict=True):
        costs = []
        for kept in map(np.array, itertools.product([False, True], repeat=10)):
            if weights[~kept].sum() <= 0.3 - size + 1e-9:
                tops = np.c_[needs, needs.sum(axis=1)][kept].max(axis=0)
                first, _, second, total = np.ceil(tops) if is_whole else tops
                costs.append(max(first, total - second) + 1.3 * second)
        assert (plan.algorithm, plan.status) == (chance.ChanceCuts.name, "optimal")
        assert plan.objective == pytest.approx(min(costs)) and hr.validate(plan).estimate >= 0.7 + size - 1e-9


def test_a_cost_that_cannot_be_scored_in_time_says_so():
    asked = np.random.default_rng(0).gamma(8, 12, 2000)
    problem = hr.Problem(kiosk(whole=True), {"asked": asked}, recourse=["sales"])
    with counting(), pytest.warns(hr.HedgerowWarning, match="estimated on .* of the 2,000 outcomes"):
        plan = hr.solve(problem, hr.Nominal(), hr.Solver(time_limit=2))
        assert now() < 2.8
    takes = takings(plan.values["papers"], np.floor(asked))
    assert (plan.status, plan.bound) == ("stopped", None) and abs(plan.objective - takes.mean()) < takes.std() / 2


def test_a_search_for_worst_cases_that_is_cut_short_keeps_a_plan_that_failed_only_by_its_cost(monkeypatch):
    monkeypatch.setattr(worst_case, "MOST_ROUNDS", 1)
    problem = hr.Problem(kiosk(), {"asked": hr.Interval(60, 140)}, objective="worst", recourse=["sales"])
    plan = hr.solve(problem, hr.Robust())
    assert plan.status == "stopped" and plan.bound >= takings(60, 60) > plan.objective
    assert plan.objective == pytest.approx(takings(plan.values["papers"], 60))


def two_mains(level, whole=False, rows=200):
    needs = np.random.default_rng(1).gamma(5, 2, (rows, 2)).round(2)
    m = pyo.ConcreteModel()
    m.need, m.size = pyo.Param([0, 1], mutable=True), pyo.Var(bounds=(0, 100), within=pyo.Integers)
    m.sent = pyo.Var([0, 1], bounds=(0, None), within=pyo.Integers if whole else pyo.Reals)
    m.room = pyo.Constraint(expr=m.sent[0] + m.sent[1] <= m.size)
    m.met = pyo.Constraint([0, 1], rule=lambda m, j: level + m.sent[j] >= m.need[j])
    m.cost = pyo.Objective(expr=m.size + int(whole) * m.sent[0])
    return hr.Problem(m, {"need": needs + level}, 0.9, recourse=["sent"]), needs


@pytest.mark.parametrize("level", [0, 1e4, 1e7, 1e9])
@pytest.mark.parametrize(("method", "rank"), [(hr.Scenario(), 60), (hr.SampleAverage(size=0), 54)], ids=repr)
def test_a_large_level_hides_no_unserved_outcome(level, method, rank):
    problem, needs = two_mains(level, rows=60)
    plan = hr.solve(problem, method)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(np.ceil(np.sort(needs.sum(axis=1))[rank - 1])))


def test_the_referee_sees_an_unserved_outcome_beside_a_large_level(monkeypatch):
    monkeypatch.setattr(stochastic, "has_offset", lambda _: False)
    with pytest.warns(hr.HedgerowWarning, match="is broken by"):
        assert hr.solve(two_mains(1e9)[0], hr.Scenario()).status == "stopped"


def test_a_plan_that_was_not_tried_on_every_outcome_is_returned_with_its_bound(monkeypatch):
    monkeypatch.setattr(subproblems.Subproblems, "exactly", lambda _, point, deadline: charge(max(0, deadline - now())))
    problem, needs = two_mains(0, whole=True, rows=200)
    with counting(), pytest.warns(hr.HedgerowWarning) as caught:
        plan = hr.solve(problem, hr.Scenario(), hr.Solver(time_limit=2))
    assert any("may not serve them all" in str(own.message) for own in caught)
    assert plan.status == "stopped" and plan.bound <= np.ceil(needs).sum(axis=1).max() + np.ceil(needs[:, 0]).mean()
    assert plan.objective == pytest.approx(plan.values["size"] + np.ceil(needs[:, 0]).mean(), abs=3)
