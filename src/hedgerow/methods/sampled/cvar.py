"""The conditional value at risk of the samples, which is every ambiguity method at the radius 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.algorithms.formulation import InTail, Requirement
from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class CVaR(Ambiguity):
    """The largest row, averaged over its worst share of the samples, is at most 0. The share is risk - `size`."""

    largest_size = 1.0
    most_fitted = 1000
    idle = "It narrows the share of the samples over which the uncertain constraints are averaged."

    def is_sized(self, sampled: Sampled) -> bool:
        return sampled.has_rows

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        weights = self.fitted(problem, seed)[1]
        return InTail(self.settings(size or 0, 1 - reliability, round(1 / weights[weights > 0].min()))["risk"])

    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        return sampled.mean(sampled.excesses(rows, sampled.points(), threshold))

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        # Any share below one sample makes every sample hold.
        return {"risk": max(0.5 / count, super().settings(size, risk, count)["risk"] - size)}
