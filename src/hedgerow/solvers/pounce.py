"""Smooth nonlinear models, by Pounce (a port of Ipopt), from several starting points."""

from collections.abc import Callable

import numpy as np

from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.solvers.branching import branch
from hedgerow.solvers.clock import charge, expired, now, real_limit
from hedgerow.solvers.graph import Graph
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Outcome, Solver, SolverError
from hedgerow.solvers.work import for_nonlinear_steps

SAME_OPTIMUM = 1e-4
"""Starts whose objectives differ by less than this, relatively, have found the same optimum."""

DIVERGED = "Diverging_Iterates"

Run = tuple[float, bool, np.ndarray]
"""A feasible end point's cost, whether the solver converged there, and the point."""


class Pounce:
    """`complete` takes a starting decision and fills in the variables that a method added."""

    def __init__(self, settings: Solver, complete: Callable[[np.ndarray], np.ndarray]) -> None:
        self._settings, self._complete, self._graph = settings, complete, Graph()

    def solve(self, program: Program, start: np.ndarray | None, warm: bool = False) -> Outcome:
        if program.sos:
            raise SolverError("Pounce cannot take special ordered sets. Leave the solver unnamed, or name 'scip'.")
        assert start is not None
        self._program, settings = program, self._settings
        self._graph.load(program)
        self._deadline = now() + (settings.time_limit or 1e9)
        self._rng = stream(settings.seed, "starts")
        self._endings: list[str] = []
        if program.is_discrete:
            point, finished = branch(
                self._relax, start, (program.lower, program.upper), program.integer, self._has_time
            )
        else:
            starts, agree = (
                (min(settings.starts, 2), 1) if program.is_conic or warm else (settings.starts, settings.agree)
            )
            _, finished, point = self._multistart(start, program.lower, program.upper, starts, agree) or (
                0,
                False,
                None,
            )
        if DIVERGED in self._endings:
            return Outcome(Status.UNBOUNDED)
        if point is None and not self._has_time():
            return Outcome(Status.FAILED, message="Time ran out before a feasible point was found.")
        if point is None:
            return Outcome(
                Status.FAILED,
                message=f"A local search found no feasible point from {len(self._endings)} start(s) "
                f"({', '.join(sorted(set(self._endings)))}). The model may be infeasible: solver 'scip' "
                "can prove it. Otherwise give the variables bounds and starting values.",
            )
        if not finished:
            cause = "The model may be unbounded or badly scaled." if self._has_time() else "Time ran out."
            return Outcome(Status.STOPPED, point, message=f"The search stopped before it converged. {cause}")
        return Outcome(Status.OPTIMAL if program.is_conic and not program.is_discrete else Status.LOCAL, point)

    def _has_time(self) -> bool:
        return not expired(self._deadline, "Pounce")

    def _relax(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray] | None:
        """The first node gets the whole multistart; the rest start from their parent, with one retry."""
        effort = (min(2, self._settings.starts), 1) if self._endings else (self._settings.starts, self._settings.agree)
        run = self._multistart(start, lower, upper, *effort)
        return run and (run[0], run[2])

    def _multistart(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, starts: int, agree: int
    ) -> Run | None:
        best: list[Run] = []
        for attempt in range(starts):
            if not self._has_time() or DIVERGED in self._endings or sum(run[1] for run in best) >= agree:
                break
            guess = self._complete(self._random(start, lower, upper) if attempt else start)
            if run := self._run(guess, lower, upper):
                least = min(cost for cost, _, _ in [*best, run])
                best = [r for r in [*best, run] if r[0] <= least + SAME_OPTIMUM * abs(least) + 1e-6]
        return min(best, key=lambda run: (not run[1], run[0]), default=None)

    def _run(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Run | None:
        seconds = min(real_limit(max(1e-3, self._deadline - now())), 1e9)
        options = {"max_wall_time": seconds, "max_iter": 300, "bound_relax_factor": 0.0, **self._settings.options}
        point, info = self._graph.solve(start, lower, upper, options)
        ending, feasible = info["status_msg"], not self._program.violated(point)
        charge(for_nonlinear_steps(info["iter_count"], len(point) + len(self._program.row_lower)))
        self._endings.append("Diverging outside the constraints" if ending == DIVERGED and not feasible else ending)
        if not feasible or not np.isfinite(cost := self._program.value(point)):
            return None
        return cost, ending in ("Solve_Succeeded", "Solved_To_Acceptable_Level"), point

    def _random(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Uniform within the bounds; where one is missing, within a few times the given start."""
        reach = 2 * np.maximum(1, np.abs(start))
        low = np.where(lower > -1e8, lower, start - reach)
        return self._rng.uniform(low, np.maximum(low, np.where(upper < 1e8, upper, start + reach)))
