"""The global maximum of sum_i b_i h_i^-1(xi_i) over an ellipsoid (Wiebe et al., Eq. 14 and Algorithm 1).

As in the source, the ellipsoid's bounding box is split until the best box's bound meets the best point found. The
source bounds a box by its corner. Here, for any multipliers v,

    max over box and ellipsoid <= max {v'xi : xi in the ellipsoid}
                                  + sum_i max {b_i h_i^-1(xi_i) - v_i xi_i : xi_i in the box},

which is the corner at v = 0, and at the best v is exact wherever the objective is concave.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from hedgerow.surrogates.warp import Warp

GRID = np.linspace(0, 1, 129)
MOST_BOXES = 4000


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The maximum lies between `value`, which `point` reaches, and `bound`.

    Attributes:
        point: The curve's values there.
        normal: The ellipsoid's normal there, in latent space.
        reach: How far the uncertainty can move the sum. Tolerances are relative to it.
        convex: Whether Theorem 1 applies, so that the only KKT point is the maximum: each warp is convex where its
            weight is positive, and concave where it is negative.
    """

    value: float
    bound: float
    point: np.ndarray
    normal: np.ndarray
    reach: float
    convex: bool
    boxes: int


def boundary_point(normal: np.ndarray, mean: np.ndarray, covariance: np.ndarray, size: float) -> np.ndarray:
    """The point of the latent ellipsoid that lies furthest along `normal`."""
    push = covariance @ normal
    return mean + size * push / np.sqrt(max(normal @ push, 0) + 1e-300)


def _inverse(warps: Sequence[Warp], latent: np.ndarray) -> np.ndarray:
    if all(warp is warps[0] for warp in warps):
        return warps[0].inverse(latent)
    return np.array([warp.inverse(level) for warp, level in zip(warps, latent, strict=True)])


def kkt_point(
    weights: np.ndarray, mean: np.ndarray, covariance: np.ndarray, size: float, warps: Sequence[Warp], steps: int = 12
) -> tuple[np.ndarray, np.ndarray]:
    """An approximate solution of Eq. 13 by damped iteration from the centre: the curve's values, and the normal."""
    latent = mean
    for step in range(steps):
        slopes = [warp.slope(y) for warp, y in zip(warps, _inverse(warps, latent), strict=True)]
        normal = weights / np.array(slopes)
        latent = latent + (boundary_point(normal, mean, covariance, size) - latent) * (0.6 if step else 1)
    return _inverse(warps, boundary_point(normal, mean, covariance, size)), normal


