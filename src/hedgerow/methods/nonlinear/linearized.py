"""The method as users name it."""

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from hedgerow.errors import InputError, require_choice, require_count
from hedgerow.methods.method import Built, Draft, Engine, Method
from hedgerow.methods.requirements import on_decision
from hedgerow.problem.problem import Problem

SIZE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Linearized(Method):
    """Linearise in the uncertain Params round a few points of their set, and add points until the design holds.

    Round each point the constraints must hold on a small box, cut to the set (Eqs. 5.29 to 5.31). States follow by
    implicit differentiation, and controls are affine there.

    Attributes:
        size: The box's half-width, in units of `scale`; by default 0.05.
        scale: One unit for each Param; by default half its range.
        cut: Whether the box is cut to the set. If not, the design also guards against points just outside it.
        search: How the next point is found: by a search for the "worst", as the first "sample" that fails, or None to
            use only `points`.
        samples: The design is accepted once this many draws hold. The search for the worst starts from them.
        points: Points to start with, shape (count, Params).
        most_points: Where to give up.
    """

    scale: ArrayLike | None = None
    cut: bool = True
    search: Literal["worst", "sample"] | None = "worst"
    samples: int = 1000
    points: ArrayLike | None = field(default=None, repr=False)
    most_points: int = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("search", self.search, ("worst", "sample", None))
        require_count("samples", self.samples, 1, 10**8)
        require_count("most_points", self.most_points)
        if not isinstance(self.size, int | float | None):
            raise InputError("Linearized takes one size, not one for each group.")

    def refusal(self, problem: Problem) -> str | None:
        if not problem.states and (fixed := [row.constraint.name for row in problem.rows if row.constraint.equality]):
            return f"the equality {fixed[0]!r} holds an uncertain Param. Name the variables that it settles in states=."
        return on_decision(problem)

    def engine(self, problem: Problem) -> Engine:
        from hedgerow.methods.nonlinear.loop import solve_linearized  # It builds on this module.

        return solve_linearized

    def apply(self, draft: Draft) -> Built:
        raise InputError("Linearized protects a whole set, so it has no size to sweep. Pass it to solve.")
