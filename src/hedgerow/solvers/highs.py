"""Linear and mixed-integer linear models, by HiGHS. The last basis or incumbent starts the next solve."""

from typing import Any

import highspy
import numpy as np

from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import note_time_limit
from hedgerow.solvers.settings import Outcome, Solver, SolverError, bounded_outcome
from hedgerow.solvers.standard_form import StandardForm

_MODEL = highspy.HighsModelStatus
INTERIOR_ENTRIES = 10_000


def cold_start(entries: int) -> dict[str, str]:
    """Options for a linear model with no basis to start from. On a large one, interior point beats the simplex."""
    return {"solver": "ipm"} if entries >= INTERIOR_ENTRIES else {}


class Highs:
    def __init__(self, form: StandardForm, settings: Solver) -> None:
        if not form.is_linear or form.has_sos:
            raise SolverError("HiGHS takes linear models only, and this one is not. Leave the solver unnamed.")
        self._form = form
        self._settings = settings
        self._basis: Any = None

    def solve(self, start: np.ndarray, warm: bool) -> Outcome:
        is_cold = self._basis is None and not self._form.is_discrete
        outcome = self._run(start, self._form.cost, cold_start(self._form.matrix.nnz) if is_cold else {})
        if outcome.status is Status.UNBOUNDED:
            # HiGHS may know only that the model is unbounded or infeasible; without a cost it can tell which.
            feasible = self._run(start, np.zeros(len(start)), {})
            return outcome if feasible.status.has_decision else feasible
        if self._form.is_discrete and outcome.point is not None and self._form.violated(self._form.tidy(outcome.point)):
            # A nearly whole integer times a large coefficient can hide a real violation.
            return self._run(start, self._form.cost, {"mip_feasibility_tolerance": 1e-10})
        return outcome

    def _run(self, start: np.ndarray, cost: np.ndarray, options: dict[str, Any]) -> Outcome:
        form, highs = self._form, configured(self._settings, options)
        rows = form.matrix[form.linear]
        shift = form.constants[form.linear]
        highs.passModel(
            len(cost), len(shift), rows.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize),
            form.constants[0], cost, form.lower, form.upper,
            form.row_lower[form.linear] - shift, form.row_upper[form.linear] - shift,
            rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data, form.integer.astype(np.int32),
        )  # fmt: skip
        if form.is_discrete:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        elif self._basis is not None:
            highs.setBasis(self._basis)
        outcome = run(highs, form.is_discrete)
        if outcome.point is not None and not form.is_discrete:
            self._basis = highs.getBasis()
        return outcome


def configured(settings: Solver, extra: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": float(settings.gap), "mip_abs_gap": 1e-9, **extra}
    if settings.time_limit is not None:
        options["time_limit"] = float(settings.time_limit)
    for name, value in {**options, **settings.options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS does not accept the option {name}={value!r}.")
    return highs


def run(highs: Any, discrete: bool) -> Outcome:
    """Solve the model that `highs` holds. UNBOUNDED may also mean infeasible."""
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _MODEL.kTimeLimit:
        note_time_limit("HiGHS")
    if status == _MODEL.kInfeasible:
        return Outcome(Status.INFEASIBLE)
    if status in (_MODEL.kUnbounded, _MODEL.kUnboundedOrInfeasible):
        return Outcome(Status.UNBOUNDED)
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        reason = highs.modelStatusToString(status)
        return Outcome(Status.FAILED, message=f"HiGHS stopped with no feasible point: {reason}.")
    point, finished = np.array(highs.getSolution().col_value), status == _MODEL.kOptimal
    if discrete:
        return bounded_outcome(point, info.objective_function_value, info.mip_dual_bound, finished)
    return Outcome(Status.OPTIMAL, point, 0.0) if finished else Outcome(Status.STOPPED, point)
