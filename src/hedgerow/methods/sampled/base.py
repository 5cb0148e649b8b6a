"""What every method that fits samples shares."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.algorithms.formulation import ForAll, Formulation, OnSamples
from hedgerow.errors import InputError, listing, require_count
from hedgerow.methods.method import Built, Draft, Method, by_group
from hedgerow.methods.requirements import broken_equality, fixed_equalities, on_decision
from hedgerow.problem.problem import Problem
from hedgerow.randomness import stream
from hedgerow.retirement import Retired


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
    require_like = Retired("A sweep now builds the model again when a setting needs that.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.draws is not None:
            require_count("draws", self.draws)
        if not (isinstance(self.stretch, int | float) and 0 <= self.stretch < math.inf):
            raise InputError(f"stretch must be a finite number, 0 or more; got {self.stretch!r}.")

    def honours(self, problem: Problem) -> Feature:
        return STATIC | Feature.RISK | Feature.RECOURSE | Feature.HARD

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

    def apply(self, draft: Draft) -> Built:
        assert draft.formulation.samples is not None
        samples, weights = draft.formulation.samples
        count = round(1 / weights[weights > 0].min())
        built = self.constrain(sampled := Sampled(draft, samples, weights, self.scale))

        def update(method: Self) -> None:
            risks = {chance.name: 1 - chance.reliability for chance in draft.problem.chance_constraints}
            for group, size in by_group("size", method.size or 0, draft.problem).items():
                for name, value in method.settings(size, risks.get(group, 0.0), count).items():
                    draft.builder.setting(name, group).set_value(value)
            built.update(method)

        return sampled.completed(replace(built, sized=self.is_sized(sampled), update=update))

    def is_sized(self, sampled: Sampled) -> bool:
        return sampled.has_rows or bool(sampled.losses)

    @abstractmethod
    def constrain(self, sampled: Sampled) -> Built: ...

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        """The values of one chance constraint's Params, from its size, its allowed risk and the number of samples."""
        return {}

    @property
    def _stretch(self) -> float | None:
        return None if getattr(self, "support", None) else self.stretch

    def _stretched(self, stretch: float) -> Self:
        return replace(self, stretch=stretch)

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = super()._formulation(problem, seed)
        samples = own.samples or (None if own.all(ForAll) else self.fitted(problem, seed))
        count = len(samples[0]) if samples else 1
        settings = {
            c.name: self.settings(own.sizes[c.name], 1 - c.reliability, count) for c in problem.chance_constraints
        }
        shares = {group: found.get("share", found.get("risk", 1.0)) for group, found in settings.items()}
        return replace(own, samples=samples, scale=self.scale, shares=None if own.all(OnSamples) else shares)
