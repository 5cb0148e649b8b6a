"""The one loop that solves a master, asks an oracle for rows or columns, and solves again.

It owns the bounds, the deadline and the log. An algorithm passes in only its master and its oracle.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.settings import Solver, SolverResult, bounded_outcome
from hedgerow.solvers.watch import Watch

UNSETTLED = "The rows that were added did not settle the model."


@dataclass(frozen=True)
class Finding:
    """What an oracle made of the master's optimum.

    Attributes:
        added: Whether it changed the master. If it did not, the master's optimum stands.
        feasible: A decision that meets everything, with its true cost.
        noise: By how much that cost and the master's bound can differ by rounding alone.
        doubt: Why it is not proved that nothing is left to add.
        estimate: A simulated cost, which is shown and proves nothing.
        done: The share of the search that is behind it, for a progress bar.
    """

    added: bool
    feasible: SolverResult | None = None
    noise: float = 0.0
    doubt: str = ""
    estimate: float = math.inf
    done: float | None = None


def generate(
    title: str,
    solver: Solver,
    master: Callable[[Solver], SolverResult],
    oracle: Callable[[SolverResult], Finding],
    most: int,
    late: str = "Time ran out before a decision was found that breaks no row.",
) -> SolverResult:
    """Run at most `most` rounds. `late` is the message if the deadline comes before any decision.

    The master gets a solver with the time that is left. It is a relaxation, so the `bound` of its outcome, or its
    objective if that is optimal, bounds the whole problem. An unbounded master proves nothing, and is passed on.
    """
    deadline, bound, message = now() + solver.seconds, -math.inf, UNSETTLED
    best: SolverResult | None = None
    least = math.inf
    with Watch(title) as watch:
        for _ in range(most):
            relaxed = master(solver.until(deadline))
            if relaxed.point is None:
                if best is None:
                    return relaxed
                break
            bound, found = max(bound, relaxed.proved), oracle(relaxed)
            if found.feasible and found.feasible.objective is not None and found.feasible.objective < least:
                best, least = found.feasible, found.feasible.objective
            if best and least - bound <= solver.gap * abs(least) + found.noise:
                closed = _bounded(best, least, min(bound + found.noise, least), True)
                return replace(closed, status=Status.LOCAL, gap=None, message=found.doubt) if found.doubt else closed
            if not found.added:
                if best:
                    break
                return replace(relaxed, status=Status.LOCAL, gap=None, message=found.doubt) if found.doubt else relaxed
            watch.show(bound, min(least, found.estimate), found.done)
            if expired(deadline, title):
                message = late
                break
    if best is None:
        return SolverResult(Status.FAILED, message=message, solver=relaxed.solver)
    return _bounded(best, least, bound, False)


def _bounded(best: SolverResult, cost: float, bound: float, finished: bool) -> SolverResult:
    assert best.point is not None
    return replace(bounded_outcome(best.point, cost, bound, finished), objective=cost, solver=best.solver)
