"""A Sinkhorn ball, by exponential cones (Yang 2023, Eq. 5.21)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.algorithms.features import Feature
from hedgerow.errors import InputError, require_count
from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import Problem
from hedgerow.randomness import stream


@dataclass(frozen=True, eq=False, kw_only=True)
class Sinkhorn(Ambiguity):
    """Each sample m is blurred into a cloud, whose weights may tilt by a mean relative entropy of size / gamma.

    With t = lambda gamma, the worst expectation of G is the least t size / gamma + mean_m t log mean_n exp(G_mn / t).
    Written in t, the cones do not depend on gamma, so a small regularisation costs no accuracy.

    Attributes:
        regularisation: gamma, the variance of the blur along each column.
        points: The number of points in each cloud.
    """

    regularisation: float = 0.05
    points: int = 10
    fitted_rows = 100
    most_rows = 5000
    largest_size = 100.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("points", self.points)
        if not (isinstance(self.regularisation, int | float) and 0 < self.regularisation < math.inf):
            raise InputError(f"The regularisation must be a positive number; got {self.regularisation!r}.")

    def honours(self, problem: Problem) -> Feature:
        return super().honours(problem) & ~Feature.PROBABILITIES

    def clouds(self, samples: np.ndarray, yardstick: np.ndarray, seed: int) -> np.ndarray:
        """Shape (samples, points, d)."""
        blur = stream(seed, "clouds").standard_normal((len(samples), self.points, samples.shape[1]))
        return samples[:, None] + math.sqrt(self.regularisation) * yardstick * blur

    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        builder = sampled.builder

        def locate(samples: np.ndarray) -> np.ndarray:
            return self.clouds(samples, sampled.yardstick(samples), sampled.draft.seed).reshape(-1, samples.shape[1])

        sampled.stand_ins = clouds = sampled.points("clouds", locate)
        losses = [builder.name(loss) for loss in sampled.excesses(rows, clouds, threshold)]
        temperature, tilted, levels = builder.variable(0), builder.setting("tilted", group), []
        for start in range(0, len(losses), self.points):
            cloud = losses[start : start + self.points]
            # At the radius 0 the best t is infinite. The cones are then switched off, and this row gives the mean.
            levels.append(level := builder.above([pyo.quicksum(cloud) / self.points]))
            weights = [builder.exponential(tilted * (loss - level + 1) - 1, temperature) for loss in cloud]
            builder.require(pyo.quicksum(weights) <= self.points * temperature)
        return builder.setting("entropy", group) * temperature + pyo.quicksum(levels) / len(levels)

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        # No weights on a cloud are further than log(points) from equal ones.
        entropy = min(size / self.regularisation, 1 + math.log(self.points)) if size else 1.0
        return super().settings(size, risk, count) | {"tilted": float(size > 0), "entropy": entropy}
