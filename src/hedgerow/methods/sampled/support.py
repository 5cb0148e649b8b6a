"""Where the uncertain Params can lie, as the methods that look beyond the samples need it."""

import numpy as np

from hedgerow.algorithms.counterpart.scaling import deviations
from hedgerow.errors import InputError
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.regions import Bounds, Halfspaces, Meet, Region
from hedgerow.sets.shapes import UncertaintySet


def halfspaces(support: UncertaintySet, uncertainty: Uncertainty) -> tuple[np.ndarray, np.ndarray]:
    """The support as {u : Cu <= d}."""
    matrix, limits = _halfspaces(support.region(uncertainty))
    return matrix[np.isfinite(limits)], limits[np.isfinite(limits)]


def _halfspaces(region: Region) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(region, Bounds):
        return np.vstack([np.eye(region.dimension), -np.eye(region.dimension)]), np.r_[region.upper, -region.lower]
    if isinstance(region, Halfspaces):
        return region.matrix.toarray(), region.limits
    if isinstance(region, Meet):
        matrices, limits = zip(*map(_halfspaces, region.parts), strict=True)
        return np.vstack(matrices), np.concatenate(limits)
    raise InputError("The support must be an Interval, a Polyhedron, or an intersection of those.")


def slacks(matrix: np.ndarray, limits: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """d - Cu for each sample, shape (N, limits)."""
    room = limits - samples @ matrix.T
    if len(outside := np.argwhere(room < -1e-9 * (np.abs(samples) @ np.abs(matrix).T))):
        raise InputError(f"Sample {outside[0, 0]}, {samples[outside[0, 0]].tolist()}, lies outside the support.")
    return room.clip(0)


def support_points(samples: np.ndarray, places: np.ndarray, bounds: Bounds | None, reach: float) -> np.ndarray:
    """Points at `places`, shape (Y, d), which run from 0 to 1 across each column's range (Yang 2023, Section 4.1.7).

    The range is the column's bounds if both are finite, and otherwise its mean +- `reach` standard deviations.
    """
    mean, spread = samples.mean(axis=0), reach * deviations(samples)
    lower, upper = mean - spread, mean + spread
    if bounds is not None:
        closed = np.isfinite(bounds.upper - bounds.lower)
        lower = np.where(closed, bounds.lower, np.maximum(lower, bounds.lower))
        upper = np.where(closed, bounds.upper, np.minimum(upper, bounds.upper))
    return lower + places * (upper - lower)
