"""The protocol that every method follows: declare what it honours, add a block, and set that block's Params."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.algorithms.features import STATIC, Feature, features
from hedgerow.problem.expressions import Expression
from hedgerow.problem.instance import Instance
from hedgerow.problem.problem import JOINT, Problem
from hedgerow.problem.solution import Size, Solution
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Outcome, Solver


@dataclass(frozen=True, eq=False)
class Draft:
    """A copy of the model under reformulation. Its uncertain constraints and objective are already switched off."""

    problem: Problem
    instance: Instance
    builder: Builder
    solver: Solver
    seed: int
    samples: np.ndarray | None
    """The first of several sets of samples to fit in place of the problem's own. They must enter as Params."""

    def size(self, group: str) -> Expression:
        """The mutable Param for one chance constraint's size."""
        return self.builder.setting("size", group)

    @property
    def groups(self) -> list[tuple[str, list[int], float]]:
        return groups(self.problem)


@dataclass(frozen=True)
class Review:
    """A method's own check of a solved model. A `fault` rejects the decision; a `doubt` marks it as unproved."""

    fault: str = ""
    doubt: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Built:
    """What a method hands back after adding its block.

    Attributes:
        objective: Takes the place of the model's objective.
        sized: Whether the model depends on the size.
        update: Takes a method of the same kind before each solve, and sets the Params other than the size.
        initialise: Sets the added variables from a starting decision, for a local solver. A model that needs this is
            beyond global solvers, so integers are branched on locally too.
        review: Checks the values now in the model. If its argument is true, it adds constraints to mend any fault.
        resample: Puts other samples, of the same shape, in the model.
        search: Takes the place of one solve, and leaves the Params as they were for the point that it returns.
    """

    objective: Expression
    sized: bool = True
    update: Callable[[Any], None] = lambda method: None
    initialise: Callable[[], None] | None = None
    review: Callable[[bool], Review] | None = None
    resample: Callable[[np.ndarray], None] | None = None
    search: Callable[[Session], Outcome] | None = None


@dataclass(frozen=True, eq=False)
class Method:
    """A small immutable recipe. `size` sets how cautious it is; `calibrate` finds it when it is None."""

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
        return STATIC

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

    def engine(self, problem: Problem) -> Callable[[Problem, Any, Solver, int], Any] | None:
        """A `Prepared` class of the method's own. By default the problem's structure picks one."""
        return None

    def apply(self, draft: Draft) -> Built:
        """Add the variables and constraints that stand for the uncertain ones."""
        raise NotImplementedError(f"{type(self).__name__} has no counterpart in Pyomo.")

    def tune(self, problem: Problem, calibrated: Callable[[Self], Solution | None]) -> None:
        """Search any settings besides the size. Each call of `calibrated` runs the bisection; the best is kept."""
        calibrated(self)

    def resized(self, size: Size) -> Self:
        return replace(self, size=size)

    def with_caution(self, size: Size) -> Self:
        return self.resized(size)

    def reported_size(self, is_sized: bool) -> Size | None:
        return self.size if is_sized else None


def groups(problem: Problem) -> list[tuple[str, list[int], float]]:
    """Each chance constraint's name, rows and reliability. A worst-case objective joins the first."""
    found = [(chance.name, list(chance.rows), chance.reliability) for chance in problem.chance_constraints]
    if problem.epigraph is not None and not any(problem.epigraph in rows for _, rows, _ in found):
        found[0][1].append(problem.epigraph)
    return found


def group_names(problem: Problem) -> list[str]:
    return [chance.name for chance in problem.chance_constraints] or [JOINT]


def by_group(name: str, value: Size, problem: Problem) -> dict[str, float]:
    """A setting for each chance constraint, from one number or a dict."""
    names = group_names(problem)
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, float(value))
    if set(value) != set(names):
        raise InputError(f"The {name} is given for {listing(value)}, but the groups are {listing(names)}.")
    return dict(value)
