"""A fitted Gaussian process as plain numbers: its latent mean and covariance, as arrays or as formulas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hedgerow.errors import InputError
from hedgerow.surrogates import kernels
from hedgerow.surrogates.warp import Warp

JITTER = 1e-8
"""An alpha below this share of the prior's variance only steadies the algebra."""
NEGLIGIBLE = 1e-13
"""Directions in which the noise-free Gram matrix is this small, relatively, explain no variance."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """warp(y) is a zero-mean process in (x - shift) / scale. `kernel` includes the noise; `jitter` is on the data."""

    inputs: np.ndarray
    """Shape (N, d), in the user's units."""
    latent: np.ndarray
    shift: np.ndarray
    scale: np.ndarray
    kernel: Any
    jitter: np.ndarray
    warp: Warp

    @classmethod
    def from_sklearn(cls, model: Any) -> "Posterior":
        if not hasattr(model, "X_train_"):
            raise InputError("The scikit-learn Gaussian process is not fitted: call fit first.")
        if np.size(model.y_train_) != len(model.X_train_):
            raise InputError("The scikit-learn Gaussian process has several outputs; a curve needs one.")
        kernels.to_data(model.kernel_)
        inputs = np.asarray(model.X_train_, dtype=float)
        warp = Warp(float(np.ravel(model._y_train_mean)[0]), float(np.ravel(model._y_train_std)[0]))
        shift, jitter = np.zeros(inputs.shape[1]), np.broadcast_to(model.alpha, len(inputs))
        return cls(inputs, np.ravel(model.y_train_), shift, shift + 1, model.kernel_, jitter, warp)

    def with_jitter_as_noise(self) -> "Posterior":
        """scikit-learn's alpha is the noise of the measurements, which the next one will have too."""
        from sklearn.gaussian_process.kernels import WhiteKernel

        if (noise := float(np.mean(self.jitter))) <= JITTER * self.kernel.diag(self._scaled[:1])[0]:
            return self
        return replace(self, kernel=self.kernel + WhiteKernel(noise, "fixed"), jitter=self.jitter - noise)

    def to_data(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("inputs", "latent", "shift", "scale", "jitter")}
        warp = {"shift": self.warp.shift, "scale": self.warp.scale, "terms": self.warp.terms}
        return {**arrays, "kernel": kernels.to_data(self.kernel), "warp": warp}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Posterior":
        arrays = {name: np.array(data[name], dtype=float) for name in ("inputs", "latent", "shift", "scale", "jitter")}
        warp = Warp(data["warp"]["shift"], data["warp"]["scale"], tuple(map(tuple, data["warp"]["terms"])))
        return cls(**arrays, kernel=kernels.from_data(data["kernel"]), warp=warp)

    @cached_property
    def _scaled(self) -> np.ndarray:
        return (self.inputs - self.shift) / self.scale

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Weights w and a matrix F such that mean = w'k and covariance = prior - (Fk)'(Fk), for k = k(data, x)."""
        free = self.kernel(self._scaled, self._scaled)
        root = np.sqrt(np.maximum(self.kernel.diag(self._scaled) - np.diag(free) + self.jitter, 1e-12))
        values, vectors = np.linalg.eigh(free / np.outer(root, root))
        rows = (vectors / np.sqrt(np.maximum(values, 0) + 1)).T / root
        # A smooth kernel has few directions that matter. Dropping the rest can only add variance.
        return rows.T @ (rows @ self.latent), rows[values > NEGLIGIBLE * values[-1]]

    @cached_property
    def noise(self) -> float:
        """The variance of one measurement about the curve, in latent units."""
        point = self._scaled[:1]
        return max(0.0, float(self.kernel.diag(point)[0] - self.kernel(point, point)[0, 0]))

    def moments(self, points: np.ndarray, noise: bool, full: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """At points of shape (n, d): the latent mean, and the covariance (or, unless `full`, the variances)."""
        scaled, (weights, factor) = (points - self.shift) / self.scale, self._factors
        cross = self.kernel(self._scaled, scaled)
        explained = factor @ cross
        if not full:
            variances = self.kernel.diag(scaled) - (explained**2).sum(axis=0) - (0 if noise else self.noise)
            return weights @ cross, np.maximum(variances, 0)
        covariance = self.kernel(scaled, scaled) - explained.T @ explained
        return weights @ cross, covariance + (self.noise if noise else 0) * np.eye(len(points))

    def formulas(
        self, points: Sequence[Sequence[Any]], noise: bool, exp: Callable[[Any], Any]
    ) -> tuple[list[Any], Callable[[int, int], Any]]:
        """The same as `moments` for symbolic points: the means, and a function that gives one covariance."""
        weights, factor = (array.tolist() for array in self._factors)
        units = list(zip(self.shift.tolist(), self.scale.tolist(), strict=True))
        scaled = [[(x - shift) / scale for x, (shift, scale) in zip(point, units, strict=True)] for point in points]
        cross = [[kernels.formula(self.kernel, point, row, exp) for row in self._scaled.tolist()] for point in scaled]
        explained: dict[int, list[Any]] = {}

        def dot(first: Sequence[Any], second: Sequence[Any]) -> Any:
            return sum(a * b for a, b in zip(first, second, strict=True))

        def covariance(i: int, j: int) -> Any:
            for k in {i, j} - set(explained):
                explained[k] = [dot(row, cross[k]) for row in factor]
            prior = kernels.formula(self.kernel, scaled[i], scaled[j], exp) + (self.noise if noise and i == j else 0)
            return prior - dot(explained[i], explained[j])

        return [dot(weights, column) for column in cross], covariance
