"""The scenario approach: every sample must hold."""

import math
from dataclasses import dataclass, replace
from typing import Any

from hedgerow.algorithms.counterpart.on_samples import held_at
from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import Formulation, OnSamples, Requirement
from hedgerow.methods.method import Built, by_group
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.methods.sampled.sample_average import with_true_quantile
from hedgerow.problem.problem import Problem

SURROUNDING = 20
"""So many samples are all but sure to lie on both sides of the mean."""


@dataclass(frozen=True, eq=False)
class Scenario(SampleBased):
    """The rows hold on the first share `size` of the samples; on all of them if it is None.

    With recourse this is the two-stage stochastic program, and on `Scenarios` the one with any number of stages.
    """

    first_size = 0.25
    largest_size = 1.0
    most_fitted = 1000
    _learns_by_size = True

    @property
    def has_size(self) -> bool:
        return True

    def honours(self, problem: Problem) -> Feature:
        return (
            super().honours(problem) | Feature.STATES | (Feature.STAGES if problem.uncertainty.listed else Feature(0))
        )

    def is_sized(self, sampled: Sampled) -> bool:
        return sampled.has_rows

    def kept(self, problem: Problem, count: int) -> dict[str, int]:
        """How many of the samples each chance constraint holds on."""
        shares = by_group("size", 1 if self.size is None else self.size, problem)
        return {group: _share(share, count) for group, share in shares.items()}

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        samples, weights = self.fitted(problem, seed)
        count = _share(1 if size is None else size, len(samples))
        # A sample at which no row holds would have a second stage that costs nothing.
        most = max(count, *self.kept(problem, len(samples)).values()) if problem.timing.adapts.any() else len(samples)
        return OnSamples(
            samples[:most], weights if most == len(samples) else weights[:most] / weights[:most].sum(), count
        )

    def constrain(self, sampled: Sampled) -> Built:
        draft = sampled.draft
        count = len(self.fitted(draft.problem, draft.seed, draft.samples)[0])
        return held_at(sampled, lambda method: method.kept(draft.problem, count))

    def _least_size(self, samples: int) -> float:
        return min(SURROUNDING / samples, 1.0)

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = super()._formulation(problem, seed)
        own = replace(own, key=(own.key, own.samples and len(own.samples[0])))
        return with_true_quantile(own, seed) if own.block else own


def _share(share: float, count: int) -> int:
    return max(1, math.ceil(share * count - 1e-9))
