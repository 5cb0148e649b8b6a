"""Convex quadratic and conic programs, by Clarabel."""

from dataclasses import replace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import charge, now, real_limit
from hedgerow.solvers.conic_form import ConicForm
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import PROVED_GAP, UNPROVED, Solver, SolverError, SolverResult
from hedgerow.solvers.work import for_barrier_steps

_RETRIES: tuple[dict[str, Any], ...] = (
    {},
    {"max_step_fraction": 0.8, "equilibrate_max_iter": 50, "max_iter": 500},
    {"max_step_fraction": 0.6, "equilibrate_enable": False, "max_iter": 500},
)
"""Settings to try in turn: shorter steps and other scalings often pass where the defaults stall."""
FINER = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_infeas_abs", "tol_infeas_rel"), 1e-12)
"""For the tries after a claim that could not be proved."""
FAR = 1e6
"""Clarabel's accuracy is relative to its largest limit, so limits this large are left out until they are needed."""
AT_BOUND = 1e-7
SMALL_COST, MOST_WEIGHT = 0.02, 1e5
"""Below a cost of 1 Clarabel's gap is absolute, so a small cost is weighted up and solved again."""


class Clarabel:
    def __init__(self, settings: Solver) -> None:
        self.settings = settings

    def solve(self, program: Program, start: np.ndarray | None = None, warm: bool = False) -> SolverResult:
        if not program.is_conic or program.is_discrete:
            raise SolverError("Clarabel takes convex conic models without integers only. Leave the solver unnamed.")
        self._deadline = now() + self.settings.seconds
        outcome = self._within_limits(program)
        if outcome.point is None or not 0 < (paid := program.paid(outcome.point)) < SMALL_COST:
            return outcome
        weight = min(1 / paid, MOST_WEIGHT)
        squares = None if program.squares is None else weight**0.5 * program.squares
        again = self._within_limits(replace(program, cost=weight * program.cost, squares=squares))
        return again if again.status is Status.OPTIMAL else outcome

    def _within_limits(self, program: Program) -> SolverResult:
        # Bounds on variables are further rows under the program's own.
        lower, upper = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
        low, high = (
            (sign * end > FAR) & np.isfinite(end) & (lower != upper) for sign, end in ((-1, lower), (1, upper))
        )
        if low.any() or high.any():
            near = self._run(program, np.where(low, -np.inf, lower), np.where(high, np.inf, upper))
            if near.status in (Status.OPTIMAL, Status.INFEASIBLE):
                return near
        return self._run(program, lower, upper)

    def _run(self, program: Program, lower: np.ndarray, upper: np.ndarray) -> SolverResult:
        form, finer, best = ConicForm(program, lower, upper), dict[str, float](), None
        for retry in _RETRIES:
            result = self._result(form, retry | finer)
            charge(for_barrier_steps(result.iterations, form.matrix.nnz))
            status, point, duals = str(result.status), np.array(result.x), form.admissible(np.array(result.z))
            if status.endswith("PrimalInfeasible") and form.proves_infeasible(duals):
                return SolverResult(Status.INFEASIBLE)
            if status == "DualInfeasible":
                return best or SolverResult(Status.UNBOUNDED)
            # After a claim of infeasibility the point is a ray. After a numerical error it may be anything.
            is_point = "Infeasible" not in status and np.isfinite(np.r_[point, duals]).all()
            inside = is_point and np.allclose(tidy := program.tidy(point), point, rtol=1e-5, atol=1e-5)
            if inside and not program.violated(tidy):
                gap = form.gap(tidy, duals)
                if gap <= PROVED_GAP and (status == "Solved" or not program.violated(tidy, AT_BOUND)):
                    return SolverResult(Status.OPTIMAL, _snapped(program, tidy), gap)
                if status.endswith(("Solved", "MaxTime", "MaxIterations")) and (best is None or gap < (best.gap or 0)):
                    message = UNPROVED if status == "Solved" else f"Clarabel stopped short of the optimum: {status}."
                    best = SolverResult(Status.STOPPED, tidy, gap, message)
            if status == "MaxTime":
                break
            finer = FINER if status in ("Solved", "PrimalInfeasible") else finer
        if best is None and status.endswith("DualInfeasible"):
            return SolverResult(Status.UNBOUNDED)
        cause = UNPROVED if "Infeasible" in status else f"Clarabel stopped with no feasible point: {status}."
        return best or SolverResult(Status.FAILED, message=cause)

    def _result(self, form: ConicForm, extra: dict[str, Any]) -> Any:
        configured, given = clarabel.DefaultSettings(), self.settings.options
        seconds = real_limit(self.settings.until(self._deadline).seconds)
        for name, value in {"verbose": False, "max_threads": 1, "time_limit": seconds, **extra, **given}.items():
            try:
                setattr(configured, name, value)
            except (AttributeError, TypeError, OverflowError, ValueError):
                raise SolverError(f"Clarabel does not accept the option {name}={value!r}.") from None
        data = (sparse.triu(form.hessian, format="csc"), form.program.cost, form.matrix, form.limits, form.cones)
        try:
            return clarabel.DefaultSolver(*data, configured).solve()
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException as error:  # Bad settings raise plain Exception, and a panic in Rust not even that.
            raise SolverError(f"Clarabel refused the model or its options {dict(given)}: {error}") from None


def _snapped(program: Program, point: np.ndarray) -> np.ndarray:
    """An interior point only nears a bound of 0. Left so, it would expose rows to uncertainty that they do not have."""
    snapped = np.where((np.abs(point) <= AT_BOUND) & ((program.lower == 0) | (program.upper == 0)), 0.0, point)
    return point if (snapped == point).all() or program.violated(snapped, AT_BOUND) else snapped
