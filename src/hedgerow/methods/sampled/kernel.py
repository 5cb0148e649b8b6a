"""An ambiguity set in the maximum mean discrepancy (Yang 2023, Chapter 4)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.discarding import Allowance, allow_failures
from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.algorithms.features import Feature
from hedgerow.errors import InputError, require_choice, require_count
from hedgerow.methods.method import Built
from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.methods.sampled.gram import KERNELS, WorstWeights, factor, gram
from hedgerow.methods.sampled.support import support_points
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.randomness import stream
from hedgerow.sets.shapes import Interval

ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Kernel(Ambiguity):
    """Every distribution on the samples and some support points whose kernel mean lies within `size` of the samples'.

    With the Gram matrix LL', the worst expectation of G is the least v + mean(f on the samples) + size ||p|| such that
    f = Lp and v + f >= G. This is Eq. 4.21 with the ambiguity set centred, so that the size is one coefficient.

    Attributes:
        kernel: "gaussian", "laplacian", "rational_quadratic" or "arc_cosine".
        form: "cvar" (Eq. 4.24), or "indicator", which bounds the probability of failure itself (Eq. 4.17).
        bandwidth: The kernel's length. By default the median distance, or 1 for the rational quadratic.
        orders: 0 or 1 for each layer of the arc-cosine kernel.
        points: The number of support points. Each column's even grid is shuffled on its own.
        support: The ranges that the support points span. Without them, or past an infinite end, they span the mean
            +- `reach` standard deviations.
    """

    kernel: str = "gaussian"
    form: Literal["cvar", "indicator"] = field(default="cvar", kw_only=True)
    bandwidth: float | None = field(default=None, kw_only=True)
    orders: Sequence[int] = field(default=(0, 1, 1, 1, 1, 0), kw_only=True)
    points: int = field(default=25, kw_only=True)
    support: Interval | None = field(default=None, kw_only=True)
    reach: float = field(default=3.0, kw_only=True)
    fitted_rows = 100
    most_rows = 1500
    largest_size = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("kernel", self.kernel, KERNELS)
        require_choice("form", self.form, ("cvar", "indicator"))
        require_count("points", self.points, 0, self.most_rows)
        if not self.orders or set(self.orders) - {0, 1}:
            raise InputError(f"orders needs a 0 or a 1 for each layer; got {self.orders!r}.")
        if not all(0 < value < math.inf for value in (self.reach, 1 if self.bandwidth is None else self.bandwidth)):
            raise InputError(f"The reach and the bandwidth must be positive; got {self.reach} and {self.bandwidth}.")
        if self.support is not None and not isinstance(self.support, Interval):
            raise InputError(f"Kernel's support must be an Interval; got {self.support!r}.")

    def honours(self, problem: Problem) -> Feature:
        honoured = super().honours(problem) & ~Feature.PROBABILITIES
        return honoured & ~Feature.RECOURSE if self.form == "indicator" else honoured

    def expansion(self, samples: np.ndarray, problem: Problem, seed: int) -> np.ndarray:
        """The samples, then the support points."""
        grid = np.tile(np.linspace(0, 1, self.points)[:, None], samples.shape[1])
        bounds = self.support.region(problem.uncertainty) if self.support else None
        places = stream(seed, "support").permuted(grid, axis=0)
        return np.vstack([samples, support_points(samples, places, bounds, self.reach)])

    def _locate(self, sampled: Sampled) -> Callable[[np.ndarray], np.ndarray]:
        return lambda samples: self.expansion(samples, sampled.draft.problem, sampled.draft.seed)

    def _factor(self, sampled: Sampled, samples: np.ndarray) -> np.ndarray:
        points, yardstick = self._locate(sampled)(samples), sampled.yardstick(samples)
        points = (points - (samples.mean(axis=0) if self.scale else 0)) / np.where(yardstick > 0, yardstick, np.inf)
        return factor(gram(self.kernel, points, self.bandwidth, self.orders))

    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        points = sampled.points("expansion", self._locate(sampled))
        sampled.stand_ins = points[: len(sampled.samples)]
        return self._expectation(sampled, group, sampled.excesses(rows, points, threshold))

    def _expectation(self, sampled: Sampled, group: str, losses: Sequence[Expression]) -> Expression:
        builder, count = sampled.builder, len(sampled.samples)
        entries = iter(sampled.table("factor", lambda s: self._factor(sampled, s)[np.tril_indices(len(losses))]))
        weights, level, covers = [builder.variable() for _ in losses], builder.variable(), []
        # At the radius 0 any invertible L gives the same ball, and adding to its diagonal conditions it well.
        lift = builder.setting("lift", group)
        for j, loss in enumerate(losses):
            terms = [next(entries) * weight for weight in weights[: j + 1]]
            covers.append(builder.name(pyo.quicksum([level, lift * weights[j], *terms])))
            builder.require(covers[j] >= loss)
        return pyo.quicksum(covers[:count]) / count + sampled.draft.size(group) * builder.norm(weights, 2)

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        return super().settings(size, risk, count) | {"lift": 0.0 if size else float(count + self.points)}

    def constrain(self, sampled: Sampled) -> Built:
        if self.form == "cvar":
            return super().constrain(sampled)

        def constrain(group: str, risk: float, failures: list[Any]) -> None:
            sampled.builder.require(self._expectation(sampled, group, failures) <= risk + ROUNDING)

        def test(group: str, risk: float) -> Callable[[np.ndarray], bool]:
            size = sampled.draft.size(group).value
            worst = WorstWeights(self._factor(sampled, sampled.samples), len(sampled.samples), size)
            return lambda failing: not worst.exceeds(failing.astype(float), risk + ROUNDING)

        self.bound_losses(sampled)
        return allow_failures(sampled, self._locate(sampled), Allowance(constrain, test, is_linear=False))

    def tune(self, problem: Problem, calibrated: Callable[[Self], Solution | None]) -> None:
        if self.form == "cvar":
            super().tune(problem, calibrated)
        else:
            calibrated(self)
