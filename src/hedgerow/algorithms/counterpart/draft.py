"""A copy of the model under reformulation, and what a block hands back once it is written into it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hedgerow.algorithms.formulation import Formulation, groups
from hedgerow.problem.expressions import Expression
from hedgerow.problem.instance import Instance
from hedgerow.problem.problem import Problem
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver, SolverResult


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
    formulation: Formulation
    doubts: list[str] = field(default_factory=list)
    """Why the model's optimum may not be the formulation's."""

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
        mean: The mean cost, if the variables that adapt have copies. It settles ties.
        points: Gives the present value of every variable at each sample.
    """

    objective: Expression
    sized: bool = True
    update: Callable[[Any], None] = lambda method: None
    initialise: Callable[[], None] | None = None
    review: Callable[[bool], Review] | None = None
    resample: Callable[[np.ndarray], None] | None = None
    search: Callable[[Session], SolverResult] | None = None
    mean: Expression = None
    points: Callable[[], np.ndarray] | None = None
