"""Where the uncertain Params can lie, and how likely each part is."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from hedgerow.errors import NotApplicableError
from hedgerow.problem.sources import MOMENT_DRAWS, Distribution, Listed, Source
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.sets.covering import protected
from hedgerow.sets.polytope import Polytope, drawable
from hedgerow.sets.shapes import Declared, UncertaintySet

_STEPS = np.arange(-100, 101) / 32
NODES = special.expit(np.pi * np.sinh(_STEPS))
WEIGHTS = np.pi / 32 * np.cosh(_STEPS) * NODES * NODES[::-1]
"""The tanh-sinh rule on [0, 1], which copes with a quantile function that runs off at its ends."""


class Support:
    """A box that the `couplings` cut, as `protected` gives them. It `is_exact` unless it only encloses a curved set.

    A declared set counts as uniform. Moments are always those of the whole distribution, as a policy runs on past the
    set.
    """

    def __init__(
        self, uncertainty: Uncertainty, seed: int, size: float | None, shape: UncertaintySet | None, stages: np.ndarray
    ) -> None:
        held = drawable(protected(uncertainty, shape, size, stages))
        sets = {source.names: source for source in held.sources}
        self.uncertainty = Uncertainty(
            tuple(sets[s.names] if isinstance(s, Declared) else s for s in uncertainty.sources)
        )
        self.names, (self.lower, self.upper) = uncertainty.names, held.limits
        if not (bounded := np.isfinite(self.upper - self.lower)).all():
            raise NotApplicableError(
                f"A policy must hold for every outcome, but {self.names[np.argmin(bounded)]!r} has no bounds. Give it "
                "a bounded distribution such as truncnorm, a bounded set or samples, or give the rule a size."
            )
        self.couplings = [(s, span) for s, span in held.spans() if isinstance(s, Polytope) and not s.is_box]
        self.is_exact = all(source.is_exact for source in held.sources if isinstance(source, Polytope))
        self.homes = [(source, k) for source in self.uncertainty.sources for k in range(len(source.names))]
        self.independent = np.array([_is_independent(source) for source, _ in self.homes])
        self._seed = seed

    @property
    def mean(self) -> np.ndarray:
        return self.uncertainty.mean

    @cached_property
    def draws(self) -> np.ndarray:
        """Outcomes that stand for the distribution where its moments have no formula. A table alone gives its rows."""
        if self.uncertainty.listed:
            return self.uncertainty.listed.values
        count = self.uncertainty.rows or MOMENT_DRAWS
        repeats = 1 if len(self.uncertainty.sources) == 1 else -(-MOMENT_DRAWS // count)
        rng = stream(self._seed, "moments")
        draws = np.vstack([self.uncertainty.outcomes(0, count, rng) for _ in range(repeats)])
        if not any(isinstance(source, Listed) for source in self.uncertainty.sources):
            return draws
        # A Latin hypercube makes each Param's own moments all but exact, and those are most of a rule's cost.
        middles = (np.arange(len(draws)) + 0.5) / len(draws)
        for source, span in self.uncertainty.spans():
            if isinstance(source, Listed):
                picks = np.searchsorted(np.cumsum(source.weights)[:-1], rng.permutation(middles))
                draws[:, span] = source.values[picks]
        for k in np.flatnonzero(self.independent).tolist():
            draws[:, k] = self._quantiles(k, rng.permutation(middles))
        return draws

    @property
    def weights(self) -> np.ndarray:
        """The probability of each of the draws."""
        listed = self.uncertainty.listed
        return listed.weights if listed else np.full(len(self.draws), 1 / len(self.draws))

    @property
    def is_finite(self) -> bool:
        """Whether the draws are all that is known: listed scenarios, or one table."""
        return bool(self.uncertainty.listed or (self.uncertainty.rows and len(self.uncertainty.sources) == 1))

    def quantiles(self, k: int, levels: np.ndarray) -> np.ndarray:
        found = self._quantiles(k, levels) if self.independent[k] else np.quantile(self.draws[:, k], levels)
        return found.clip(self.lower[k], self.upper[k])

    def pieces(self, k: int, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The probability of an independent Param between each two edges, and its mean and variance there. The outer
        pieces run to its ends. The integrals are over probability, so a narrow peak is not missed."""
        source, place = self.homes[k]
        least, most = (end[place] for end in source.limits)
        if not isinstance(source, Distribution) or getattr(getattr(source.law, "dist", None), "name", "") == "uniform":
            widths = np.diff(edges := np.r_[least, edges[1:-1], most])
            return widths / (most - least), edges[:-1] + widths / 2, widths**2 / 12
        below = np.r_[0, self._marginal(k, source.law.cdf, edges[1:-1]), 1]
        chances = np.diff(below)
        values = self._quantiles(k, (below[:-1, None] + chances[:, None] * NODES).clip(1e-16, 1 - 2e-16))
        values = values.clip(np.r_[least, edges[1:-1]][:, None], np.r_[edges[1:-1], most][:, None])
        means = values[:, 100] + (values - values[:, [100]]) @ WEIGHTS
        return chances, means, (values - means[:, None]) ** 2 @ WEIGHTS

    def _quantiles(self, k: int, levels: np.ndarray) -> np.ndarray:
        source, _ = self.homes[k]
        if isinstance(source, Distribution):
            return self._marginal(k, getattr(source.law, "ppf", None) or source.law.icdf, levels)
        return self.lower[k] + levels * (self.upper[k] - self.lower[k])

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
