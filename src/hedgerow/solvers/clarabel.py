"""Convex quadratic and conic programs, by Clarabel."""

from dataclasses import replace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import charge, real_limit
from hedgerow.solvers.program import Cones, Program
from hedgerow.solvers.settings import Outcome, Solver, SolverError
from hedgerow.solvers.work import for_barrier_steps

_RETRIES: tuple[dict[str, Any], ...] = (
    {},
    {"max_step_fraction": 0.8, "equilibrate_max_iter": 50, "max_iter": 500},
    {"max_step_fraction": 0.6, "equilibrate_enable": False, "max_iter": 500},
)
"""Settings to try in turn: shorter steps and other scalings often pass where the defaults stall."""
FAR = 1e6
"""Clarabel's accuracy is relative to its largest limit, so limits this large are left out until they are needed."""
AT_BOUND = 1e-7
SMALL_COST, MOST_WEIGHT = 0.02, 1e5
"""Below a cost of 1 Clarabel's gap is absolute, so a small cost is weighted up and solved again."""


class Clarabel:
    """Clarabel minimises x'Px/2 + q'x subject to b - Ax in a product of cones."""

    def __init__(self, settings: Solver) -> None:
        self._settings = settings

    def solve(self, program: Program, start: np.ndarray | None = None, warm: bool = False) -> Outcome:
        if not program.is_conic or program.is_discrete:
            raise SolverError("Clarabel takes convex conic models without integers only. Leave the solver unnamed.")
        outcome = self._within_limits(program)
        if outcome.point is None or not 0 < (paid := program.paid(outcome.point)) < SMALL_COST:
            return outcome
        weight = min(1 / paid, MOST_WEIGHT)
        squares = None if program.squares is None else weight**0.5 * program.squares
        again = self._within_limits(replace(program, cost=weight * program.cost, squares=squares))
        return again if again.status is Status.OPTIMAL else outcome

    def _within_limits(self, program: Program) -> Outcome:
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

    def _run(self, program: Program, lower: np.ndarray, upper: np.ndarray) -> Outcome:
        width, squares, nearly = len(program.cost), program.squares, None
        hessian = (
            sparse.csc_array((width, width)) if squares is None else sparse.triu(2 * squares.T @ squares, format="csc")
        )
        constraints = _constraints(program, lower, upper)
        for retry in _RETRIES:
            result = clarabel.DefaultSolver(hessian, program.cost, *constraints, self._configured(retry)).solve()
            charge(for_barrier_steps(result.iterations, constraints[0].nnz))
            status, point = str(result.status), np.array(result.x)
            if status == "PrimalInfeasible" and _is_certificate(*constraints[:2], np.array(result.z)):
                return Outcome(Status.INFEASIBLE)
            if status == "DualInfeasible":
                return Outcome(Status.UNBOUNDED)
            if status == "MaxTime":
                break
            inside = np.allclose(tidy := program.tidy(point), point, rtol=1e-5, atol=1e-5)
            if status in ("Solved", "AlmostSolved") and inside and not program.violated(tidy):
                gap = abs(result.obj_val - result.obj_val_dual) / max(1, abs(result.obj_val))
                if status == "Solved":
                    return Outcome(Status.OPTIMAL, _snapped(program, tidy), gap)
                nearly = nearly or Outcome(Status.STOPPED, tidy, gap, "Clarabel reached only reduced accuracy.")
        return nearly or Outcome(Status.FAILED, message=f"Clarabel stopped with no feasible point: {status}.")

    def _configured(self, extra: dict[str, Any]) -> Any:
        configured = clarabel.DefaultSettings()
        options = {"verbose": False, "max_threads": 1, "time_limit": real_limit(self._settings.seconds), **extra}
        for name, value in {**options, **self._settings.options}.items():
            try:
                setattr(configured, name, value)
            except (AttributeError, TypeError):
                raise SolverError(f"Clarabel does not accept the option {name}={value!r}.") from None
        return configured


def _snapped(program: Program, point: np.ndarray) -> np.ndarray:
    """An interior point only nears a bound of 0. Left so, it would expose rows to uncertainty that they do not have."""
    snapped = np.where((np.abs(point) <= AT_BOUND) & ((program.lower == 0) | (program.upper == 0)), 0.0, point)
    return point if (snapped == point).all() or program.violated(snapped, AT_BOUND) else snapped


def _is_certificate(matrix: Any, limits: np.ndarray, weights: np.ndarray) -> bool:
    """Whether the weighted rows come to 0 <= a negative number."""
    return bool(np.abs(matrix.T @ weights).max(initial=0) * np.abs(limits).max() < -1e-2 * (limits @ weights))


def _constraints(program: Program, lower: np.ndarray, upper: np.ndarray) -> tuple[Any, np.ndarray, list[Any]]:
    equal = np.flatnonzero(lower == upper)
    below, above = (np.flatnonzero(np.isfinite(end) & (lower != upper)) for end in (lower, upper))
    order, signs = np.r_[equal, below, above], np.repeat([1.0, 1.0, -1.0], [len(equal), len(below), len(above)])
    limits = -signs * np.r_[lower[equal], lower[below], upper[above]]
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below) + len(above))]
    parts = [program.matrix.tocsr(), sparse.eye_array(len(program.cost), format="csr")]
    if own := program.cones:
        rows, factors, shifts = _second_order(own)
        parts.append(own.matrix)
        order, signs, limits = np.r_[order, len(lower) + rows], np.r_[signs, factors], np.r_[limits, shifts]
        for kind, size in zip(own.kinds.tolist(), own.sizes.tolist(), strict=True):
            is_curved = kind == "exponential"
            cones.append(
                clarabel.ExponentialConeT() if is_curved else clarabel.SecondOrderConeT(size + (kind != "norm"))
            )
    matrix = sparse.vstack(parts, format="csr")[order].tocsc()
    matrix.data *= -signs[matrix.indices]
    return matrix, limits, cones


def _second_order(cones: Cones) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which function each of Clarabel's rows holds, its factor, and the row's constant.

    q <= f is ||(sqrt(q), (f - s) / 2 sqrt(s))|| <= (f + s) / 2 sqrt(s), for any s > 0; so its f stands twice.
    """
    doubled = np.zeros(len(cones.shifts), dtype=bool)
    doubled[cones.heads[cones.kinds == "quadratic"]] = True
    rows = np.arange(len(doubled)).repeat(1 + doubled)
    scale = np.abs(cones.shifts[rows]).clip(1)
    factors = np.where(doubled[rows], 0.5 / np.sqrt(scale), 1.0)
    added = doubled[rows] * scale * np.where(np.diff(rows, prepend=-1), 1, -1)
    return rows, factors, factors * (cones.shifts[rows] + added)
