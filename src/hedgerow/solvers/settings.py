"""What a caller tells a solver, and what a solver answers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from hedgerow.errors import InputError
from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import now, remaining

PROVED_GAP = 1e-6
"""The relative gap at or below which a solution is called optimal."""
UNPROVED = "The solver's answer could not be proved. The model may be badly conditioned."


class SolverError(InputError):
    """The named solver is not installed, or cannot take the model."""


@dataclass(frozen=True)
class Solver:
    """How to solve. The default picks a solver by the model's structure.

    Attributes:
        name: "highs", "clarabel", "pounce", "scip", or any solver that Pyomo knows.
        time_limit: Seconds for one solve, with its building, its starts and its checks.
        gap: The relative gap at which a global search may stop.
        starts: The most starting points that a local solver tries.
        agree: Multistart ends early once this many starts reach the best value.
        seed: Seeds the starting points.
        options: Passed to the named solver as they are.
    """

    name: str | None = None
    time_limit: float | None = None
    gap: float = PROVED_GAP
    starts: int = 10
    agree: int = 3
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str | None):
            raise InputError(f"A solver is given by its name, such as 'highs', or as a Solver; got {self.name!r}.")
        if self.time_limit is not None and not (_is(self.time_limit, Real) and 0 < self.time_limit < math.inf):
            raise InputError(f"The time limit must be a positive number of seconds; got {self.time_limit!r}.")
        if not (_is(self.gap, Real) and 0 <= self.gap < math.inf):
            raise InputError(f"The gap must be a fraction, 0 or more; got {self.gap!r}.")
        if not all(_is(count, Integral) and count >= 1 for count in (self.starts, self.agree)):
            raise InputError(f"starts and agree must be at least 1, and whole; got {self.starts!r} and {self.agree!r}.")
        if not (_is(self.seed, Integral) and self.seed >= 0):
            raise InputError(f"The solver's seed must be a whole number, 0 or more; got {self.seed!r}.")
        if not isinstance(self.options, Mapping) or not all(isinstance(name, str) for name in self.options):
            raise InputError(f"A solver's options are a dict from their names to their values; got {self.options!r}.")
        if self.options and self.name is None:
            raise InputError("Options belong to one solver: give its name too.")

    @property
    def seconds(self) -> float:
        """A time limit ends no later than the call that it was given for."""
        return min(self.time_limit, max(remaining(), 0.01)) if self.time_limit else math.inf

    def until(self, deadline: float, least: float = 0.01) -> "Solver":
        """With the time that is left before `now()` reaches the deadline."""
        return replace(self, time_limit=max(deadline - now(), least) if math.isfinite(deadline) else None)


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


SolverLike = Solver | str | None


def refuse_options(settings: Solver, *names: str) -> None:
    for name in names:
        if name in settings.options:
            raise SolverError(f"The option {name} changes which model the solver reads, so no status could be trusted.")


def as_solver(solver: SolverLike) -> Solver:
    return solver if isinstance(solver, Solver) else Solver(solver)


@dataclass(frozen=True, eq=False)
class SolverResult:
    """One solver's answer. `point` follows the program's columns, and a linear program's `duals` its rows."""

    status: Status
    point: np.ndarray | None = None
    gap: float | None = None
    message: str = ""
    objective: float | None = None
    solver: str = ""
    bound: float | None = None
    """What a search proved that no point's cost is below."""
    duals: np.ndarray | None = None

    @property
    def proved(self) -> float:
        """The cost that no point is below, or minus infinity."""
        if self.bound is not None:
            return self.bound
        return self.objective if self.status is Status.OPTIMAL and self.objective is not None else -math.inf

    def doubted(self, doubts: Sequence[str]) -> "SolverResult":
        """With the point, but no claim that it is the best, if there is any reason to doubt that."""
        if self.point is None or not doubts:
            return self
        return replace(
            self, status=Status.STOPPED, gap=None, bound=None, message=" ".join([self.message, *doubts]).strip()
        )

    def restricted(self, reasons: Sequence[str]) -> "SolverResult":
        """For a program that asks more than was meant, which proves neither an optimum nor that there is no point."""
        if reasons and self.status is Status.INFEASIBLE:
            return replace(self, status=Status.FAILED, message=" ".join(["No decision was found.", *reasons]))
        return self.doubted(reasons)


def bounded_outcome(point: np.ndarray, cost: float, bound: float | None, finished: bool) -> SolverResult:
    """The outcome of a global search that reached `cost` and proved `bound`. One that was cut short is not optimal."""
    if bound is None or not abs(bound) < 1e19:
        return SolverResult(Status.STOPPED, point, message="The search stopped at its limit, with no bound proved.")
    distance = cost - bound
    gap = 0.0 if distance < 1e-9 else distance / (abs(cost) if abs(cost) > 1e-9 else abs(bound) or 1e-9)
    if gap <= PROVED_GAP and finished:
        return SolverResult(Status.OPTIMAL, point, gap, bound=bound)
    cause = "the allowed gap" if finished else "its limit"
    message = f"The search stopped at {cause}, within {gap:.2%} of the optimum."
    return SolverResult(Status.STOPPED, point, gap, message, bound=bound)
