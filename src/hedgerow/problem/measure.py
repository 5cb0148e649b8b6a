"""How the costs of many outcomes come to one objective."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np

from hedgerow.errors import InputError, require_probability, suggestion

Objective: TypeAlias = Literal["expectation", "worst", "quantile", "cvar"] | Mapping[str, float]
MIXED = ("expectation", "cvar", "worst")


@dataclass(frozen=True)
class Measure:
    """The weight of each way to count the cost. `level` is that of the quantile, and where the CVaR's tail begins."""

    level: float
    expectation: float = 0.0
    cvar: float = 0.0
    worst: float = 0.0
    quantile: float = 0.0

    @classmethod
    def read(cls, objective: Objective, quantile: float | None, reliability: float) -> "Measure":
        if isinstance(objective, Mapping):
            if unknown := [str(name) for name in objective if name not in MIXED]:
                hint = suggestion(unknown[0], MIXED)
                raise InputError(f"objective mixes 'expectation', 'cvar' and 'worst'; got {unknown[0]!r}.{hint}")
            is_share = [isinstance(weight, Real) and 0 <= float(weight) <= 1 for weight in objective.values()]
            if not all(is_share) or not math.isclose(sum(objective.values()), 1):
                raise InputError(f"The weights in objective must be 0 or more and add up to 1; got {dict(objective)}.")
            weights = {name: float(weight) for name, weight in objective.items()}
        elif objective in (*MIXED, "quantile"):
            weights = {objective: 1.0}
        else:
            raise InputError(
                f"objective must be 'expectation', 'worst', 'quantile', 'cvar' or a dict of weights; got {objective!r}."
            )
        if quantile is not None:
            require_probability("quantile", quantile)
            if not {"quantile", "cvar"} & set(weights):
                raise InputError("quantile is the level of objective='quantile' or 'cvar'; pass that too.")
        return cls(quantile or reliability, **weights)

    @property
    def is_bound(self) -> bool:
        """Whether the objective is a bound on the cost, which each method makes hold in its own way."""
        return self.worst == 1 or self.quantile == 1

    def of(self, costs: np.ndarray, weights: np.ndarray | None = None) -> float:
        """The measure of these costs, whose probabilities are equal unless given."""
        weights = np.full(len(costs), 1 / len(costs)) if weights is None else weights
        edge = self.edge(costs, weights)
        tail = edge + weights @ (costs - edge).clip(0) / (1 - self.level)
        parts = (weights @ costs, tail, costs.max(), edge)
        return float(np.dot([self.expectation, self.cvar, self.worst, self.quantile], parts))

    def edge(self, costs: np.ndarray, weights: np.ndarray) -> float:
        """The least cost that is not exceeded with the probability `level`."""
        order = np.argsort(costs)
        return float(
            costs[order[min(int(np.searchsorted(np.cumsum(weights[order]), self.level - 1e-12)), len(costs) - 1)]]
        )

    def influence(self, costs: np.ndarray) -> np.ndarray:
        """What each of some equally likely costs adds to the measure, to first order. Its spread gives the error.

        The largest cost has no such expansion, so the step down to the next largest stands for its error.
        """
        count, ordered = len(costs), np.sort(costs)
        edge = self.edge(costs, np.full(count, 1 / count))
        width = min(self.level, 1 - self.level) / 2
        slope = np.ptp(np.quantile(costs, [self.level - width, self.level + width])) / (2 * width)
        return (
            self.expectation * costs
            + self.cvar * (costs - edge).clip(0) / (1 - self.level)
            + self.quantile * slope * (costs > edge)
            + self.worst * count * (costs - ordered[max(count - 2, 0)]).clip(0)
        )
