"""The flexibility index (Swaney and Grossmann 1985): how much uncertainty the here-and-now decisions withstand.

They are held at their values, the later ones are chosen again, and the set grows until the problem is infeasible.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from hedgerow.algorithms.formulation import ForAll, OnSamples
from hedgerow.errors import HedgerowError
from hedgerow.explanation.again import Again, OutOfTimeError, boundary, is_met
from hedgerow.explanation.slack import Room
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size, Status
from hedgerow.problem.variants import with_deviations, with_limits_moved
from hedgerow.sets.covering import can_grow
from hedgerow.sets.regions import Ball

FURTHEST = 1024.0
BY_SIZE = "The flexibility index is the largest size at which the here-and-now decisions could stay as they are."
BY_FACTOR = (
    "The flexibility index is the largest factor on every deviation from the mean at which the here-and-now decisions "
    "could stay as they are. At 1 they only just withstand the outcomes that were planned for."
)
BY_GROUPS = (
    "The flexibility index is the groups' sizes times the largest common factor at which the here-and-now decisions "
    "could stay as they are. The tightest group sets that factor, so another may withstand more than is shown."
)
FAILS_AT_MEAN = "The flexibility index is 0, as the here-and-now decisions fail at the mean outcome."


def flexibility(again: Again, room: Room) -> tuple[Size | None, str]:
    """The index, and a sentence that says what it means or why there is none."""
    asked, problem, caution = again.asked, again.problem, again.method.caution
    sets, known = asked.all(ForAll), problem.uncertainty
    if known.dependent or not (sets or asked.shape or (asked.all(OnSamples) and len(asked.samples[0]) > 1)):
        return None, "There is no flexibility index, as the method does not plan for every outcome of a set."
    if not any(problem.sides.varies[limit.line] for limit in room.limits):
        return math.inf, "No constraint depends on the outcome, so the decision withstands any."
    try:
        held, unit, meaning = _held(again, room), 1.0, BY_SIZE
        # A set need not hold the mean, and then it may grow away from the outcomes at which the decision fails.
        if np.isfinite(known.mean).all() and not (_is_sized(again) and _is_shaped(again)):
            at_mean = again.status(with_deviations(held, np.zeros(len(problem.names)), known.mean))
            if at_mean is Status.INFEASIBLE:
                return 0.0, FAILS_AT_MEAN
            if at_mean is Status.FAILED and not _is_sized(again):
                return None, "There is no flexibility index, as the decision was not found to hold at the mean outcome."
        if _is_sized(again):
            sizes = caution or 1.0
            if isinstance(sizes, Mapping) and len(sizes) > 1:
                meaning = BY_GROUPS
            if isinstance(sizes, Mapping) and not any(sizes.values()):
                sizes = dict.fromkeys(sizes, 1.0)
            prepared, largest = again.prepared(held), max(sizes.values()) if isinstance(sizes, Mapping) else sizes

            def status(factor: float) -> Status:
                return again.solve(prepared, again.method.with_caution(times(sizes, factor))).status

            factor = _largest(again, status, min(FURTHEST, again.method.largest_size / largest))
        else:
            region = asked.region if sets and asked.later == "solved" and not _is_shaped(again) else None
            if isinstance(region, Ball) and region.size and np.allclose(region.center, known.mean):
                unit = region.size
            else:
                meaning = BY_FACTOR
            ones, sizes = np.ones(len(problem.names)), unit
            factor = _largest(again, lambda own: again.status(with_deviations(held, own * ones, known.mean)), FURTHEST)
    except OutOfTimeError:
        return None, "The time ran out before the flexibility index was found. Raise time_limit."
    except HedgerowError as error:
        return None, f"There is no flexibility index: {error}"
    if math.isnan(factor):
        return None, "There is no flexibility index, as the solver could not tell where the decision stops holding."
    if math.isinf(factor):
        return math.inf, "The decision withstood the largest set that was tried, so its flexibility index is unbounded."
    return times(sizes, factor), meaning


def times(size: Size, factor: float) -> Size:
    return (
        {name: float(factor * own) for name, own in size.items()} if isinstance(size, Mapping) else float(factor * size)
    )


def _is_shaped(again: Again) -> bool:
    return again.solution.algorithm.startswith("decision-dependent")


def _is_sized(again: Again) -> bool:
    asked, sets = again.asked, again.asked.all(ForAll)
    if again.method.caution is None or not (sets or asked.shape):
        return False
    if asked.later != "solved":
        return can_grow(asked.problem.uncertainty, sets[0].set)
    return again.solution.size is not None and asked.samples is None


def _held(again: Again, room: Room) -> Problem:
    """The rows that no outcome moves are settled already, and a solver's last digits must not break the others."""
    problem = again.problem
    varies, lines = problem.sides.varies, problem.reading.lines
    is_first = ~problem.timing.adapts & (np.array(problem.variable_names) != BOUND)
    steps: dict[int, tuple[float, float]] = {}
    for limit, scale in zip(room.limits, room.scales, strict=True):
        if limit.sign and varies[limit.line]:
            steps[limit.line] = tuple(np.add(steps.get(limit.line, (0, 0)), limit.step(1e-8 * scale)).tolist())
    settled = {line.place for line in lines} - {line.place for line, own in zip(lines, varies, strict=True) if own}
    return again.holding(is_first, with_limits_moved(problem._with(dropped=settled), steps))


def _largest(again: Again, attempt: Callable[[float], Status], furthest: float) -> float:
    """The largest factor at which the problem is feasible. Most decisions only just hold at 1, so that comes first."""

    def status(factor: float) -> Status:
        # A local search proves no infeasibility, and an index that is said to be local claims none.
        found = attempt(factor)
        return Status.INFEASIBLE if found is Status.FAILED and again.solution.status is Status.LOCAL else found

    met, unmet = 1.0, min(1.001, furthest)
    while is_met(found := status(unmet)):
        if unmet >= furthest:
            return math.inf
        met, unmet = unmet, min(2 * unmet, furthest)
    if found is Status.FAILED and status(unmet := min(1.01 * unmet, furthest)) is not Status.INFEASIBLE:
        return math.nan
    if met > 1:
        return boundary(status, met, unmet)
    if is_met(status(0.999)):
        return 1.0
    return boundary(status, 0.0, 1.0) if is_met(status(0.0)) else math.nan
