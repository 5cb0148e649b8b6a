"""What every method that fits samples shares."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from hedgerow.errors import InputError, listing, require_count
from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.methods.method import Built, Draft, Method, by_group
from hedgerow.methods.requirements import broken_equality, fixed_equalities, on_decision
from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.problem.problem import Problem
from hedgerow.randomness import stream


@dataclass(frozen=True, eq=False)
class SampleBased(Method):
    """Fits all rows of the problem's table, or draws from its distributions.

    Attributes:
        scale: Measure distances in standard deviations of each column, and divide each row by its standard
            deviation at the nominal decision, so that no unit matters. False gives the textbook model.
        draws: How many samples to draw if the problem has no table.
        stretch: Move each sample this many times as far from their mean. `calibrate` varies it where no size is
            cautious enough for a certificate, or none is bold enough.
    """

    scale: bool = field(default=True, kw_only=True)
    draws: int | None = field(default=None, kw_only=True)
    stretch: float = field(default=1.0, kw_only=True)
    fitted_rows: ClassVar[int] = 500
    most_rows: ClassVar[int] = 100_000
    adjustable: ClassVar[tuple[str, ...]] = ("size", "stretch")
    """The attributes that can change without a rebuild."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.draws is not None:
            require_count("draws", self.draws)
        if not (isinstance(self.stretch, int | float) and 0 <= self.stretch < math.inf):
            raise InputError(f"stretch must be a finite number, 0 or more; got {self.stretch!r}.")

    def honours(self, problem: Problem) -> Feature:
        return STATIC | Feature.RISK | Feature.RECOURSE

    def limitation(self, problem: Problem) -> str | None:
        if general := [
            name
            for k, name in fixed_equalities(problem).items()
            if not (problem.sides.linear[k] or problem.rows[k].affine)
        ]:
            return (
                f"the equality {listing(general)} cannot hold for every sample. Write it as an inequality or a range."
            )
        return on_decision(problem) or broken_equality(problem)

    def fitted(self, problem: Problem, seed: int, given: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The samples and their probabilities."""
        uncertainty = problem.uncertainty
        known = len(uncertainty.listed.values) if uncertainty.listed else uncertainty.rows
        count = known or self.draws or self.fitted_rows if given is None else len(given)
        if count > self.most_rows:
            raise InputError(
                f"{type(self).__name__} takes at most {self.most_rows:,} samples; there are {count:,}. "
                "Give no size, so that calibration fits a part and tunes on the rest, or use trim."
            )
        samples, weights = (
            uncertainty.weighted(count, stream(seed, "samples"))
            if given is None
            else (given, np.full(count, 1 / count))
        )
        return samples if self.stretch == 1 else samples + (self.stretch - 1) * (samples - weights @ samples), weights

    def require_like(self, method: "SampleBased") -> None:
        changed = [n for n, v in vars(method).items() if n not in self.adjustable and v is not getattr(self, n)]
        if changed := [name for name in changed if repr(getattr(method, name)) != repr(getattr(self, name))]:
            raise InputError(f"A sweep cannot change {listing(changed)}; solve each such method on its own.")

    def apply(self, draft: Draft) -> Built:
        samples, weights = self.fitted(draft.problem, draft.seed, draft.samples)
        count = round(1 / weights[weights > 0].min())
        built = self.constrain(sampled := Sampled(draft, samples, weights, self.scale))

        def update(method: Self) -> None:
            self.require_like(method)
            risks = {chance.name: 1 - chance.reliability for chance in draft.problem.chance_constraints}
            for group, size in by_group("size", method.size or 0, draft.problem).items():
                for name, value in method.settings(size, risks.get(group, 0.0), count).items():
                    draft.builder.setting(name, group).set_value(value)
            built.update(method)

        return replace(built, sized=self.is_sized(sampled), update=update, resample=sampled.resample)

    def is_sized(self, sampled: Sampled) -> bool:
        return bool(sampled.groups or sampled.losses)

    @abstractmethod
    def constrain(self, sampled: Sampled) -> Built: ...

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        """The values of one chance constraint's Params, from its size, its allowed risk and the number of samples."""
        return {}
