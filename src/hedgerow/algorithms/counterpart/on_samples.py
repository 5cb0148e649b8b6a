"""The scenario program: each group's rows hold at its share of the samples."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from hedgerow.algorithms.counterpart.discarding import hold_losses, switchable
from hedgerow.algorithms.counterpart.draft import Built, Draft
from hedgerow.algorithms.counterpart.sampled import Sampled


def on_samples(draft: Draft) -> Built:
    formulation = draft.formulation
    assert formulation.samples is not None
    sampled = Sampled(draft, *formulation.samples, formulation.scale)
    return sampled.completed(held_at(sampled, lambda own: own.numbers("count")))


def held_at(sampled: Sampled, counts: Callable[[Any], Mapping[str, int]]) -> Built:
    """`counts` gives, from what `update` is given, at how many of the first samples each group holds."""
    limits = switchable(sampled, sampled.points())
    hold_losses(sampled)

    def update(settings: Any) -> None:
        kept = counts(settings)
        for group, own in limits.items():
            for j, limit in enumerate(own):
                limit.set_value(0.0 if j < kept[group] else math.inf)

    return Built(sampled.objective(), update=update)
