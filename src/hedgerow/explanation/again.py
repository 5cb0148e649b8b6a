"""Solving a solution's problem again with one thing changed, by the same method, size, solver and seed."""

import math
from collections.abc import Callable

import numpy as np

from hedgerow.errors import HedgerowError
from hedgerow.explanation.precision import cost_terms
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import Prepared
from hedgerow.methods.scoring import scored
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.problem.sources import Samples
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.problem.variants import with_bounds
from hedgerow.solvers.clock import expired, now, within

Change = Callable[[Problem], Problem]
SETTLED = (Status.OPTIMAL, Status.LOCAL)
UNPROVED = "the decision was not proved best at its size"
UNREPEATED = "solving the same problem again did not give the same objective"


class OutOfTimeError(Exception):
    """The share of the time limit for one kind of figure is spent."""


class Again:
    """`problem` is the one that the method fitted. After a calibration it holds only a part of the table."""

    def __init__(self, solution: Solution, seconds: float) -> None:
        self.solution, self.asked = solution, solution._formulation
        self.problem, self.method, self.solver, self.seed = solution._restore.asked  # type: ignore[attr-defined]
        self.known = all_known(solution)
        self.deadline = self._end = now() + seconds
        self._steady = 0.0

    def moving(self, cost_size: float) -> float:
        """The part of that size which the last solve could blur. A term that kept its exact value adds no noise."""
        return max(cost_size - self._steady, 1e-4 * cost_size)

    def allow(self, share: float) -> None:
        """Give the next kind of figure this share of the time that is left."""
        self.deadline = now() + share * (self._end - now())

    def require_time(self) -> None:
        if expired(self.deadline, "The explanation"):
            raise OutOfTimeError

    def prepared(self, problem: Problem, method: Method | None = None) -> Prepared:
        return Prepared(problem, method or self.method, self.solver, self.seed)

    def solve(self, prepared: Prepared, method: Method) -> Solution:
        """A solve that is under way may use the time of the figures that follow."""
        self.require_time()
        # A time limit would send a rule another way, by a coarser rule.
        with within(max(self._end, now() + 1) if self.asked.rule is None else math.inf):
            found = prepared.solve(method)
        if not (found.status in SETTLED or now() < self._end):
            raise OutOfTimeError
        return found

    def solved(self, problem: Problem, method: Method | None = None) -> Solution | None:
        """None if the method cannot take the changed problem."""
        self.require_time()
        try:
            return self.solve(self.prepared(problem, method), method or self.method)
        except HedgerowError:
            return None

    def status(self, problem: Problem, method: Method | None = None) -> Status:
        return found.status if (found := self.solved(problem, method)) else Status.FAILED

    def cost(self, problem: Problem, method: Method | None = None) -> float:
        """The objective, as a cost on all that is known. It is infinite or NaN if no optimum was found."""
        return self._cost_of(self.solved(problem, method), problem)

    def _cost_of(self, found: Solution | None, problem: Problem) -> float:
        self._steady = 0.0
        if found is None or found.status not in SETTLED:
            ends = {Status.INFEASIBLE: math.inf, Status.UNBOUNDED: -math.inf}
            return ends.get(found.status, math.nan) if found else math.nan
        is_kept = (found.point == self.solution.point) & ~self.problem.timing.adapts
        self._steady = float(cost_terms(self.solution)[is_kept].sum())
        objective = scored(found, problem._with(self.known), self.seed).objective
        return math.nan if objective is None else problem.sense * objective

    def base(self, problem: Problem, cost_size: float) -> float:
        """The cost of a problem that should have the solution's own. NaN if it has another, unless the decision is the
        same: `compare` scores its decisions on outcomes of its own."""
        assert self.solution.objective is not None
        cost, point = self._cost_of(found := self.solved(problem), problem), self.solution.point
        if found and math.isfinite(cost) and np.allclose(found.point, point, 1e-7, 1e-9 * np.abs(point).max()):
            return cost
        return cost if abs(cost - problem.sense * self.solution.objective) <= 1e-5 * cost_size else math.nan

    def holding(self, marked: np.ndarray, problem: Problem | None = None) -> Problem:
        """With the marked variables at the solution's values."""
        problem, point = problem or self.problem, self.solution.point
        reading = problem.reading
        point = np.where(reading.integer, point.round(), point)
        held = {j: (point[j], point[j]) for j in np.flatnonzero(marked & (reading.lower < reading.upper)).tolist()}
        # A decision that reveals a Param, or shapes a set, must stay binary.
        is_plain = not (problem.timing.revealed or self.solution.algorithm.startswith("decision-dependent"))
        return with_bounds(problem, held, relax=is_plain) if held else problem


def all_known(solution: Solution) -> Uncertainty:
    """With the whole table, on which the objective is measured, if the method fitted a part of it."""
    known = solution.problem.uncertainty
    if solution._seen is None or known.table is None or solution._seen[0] != known.table.names:
        return known
    return Uncertainty(tuple(Samples(*solution._seen) if s is known.table else s for s in known.sources))


def is_met(status: Status) -> bool:
    return status.has_decision or status is Status.UNBOUNDED


def boundary(status: Callable[[float], Status], met: float, unmet: float, precision: float = 1e-4) -> float:
    """The value nearest to `unmet` at which the problem is feasible, by bisection. NaN if the solver cannot tell."""
    for _ in range(40):
        width, scale = abs(unmet - met), max(abs(met), abs(unmet))
        if width <= precision * scale:
            break
        if (found := status(middle := (met + unmet) / 2)) is Status.FAILED:
            # A solver is often undecided just at the edge, so look on both sides of this point.
            inner, outer = (middle + 5e-3 * scale * np.sign(end - middle) for end in (met, unmet))
            if width <= 1e-2 * scale:
                break
            return inner if is_met(status(inner)) and status(outer) is Status.INFEASIBLE else math.nan
        met, unmet = (middle, unmet) if is_met(found) else (met, middle)
    return met
