"""An ambiguity set of reweighted samples (Ben-Tal, den Hertog, De Waegenaere, Melenberg and Rennen 2013)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.errors import require_choice
from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.problem.expressions import Expression


@dataclass(frozen=True, eq=False, init=False)
class Divergence(Ambiguity):
    """Every reweighting p of the samples, whose own weights are q, within `size` of them.

    Attributes:
        kind: "kl" measures sum p log(p / q), and "chi2" measures sum (p - q)^2 / q.
    """

    kind: Literal["kl", "chi2"] = "kl"
    largest_size = 1000.0
    most_rows = 20_000

    def __init__(self, kind: Literal["kl", "chi2"] = "kl", size: float | None = None, **settings: object) -> None:
        require_choice("kind", kind, ("kl", "chi2"))
        object.__setattr__(self, "kind", kind)
        Ambiguity.__init__(self, size=size, **settings)  # type: ignore[arg-type]

    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        builder, weights = sampled.builder, sampled.weights.tolist()
        losses = [builder.above([loss]) for loss in sampled.excesses(rows, sampled.points(), threshold)]
        mean = sampled.mean(losses)
        if self.kind == "chi2":
            # Raising a loss stands for the bound p >= 0.
            centre = builder.variable()
            deviation = builder.norm(
                [math.sqrt(q) * (loss - centre) for q, loss in zip(weights, losses, strict=True)], 2
            )
            return mean + builder.setting("root", group) * deviation
        # The least t size + t log E exp(loss / t). At the radius 0 the cones are switched off, which leaves the mean.
        temperature, tilted, level = builder.variable(0), builder.setting("tilted", group), builder.above([mean])
        tilts = [builder.exponential(tilted * (loss - level + 1) - 1, temperature) for loss in losses]
        builder.require(pyo.quicksum(q * tilt for q, tilt in zip(weights, tilts, strict=True)) <= temperature)
        return builder.setting("entropy", group) * temperature + level

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        return super().settings(size, risk, count) | {
            "root": size**0.5,
            "tilted": float(size > 0),
            "entropy": size or 1,
        }
