"""How cautious each kind of day must be, judged on the forecast's own distribution. That steers, and proves nothing."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from hedgerow.assurance.daily.record import Record
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tuning import Tuner
from hedgerow.forecasts.forecast import Day, Forecast, thinned
from hedgerow.methods.daily.days import Days
from hedgerow.methods.daily.planner import Planner, day_problem
from hedgerow.methods.daily.solving import representative
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import prepare
from hedgerow.problem.problem import Problem
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.solvers.settings import Solver

PILOT_DAYS, FEWEST_PILOT_DAYS = 6, 3
OUTCOMES, SLOW_OUTCOMES = 2000, 300
"""For each pilot day. The second is for a model whose later stages must be solved at each."""
STEP, REACH = math.log(1.4), math.log(10)
NEAR, MOST_PROBES = 0.15, 12
"""In normal scores, how near a probe must come to a level for the curve to be read between probes."""
ROUGH = 0.05


def planner_for(
    problem: Problem,
    method: Method,
    solver: Solver,
    seed: int,
    days: list[Day],
    bracket: tuple[float, float] | None = None,
    deadline: float = math.inf,
) -> Planner:
    """With the size, and any other setting that the method searches, tuned on a typical day."""
    days, levels = representative(days, 5), np.array([chance.reliability for chance in problem.chance_constraints])
    for day in days:
        own = day_problem(problem, day, thinned(day.outcomes(), method.fitted_rows or len(day.residuals)))
        prepared, pilot = prepare(own, method, solver, seed), _blurred(problem, day).outcomes()
        outcomes = Outcomes(Uncertainty.of(problem.names, pilot), len(pilot), stream(seed, "tune"))
        tuner = Tuner(
            prepared, outcomes, prepared.is_sized * len(pilot) * levels, bracket, ROUGH, deadline, lambda: None
        )
        tuner.floor_first = method._floor_first and not bracket
        tuner.tune(method._sparing())
        if tuner.tallies:
            best = tuner.best(tuner.trials) or max(tuner.tallies, key=lambda trial: trial.estimate or 0)
            tuned = _at_least(best.solution.method, method._least_size(own.uncertainty.rows or 1), bracket)
            return _responsive(Planner(problem, tuned, solver, seed, [day, *days]), days, bracket)
    return Planner(problem, tuner.trials[-1].solution.method, solver, seed, days)


def _at_least(method: Method, least: float, bracket: tuple[float, float] | None) -> Method:
    own, least = method.caution, min(least, bracket[1] if bracket else method.largest_size)
    if isinstance(own, Mapping):
        return method.with_caution({name: max(size, least) for name, size in own.items()})
    return method if own is None or own >= least else method.with_caution(least)


def _responsive(planner: Planner, days: list[Day], bracket: tuple[float, float] | None) -> Planner:
    """With a larger size, if at the tuned one a larger factor is no safer."""
    if response(planner) > 0:
        return planner
    for times in (0.25, 1, 4):
        method = _at_least(planner.method, times * planner.method.first_size, bracket)
        if method is not planner.method:
            other = Planner(planner.problem, method, planner.solver, planner.seed, [planner.day, *days])
            if other.first.status.has_decision and response(other) > 0:
                return other
    return planner


def response(planner: Planner) -> float:
    """Positive if a larger factor makes the typical day safer, and negative if it makes it bolder. Wider samples do
    the second to a method that guards against less than their mean, and nothing to one that stops at it."""
    if planner.scales_size or not (planner.first.status.has_decision and is_sized(planner)):
        return 1.0
    outcomes = _blurred(planner.problem, planner.day).outcomes()
    owners = np.zeros(len(outcomes), dtype=int)
    plain, wide = (Record(Days(planner, [planner.day], [own], outcomes, owners)).groups.mean(axis=1) for own in (1, 2))
    return float((wide - plain)[plain < 1].min(initial=1.0))


def is_sized(planner: Planner) -> bool:
    """Whether caution has anything to act on."""
    return bool(planner.problem.chance_constraints) and planner.is_sized


def least_factor(planner: Planner) -> float:
    """Narrower samples would misstate a cost that depends on more than their mean."""
    problem = planner.problem
    is_mean = problem.reading.cost is not None and problem.measure.expectation == 1 and not problem.timing.adapts.any()
    is_safe = planner.scales_size or is_mean or not problem.has_uncertain_cost or problem.measure.is_bound
    return math.exp(-REACH) if is_safe else 1.0


class Pilot:
    """A score is how far the weakest chance constraint stands above its share of `levels`, in normal scores."""

    def __init__(
        self,
        planner: Planner,
        forecast: Forecast,
        days: list[Day],
        levels: np.ndarray,
        deadline: float | None = None,
        on_day: Callable[[], object] = lambda: None,
    ) -> None:
        self._planner, self._levels, self._deadline, self._on_day = planner, levels, deadline, on_day
        self._days, count = [], max(FEWEST_PILOT_DAYS, PILOT_DAYS // len(forecast.residuals))
        for kind, pool in enumerate(forecast.residuals):
            own = representative([day for day in days if day.kind == kind] or days, count)
            self._days.append([replace(day, kind=kind, residuals=pool) for day in own])
        self._outcomes = []
        for own in self._days:
            blurred = _blurred(planner.problem, own[0]).residuals
            self._outcomes.append(np.vstack([replace(day, residuals=blurred).outcomes() for day in own]))
        self._scores: list[dict[float, float]] = [{} for _ in self._days]

    def factors(self, score: float) -> list[float]:
        """For each kind of day, the least factor that reaches this score, or else the one that comes nearest."""
        return [math.exp(self._log_factor(kind, score)) for kind in range(len(self._days))]

    def _log_factor(self, kind: int, wanted: float) -> float:
        known, floor = self._scores[kind], math.log(least_factor(self._planner))
        probe: float | None = None if known else 0.0
        for _ in range(MOST_PROBES):
            if probe is not None:
                known[probe] = self._score(kind, math.exp(probe))
            logs = np.array(sorted(known))
            scores = np.maximum.accumulate([known[own] for own in logs])
            k = int(np.searchsorted(scores, wanted))
            if k == len(logs):
                found, probe = logs[np.argmax(scores)], min(logs[-1] + STEP, REACH)
                is_done = logs[-1] >= REACH or logs[-1] - found > 1.5 * STEP
            elif k == 0:
                found, probe, is_done = logs[0], max(min(logs[0], 0) * 1.5 - STEP, floor), logs[0] <= floor
            else:
                found = probe = float(np.interp(wanted, scores[k - 1 : k + 1], logs[k - 1 : k + 1]))
                is_done = np.abs(scores - wanted).min() <= NEAR or logs[k] - logs[k - 1] < 0.02
            if is_done:
                break
        return float(found)

    def _score(self, kind: int, factor: float) -> float:
        days, outcomes = self._days[kind], self._outcomes[kind]
        owners, factors = np.arange(len(days)).repeat(len(outcomes) // len(days)), [factor] * len(days)
        held = Record(
            Days(self._planner, days, factors, outcomes, owners, deadline=self._deadline, on_day=self._on_day)
        )
        shares = (held.groups.sum(axis=1) + 0.5) / (len(outcomes) + 1)
        return float((special.ndtri(shares) - special.ndtri(self._levels)).min())


def _blurred(problem: Problem, day: Day) -> Day:
    """With more residuals like the day's own, by a smoothed bootstrap. Many rows are blurred little, to keep a skew."""
    pool, rng = day.residuals, stream(0, "pilot")
    count, (rows, depth) = SLOW_OUTCOMES if problem.timing.adapts.any() else OUTCOMES, pool.shape
    centred, width = pool - pool.mean(axis=0), rows ** (-1 / (depth + 4)) * min(1, 60 / rows) ** 0.4
    drawn = np.resize(centred, (count, depth)) if rows <= count else thinned(centred, count)
    blur = (centred[rng.integers(rows, size=(4, count))] * rng.choice([-0.5, 0.5], (4, count, 1))).sum(axis=0)
    return replace(day, residuals=pool.mean(axis=0) + (drawn + width * blur) / math.sqrt(1 + width**2))
