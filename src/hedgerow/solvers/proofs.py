"""Checks of what a solver claims, from its multipliers and rays.

A sum counts as zero only beside its own terms, never beside a fixed number. So a ray that passes is exact for a
program whose coefficients each differ from ours in their last digits, whatever the units are.
"""

from collections.abc import Iterator

import numpy as np

from hedgerow.solvers.program import Program

ROUNDING = 1e-7
"""The share of its terms up to which a reduced cost counts as zero."""
EXACT = 1e-10
"""The same for a sum along a ray of the simplex method."""
DUST = 1e-9
LAST_DIGIT = 1e-15
"""A coefficient this small beside its neighbours is what rounding has left of a zero."""
FAINT = 1e-9
"""Searches over integers or curves take a coefficient below this for zero."""
BIG_M, MODEST = 1e13, 1e4
"""Beside the rest of its row, an integer's coefficient that misleads a search or crashes HiGHS; and a harmless one."""
HUGE = 1e20
"""Solvers take a limit or a cost from here on for infinite."""


def _cleaned(vector: np.ndarray, sizes: np.ndarray | None = None) -> Iterator[np.ndarray]:
    """The vector, and then with ever more of its smallest entries at zero, as they may be a solver's residue."""
    sizes, count = np.abs(vector) if sizes is None else sizes, -1
    for share in (0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4):
        kept = sizes > share * sizes.max(initial=0)
        if count != (count := int(kept.sum())):
            yield np.where(kept, vector, 0)


def _least(weights: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Each term of the least weights'v between the bounds."""
    return weights * np.where(weights > 0, lower, np.where(weights < 0, upper, 0))


def _priced(program: Program, cost: np.ndarray, duals: np.ndarray, share: float, dust: float = 0.0) -> np.ndarray:
    """Terms whose sum no feasible point's cost can be below, whatever the duals (weak duality).

    A reduced cost counts as zero up to `share` of its terms, plus `dust` for each unit of its column's entries.
    """
    duals = np.where(np.isfinite(_least(duals, program.row_lower, program.row_upper)), duals, 0)
    reduced, sizes = cost - program.matrix.T @ duals, np.abs(cost) + program.magnitudes.T @ np.abs(duals)
    columns = _least(reduced, program.lower, program.upper)
    room = share * sizes + program.magnitudes.T @ np.full(len(duals), dust)
    idle = np.abs(reduced) <= np.where(np.isinf(columns), room, 1e-13 * sizes)
    return np.r_[_least(duals, program.row_lower, program.row_upper), np.where(idle, 0, columns)]


def proved_gap(program: Program, point: np.ndarray, duals: np.ndarray) -> float:
    """The distance from a point's cost to the bound that these duals prove, as a share of that cost."""
    cost, dust = float(program.cost @ point), LAST_DIGIT * np.abs(duals).max(initial=0)
    for tried in _cleaned(duals):
        if np.isfinite(terms := _priced(program, program.cost, tried, ROUNDING, dust)).all():
            noise = DUST * (1 + np.abs(terms).sum() + np.abs(program.cost) @ np.abs(point))
            return float(max(cost - terms.sum() - noise, 0) / max(abs(cost + program.offset), DUST))
    return np.inf


def proves_infeasible(program: Program, ray: np.ndarray, share: float = EXACT, sizes: np.ndarray | None = None) -> bool:
    """Whether the rows, added with these weights, cannot hold within the bounds (Farkas's lemma).

    Weights with equal `sizes` are taken for residue together or not at all.
    """
    sums = (_priced(program, 0 * program.cost, weights, share) for weights in _cleaned(ray, sizes))
    return any(terms.sum() > 1e-13 * np.abs(terms).sum() for terms in sums)


def proves_unbounded(program: Program, ray: np.ndarray) -> bool:
    """Whether a linear program's cost falls along a direction that nothing limits."""
    ray = np.where(np.isfinite(np.where(ray > 0, program.upper, program.lower)), 0, ray)
    for step in _cleaned(ray):
        moves, room = program.matrix @ step, EXACT * (program.magnitudes @ np.abs(step))
        blocked = ((moves > room) & np.isfinite(program.row_upper)) | ((moves < -room) & np.isfinite(program.row_lower))
        if not blocked.any() and program.cost @ step < -DUST * (np.abs(program.cost) @ np.abs(step)):
            return True
    return False


def left_to_gain(slopes: np.ndarray, point: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """How far a Lagrangian with these slopes can fall, within the bounds, if each variable moves by its own size or 1.

    An interior point method never brings the slopes to zero, so its duals bound the cost in such a box only. In a
    convex program, a point k times as far away gains at most k times as much.
    """
    reach = np.abs(point).clip(1)
    return -float(_least(slopes, np.maximum(lower - point, -reach), np.minimum(upper - point, reach)).sum())


def overlooks(program: Program) -> bool:
    """Whether a search would misread a number that matters. Its bound is then that of another program."""
    demanded = np.r_[program.lower, -program.upper, program.row_lower, -program.row_upper, np.abs(program.cost)]
    if (demanded >= HUGE).any():
        return True
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    entries, largest = program.magnitudes.tocoo(), np.zeros(len(program.row_lower))
    np.maximum.at(largest, entries.row, entries.data)
    costs = np.abs(program.cost)
    parts = ((entries.data, largest[entries.row], reach[entries.col]), (costs, costs.max(initial=0), reach))
    return any(
        ((own > LAST_DIGIT * beside) & (own <= FAINT) & (far > 1e-6 / own.clip(1e-300))).any()
        for own, beside, far in parts
    )


def oversized(program: Program, units: np.ndarray) -> str | None:
    """The name of a row with a big-M term that is too large, and that no bound lets a solver's presolve shrink.

    In `units` the variables are near 1. A coefficient that is large only because the row counts in yen is no big-M.
    """
    if not program.integer.any():
        return None
    terms, is_real = program.magnitudes, ~program.integer
    whole, others = terms @ program.integer.astype(float), terms @ is_real.astype(float)
    found = (others > 0) & (whole > BIG_M * others.clip(1)) & (whole > MODEST * (terms @ (units * is_real)))
    if found.any():
        reach = is_real * np.abs(program.implied_bounds).max(axis=0).clip(None, HUGE)
        found &= (terms @ reach > MODEST * others) | (others < LAST_DIGIT * whole)
    return program.name(int(np.argmax(found))) if found.any() else None
