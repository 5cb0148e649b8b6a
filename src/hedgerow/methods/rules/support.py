"""Where the uncertain Params can lie, and how likely each part is."""

from functools import cached_property
from typing import Any

import numpy as np

from hedgerow.errors import NotApplicableError
from hedgerow.methods.rules.polytope import Polytope, as_polytope
from hedgerow.problem.sources import MOMENT_DRAWS, Distribution, Source
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.sets.shapes import Declared

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
PANELS = 64
NODES = ((np.arange(PANELS)[:, None] + (_NODES + 1) / 2) / PANELS).ravel()
WEIGHTS = np.tile(_WEIGHTS / 2 / PANELS, PANELS)
"""A composite Gauss rule on [0, 1]."""


def drawable(uncertainty: Uncertainty) -> Uncertainty:
    """The same, with the uniform distribution on each declared set."""
    return Uncertainty(tuple(as_polytope(s) if isinstance(s, Declared) else s for s in uncertainty.sources))


class Support:
    """A box, from each distribution's or table's range, which the `couplings` cut. A set counts as uniform."""

    def __init__(self, uncertainty: Uncertainty, seed: int = 0) -> None:
        self.uncertainty = drawable(uncertainty)
        self.names = uncertainty.names
        self.lower, self.upper = self.uncertainty.limits
        if not (bounded := np.isfinite(self.upper - self.lower)).all():
            raise NotApplicableError(
                f"A policy must hold for every outcome, but {self.names[np.argmin(bounded)]!r} has no bounds. Give it "
                "a bounded distribution such as truncnorm, a bounded set, or samples."
            )
        spans = list(self.uncertainty.spans())
        self.couplings = [(s, span) for s, span in spans if isinstance(s, Polytope) and not s.is_box]
        self.homes = [(source, k) for source, _ in spans for k in range(len(source.names))]
        self.independent = np.array([_is_independent(source) for source, _ in self.homes])
        self._seed = seed

    @property
    def mean(self) -> np.ndarray:
        return self.uncertainty.mean

    @cached_property
    def draws(self) -> np.ndarray:
        """Outcomes that stand for the distribution where its moments have no formula. A table alone gives its rows."""
        count = self.uncertainty.rows or MOMENT_DRAWS
        repeats = 1 if len(self.uncertainty.sources) == 1 else -(-MOMENT_DRAWS // count)
        rng = stream(self._seed, "moments")
        return np.vstack([self.uncertainty.outcomes(0, count, rng) for _ in range(repeats)])

    def quantiles(self, k: int, levels: np.ndarray) -> np.ndarray:
        source, _ = self.homes[k]
        if not self.independent[k]:
            return np.quantile(self.draws[:, k], levels)
        if isinstance(source, Distribution):
            return self._marginal(k, getattr(source.law, "ppf", None) or source.law.icdf, levels)
        return self.lower[k] + levels * (self.upper[k] - self.lower[k])

    def pieces(self, k: int, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The probability of an independent Param between each two edges, and its mean and variance there.

        On [a, b], E[(u - a)^n; a <= u < b] is the integral of n (u - a)^(n-1) (F(b) - F(u)).
        """
        widths, below = np.diff(edges), self._below(k, edges)
        tails = below[1:, None] - self._below(k, edges[:-1, None] + widths[:, None] * NODES)
        chances = np.diff(below)
        first, second = (tails @ part / np.maximum(chances, 1e-300) for part in (WEIGHTS, 2 * NODES * WEIGHTS))
        return chances, edges[:-1] + widths * first, widths**2 * (second - first**2)

    def _below(self, k: int, values: np.ndarray) -> np.ndarray:
        source, _ = self.homes[k]
        if isinstance(source, Distribution) and getattr(getattr(source.law, "dist", None), "name", "") != "uniform":
            return self._marginal(k, source.law.cdf, values)
        return (values - self.lower[k]) / (self.upper[k] - self.lower[k])

    def _marginal(self, k: int, function: Any, values: np.ndarray) -> np.ndarray:
        """A distribution may hold one set of parameters for each of its Params."""
        source, place = self.homes[k]
        return np.broadcast_to(function(values[..., None]), (*values.shape, len(source.names)))[..., place]


def _is_independent(source: Source) -> bool:
    """Whether each Param has a density of its own."""
    if isinstance(source, Distribution):
        univariate = hasattr(source.law, "ppf") or hasattr(source.law, "icdf")
        frozen_discrete = hasattr(getattr(source.law, "dist", source.law), "pmf") and hasattr(source.law, "rvs")
        return univariate and not frozen_discrete and "Discrete" not in str(type(source.law).__mro__)
    return isinstance(source, Polytope) and source.is_box
