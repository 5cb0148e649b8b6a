"""The scenario approach: every sample must hold."""

import math
from dataclasses import dataclass
from typing import Self

from hedgerow.algorithms.features import Feature
from hedgerow.methods.method import Built, Review, by_group
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.algorithms.counterpart.discarding import hold_losses, switchable
from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Scenario(SampleBased):
    """The rows hold on the first share `size` of the samples; on all of them if it is None.

    With recourse this is the two-stage stochastic program, and on `Scenarios` the one with any number of stages.
    """

    first_size = 0.25
    largest_size = 1.0
    most_fitted = 1000

    @property
    def has_size(self) -> bool:
        return True

    def honours(self, problem: Problem) -> Feature:
        return (
            super().honours(problem) | Feature.STATES | (Feature.STAGES if problem.uncertainty.listed else Feature(0))
        )

    def is_sized(self, sampled: Sampled) -> bool:
        return bool(sampled.groups)

    def kept(self, problem: Problem, count: int) -> dict[str, int]:
        """How many of the samples each chance constraint holds on."""
        shares = by_group("size", 1 if self.size is None else self.size, problem)
        return {group: max(1, math.ceil(share * count - 1e-9)) for group, share in shares.items()}

    def constrain(self, sampled: Sampled) -> Built:
        limits = switchable(sampled, sampled.points())
        hold_losses(sampled)

        def update(method: Self) -> None:
            kept = method.kept(sampled.draft.problem, len(sampled.samples))
            for group, own in limits.items():
                for j, limit in enumerate(own):
                    limit.set_value(0.0 if j < kept[group] else math.inf)

        def review(mend: bool) -> Review:
            return Review(details={"points": sampled.decisions()})

        is_tree = not sampled.draft.problem.timing.is_two_stage
        return Built(sampled.objective(), update=update, review=review if is_tree else None)
