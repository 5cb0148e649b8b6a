"""Smooth nonlinear models, by Pounce (a port of Ipopt), from several starting points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.solvers.branching import branch
from hedgerow.solvers.clock import charge, expired, now, real_limit
from hedgerow.solvers.graph import Graph
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import PROVED_GAP, Solver, SolverError, SolverResult
from hedgerow.solvers.work import for_nonlinear_steps

SAME_OPTIMUM = 1e-4
"""Starts whose objectives differ by less than this, relatively, have found the same optimum."""

STATIONARY = 1e-3
"""A point has not converged if more than this share of the cost's terms is left to gain. Pounce's own test is on the
slopes alone, which also fade where a cost falls for ever, as -log(x) does."""
DIVERGED = "Diverging_Iterates"


class Run(NamedTuple):
    """A feasible end point. `gap` is what its duals leave to gain, as a share of the cost or of 1."""

    cost: float
    converged: bool
    point: np.ndarray
    gap: float


class Pounce:
    """`complete` takes a starting decision and fills in the variables that a method added."""

    def __init__(self, settings: Solver, complete: Callable[[np.ndarray], np.ndarray]) -> None:
        self.settings, self._complete, self._graph = settings, complete, Graph()

    def solve(self, program: Program, start: np.ndarray | None, warm: bool = False) -> SolverResult:
        if program.sos:
            raise SolverError("Pounce cannot take special ordered sets. Leave the solver unnamed, or name 'scip'.")
        assert start is not None
        self._program, settings = program, self.settings
        self._graph.load(program)
        self._deadline = now() + (settings.time_limit or 1e9)
        self._rng = stream(settings.seed, "starts")
        self._endings: list[str] = []
        run = None
        if program.is_discrete:
            point, finished = branch(
                self._relax, start, (program.lower, program.upper), program.integer, self._has_time
            )
            # A node that time cut short looks as if it had no feasible point.
            finished = finished and now() < self._deadline
        else:
            starts, agree = (
                (min(settings.starts, 2), 1) if program.is_conic or warm else (settings.starts, settings.agree)
            )
            run = self._multistart(start, program.lower, program.upper, starts, agree)
            point, finished = (run.point, run.converged) if run else (None, False)
        if DIVERGED in self._endings:
            return SolverResult(Status.UNBOUNDED)
        if point is None and not self._has_time():
            return SolverResult(Status.FAILED, message="Time ran out before a feasible point was found.")
        if point is None:
            return SolverResult(
                Status.FAILED,
                message=f"A local search found no feasible point from {len(self._endings)} start(s) "
                f"({', '.join(sorted(set(self._endings)))}). The model may be infeasible: solver 'scip' "
                "can prove it. Otherwise give the variables bounds and starting values.",
            )
        if not finished:
            cause = "The model may be unbounded or badly scaled." if self._has_time() else "Time ran out."
            return SolverResult(Status.STOPPED, point, message=f"The search stopped before it converged. {cause}")
        if run and program.is_conic and run.gap <= PROVED_GAP:
            return SolverResult(Status.OPTIMAL, point, run.gap)
        return SolverResult(Status.LOCAL, point)

    def _has_time(self) -> bool:
        return not expired(self._deadline, "Pounce")

    def _relax(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray] | None:
        """The first node gets the whole multistart; the rest start from their parent, with one retry."""
        effort = (min(2, self.settings.starts), 1) if self._endings else (self.settings.starts, self.settings.agree)
        run = self._multistart(start, lower, upper, *effort)
        return run and (run.cost, run.point)

    def _multistart(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, starts: int, agree: int
    ) -> Run | None:
        best: list[Run] = []
        for attempt in range(starts):
            if not self._has_time() or DIVERGED in self._endings or sum(run.converged for run in best) >= agree:
                break
            guess = self._complete(self._random(start, lower, upper) if attempt else start)
            if run := self._run(guess, lower, upper):
                least = min(r.cost for r in [*best, run])
                best = [r for r in [*best, run] if r.cost <= least + SAME_OPTIMUM * abs(least) + 1e-6]
        return min(best, key=lambda run: (not run.converged, run.cost), default=None)

    def _run(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Run | None:
        seconds = min(real_limit(max(1e-3, self._deadline - now())), 1e9)
        options = {"max_wall_time": seconds, "max_iter": 300, "bound_relax_factor": 0.0, **self.settings.options}
        point, info = self._graph.solve(start, lower, upper, options)
        ending, feasible = info["status_msg"], not self._program.violated(point)
        charge(for_nonlinear_steps(info["iter_count"], len(point) + len(self._program.row_lower)))
        self._endings.append("Diverging outside the constraints" if ending == DIVERGED and not feasible else ending)
        if not feasible or not np.isfinite(cost := self._program.value(point)):
            return None
        is_level = info["left"] <= STATIONARY * max(1, self._program.paid(point))
        converged = is_level and ending in ("Solve_Succeeded", "Solved_To_Acceptable_Level")
        return Run(cost, converged, point, info["left"] / max(1, abs(cost - self._program.offset)))

    def _random(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Uniform within the bounds; where one is missing, within a few times the given start."""
        reach = 2 * np.maximum(1, np.abs(start))
        low = np.where(lower > -1e8, lower, start - reach)
        return self._rng.uniform(low, np.maximum(low, np.where(upper < 1e8, upper, start + reach)))
