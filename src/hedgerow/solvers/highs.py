"""Linear and mixed-integer linear programs, by HiGHS. It keeps its basis for as long as the program only grows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import charge, now, real_limit
from hedgerow.solvers.program import Program
from hedgerow.solvers.proofs import proved_gap, proves_infeasible, proves_unbounded
from hedgerow.solvers.settings import (
    PROVED_GAP,
    UNPROVED,
    Solver,
    SolverError,
    SolverResult,
    bounded_outcome,
    refuse_options,
)
from hedgerow.solvers.watch import Watch
from hedgerow.solvers.work import for_barrier_steps, for_pivots, metered

_MODEL = highspy.HighsModelStatus
INTERIOR_ENTRIES = 10_000
"""With no basis to start from, interior point beats the simplex on a program this large."""
CLEAN = 1e-9
USUAL: dict[str, Any] = {
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "mip_feasibility_tolerance": 1e-6,
    "presolve": "choose",
    "solver": "choose",
    "simplex_iteration_limit": 2**31 - 1,
    "simplex_dual_edge_weight_strategy": -1,
}
WARM = {"simplex_dual_edge_weight_strategy": 1}
"""From a good basis few pivots are left, and the steepest edge's weights would cost more than they do."""
STRICT = USUAL | {name: 1e-10 for name in USUAL if "tolerance" in name}
RESHAPING = ("small_matrix_value", "infinite_bound", "infinite_cost", "user_objective_scale", "user_bound_scale")
"""Options that change which model HiGHS reads."""
MOST_THREADS = 1024
LIMITS = (_MODEL.kTimeLimit, _MODEL.kIterationLimit, _MODEL.kObjectiveBound, _MODEL.kObjectiveTarget)
"""The endings of a linear program that a limit or an option asked for."""


