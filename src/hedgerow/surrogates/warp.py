"""The monotone map from observed values to the space in which they are Gaussian (Wiebe et al., Eq. 3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

Curvature = Literal["linear", "convex", "concave", "mixed"]
SATURATED = 20
"""Past this argument tanh is constant to machine precision."""


@dataclass(frozen=True)
class Warp:
    """h(y) = s + sum_j a_j tanh(b_j (s + c_j)), where s = (y - shift) / scale and each term is (a, b, c), a, b >= 0."""

    shift: float = 0.0
    scale: float = 1.0
    terms: tuple[tuple[float, float, float], ...] = ()

    def __call__(self, y: Any, tanh: Callable[[Any], Any] = np.tanh) -> Any:
        s = (y - self.shift) / self.scale
        return s + sum(a * tanh(b * (s + c)) for a, b, c in self.terms)

    def slope(self, y: Any, tanh: Callable[[Any], Any] = np.tanh) -> Any:
        s = (y - self.shift) / self.scale
        return (1 + sum(a * b * (1 - tanh(b * (s + c)) ** 2) for a, b, c in self.terms)) / self.scale

    def inverse(self, latent: Any) -> np.ndarray:
        latent = np.asarray(latent, dtype=float)
        if not self.terms:
            return self.shift + self.scale * latent
        levels, values = self._table
        # The table is fine enough that one Newton step ends near machine precision. Beyond it h is a straight line.
        y = np.interp(latent, levels, values)
        return y - (self(y) - latent) / self.slope(y)

    def curvature(self, lower: float, upper: float) -> Curvature:
        """The shape of h between two observed values, by the sign of h'' on a grid that resolves every term."""
        grid = self._table[1] if self.terms else np.empty(0)
        s = (np.r_[lower, grid[(grid > lower) & (grid < upper)], upper] - self.shift) / self.scale
        bends = np.zeros_like(s)
        for a, b, c in self.terms:
            level = np.tanh(b * (s + c))
            bends -= 2 * a * b**2 * level * (1 - level**2)
        rises, falls = bool((bends > 1e-9).any()), bool((bends < -1e-9).any())
        return "mixed" if rises and falls else "convex" if rises else "concave" if falls else "linear"

    def bend_limit(self, lower: float, upper: float) -> float:
        """A bound on |h''| between two observed values. It uses |tanh''(x)| <= min(0.77, 8 exp(-2|x|))."""
        low, high = (lower - self.shift) / self.scale, (upper - self.shift) / self.scale
        bounds = (a * b**2 * min(0.77, 8 * np.exp(-2 * b * max(0, low + c, -c - high))) for a, b, c in self.terms)
        return float(sum(bounds)) / self.scale**2

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        arguments = np.r_[np.linspace(-8, 8, 3001), np.linspace(-SATURATED, SATURATED, 401)]
        s = np.unique(np.concatenate([arguments / max(b, 1e-9) - c for _, b, c in self.terms]))
        values = self.shift + self.scale * s
        return self(values), values
