"""The conditional value at risk of the samples, which is every ambiguity method at the radius 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.methods.sampled.rows import Sampled
from hedgerow.problem.expressions import Expression


@dataclass(frozen=True, eq=False)
class CVaR(Ambiguity):
    """The largest row, averaged over its worst share of the samples, is at most 0. The share is risk - `size`."""

    largest_size = 1.0

    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        return pyo.quicksum(sampled.excesses(rows, sampled.points(), threshold)) / len(sampled.samples)

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        # Any share below one sample makes every sample hold.
        return {"risk": max(0.5 / count, super().settings(size, risk, count)["risk"] - size)}
