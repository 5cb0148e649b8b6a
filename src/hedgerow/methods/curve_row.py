"""One row a(x) + b(x)'u <= 0 whose Params lie on learnt curves, and its worst case over the latent ellipsoid."""

from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from hedgerow.methods.latent import Latent
from hedgerow.problem.expressions import Expression, translate
from hedgerow.problem.instance import Row
from hedgerow.solvers.builder import Builder
from hedgerow.surrogates.worst_case import WorstCase, boundary_point, kkt_point, maximise

FLOOR = 1e-12
"""Added to a variance before its root, whose slope is undefined at zero."""


class CurveRow:
    """Adds Eq. 4 of Wiebe et al. if no Param of the row is warped, else Eq. 13. `radius` is a mutable Param."""

    def __init__(self, row: Row, latent: Latent, builder: Builder, radius: Expression) -> None:
        self.name, self.radius = row.name, radius
        self.cuts = 0
        self._latent, self._builder, self._offset = latent, builder, row.form.offset
        self.positions, self._weights = list(row.form.coefficients), list(row.form.coefficients.values())
        self._warps = [latent.warps[k] for k in self.positions]
        self.is_warped = any(warp.terms for warp in self._warps)
        if self.is_warped:
            self._add_kkt()
        else:
            self._add_exact()

    def _add_exact(self) -> None:
        """Eq. 4: the row's mean, plus `radius` times its standard deviation."""
        normal = [weight * warp.scale for weight, warp in zip(self._weights, self._warps, strict=True)]
        _, spread = self._push(normal)
        self._hold([self._latent.median(k) for k in self.positions], self.radius * spread)

    def _add_kkt(self) -> None:
        """Eq. 13: at the worst values z, the ellipsoid's normal is d = b / h'(z), so h(z) = mean + r Sd / sqrt(d'Sd).

        The source's multiplier is sqrt(d'Sd) / 2r, with the sign that gives a maximum. This form also holds at r = 0.
        """

        def start(mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
            return kkt_point(*self._present(mean, covariance), self._warps, steps=4)[0]

        values = self._latent.unknowns(self.positions, start)
        triples = list(zip(self._weights, self._warps, values, strict=True))
        pushes, spread = self._push([weight / warp.slope(value, pyo.tanh) for weight, warp, value in triples])
        for k, push, (_, warp, value) in zip(self.positions, pushes, triples, strict=True):
            self._builder.require(warp(value, pyo.tanh) - self._latent.mean(k) == self.radius * push / spread)
        # The floor shrinks the ellipsoid where the weights vanish. Without this margin a solver would profit there.
        self._hold(values, self.radius * FLOOR**0.5)

    def add_cut(self, normal: np.ndarray) -> None:
        """Also hold at the boundary point with this normal. It moves with the ellipsoid, so the cut is always valid."""
        normal = normal / np.abs(normal).max()
        pushes, spread = self._push(normal.tolist())

        def start(i: int) -> Callable[[np.ndarray, np.ndarray], float]:
            return lambda mean, covariance: boundary_point(normal, *self._present(mean, covariance)[1:])[i]

        levels = [
            self._latent.mean(k) + self.radius * push / spread for k, push in zip(self.positions, pushes, strict=True)
        ]
        self._hold([self._latent.observed(k, levels[i], start(i)) for i, k in enumerate(self.positions)])
        self.cuts += 1

    def worst_case(self, mean: np.ndarray, covariance: np.ndarray, tolerance: float) -> tuple[float, WorstCase]:
        """The row's offset, and the global worst case of the rest, at the variables' present values."""
        return translate(self._offset, {}), maximise(*self._present(mean, covariance), self._warps, tolerance)

    def _push(self, normal: Sequence[Expression]) -> tuple[list[Expression], Expression]:
        """Sd and sqrt(d'Sd)."""
        pushes = [
            pyo.quicksum(self._latent.covariance(i, j) * entry for j, entry in zip(self.positions, normal, strict=True))
            for i in self.positions
        ]
        return pushes, pyo.sqrt(pyo.quicksum(d * push for d, push in zip(normal, pushes, strict=True)) + FLOOR)

    def _hold(self, values: Sequence[Expression], margin: Expression = 0) -> None:
        terms = (weight * value for weight, value in zip(self._weights, values, strict=True))
        self._builder.require(self._offset + pyo.quicksum(terms) + margin <= 0)

    def _present(self, mean: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        weights = np.array([translate(weight, {}) for weight in self._weights], dtype=float)
        return weights, mean[self.positions], covariance[np.ix_(self.positions, self.positions)], self.radius.value
