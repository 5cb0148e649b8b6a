"""Duals, as the slope of the objective when a limit is loosened a little and the problem is solved again.

That serves every algorithm alike. Where a program has several dual solutions, it is the one that a user means: the gain
from more room, which may be less than the loss from less.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hedgerow.errors import listing
from hedgerow.explanation.again import SETTLED, UNPROVED, UNREPEATED, Again, OutOfTimeError
from hedgerow.explanation.precision import is_blurred
from hedgerow.explanation.slack import Limit, Room
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.variants import with_bounds, with_limits_moved

FIRST_STEP, SHRINK, TRIES, AGREE = 2e-3, 6.0, 12, 2e-3
"""The step starts at this share of a row's terms, and shrinks until two slopes in a row agree."""
NEARLY = 0.05
"""Where the solver blurs small terms, a row with less than this share of room may well bind."""
LEAST_FAILURE = 1e-7
"""If a step of this share has no optimum, a shorter one might have one only by the solver's tolerance."""


def bounds_of(problem: Problem, point: np.ndarray) -> tuple[list[Limit], np.ndarray, np.ndarray]:
    """The bounds that can be moved, with their slack and scale. A lower bound of 0 is a sign, and not a limit."""
    reading, found = problem.reading, []
    for j in np.flatnonzero(~reading.integer & (reading.lower < reading.upper)).tolist():
        for sign, side, end in ((-1, "lower", reading.lower[j]), (1, "upper", reading.upper[j])):
            if math.isfinite(end) and (end or sign > 0) and reading.names[j] != BOUND:
                scale = min(abs(end) or 1.0, reading.upper[j] - reading.lower[j])
                slack = math.nan if problem.timing.adapts[j] else sign * (end - point[j])
                slack = 0.0 if abs(slack) <= 1e-7 * scale else slack
                found.append((Limit(f"{reading.names[j]} ({side} bound)", j, sign, -1), slack, scale))
    return [own for own, _, _ in found], np.array([own[1] for own in found]), np.array([own[2] for own in found])


