"""Mixed-integer linear models held as arrays, for formulations too large to build term by term in Pyomo."""

import math
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.highs import cold_start, configured, run
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Outcome, Solver

FEASIBILITY = 1e-6


@dataclass(frozen=True, eq=False)
class Milp:
    """min offset + cost'x, with row_lower <= matrix x <= row_upper and lower <= x <= upper."""

    cost: np.ndarray
    offset: float
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray

    def value(self, point: np.ndarray) -> float:
        return float(self.offset + self.cost @ point)

    def holds(self, point: np.ndarray) -> bool:
        rows, room = self.matrix @ point, FEASIBILITY * (1 + abs(self.matrix) @ np.abs(point))
        return bool(((rows <= self.row_upper + room) & (rows >= self.row_lower - room)).all())

    def within(self, free: np.ndarray, point: np.ndarray) -> "Milp":
        """The model in the columns `free`, with the others held at `point`."""
        held = point.copy()
        held[free] = 0
        part = self.matrix[:, free]
        rows = np.unique(part.indices)
        shift = (self.matrix @ held)[rows]
        return Milp(
            self.cost[free], self.value(held), sparse.csc_array(part[rows]), self.row_lower[rows] - shift,
            self.row_upper[rows] - shift, self.lower[free], self.upper[free], self.integer[free],
        )  # fmt: skip

    def fixing(self, point: np.ndarray) -> "Milp":
        """The linear model that is left with the integers at their values in `point`."""
        lower, upper = (np.where(self.integer, point.round(), end) for end in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper, integer=np.zeros_like(self.integer))

    def solve(self, solver: Solver, start: np.ndarray | None = None, **options: Any) -> Outcome:
        if solver.name is not None and solver.name.lower() != "highs":
            return self._through_pyomo(solver, start)
        matrix, discrete = self.matrix, bool(self.integer.any())
        highs = configured(solver, options if discrete else cold_start(matrix.nnz) | options)
        highs.passModel(
            *matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize),
            self.offset, self.cost, self.lower, self.upper, self.row_lower, self.row_upper,
            matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
            self.integer.astype(np.int32),
        )  # fmt: skip
        if start is not None and discrete:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        outcome = run(highs, discrete)
        if outcome.status is Status.UNBOUNDED and self.cost.any():
            feasible = replace(self, cost=np.zeros_like(self.cost)).solve(solver)
            outcome = outcome if feasible.status.has_decision else feasible
        return replace(outcome, objective=None if outcome.point is None else self.value(outcome.point), solver="highs")

    def as_pyomo(self, point: np.ndarray | None, sense: int = 1) -> Any:
        """The same model in Pyomo. With `sense` -1 it maximises the negated cost."""
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(self.cost)))
        for k, variable in model.x.items():
            variable.domain = pyo.Integers if self.integer[k] else pyo.Reals
            variable.bounds = _ends(self.lower[k], self.upper[k])
            variable.set_value(None if point is None else float(point[k]), skip_validation=True)
        model.rows = pyo.ConstraintList()
        rows = sparse.csr_array(self.matrix)
        for k, (start, stop) in enumerate(zip(rows.indptr[:-1], rows.indptr[1:], strict=True)):
            terms = list(zip(rows.data[start:stop].tolist(), rows.indices[start:stop].tolist(), strict=True))
            lower, upper = _ends(self.row_lower[k], self.row_upper[k])
            model.rows.add((lower, pyo.quicksum(entry * model.x[j] for entry, j in terms or [(0.0, 0)]), upper))
        cost = pyo.quicksum(sense * float(self.cost[k]) * model.x[k] for k in np.flatnonzero(self.cost).tolist())
        model.objective = pyo.Objective(expr=cost + sense * self.offset, sense=sense)
        return model

    def _through_pyomo(self, solver: Solver, start: np.ndarray | None) -> Outcome:
        session = Session(self.as_pyomo(start), solver)
        outcome = session.solve()
        if outcome.point is None:
            return outcome
        point = np.clip(0.0, self.lower, self.upper)
        point[[variable.index() for variable in session.form.variables]] = outcome.point
        return replace(outcome, point=point)


def _ends(lower: float, upper: float) -> tuple[float | None, float | None]:
    return (float(lower) if math.isfinite(lower) else None, float(upper) if math.isfinite(upper) else None)


class MilpBuilder:
    """Collects whole arrays of columns, rows and entries. Arguments broadcast against each other."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns = [np.empty((3, 0))]
        self._rows = [np.empty((2, 0))]
        self._entries = [(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0))]

    def columns(
        self, shape: tuple[int, ...], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, integer: bool = False
    ) -> np.ndarray:
        self._columns.append(_filled(shape, lower, upper, integer))
        first, self.width = self.width, self.width + math.prod(shape)
        return np.arange(first, self.width).reshape(shape)

    def rows(self, shape: tuple[int, ...], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> np.ndarray:
        self._rows.append(_filled(shape, lower, upper))
        first, self.height = self.height, self.height + math.prod(shape)
        return np.arange(first, self.height).reshape(shape)

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add to the matrix. The column -1 stands for the constant 1."""
        across, down, entries = np.broadcast_arrays(rows, columns, values)
        kept = entries != 0
        self._entries.append((across[kept], down[kept], entries[kept]))

    def build(self, cost: np.ndarray, offset: float) -> Milp:
        """`cost` may leave out the last columns."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        constant = columns < 0
        row_lower, row_upper = np.hstack(self._rows) - np.bincount(rows[constant], values[constant], self.height)
        entries = (values[~constant], (rows[~constant], columns[~constant]))
        lower, upper, integer = np.hstack(self._columns)
        matrix = sparse.csc_array(entries, shape=(self.height, self.width))
        matrix.eliminate_zeros()
        cost = np.pad(cost, (0, self.width - len(cost)))
        return Milp(cost, offset, matrix, row_lower, row_upper, lower, upper, integer.astype(bool))


def _filled(shape: tuple[int, ...], *parts: ArrayLike) -> np.ndarray:
    values = np.empty((len(parts), *shape))
    for k, part in enumerate(parts):
        values[k] = part
    return values.reshape(len(parts), -1)
