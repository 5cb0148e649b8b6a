"""Kernels on outcomes, and the worst weights within a distance of the samples' own (Yang 2023, Section 4.1.3)."""

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy import sparse
from scipy.spatial import distance

KERNELS = ("gaussian", "laplacian", "rational_quadratic", "arc_cosine")
NUGGET = 1e-9
"""Added to the diagonal of a Gram matrix, which is singular to machine precision without it."""


def gram(kernel: str, points: np.ndarray, bandwidth: float | None, orders: Sequence[int]) -> np.ndarray:
    """k(a, b) for all pairs of points, shape (M, M). Without a `bandwidth`, the median distance sets it."""
    if kernel == "arc_cosine":
        return _arc_cosine(points, orders)
    distances = distance.pdist(points, "cityblock" if kernel == "laplacian" else "euclidean")
    if kernel == "rational_quadratic":
        return (1 + distance.squareform(distances / (bandwidth or 1)) ** 2) ** -1.5
    width = bandwidth or (np.median(distances[distances > 0]) if distances.any() else 1)
    return np.exp(-(distance.squareform(distances / width) ** (1 if kernel == "laplacian" else 2)))


def _arc_cosine(points: np.ndarray, orders: Sequence[int]) -> np.ndarray:
    """Eq. 4.34. The constant input acts as a network's bias: without it, points along one ray would be the same."""
    matrix = points @ points.T + 1
    for order in orders:
        lengths = np.outer(root := np.sqrt(np.diag(matrix)), root)
        angles = np.arccos((matrix / lengths).clip(-1, 1))
        np.fill_diagonal(angles, 0)
        matrix = (lengths * (np.sin(angles) + (np.pi - angles) * np.cos(angles)) if order else np.pi - angles) / np.pi
    return matrix


def factor(matrix: np.ndarray) -> np.ndarray:
    """A lower triangle L with LL' = the Gram matrix, up to the nugget."""
    nugget = NUGGET * matrix.diagonal().max()
    try:
        return np.linalg.cholesky(matrix + nugget * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        # Rounding in the arc-cosine of nearly equal points can outweigh the nugget.
        return np.linalg.cholesky(matrix + (nugget - 2 * np.linalg.eigvalsh(matrix)[0]) * np.eye(len(matrix)))


class WorstWeights:
    """Eq. 4.9: the largest losses'w over probabilities w with ||L'(w - empirical)|| <= size."""

    def __init__(self, lower: np.ndarray, samples: int, size: float) -> None:
        count = len(lower)
        self._size, self._empirical = size, (np.arange(count) < samples) / samples
        rows = np.vstack([np.ones(count), -np.eye(count), np.zeros(count), -lower.T])
        self._constraints = (
            sparse.csc_array(rows),
            np.r_[1, np.zeros(count), size, -lower.T @ self._empirical],
            [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(count), clarabel.SecondOrderConeT(count + 1)],
        )
        self._known = [self._empirical]

    def exceeds(self, losses: np.ndarray, limit: float) -> bool:
        """Weights that were the worst for other losses often settle this without a solve."""
        if (np.array(self._known) @ losses > limit).any():
            return True
        if not self._size:
            return False
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        result = clarabel.DefaultSolver(
            sparse.csc_array((len(losses),) * 2), -losses, *self._constraints, settings
        ).solve()
        if str(result.status) not in ("Solved", "AlmostSolved"):
            return True
        self._known.append(np.array(result.x))
        return bool(-result.obj_val > limit)
