"""From what a solver claims to the status that we can stand behind. Every solver's answer passes through here."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import now, within
from hedgerow.solvers.program import Program
from hedgerow.solvers.proofs import overlooks
from hedgerow.solvers.rays import has_ray
from hedgerow.solvers.settings import PROVED_GAP, UNPROVED, Solver, SolverResult, bounded_outcome

PROVING = ("highs", "clarabel", "pounce")
"""The bridges that check the duals of a convex program themselves."""
FAR = 1e8
"""A bound beyond this mostly stands for infinity. The simplex method would start there, and lose its digits; and
with such a bound on an integer, HiGHS can call a poor point optimal."""
LEAST_SECONDS = 5.0
"""To check another solver's claim, ours get this long, and as long again as that solver took."""
NO_RAY = (
    "The objective fell as far as {} could follow it. The model may be unbounded, but no ray shows that. "
    f"Bound the variables. {UNPROVED}"
)


class Backend(Protocol):
    settings: Solver

    def solve(self, program: Program, start: np.ndarray | None, warm: bool = False) -> SolverResult:
        """UNBOUNDED is only a suspicion, and may also mean infeasible."""


def checked(backend: Backend, name: str, program: Program, start: np.ndarray | None, warm: bool) -> SolverResult:
    """Solve, and weaken the status until what we have checked bears it out."""
    began, is_convex = now(), program.is_conic and not program.is_discrete
    deadline = began + backend.settings.seconds

    def solve(own: Program) -> SolverResult:
        found = backend.solve(own, start, warm)
        backend.settings = backend.settings.until(deadline)
        return found

    outcome = _feasible(_within_bounds(solve, program), name, program)
    # Where the relaxation is unbounded SCIP may say anything, infeasible included.
    if outcome.status is Status.UNBOUNDED or (name not in PROVING and not is_convex and has_ray(program)):
        # A ray that lowers the cost proves nothing unless some point is feasible.
        outcome = _feasible(_within_bounds(solve, program.without_cost()), name, program)
        if outcome.point is not None:
            is_shown = name == "highs" and is_convex  # The bridge has checked the simplex method's own ray.
            if is_shown or has_ray(program, outcome.point):
                return SolverResult(Status.UNBOUNDED)
            return SolverResult(Status.FAILED, message=NO_RAY.format(name))
        if outcome.status is Status.UNBOUNDED:
            # No cost can fall, so a solver's "infeasible or unbounded" now means the first.
            outcome = (
                SolverResult(Status.FAILED, message=UNPROVED)
                if name in PROVING[1:]
                else SolverResult(Status.INFEASIBLE)
            )
    if is_convex and name not in PROVING:
        return _confirmed(outcome, program, LEAST_SECONDS + now() - began)
    # A large big-M term misleads some solvers, and one point refutes them.
    is_doubted = name not in PROVING and outcome.status is Status.INFEASIBLE and program.is_linear and not program.sos
    if is_doubted and _second(program.without_cost(), LEAST_SECONDS + now() - began).point is not None:
        return SolverResult(Status.FAILED, message=UNPROVED)
    if not is_convex and (outcome.status is Status.INFEASIBLE or outcome.bound is not None) and overlooks(program):
        return SolverResult(Status.FAILED if outcome.point is None else Status.STOPPED, outcome.point, message=UNPROVED)
    return outcome


def _within_bounds(solve: Callable[[Program], SolverResult], program: Program) -> SolverResult:
    """Far bounds are left out until they are needed. That is a relaxation, so what it proves still holds."""
    low, high = (np.isfinite(end) & (end > FAR) for end in (-program.lower, program.upper))
    if program.is_conic and (low.any() or high.any()):
        lower, upper = np.where(low, -np.inf, program.lower), np.where(high, np.inf, program.upper)
        near = solve(replace(program, lower=lower, upper=upper))
        if near.status is Status.INFEASIBLE or (near.point is not None and np.abs(near.point[low | high]).max() <= FAR):
            return near
        if near.status is Status.UNBOUNDED and has_ray(program):
            return near
    return solve(program)


def _feasible(outcome: SolverResult, name: str, program: Program) -> SolverResult:
    if outcome.point is None:
        return outcome
    if not np.isfinite(outcome.point).all():
        return SolverResult(Status.FAILED, message=f"{name} returned values that are not finite numbers.")
    if broken := program.violated(point := program.tidy(outcome.point)):
        message = f"{name} returned a point that breaks {broken!r}. The model may be badly scaled."
        return SolverResult(Status.FAILED, message=message)
    return replace(outcome, point=point)


def _second(program: Program, seconds: float) -> SolverResult:
    """The checked answer of a bundled solver."""
    from hedgerow.solvers.clarabel import Clarabel
    from hedgerow.solvers.highs import Highs

    name, bridge = ("highs", Highs) if program.is_linear else ("clarabel", Clarabel)
    with within(None):
        return checked(bridge(Solver(time_limit=seconds)), name, program, None, False)


def _confirmed(outcome: SolverResult, program: Program, seconds: float) -> SolverResult:
    """Pyomo passes on no rays, and not every solver's duals. So a bundled solver supplies the proof of a convex
    program's status. If it runs out of time, the claim rests on the named solver's own bound."""
    if outcome.status not in (Status.OPTIMAL, Status.LOCAL, Status.INFEASIBLE):
        return outcome
    deadline, second = now() + seconds, _second(program, seconds)
    if outcome.point is None and second.status is Status.INFEASIBLE:
        return outcome
    if outcome.point is not None and second.point is not None and second.status is Status.OPTIMAL:
        cost, bound = program.value(outcome.point), program.value(second.point)
        if cost - bound <= PROVED_GAP * (abs(cost) + 1):
            return SolverResult(Status.OPTIMAL, outcome.point, 0.0, bound=min(bound, cost))
        return replace(bounded_outcome(outcome.point, cost, bound, False), message=UNPROVED)
    if second.status is Status.UNBOUNDED:
        return second
    if now() >= deadline and (outcome.point is not None or second.point is None):
        return outcome
    return SolverResult(Status.FAILED if outcome.point is None else Status.STOPPED, outcome.point, message=UNPROVED)