class Highs:
    def __init__(self, settings: Solver, options: dict[str, Any] | None = None) -> None:
        self.settings, self._options = settings, options or {}
        self.highs = highspy.Highs()
        self._loaded: Program | None = None
        self.is_rough = False
        """While rows are still being added, an answer need not be proved."""
        self._set({"output_flag": False, "mip_abs_gap": 1e-9, "small_matrix_value": 1e-12})

    def solve(self, program: Program, start: np.ndarray | None, warm: bool = False) -> SolverResult:
        if not program.is_linear or program.sos:
            raise SolverError("HiGHS takes linear models only, and this one is not. Leave the solver unnamed.")
        self._deadline = now() + self.settings.seconds
        refuse_options(self.settings, *RESHAPING)
        self._set(self.settings.options)
        pivots = self.load(program)
        if not self.is_loaded:
            return SolverResult(
                Status.FAILED, message="HiGHS refused the model: a coefficient or a limit is too large."
            )
        with _threads(self.settings.options.get("threads")):
            return self._searched(program, start) if program.is_discrete else self._solved(program, pivots)

    def _solved(self, program: Program, pivots: int) -> SolverResult:
        cold = USUAL | ({"solver": "ipm"} if program.matrix.nnz >= INTERIOR_ENTRIES else {})
        outcome = self._linear(program, USUAL | WARM | {"simplex_iteration_limit": pivots} if pivots else cold)
        is_late = self.highs.getModelStatus() == _MODEL.kTimeLimit
        if pivots and outcome.duals is None and outcome.status in (Status.FAILED, Status.STOPPED) and not is_late:
            self.highs.clearSolver()
            outcome = self._linear(program, cold)
        if outcome.message != UNPROVED or (self.is_rough and outcome.point is not None):
            return outcome
        again = self._linear(program, STRICT | {"presolve": "off"} | (WARM if outcome.point is not None else {}))
        return again if again.point is not None or outcome.point is None else outcome

    def load(self, program: Program) -> int:
        """Pass on what has changed. Returns how many pivots the last basis is worth before a fresh start."""
        highs, old, rows = self.highs, self._loaded, program.matrix.tocsr()
        self._loaded, count = replace(program, matrix=rows), 0 if old is None else len(old.row_lower)
        if old is not None and not program.is_discrete and not old.is_discrete and _extends(rows, old.matrix):
            every, added = np.arange(len(program.cost), dtype=np.int32), rows[count:]
            self._confirm(
                highs.changeColsCost(len(every), every, program.cost),
                highs.changeColsBounds(len(every), every, program.lower, program.upper),
                highs.changeRowsBounds(
                    count, np.arange(count, dtype=np.int32), program.row_lower[:count], program.row_upper[:count]
                ),
                highs.addRows(
                    added.shape[0], program.row_lower[count:], program.row_upper[count:], added.nnz, *_arrays(added)
                ),
            )
            return (1000 + sum(rows.shape)) * bool(highs.getBasis().valid)
        basis = highs.getBasis() if old is not None and old.matrix.shape == rows.shape else None
        self._confirm(highs.passModel(
            *rows.shape[::-1], rows.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize),
            program.offset, program.cost, program.lower, program.upper, program.row_lower, program.row_upper,
            *_arrays(rows), program.integer.astype(np.int32),
        ))  # fmt: skip
        if basis is None or not basis.valid or program.is_discrete or self._loaded is None:
            return 0
        highs.setBasis(basis)
        return 1000 + rows.shape[0] // 10

    @property
    def is_loaded(self) -> bool:
        """Whether HiGHS took the last program. After a refusal it would still run, on whatever it then holds."""
        return self._loaded is not None

    def _confirm(self, *replies: Any) -> None:
        if highspy.HighsStatus.kError in replies:
            self._loaded = None

    def _set(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            try:
                is_taken = self.highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
            except TypeError:
                is_taken = False
            if not is_taken or value is None or value != value:
                raise SolverError(f"HiGHS does not accept the option {name}={value!r}.")

    def _run(self, options: dict[str, Any]) -> Any:
        left = {"time_limit": real_limit(self.settings.until(self._deadline).seconds)}
        self._set(
            {"mip_rel_gap": float(self.settings.gap), **left, **options, **self._options, **self.settings.options}
        )
        # A linear program's clock runs on from one solve to the next. Each branch and bound starts a new one.
        if self._loaded and not self._loaded.is_discrete:
            self._set({"time_limit": self.highs.getRunTime() + self.highs.getOptionValue("time_limit")[1]})
        self.highs.run()
        return self.highs.getModelStatus()

    def _nothing(self, status: Any) -> SolverResult | None:
        if self.highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            return None
        reason = self.highs.modelStatusToString(status)
        return SolverResult(Status.FAILED, message=f"HiGHS stopped with no feasible point: {reason}.")

    def _linear(self, program: Program, options: dict[str, Any]) -> SolverResult:
        highs, status = self.highs, self._run(options)
        info, entries = highs.getInfo(), program.matrix.nnz
        charge(for_pivots(info.simplex_iteration_count, entries) + for_barrier_steps(info.ipm_iteration_count, entries))
        if status in (_MODEL.kInfeasible, _MODEL.kUnbounded, _MODEL.kUnboundedOrInfeasible):
            if status != _MODEL.kUnbounded and self._is_infeasible(program):
                return SolverResult(Status.INFEASIBLE)
            if status != _MODEL.kInfeasible and self._is_unbounded(program):
                return SolverResult(Status.UNBOUNDED)
        if status in LIMITS:
            message = f"HiGHS stopped with no bound proved: {highs.modelStatusToString(status)}."
            point = np.array(highs.getSolution().col_value)
            return self._nothing(status) or SolverResult(Status.STOPPED, point, message=message)
        if status != _MODEL.kOptimal:
            return SolverResult(Status.FAILED, message=UNPROVED)
        found = highs.getSolution()
        point, duals = program.tidy(np.array(found.col_value)), np.array(found.row_dual)
        gap = proved_gap(program, point, duals)
        is_clean = options["presolve"] == "off" or program.excesses(point).max(initial=0) <= CLEAN
        if gap <= PROVED_GAP and is_clean:
            return SolverResult(Status.OPTIMAL, point, gap, duals=duals)
        return SolverResult(Status.STOPPED, point, gap if np.isfinite(gap) else None, UNPROVED, duals=duals)

    def _is_infeasible(self, program: Program) -> bool:
        empty = np.asarray(program.magnitudes.sum(axis=1)).ravel() == 0
        if (empty & ((program.row_lower > 0) | (program.row_upper < 0))).any():
            return True
        _, found, ray = self.highs.getDualRay()
        return bool(found) and any(proves_infeasible(program, sign * np.array(ray)) for sign in (1, -1))

    def _is_unbounded(self, program: Program) -> bool:
        _, found, ray = self.highs.getPrimalRay()
        alone = np.asarray(program.magnitudes.sum(axis=0)).ravel() == 0
        free = np.isinf(np.where(program.cost > 0, program.lower, program.upper))
        rays = [np.array(ray)] * bool(found) + [np.where(alone & free, -program.cost, 0)]
        return any(proves_unbounded(program, own) for own in rays)

    def _searched(self, program: Program, start: np.ndarray | None) -> SolverResult:
        """A nearly whole integer times a large coefficient can hide a violation, or flatter the bound. So the rest is
        solved again with the integers exactly whole, and if that costs more the search is repeated, more strictly."""
        outcome = self._branched(program, start, USUAL)
        if outcome.message == UNPROVED:
            self.load(program)
            again = self._branched(program, start, STRICT)
            return again if again.point is not None or outcome.point is None else outcome
        return outcome

    def _branched(self, program: Program, start: np.ndarray | None, options: dict[str, Any]) -> SolverResult:
        highs = self.highs
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        with Watch("Branch and bound") as watch, watch.following(highs), metered(highs, self._deadline - now()):
            status = self._run(options)
        cutoff = highs.getOptionValue("objective_bound")[1]
        if status == _MODEL.kInfeasible and cutoff < np.inf:
            return SolverResult(Status.FAILED, message="HiGHS found no point that beats its option objective_bound.")
        if status == _MODEL.kInfeasible:
            return SolverResult(Status.INFEASIBLE)
        if status in (_MODEL.kUnbounded, _MODEL.kUnboundedOrInfeasible):
            return SolverResult(Status.UNBOUNDED)
        if nothing := self._nothing(status):
            return nothing
        info, point = highs.getInfo(), program.tidy(np.array(highs.getSolution().col_value))
        # A search says nothing of the branches that the option cut off.
        bound, finished = min(info.mip_dual_bound, cutoff), status == _MODEL.kOptimal
        claimed = bounded_outcome(point, info.objective_function_value, bound, finished)
        if not program.integer.all() and (status != _MODEL.kOptimal or program.violated(point, CLEAN)):
            free = np.flatnonzero(~program.integer)
            if (exact := Highs(Solver()).solve(program.within(free, point), None).point) is not None:
                point[free] = exact
        value = program.value(point)
        if program.violated(point):
            return SolverResult(Status.FAILED, message=UNPROVED)
        room = PROVED_GAP * (1 + program.paid(point))
        if value < bound - room:
            return SolverResult(Status.STOPPED, point, message=UNPROVED)
        if value - info.objective_function_value > room:
            return replace(bounded_outcome(point, value, bound, False), message=UNPROVED)
        if claimed.status is Status.OPTIMAL:
            return replace(claimed, point=point)
        return bounded_outcome(point, value, bound, finished)


@contextmanager
def _threads(count: Any) -> Iterator[None]:
    """HiGHS starts its pool of threads at its first run, and then refuses to run with another number of them."""
    if count is None:
        yield
        return
    if not isinstance(count, int) or count > MOST_THREADS:
        raise SolverError(f"HiGHS's option threads must be a whole number up to {MOST_THREADS}; got {count!r}.")
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _arrays(rows: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data


def _extends(new: sparse.csr_array, old: sparse.csr_array) -> bool:
    pairs = ((new.indptr, old.indptr), (new.indices, old.indices), (new.data, old.data))
    return new.shape[1] == old.shape[1] and all(np.array_equal(ours[: len(theirs)], theirs) for ours, theirs in pairs)
