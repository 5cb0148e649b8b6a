"""The protocol that every method follows: say whether it applies, add a block, and set that block's Params."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import JOINT, Instance, Problem
from hedgerow.problem.solution import Size, Solution
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Outcome, Solver

Engine = Callable[[Problem, Any, Solver, int], Solution]
"""From a problem, a method, a solver and a seed."""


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
        """Each chance constraint's name, rows and reliability. A worst-case objective joins the first."""
        groups = [(chance.name, list(chance.rows), chance.reliability) for chance in self.problem.chance_constraints]
        if groups:
            counted = {k for _, rows, _ in groups for k in rows}
            groups[0][1].extend(k for k in range(len(self.instance.rows)) if k not in counted)
        return groups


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
class Method(ABC):
    """A small immutable recipe. `size` sets how cautious it is; `calibrate` finds it when it is None."""

    size: Size | None = field(default=None, kw_only=True)
    first_size: ClassVar[float] = 1.0
    """Where a search for the size begins."""
    largest_size: ClassVar[float] = 1e6
    fitted_rows: ClassVar[int | None] = None
    """For a method that fits each sample: the most that a calibration gives it. Other rows then tune the size."""

    def __post_init__(self) -> None:
        sizes = self.size.values() if isinstance(self.size, Mapping) else [] if self.size is None else [self.size]
        for size in sizes:
            if not (isinstance(size, int | float) and 0 <= size <= self.largest_size and math.isfinite(size)):
                raise InputError(f"The size must be a number from 0 to {self.largest_size:g}; got {size!r}.")

    @property
    def has_size(self) -> bool:
        return self.size is not None

    def refusal(self, problem: Problem) -> str | None:
        """Why the method does not apply, naming the constraint; None if it does."""
        return None

    @abstractmethod
    def apply(self, draft: Draft) -> Built:
        """Add the variables and constraints that stand for the uncertain ones."""

    def engine(self, problem: Problem) -> Engine | None:
        """What solves this problem in place of one reformulation, if anything. It then has no size to calibrate."""
        return None

    def tune(self, problem: Problem, calibrated: Callable[[Self], Solution | None]) -> None:
        """Search any settings besides the size. Each call of `calibrated` runs the bisection; the best is kept."""
        calibrated(self)

    def resized(self, size: Size) -> Self:
        return replace(self, size=size)


def group_names(problem: Problem) -> list[str]:
    return [chance.name for chance in problem.chance_constraints] or [JOINT]


def by_group(name: str, value: Size, problem: Problem) -> dict[str, float]:
    """A setting for each chance constraint, from one number or a dict."""
    groups = group_names(problem)
    if not isinstance(value, Mapping):
        return dict.fromkeys(groups, float(value))
    if set(value) != set(groups):
        raise InputError(f"The {name} is given for {listing(value)}, but the groups are {listing(groups)}.")
    return dict(value)
