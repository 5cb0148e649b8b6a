"""The protocol that every method follows: it says what must hold, by a requirement or by a block of its own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from hedgerow.algorithms.counterpart.draft import Built, Draft, Review
from hedgerow.algorithms.features import STATIC, Feature, features
from hedgerow.algorithms.formulation import ForAll, Formulation, Later, Requirement, by_group
from hedgerow.errors import InputError
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size, Solution
from hedgerow.retirement import Retired

__all__ = ["Built", "Draft", "Method", "Review", "by_group"]
BLOCK_HOOKS = ("apply", "constrain", "worst", "parts", "bound_losses", "kept")
"""The members through which a subclass changes a method's block."""


@dataclass(frozen=True, eq=False)
class Method:
    """A small immutable recipe. `size` sets how cautious it is; `calibrate` finds it when it is None.

    A method of your own defines `requirement`. Every algorithm that takes that requirement then serves it.
    """

    size: Size | None = field(default=None, kw_only=True)
    first_size: ClassVar[float] = 1.0
    """Where a search for the size begins."""
    largest_size: ClassVar[float] = 1e6
    fitted_rows: ClassVar[int | None] = None
    """For a method that fits each sample: how many it draws by default."""
    most_fitted: ClassVar[int | None] = None
    """The most rows of a table that a calibration gives such a method, if not as many."""
    sizes_by_group: ClassVar[bool] = True
    draws_from_sets: ClassVar[bool] = False
    """Whether its decisions are checked against the uniform distribution on a declared set."""
    idle: ClassVar[str] = "It acts on uncertain constraints, and on an objective='worst'."
    """Completes the warning that a size has no effect."""
    engine = Retired("Say what must hold in requirement(), and an algorithm will be chosen.")
    _adjustable: ClassVar[tuple[str, ...]] = ("size",)
    """The attributes that a block takes without being written again."""
    _floor_first: ClassVar[bool] = False
    """Whether the size 0 often passes, so that a calibration should try it first."""
    _learns_by_size: ClassVar[bool] = False
    """Whether a larger size can make a plan with recourse cheaper, as well as safer."""

    def __post_init__(self) -> None:
        sizes = self.size.values() if isinstance(self.size, Mapping) else [] if self.size is None else [self.size]
        if isinstance(self.size, Mapping) and not self.sizes_by_group:
            raise InputError(f"{type(self).__name__} takes one size, not one for each group.")
        for size in sizes:
            if not (isinstance(size, int | float) and 0 <= size <= self.largest_size and math.isfinite(size)):
                raise InputError(f"The size must be a number from 0 to {self.largest_size:g}; got {size!r}.")

    @property
    def has_size(self) -> bool:
        return self.size is not None

    @property
    def caution(self) -> Size | None:
        """The number that a calibration varies."""
        return self.size

    def honours(self, problem: Problem) -> Feature:
        """The features of a problem that the method takes into account. It is refused for any other."""
        if self._lead() <= 0:
            return STATIC
        # The algorithms judge a requirement. But on drawn paths, each stage would see the whole future.
        return ~Feature.REVEALED if problem.uncertainty.listed else ~(Feature.REVEALED | Feature.STAGES)

    def limitation(self, problem: Problem) -> str | None:
        """Any other reason why the method does not apply, naming the constraint."""
        return None

    def refusal(self, problem: Problem) -> str | None:
        """Why the method does not apply; None if it does."""
        honoured = self.honours(problem)
        unmet = (reason for feature, reason in features(problem).items() if feature not in honoured)
        return next(unmet, None) or self.limitation(problem)

    def suits(self, problem: Problem) -> bool:
        """Whether the method applies and has something to add, so that it is worth suggesting or comparing."""
        return self.refusal(problem) is None

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        """What one chance constraint asks, such as `ForAll(set, size)` or `OnSamples(outcomes)`.

        Args:
            size: That constraint's size. It is None only if the method has none and `has_size` is true all the same.
            reliability: That constraint's target.
            seed: Fixes any draws, which must be the same for all the chance constraints.
        """
        return Requirement()

    def apply(self, draft: Draft) -> Built:
        """Add the variables and constraints that stand for the uncertain ones."""
        raise InputError(f"{type(self).__name__} says nothing of what must hold. Define its requirement().")

    def tune(self, problem: Problem, calibrated: Callable[[Self], Solution | None]) -> None:
        """Search any settings besides the size. Each call of `calibrated` runs the bisection; the best is kept."""
        calibrated(self)

    def resized(self, size: Size) -> Self:
        return replace(self, size=size)

    def with_caution(self, size: Size) -> Self:
        return self.resized(size)

    def reported_size(self, is_sized: bool) -> Size | None:
        return self.size if is_sized else None

    def _later(self, problem: Problem) -> Later:
        return "solved"

    @property
    def _stretch(self) -> float | None:
        """How far apart the samples are moved, if a calibration may vary that."""
        return None

    def _stretched(self, stretch: float) -> Self:
        return self

    def _least_size(self, samples: int) -> float:
        """Below this, whether wider samples make the method more cautious depends on the order of those samples."""
        return 0.0

    def _sparing(self) -> Self:
        """The method without any search that would add many rows."""
        return self

    @classmethod
    def _lead(cls) -> int:
        """Positive if `requirement` is defined below the block in the hierarchy of classes, and negative if above it.

        Whichever is lower speaks for the method, so that no subclass is passed over. At 0 the two say the same.
        """
        depths = {name: n for n, own in reversed(list(enumerate(cls.__mro__))) for name in vars(own)}
        return min(depths[name] for name in BLOCK_HOOKS if name in depths) - depths["requirement"]

    def _key(self, problem: Problem) -> tuple[Any, ...]:
        """Methods with equal keys can share one block."""
        kept = (value for name, value in vars(self).items() if name not in self._adjustable)
        return type(self), *(value if isinstance(value, str | int | float) else id(value) for value in kept)

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        sizes, lead = by_group("size", self.caution or 0, problem), self._lead()
        asked = dict.fromkeys(sizes, Requirement())
        levels = {chance.name: chance.reliability for chance in problem.chance_constraints}
        for group in sizes if lead >= 0 else ():
            size = None if self.caution is None else sizes[group]
            asked[group] = self.requirement(problem, size, levels.get(group, problem.reliability), seed)
            if not isinstance(asked[group], Requirement):
                name = type(self).__name__
                raise InputError(f"{name}.requirement must give a ForAll or an OnSamples; got {asked[group]!r}.")
            asked[group] = asked[group]._for(problem, size)
        if lead > 0:
            sizes = {group: (isinstance(own, ForAll) and own.size) or 0.0 for group, own in asked.items()}
            return Formulation(problem, asked, sizes=sizes, sized=True, later=self._later(problem))
        key, later = self._key(problem), self._later(problem)
        return Formulation(problem, asked, key=key, sizes=sizes, block=self.apply, settings=self, later=later)
