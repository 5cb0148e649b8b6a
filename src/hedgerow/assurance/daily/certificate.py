"""A certificate for a daily policy, from days that fitted neither the forecast nor the method.

As for a fixed plan, the policies are put in order from cautious to bold before those days are looked at, and are tested
until one fails.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hedgerow.assurance.binomial import samples_needed, successes_needed
from hedgerow.assurance.daily.pilot import Pilot, is_sized, planner_for
from hedgerow.assurance.daily.record import Record, by_given, memory_of, weaknesses
from hedgerow.assurance.evidence import TOO_FEW
from hedgerow.assurance.history import INDEPENDENT, Memory, memory
from hedgerow.assurance.tuning import Trial
from hedgerow.assurance.validation import Standard, Validation, summarise
from hedgerow.errors import InputError
from hedgerow.forecasts.forecast import Day, Forecast, learn
from hedgerow.forecasts.novelty import Familiar
from hedgerow.methods.daily.days import Days
from hedgerow.methods.daily.planner import Planner
from hedgerow.methods.daily.policy import DailyPolicy
from hedgerow.methods.daily.solving import FEWEST_DAYS, as_solution, learnt, past_of, policy_of
from hedgerow.methods.method import Method
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.solvers.clock import now
from hedgerow.solvers.settings import Solver

PLENTY, ENOUGH = 25, 8
"""The most days that are held out, as multiples of the fewest that can certify; the second, where each is a solve."""
SCORES, FEW_SCORES = (3.6, 2.4, 1.6, 1.0, 0.5, 0.0, -0.5, -1.0, -1.6, -2.4, -3.6), (2.8, 1.3, 0.3, -0.7, -1.8, -3.0)
"""In standard errors, where the policies stand from the share that must hold."""
RESERVES = (2.5, 1.5)
"""Multiples of the most cautious factors, for when the forecast is far too sure of itself."""
FEWEST_FITTED = 20


@dataclass(frozen=True, eq=False)
class Certified:
    solution: Solution
    certificate: Validation | None = None
    trials: tuple[Trial, ...] = ()
    held_out: Uncertainty | None = None


def calibrated_daily(
    problem: Problem,
    method: Method,
    solver: Solver,
    seed: int,
    confidence: float | None,
    holdout: float | None,
    bracket: tuple[float, float] | None,
    deadline: float,
    on_day: Callable[[], object],
) -> Certified:
    past, outcomes = past_of(problem)
    if (key := (confidence, holdout, seed, problem.reliability, repr(problem.forecaster))) not in past.fits:
        past.fits.clear()
        past.fits[key] = _evidence(problem, confidence, holdout, seed)
    fitted, held, remembered, forecast, days, later = past.fits[key]
    planner = planner_for(problem, method, solver, seed, days, bracket, now() + (deadline - now()) / 4)
    if not planner.first.status.has_decision:
        return Certified(replace(planner.first, problem=problem))
    fewest, count, is_quick = _fewest(problem, confidence or 0.95, remembered), len(held), planner.is_quick
    if holdout is None:
        count = min(count, fewest * (PLENTY if is_quick else ENOUGH))
    if deadline < math.inf:
        solves = (deadline - now()) / _seconds(planner, days[:: 1 + len(days) // 3])
        is_quick = is_quick and solves > 2 * len(SCORES) * count
        count = count if holdout else min(count, max(3 * fewest // 2, int(solves / (2 * len(FEW_SCORES)))))
    picked = stream(seed, "days").permutation(len(held))[:count]
    held, later = held[picked], [later[k] for k in picked]
    targets = np.array([chance.reliability for chance in problem.chance_constraints])
    needed = np.array([confidence and successes_needed(p, confidence, count, remembered.span) for p in targets], float)
    is_scant, needed = bool((needed > count).any()), np.minimum(needed, count)
    rungs, tested, is_late = [[1.0] * len(forecast.residuals)], list[tuple[list[float], Record]](), False
    try:
        if is_sized(planner):
            levels = needed / (count + 1) if confidence else targets
            pilot = Pilot(planner, forecast, days, np.maximum(levels, targets), deadline, on_day)
            error = _error(levels.max(), count / remembered.span, len(fitted) / remembered.span)
            rungs = _rungs(pilot, error, is_quick, is_scant) if confidence else [pilot.factors(0.0)]
        for factors in rungs:
            own = [factors[day.kind] for day in later]
            tested.append(
                (factors, Record(Days(planner, later, own, outcomes[held], deadline=deadline, on_day=on_day)))
            )
            if (tested[-1][1].groups.sum(axis=1) < needed).any():
                break
    except TimeoutError:
        is_late = True
    passed = [own for own in tested if not (own[1].groups.sum(axis=1) < needed).any()]
    reached = [own for own in tested if is_scant or (own[1].groups.mean(axis=1) >= targets).all()]
    if not (passed or reached):
        return Certified(replace(planner.first, problem=problem)._withdrawn(_failure(tested, is_late)))
    record, standard = (
        tested[max(len(passed) - 1, 0)][1],
        Standard(confidence, confidence, bool(confidence), remembered),
    )

    def policy(factors: list[float], record: Record) -> DailyPolicy:
        own = policy_of(planner, forecast, factors, (past.days[fitted], outcomes[fitted]))
        vars(own).update(_held=(past.days[held], outcomes[held]), _costs=record.costs)
        return own

    solutions = {
        id(own): as_solution(problem, policy(f, own), own.days.choices.values(), own.costs) for f, own in tested
    }
    trials = [
        Trial(1, solutions[id(own)], float(own.groups.all(axis=0).mean()), k < len(passed), confidence is not None)
        for k, (_, own) in enumerate(tested)
    ]
    if not (solution := solutions[id(record)]).status.has_decision:
        return Certified(solution, trials=tuple(trials))
    slices = by_given(problem, past.columns, past.days[held], record.groups, remembered.span)
    certificate = replace(summarise(problem, record.tally, standard, solution._fault), by_given=slices)
    if is_scant:
        advice = f"The table needs at least {fewest + FEWEST_FITTED:,} rows, and {6 * fewest:,} is comfortable."
        certificate = replace(certificate, message=f"{certificate.message} {advice}")
    doubts = solution._doubts + weaknesses(slices) + (TOO_FEW,) * (is_scant and is_sized(planner))
    held_out = Uncertainty.of(problem.names, outcomes[held]) if confidence else None
    return Certified(replace(solution, _doubts=doubts), certificate, tuple(trials), held_out)


def _evidence(
    problem: Problem, confidence: float | None, holdout: float | None, seed: int
) -> tuple[np.ndarray, np.ndarray, Memory, Forecast, list[Day], list[Day]]:
    """What no method affects: the split, the forecast, some of the fitted days, and all the held-out ones."""
    past, outcomes = past_of(problem)
    fitted, held, remembered = _split(problem, confidence, holdout, seed)
    forecast, days = learnt(problem, past.days[fitted], outcomes[fitted])
    # The certificate is for days like the held-out ones, so those are not unusual.
    forecast = replace(forecast, familiar=Familiar.of(past.columns, past.days))
    later = forecast(past.days[held])
    if confidence is not None:
        remembered = max(remembered, memory_of(problem, later, outcomes[held]), key=lambda own: own.span)
    return fitted, held, remembered, forecast, days, later


def _seconds(planner: Planner, days: list[Day]) -> float:
    """How long a day takes."""
    began = now()
    for day in days:
        planner.choose(day)
    return max((now() - began) / len(days), 1e-4)


def _split(
    problem: Problem, confidence: float | None, holdout: float | None, seed: int
) -> tuple[np.ndarray, np.ndarray, Memory]:
    """The rows to fit and to hold out, each in time order. Dated rows are split by time, and so are rows that remember
    each other. A row's copies stay on its side."""
    past, outcomes = past_of(problem)
    order, rows = past.order, len(outcomes)
    if confidence is None:
        return order, order, INDEPENDENT
    if rows <= FEWEST_DAYS:
        raise InputError(f"{rows} row(s) are too few to learn from the given columns and to calibrate.")
    residuals = learn(past.columns, past.days[order], outcomes[order], dated=past.is_dated)[1]
    remembered = memory(problem.names, residuals, np.c_[past.days, outcomes][order])
    fewest = _fewest(problem, confidence, remembered)
    held = max(min(rows // 2, PLENTY * fewest), fewest if rows - fewest >= FEWEST_FITTED else 0)
    cut = max(rows - held, FEWEST_DAYS) if holdout is None else rows - round(holdout * rows)
    if not FEWEST_DAYS <= cut < rows:
        raise InputError(f"holdout={holdout:g} leaves {cut} of the {rows} rows to fit, and {rows - cut} to certify.")
    if remembered.origins is not None:
        is_fitted = remembered.origins < np.sort(remembered.origins)[cut]
        if is_fitted.sum() < FEWEST_DAYS:  # One reading fills the days that would fit.
            is_fitted = np.arange(rows) < cut
    else:
        is_timed = past.is_dated or remembered.warnings
        is_fitted = (np.arange(rows) if is_timed else stream(seed, "split").permutation(rows)) < cut
    return order[is_fitted], order[~is_fitted], remembered


def _fewest(problem: Problem, confidence: float, remembered: Memory) -> int:
    strictest = max((chance.reliability for chance in problem.chance_constraints), default=problem.reliability)
    return math.ceil(samples_needed(strictest, confidence) * remembered.span)


def _error(share: float, held: float, fitted: float) -> float:
    """The standard error, in normal scores, of the held-out share less the pilot's."""
    variance = 2 * math.pi * share * (1 - share) * math.exp(special.ndtri(share) ** 2)
    return min(math.sqrt(variance * (1 / held + 1 / min(fitted, 1000))), 0.3)


def _rungs(pilot: Pilot, error: float, is_quick: bool, is_scant: bool) -> list[list[float]]:
    """From cautious to bold. Days that are too few to certify can vouch for no bolder policy than the first."""
    scores = (SCORES if is_quick else FEW_SCORES)[: 1 if is_scant else None]
    steered = np.minimum.accumulate([pilot.factors(score * error) for score in scores])
    reserves = () if is_scant else RESERVES if is_quick else RESERVES[-1:]
    rungs = [*((times * steered[0]).tolist() for times in reserves), *steered.tolist()]
    return [own for k, own in enumerate(rungs) if own not in rungs[:k]]


def _failure(tested: list[tuple[list[float], Record]], is_late: bool) -> str:
    if is_late or not tested:
        return "Time ran out before any policy had been tried on all the held-out days."
    counts = tested[0][1].tally
    worst = max(counts.failures, key=counts.failures.__getitem__)
    cause = f"{counts.unsolved:,} of them have no decision" if counts.unsolved else f"{worst!r} fails most"
    return (
        f"No size reached the reliability. The most cautious policy held on {counts.held / counts.samples:.2%} of the "
        f"{counts.samples:,} held-out days, and {cause}. Ask for less, relax the model, or try another method."
    )
