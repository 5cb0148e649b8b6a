"""The scenario approach: every sample must hold."""

import math
from dataclasses import dataclass
from typing import Self

from hedgerow.methods.method import Built, by_group
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.methods.sampled.discarding import hold_losses, switchable
from hedgerow.methods.sampled.rows import Sampled


@dataclass(frozen=True, eq=False)
class Scenario(SampleBased):
    """The rows hold on the first share `size` of the samples; on all of them if it is None."""

    first_size = 0.25
    largest_size = 1.0

    @property
    def has_size(self) -> bool:
        return True

    def constrain(self, sampled: Sampled) -> Built:
        limits = switchable(sampled, sampled.points())
        hold_losses(sampled)

        def update(method: Self) -> None:
            shares = by_group("size", 1 if method.size is None else method.size, sampled.draft.problem)
            for group, own in limits.items():
                for j, limit in enumerate(own):
                    limit.set_value(0.0 if j < max(1, shares[group] * len(own) - 1e-9) else math.inf)

        return Built(sampled.objective(), update=update)
