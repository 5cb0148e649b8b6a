"""What the uncertainty of each Param costs: the gain if the model read its mean, while the others vary as before."""

import math

import numpy as np

from hedgerow.errors import listing
from hedgerow.explanation.again import SETTLED, UNPROVED, UNREPEATED, Again, OutOfTimeError
from hedgerow.explanation.precision import is_blurred
from hedgerow.methods.registry import METHODS
from hedgerow.problem.solution import Status
from hedgerow.problem.variants import with_deviations


def costs(again: Again, cost_size: float, wanted: np.ndarray) -> tuple[np.ndarray, float | None, list[str]]:
    """For each Param, and for all of them at once."""
    solution, problem = again.solution, again.problem
    known, found, total, notes = again.known, np.full(len(problem.names), np.nan), math.nan, []
    if solution.status not in SETTLED or solution.objective is None:
        return found, None, [f"The Params have no costs, as {UNPROVED}."]
    is_free = np.ones(len(found), dtype=bool)
    for source, span in known.dependent:
        is_free[span] = False
        notes.append(f"There is no cost for {listing(source.names)}, whose mean depends on the decision.")

    is_unsure = is_blurred(solution)

    def gain(marked: np.ndarray) -> float:
        gained = base - again.cost(with_deviations(problem, 1.0 - marked, np.nan_to_num(known.mean)))
        return gained if not abs(gained) <= 1e-7 * again.moving(cost_size) else math.nan if is_unsure else 0.0

    left = np.flatnonzero(is_free & wanted).tolist()
    try:
        if left and math.isnan(base := again.base(problem, cost_size)):
            return found, None, [f"The Params have no costs, as {UNREPEATED}."]
        total = gain(is_free) if left and is_free.all() else math.nan
        while left:
            found[left[0]] = total if len(found) == 1 else gain(np.arange(len(found)) == left[0])
            del left[0]
        if math.isfinite(total) and (margin := _margin(again, base - total)) > 1e-5 * cost_size:
            total += margin
            notes.append(
                f"The method keeps a margin that costs {margin:.4g} even with every Param at its mean. The price of "
                "uncertainty includes it, and the Params' costs do not."
            )
    except OutOfTimeError:
        notes.append(
            f"The time ran out before the costs of {len(left):,} Params were found. Raise time_limit, or name the "
            "Params that you want."
        )
    if lost := [problem.names[k] for k in np.flatnonzero(is_free & wanted & ~np.isfinite(found)) if k not in left]:
        cause = "no optimum was found" + ", or the gain is too small beside the objective to be told from 0" * is_unsure
        notes.append(f"There is no cost for {listing(lost)}: with that Param at its mean, {cause}.")
    return np.where(np.isfinite(found), found, np.nan), total if math.isfinite(total) else None, notes


def _margin(again: Again, cost: float) -> float:
    """By how much this cost, with all Params at their means, exceeds that of the model solved there as it stands."""
    if again.solution.status is not Status.OPTIMAL or again.problem.timing.adapts.any():
        return 0.0
    certain = with_deviations(again.problem, np.zeros(len(again.problem.names)), np.nan_to_num(again.known.mean))
    nominal = again.cost(certain, METHODS["nominal"])
    return cost - nominal if math.isfinite(nominal) else 0.0
