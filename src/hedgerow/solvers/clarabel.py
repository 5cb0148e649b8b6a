"""Convex quadratic and conic models, by Clarabel."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import note_time_limit
from hedgerow.solvers.settings import Outcome, Solver, SolverError
from hedgerow.solvers.standard_form import StandardForm

_RETRIES: tuple[dict[str, Any], ...] = (
    {},
    {"max_step_fraction": 0.8, "equilibrate_max_iter": 50, "max_iter": 500},
    {"max_step_fraction": 0.6, "equilibrate_enable": False, "max_iter": 500},
)
"""Settings to try in turn: shorter steps and other scalings often pass where the defaults stall."""


class Clarabel:
    """Clarabel minimises x'Px/2 + q'x subject to b - Ax in a product of cones."""

    def __init__(self, form: StandardForm, settings: Solver) -> None:
        if not form.is_conic or form.is_discrete:
            raise SolverError("Clarabel takes convex conic models without integers only. Leave the solver unnamed.")
        self._form = form
        self._settings = settings
        self._conic = np.array([row for _, rows, _ in form.cones for row in rows], dtype=int)
        self._cones = [
            clarabel.ExponentialConeT() if kind == "exponential" else clarabel.SecondOrderConeT(len(rows))
            for kind, rows, _ in form.cones
        ]
        self._layout: tuple[np.ndarray, Any, np.ndarray] | None = None
        self._flat = sparse.csc_array((len(form.variables),) * 2)

    def solve(self, start: np.ndarray, warm: bool) -> Outcome:
        form = self._form
        hessian, constraints = self._flat, self._constraints()
        if form.squares:
            squares = form.matrix[list(form.squares)]
            hessian = sparse.triu(2 * squares.T @ squares, format="csc")
        outcome = self._run(hessian, form.cost, constraints)
        if outcome.status is Status.UNBOUNDED:
            # A ray that lowers the cost proves nothing unless some point is feasible.
            feasible = self._run(0 * hessian, 0 * form.cost, constraints)
            return outcome if feasible.status.has_decision else feasible
        return outcome

    def _run(self, hessian: Any, cost: np.ndarray, constraints: tuple[Any, np.ndarray, list[Any]]) -> Outcome:
        nearly = None
        for retry in _RETRIES:
            result = clarabel.DefaultSolver(hessian, cost, *constraints, self._configured(retry)).solve()
            status, point = str(result.status), np.array(result.x)
            if status == "PrimalInfeasible":
                return Outcome(Status.INFEASIBLE)
            if status == "DualInfeasible":
                return Outcome(Status.UNBOUNDED)
            if status == "MaxTime":
                note_time_limit("Clarabel")
                break
            if status in ("Solved", "AlmostSolved") and not self._form.violated(self._form.tidy(point)):
                gap = abs(result.obj_val - result.obj_val_dual) / max(1, abs(result.obj_val))
                if status == "Solved":
                    return Outcome(Status.OPTIMAL, point, gap)
                nearly = nearly or Outcome(Status.STOPPED, point, gap, "Clarabel reached only reduced accuracy.")
        return nearly or Outcome(Status.FAILED, message=f"Clarabel stopped with no feasible point: {status}.")

    def _constraints(self) -> tuple[Any, np.ndarray, list[Any]]:
        form = self._form
        # Bounds on variables are further rows under the model's own.
        constants = np.concatenate([form.constants, np.zeros(len(form.variables))])
        lower, upper = np.concatenate([form.row_lower, form.lower]), np.concatenate([form.row_upper, form.upper])
        equal = np.flatnonzero(lower == upper)
        below, above = (np.flatnonzero(np.isfinite(end) & (lower != upper)) for end in (lower, upper))
        order = np.concatenate([equal, below, above, self._conic])
        signs = np.repeat([1.0, 1.0, -1.0, 1.0], [len(equal), len(below), len(above), len(self._conic)])
        limits = np.concatenate([lower[equal], lower[below], upper[above], np.zeros(len(self._conic))])
        cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below) + len(above)), *self._cones]
        return self._rows(order, signs), signs * (constants[order] - limits), cones

    def _rows(self, order: np.ndarray, signs: np.ndarray) -> Any:
        """The rows in Clarabel's order and sense. Where each entry goes is found once, and kept between solves."""
        form = self._form
        entries = np.concatenate([form.matrix.data, np.ones(len(form.variables))])
        if self._layout is None or not np.array_equal(self._layout[0], order):
            numbered = sparse.vstack([form.matrix, sparse.eye_array(len(form.variables), format="csr")], format="csr")
            numbered.data = np.arange(1.0, len(entries) + 1)
            rows = numbered[order].tocsc()
            self._layout = (order, rows, rows.data.astype(int) - 1)
        _, rows, places = self._layout
        rows.data = -signs[rows.indices] * entries[places]
        return rows

    def _configured(self, extra: dict[str, Any]) -> Any:
        configured = clarabel.DefaultSettings()
        options = {"verbose": False, "max_threads": 1, "time_limit": self._settings.time_limit or np.inf, **extra}
        for name, value in {**options, **self._settings.options}.items():
            try:
                setattr(configured, name, value)
            except (AttributeError, TypeError):
                raise SolverError(f"Clarabel does not accept the option {name}={value!r}.") from None
        return configured