def duals(again: Again, room: Room, cost_size: float, wanted: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """For the constraints, and then for `bounds_of` the problem. `wanted` marks those to find."""
    solution, whole = again.solution, again.problem.reading.integer
    bounds, bound_slack, bound_scales = bounds_of(again.problem, solution.point)
    every = [*room.limits, *bounds]
    slack, scales = np.r_[room.slack, bound_slack], np.r_[room.scales, bound_scales]
    found, notes, tried = np.full(len(every), np.nan), [], np.zeros(len(every), dtype=bool)
    is_unsure = is_blurred(solution)
    try:
        problem, base = _base(again, cost_size)
        if problem is None:
            reason = UNREPEATED if solution.status in SETTLED else UNPROVED
            notes.append(f"There are no duals, as {reason}.")
            return found, notes
        if whole.any():
            is_held = problem is not again.problem and not (whole & problem.timing.adapts).any()
            notes.append(
                "The duals hold the integer variables fixed."
                if is_held
                else "The duals hold the integer variables fixed: they are for changes too small to alter them."
            )
        kept: dict[object, object] = {}

        def noise() -> float:
            return (1e-10 if solution.solver == "highs" else 3e-8) * again.moving(cost_size) + 1e-14 * abs(base)

        def gain(steps: Mapping[int, float]) -> float:
            own = _loosened(problem, {every[n]: step for n, step in steps.items()})
            own._warm = own._last = kept  # Each solve starts from the last one's rows and basis.
            return base - again.cost(own)

        def settle(members: Sequence[int]) -> None:
            """If loosening several at once gains nothing, then neither does loosening one."""
            if len(members) == 1:
                found[members[0]] = _slope(lambda step: gain({members[0]: step}), scales[members[0]], noise)
            elif members and abs(gain({n: FIRST_STEP * scales[n] for n in members})) <= noise():
                found[members] = 0.0
            elif members:
                settle(members[: len(members) // 2])
                settle(members[len(members) // 2 :])
            tried[members] = True

        is_side = np.array([limit.sign != 0 for limit in every], dtype=bool)
        is_loose = is_side & ~(slack <= (NEARLY if is_unsure else 1e-4) * scales)
        if room.is_exact:
            found[wanted & is_loose & ~np.isnan(slack)] = 0.0
        settle(np.flatnonzero(wanted & is_loose & np.isnan(found)).tolist())
        if not is_unsure:
            settle(np.flatnonzero(wanted & is_side & ~is_loose).tolist())
        for n in np.flatnonzero(wanted & ~is_loose & ~tried).tolist():
            settle([n])
            if is_unsure and not abs(found[n]) > 0:
                found[n] = _far_slope(lambda step, n=n: gain({n: step}), scales[n], noise)  # type: ignore[misc]
    except OutOfTimeError:
        tried |= ~np.isnan(found)
        notes.append(
            f"The time ran out before {(wanted & ~tried).sum():,} of the duals were found. Raise time_limit, or name "
            "the constraints that you want."
        )
    if unsettled := [every[n].name for n in np.flatnonzero(tried & np.isnan(found))]:
        notes.append(
            f"There is no dual for {listing(unsettled)}: when that limit moves a little, the objective has no steady "
            f"slope{' that the solver can show beside its size' * is_unsure}, or no optimum is found."
        )
    return found, notes


def _base(again: Again, cost_size: float) -> tuple[Problem | None, float]:
    """The problem with its integers held, if that has the solution's objective, and its cost."""
    problem = again.problem
    held = again.holding(problem.reading.integer & ~problem.timing.adapts)
    # Holding them moves the nominal decision, by which some methods scale their rows.
    for own in (held, problem)[: 1 + (held is not problem)]:
        if not math.isnan(cost := again.base(own, cost_size)):
            return own, cost
    return None, math.nan


def _loosened(problem: Problem, steps: Mapping[Limit, float]) -> Problem:
    lines: dict[int, np.ndarray] = {}
    bounds: dict[int, np.ndarray] = {}
    for limit, amount in steps.items():
        if limit.row < 0:
            ends = np.array([problem.reading.lower[limit.line], problem.reading.upper[limit.line]])
            bounds[limit.line] = bounds.get(limit.line, ends) + limit.step(amount)
        else:
            lines[limit.line] = lines.get(limit.line, np.zeros(2)) + limit.step(amount)
    if lines:
        problem = with_limits_moved(problem, {i: (float(own[0]), float(own[1])) for i, own in lines.items()})
    return with_bounds(problem, {j: (own[0], own[1]) for j, own in bounds.items()}) if bounds else problem


def _slope(gain: Callable[[float], float], scale: float, noise: Callable[[], float]) -> float:
    """NaN if the slopes do not settle before the gain is lost in the solver's noise."""
    step, last = FIRST_STEP * scale, math.nan
    for attempt in range(TRIES):
        if abs(found := gain(step)) <= noise():
            # Nothing at all, where the last slope foretold a clear gain, means that the last step went past a kink.
            return 0.0 if attempt == 0 or abs(last * step) > 10 * noise() else math.nan
        if abs(found / step - last) <= AGREE * abs(found / step):
            is_straight = abs(found - last * step) <= noise()
            return last if is_straight else found / step + (found / step - last) / (SHRINK - 1)
        if not math.isfinite(found) and step <= LEAST_FAILURE * scale:
            break
        step, last = step / SHRINK, found / step if math.isfinite(found) else math.nan
    return math.nan


def _far_slope(gain: Callable[[float], float], scale: float, noise: Callable[[], float]) -> float:
    """For a gain that short steps lose in the noise: the slope of two long ones, if they agree, and otherwise NaN."""
    short, long = (gain(share * scale) / (share * scale) for share in (0.1, 0.3))
    is_clear = abs(short) * 0.1 * scale > 30 * noise()
    return long if is_clear and abs(short - long) <= 5 * AGREE * abs(long) else math.nan
