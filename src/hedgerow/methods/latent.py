"""A problem's uncertain Params as one Gaussian vector behind warps, whose moments depend on the decisions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.methods.curve import CurveValues
from hedgerow.methods.method import Draft
from hedgerow.problem.expressions import Expression, is_number, relocate, translate
from hedgerow.surrogates.warp import Warp


class Latent:
    """xi = h(u) is N(mean(x), covariance(x)). A Param that is not on a curve is standardised and taken as Gaussian.

    Each moment that is used gets one variable, so that the long kernel sums appear once.
    """

    def __init__(self, draft: Draft) -> None:
        self._builder = draft.builder
        self.warps: list[Warp] = []
        self._means: list[Expression] = []
        self._blocks: list[tuple[slice, Callable[[int, int], Expression], Callable[[], Any]]] = []
        self._block_of: list[int] = []
        self._moments: dict[tuple[int, ...], Expression] = {}
        self._starters: list[Callable[[np.ndarray, np.ndarray], None]] = []
        for source, span in draft.problem.uncertainty.spans():
            self._block_of += [len(self._blocks)] * len(source.names)
            if isinstance(source, CurveValues):
                self._add_curve(source, span, draft.instance.model)
            else:
                self._add_fixed(source.mean, source.covariance.toarray(), span)

    def _add_curve(self, curve: CurveValues, span: slice, model: Any) -> None:
        points = [[relocate(x, model) for x in point] for point in curve.points]
        means, covariance = curve.posterior.formulas(points, curve.noise, pyo.exp)
        self.warps += [curve.posterior.warp] * len(points)
        self._means += means

        def present() -> tuple[np.ndarray, np.ndarray]:
            located = np.array([[translate(x, {}) for x in point] for point in points], dtype=float)
            return curve.posterior.moments(located, curve.noise)

        self._blocks.append((span, covariance, present))

    def _add_fixed(self, mean: np.ndarray, covariance: np.ndarray, span: slice) -> None:
        scale = np.where(np.diag(covariance) > 0, np.sqrt(np.diag(covariance)), 1.0)
        correlation = covariance / np.outer(scale, scale)
        self.warps += [Warp(*pair) for pair in zip(mean.tolist(), scale.tolist(), strict=True)]
        self._means += [0.0] * len(mean)
        self._blocks.append((span, lambda i, j: float(correlation[i, j]), lambda: (0 * mean, correlation)))

    def mean(self, k: int) -> Expression:
        if (k,) not in self._moments:
            self._moments[k,] = self._builder.name(self._means[k])
        return self._moments[k,]

    def covariance(self, i: int, j: int) -> Expression:
        if self._block_of[i] != self._block_of[j]:
            return 0.0
        key = (min(i, j), max(i, j))
        if key not in self._moments:
            span, formula, _ = self._blocks[self._block_of[i]]
            self._moments[key] = self._builder.name(formula(key[0] - span.start, key[1] - span.start))
        return self._moments[key]

    def present(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance at the variables' present values."""
        mean, covariance = np.zeros(len(self.warps)), np.zeros((len(self.warps),) * 2)
        for span, _, moments in self._blocks:
            mean[span], covariance[span, span] = moments()
        return mean, covariance

    def observed(self, k: int, level: Expression, start: Callable[[np.ndarray, np.ndarray], float]) -> Expression:
        """The value of Param k whose latent value is `level`. `start` gives that level from the present moments."""
        warp = self.warps[k]
        if not warp.terms:
            return warp.shift + warp.scale * level
        [value] = self.unknowns([k], lambda mean, covariance: warp.inverse([start(mean, covariance)]))
        self._builder.require(warp(value, pyo.tanh) == level)
        return value

    def median(self, k: int) -> Expression:
        return self.observed(k, self.mean(k), lambda mean, _: mean[k])

    def unknowns(self, positions: Sequence[int], start: Callable[[np.ndarray, np.ndarray], Any]) -> list[Expression]:
        """New values for these Params, each a variable in standard units. `start` guesses them from the moments."""
        warps, variables = [self.warps[k] for k in positions], [self._builder.variable() for _ in positions]

        def begin(mean: np.ndarray, covariance: np.ndarray) -> None:
            for variable, warp, value in zip(variables, warps, start(mean, covariance), strict=True):
                variable.value = float(value - warp.shift) / warp.scale

        self.on_start(begin)
        return [warp.shift + warp.scale * variable for warp, variable in zip(warps, variables, strict=True)]

    def on_start(self, action: Callable[[np.ndarray, np.ndarray], None]) -> None:
        self._starters.append(action)

    def initialise(self) -> None:
        """Make every added variable agree with the present decision."""
        mean, covariance = self.present()
        for key, moment in self._moments.items():
            if not is_number(moment):
                moment.value = float(mean[key] if len(key) == 1 else covariance[key])
        for action in self._starters:
            action(mean, covariance)
