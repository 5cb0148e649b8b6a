"""Checks of what a solver claims for a linear program, from its multipliers and rays."""

import numpy as np

from hedgerow.solvers.program import Program

ROUNDING = 1e-7
"""The share of a sum's terms up to which it counts as zero."""
DUST = 1e-9


def _least(weights: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Each term of the least weights'v between the bounds."""
    return weights * np.where(weights > 0, lower, np.where(weights < 0, upper, 0))


def _priced(program: Program, cost: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Terms whose sum no feasible point's cost can be below, whatever the prices (weak duality)."""
    prices = np.where(np.isfinite(_least(prices, program.row_lower, program.row_upper)), prices, 0)
    reduced, sizes = cost - program.matrix.T @ prices, np.abs(cost) + program.magnitudes.T @ np.abs(prices)
    columns = _least(reduced, program.lower, program.upper)
    idle = np.abs(reduced) <= np.where(np.isinf(columns), ROUNDING * sizes + DUST, 1e-13 * sizes)
    return np.r_[_least(prices, program.row_lower, program.row_upper), np.where(idle, 0, columns)]


def proved_gap(program: Program, point: np.ndarray, prices: np.ndarray) -> float:
    """The distance from a point's cost to the bound that these prices prove, as a share of that cost."""
    terms, cost = _priced(program, program.cost, prices), float(program.cost @ point)
    if not np.isfinite(terms).all():
        return np.inf
    noise = DUST * (1 + np.abs(terms).sum() + np.abs(program.cost) @ np.abs(point))
    return float(max(cost - terms.sum() - noise, 0) / max(abs(cost + program.offset), DUST))


def proves_infeasible(program: Program, ray: np.ndarray) -> bool:
    """Whether the rows, added with these weights, cannot hold within the bounds (Farkas's lemma)."""
    if not ray.any():
        return False
    sums = (_priced(program, 0 * program.cost, sign * ray / np.abs(ray).max()) for sign in (1, -1))
    return any(terms.sum() > 1e-13 * np.abs(terms).sum() for terms in sums)


def proves_unbounded(program: Program, ray: np.ndarray) -> bool:
    """Whether the cost falls along a direction that nothing limits."""
    if not ray.any():
        return False
    ray = ray / np.abs(ray).max()
    moves = np.r_[program.matrix @ ray, ray]
    room = DUST + ROUNDING * np.r_[program.magnitudes @ np.abs(ray), 0 * ray]
    lower, upper = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
    blocked = ((moves > room) & np.isfinite(upper)) | ((moves < -room) & np.isfinite(lower))
    return not blocked.any() and bool(program.cost @ ray < -DUST * (np.abs(program.cost) @ np.abs(ray)))
