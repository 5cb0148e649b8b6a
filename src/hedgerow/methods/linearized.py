"""The method as users name it."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.algorithms.formulation import ForAll, Formulation, Later, OnSamples, Requirement
from hedgerow.algorithms.nonlinear.algorithm import Neighbourhoods
from hedgerow.decisions.stages import later_ordered_sets
from hedgerow.errors import InputError, listing, require_choice, require_count
from hedgerow.methods.method import Method
from hedgerow.methods.requirements import broken_equality, on_decision, redundant
from hedgerow.methods.sampled.sample_average import with_true_quantile
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size
from hedgerow.sets.shapes import UncertaintySet, require_set

SIZE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Linearized(Method):
    """Linearise in the uncertain Params round a few points of their set, and add points until the design holds.

    Round each point the constraints must hold on a small box, cut to the set (Eqs. 5.29 to 5.31). States follow by
    implicit differentiation, and controls are affine there.

    Attributes:
        size: The box's half-width, in units of `scale`; by default 0.05.
        cover: Samples and distributions are protected to this many standard deviations from their means; by default
            over their whole range. It is what `calibrate` and `sweep` vary, and then the solution's size.
        scale: One unit for each Param; by default half its range.
        cut: Whether the box is cut to the set. If not, the design also guards against points just outside it.
        search: How the next point is found: by a search for the "worst", as the first "sample" that fails, or None to
            use only `points`.
        samples: The design is accepted once this many draws hold. The search for the worst starts from them.
        points: Points to start with, shape (count, Params).
        most_points: Where to give up.
        set: The shape that covers the samples and distributions, whose size is `cover`. By default it is a box, cut to
            keep their sign and their correlation.
    """

    cover: float | None = None
    scale: ArrayLike | None = None
    cut: bool = True
    search: Literal["worst", "sample"] | None = "worst"
    samples: int = 1000
    points: ArrayLike | None = field(default=None, repr=False)
    most_points: int = 100
    set: UncertaintySet | None = None
    first_size = 2.0
    largest_size = 100.0
    sizes_by_group = False
    draws_from_sets = True
    idle = "Every Param has a set with a size of its own."

    def __post_init__(self) -> None:
        super().__post_init__()
        require_set(self.set)
        require_choice("search", self.search, ("worst", "sample", None))
        require_count("samples", self.samples, 1, 10**8)
        require_count("most_points", self.most_points)
        if self.cover is not None and not (
            isinstance(self.cover, int | float) and 0 <= self.cover <= self.largest_size
        ):
            raise InputError(f"cover must be a number from 0 to {self.largest_size:g}; got {self.cover!r}.")

    @property
    def has_size(self) -> bool:
        return True

    @property
    def caution(self) -> float | None:
        return self.cover

    @property
    def reach(self) -> float:
        return self.size if isinstance(self.size, int | float) else SIZE

    def with_caution(self, size: Size) -> Self:
        return replace(self, cover=size)  # type: ignore[arg-type]

    def reported_size(self, is_sized: bool) -> float:
        return self.reach if self.cover is None else self.cover

    def honours(self, problem: Problem) -> Feature:
        return STATIC | Feature.STATES | Feature.SETS | Feature.HARD

    def limitation(self, problem: Problem) -> str | None:
        if not problem.states and (reason := broken_equality(problem)):
            return f"{reason} If it settles a variable, name that in states=."
        if (self.set or not problem.uncertainty.listed) and (ordered := later_ordered_sets(problem)):
            return f"its states and controls are smooth, so they cannot keep the SOS constraint {listing(ordered)}."
        return on_decision(problem) or redundant(self.set, problem)

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        listed = None if self.set else problem.uncertainty.listed
        return OnSamples(listed.values, listed.weights) if listed else ForAll(self.set, size)

    def _later(self, problem: Problem) -> Later:
        return "operated"

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = Neighbourhoods(self.reach, self.scale, self.cut, self.search, self.samples, self.points, self.most_points)
        return with_true_quantile(
            replace(super()._formulation(problem, seed), design=own, estimated=True, sized=False), seed
        )