class _Search:
    """Works in t = (xi - mean) / half-width, in which the bounding box is [-1, 1]^n, and in units of `reach`."""

    def __init__(
        self, weights: np.ndarray, mean: np.ndarray, covariance: np.ndarray, size: float, warps: Sequence[Warp]
    ) -> None:
        self.mean, self.warps = mean, warps
        deviations = np.sqrt(np.maximum(np.diag(covariance), 1e-20))
        self.half = np.maximum(size * deviations, 1e-10)
        self.correlation = covariance / np.outer(deviations, deviations)
        self.lower, self.upper = _inverse(warps, mean - self.half), _inverse(warps, mean + self.half)
        self.reach = float(np.abs(weights) @ (self.upper - self.lower)) / 2
        self.weights = weights / (self.reach or 1)

    def point(self, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The boundary point with this normal, as t and as the curve's values."""
        t = boundary_point(multipliers, 0 * self.mean, self.correlation, 1)
        return t, _inverse(self.warps, self.mean + self.half * t)

    def bound(
        self, lower: np.ndarray, upper: np.ndarray, multipliers: np.ndarray, enough: float, tolerance: float
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """A bound for the box of curve values, its multipliers, and each coordinate's own maximum."""
        values = lower[:, None] + (upper - lower)[:, None] * GRID
        levels = (np.array([warp(row) for warp, row in zip(self.warps, values, strict=True)]).T - self.mean).T
        levels, gains = levels / self.half[:, None], self.weights[:, None] * values
        # Between grid points a function exceeds its chord by at most |f''| step^2 / 8.
        bends = [warp.bend_limit(low, high) for warp, low, high in zip(self.warps, lower, upper, strict=True)]
        between = bends / self.half * ((upper - lower) * GRID[1]) ** 2 / 8

        def exact(v: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            maxima = (gains - v[:, None] * levels).max(axis=1) + np.abs(v) * between
            return float(np.sqrt(max(v @ self.correlation @ v, 0)) + maxima.sum()), v, maxima

        def smooth(v: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
            terms = gains - v[:, None] * levels
            top = terms.max(axis=1)
            shares = np.exp((terms - top[:, None]) / softness)
            total, push = shares.sum(axis=1), self.correlation @ v
            norm = np.sqrt(max(v @ push, 0) + softness**2)
            return norm + (top + softness * np.log(total)).sum(), push / norm - (shares * levels).sum(axis=1) / total

        best = exact(multipliers)
        for softness in (10 * tolerance / len(lower), tolerance / (4 * len(lower))):
            if best[0] > enough:
                limits = [(-1e4, 1e4)] * len(lower)
                found = optimize.minimize(
                    smooth, best[1], softness, "L-BFGS-B", True, bounds=limits, options={"maxiter": 50}
                )
                best = min(best, exact(found.x), key=lambda result: result[0])
        return best


def maximise(
    weights: np.ndarray, mean: np.ndarray, covariance: np.ndarray, size: float, warps: Sequence[Warp], tolerance: float
) -> WorstCase:
    """Close the gap to `tolerance` times the reach, or stop after MOST_BOXES with the gap that remains."""
    search = _Search(weights, mean, covariance, size, warps)
    point, normal = kkt_point(weights, mean, covariance, size, warps)
    if search.reach < 1e-9 * np.abs(weights) @ np.abs(point) or not search.reach or not size:
        return WorstCase(float(weights @ point), float(weights @ point), point, normal, search.reach, True, 0)
    best, boxes = float(search.weights @ point), 0
    closed = -np.inf
    # Boxes wait under their parent's bound, with its multipliers as a first guess.
    waiting = [(-np.inf, 0, search.lower, search.upper, normal * search.half / search.reach)]
    while waiting and -waiting[0][0] > best + tolerance and boxes < MOST_BOXES:
        parent, _, lower, upper, guess = heapq.heappop(waiting)
        bound, multipliers, maxima = search.bound(lower, upper, guess, best + tolerance, tolerance)
        bound, boxes = min(bound, -parent), boxes + 1
        t, values = search.point(multipliers)
        if search.weights @ values > best:
            best, point, normal = float(search.weights @ values), values, multipliers / search.half
        if bound <= best + tolerance:
            closed = max(closed, bound)
            continue
        # Split the coordinate that the bound overstates most, near the point where it does.
        inside = np.clip(values, lower, upper)
        levels = (np.array([warp(y) for warp, y in zip(warps, inside, strict=True)]) - mean) / search.half
        overstated = maxima - (search.weights * inside - multipliers * levels) + np.abs(multipliers * (levels - t))
        widths = (upper - lower) / (search.upper - search.lower)
        k = int(np.argmax(np.maximum(overstated, 0) * np.sqrt(widths) + 1e-12 * widths))
        cut = np.clip(values[k], 0.7 * lower[k] + 0.3 * upper[k], 0.3 * lower[k] + 0.7 * upper[k])
        is_k = np.arange(len(mean)) == k
        for side, box in enumerate([(lower, np.where(is_k, cut, upper)), (np.where(is_k, cut, lower), upper)]):
            heapq.heappush(waiting, (-bound, 2 * boxes + side, *box, multipliers))
    bound = max(best, closed, -waiting[0][0] if waiting else -np.inf)
    shapes = (warp.curvature(low, high) for warp, low, high in zip(warps, search.lower, search.upper, strict=True))
    convex = all(
        not weight or shape in ("linear", "convex" if weight > 0 else "concave")
        for weight, shape in zip(weights, shapes, strict=True)
    )
    return WorstCase(best * search.reach, bound * search.reach, point, normal, search.reach, convex, boxes)
