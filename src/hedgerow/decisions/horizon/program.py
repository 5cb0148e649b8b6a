"""One node's program in HiGHS, which keeps its basis from one state and outcome to the next."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from hedgerow.decisions.horizon.stages import Stage
from hedgerow.solvers.clock import charge, now, real_limit
from hedgerow.solvers.highs import Highs
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverError

_MODEL = highspy.HighsModelStatus
TOLERANCE, LOOSE = 1e-8, 4e-7
"""A state that meets a feasibility cut within the first must count as feasible, so a near miss gets the second."""
KEPT = 2e-12
OPTIONS = {
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 10 * TOLERANCE,
    "mip_rel_gap": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
    "simplex_dual_edge_weight_strategy": 0,
    "simplex_scale_strategy": 0,
}


class OutOfTimeError(Exception):
    """The deadline came during a stage's branch and bound."""


@dataclass(frozen=True, eq=False)
class Solved:
    """`value` is the stage's cost and its cost-to-go together: +inf if there is no solution, and -inf if no least.

    Attributes:
        bound: What the value is proved not to be below. It differs only with integers.
    """

    value: float
    bound: float = math.nan
    found: Any = None

    @property
    def point(self) -> np.ndarray:
        """The stage's columns, and then the cost-to-go."""
        return np.array(self.found.col_value)


def with_future(stage: Stage, program: Program, cuts: np.ndarray, limits: np.ndarray) -> Program:
    """With a last column for the cost-to-go, which is 0 until there is a cut, and rows for the limits and the cuts."""
    reach = np.array([np.inf if len(cuts) else 0.0])
    program = program.with_columns(np.ones(1), -reach, reach)
    if not len(every := np.r_[limits, cuts]):
        return program
    matrix = _rows(stage, every, np.arange(len(every)) >= len(limits))
    return program.with_rows(matrix, np.full(len(every), -np.inf), -every[:, 0])


def _rows(stage: Stage, planes: np.ndarray, is_cut: np.ndarray) -> sparse.csr_array:
    columns = np.append(stage.outgoing, stage.width)
    parts = np.c_[planes[:, 1:], -1.0 * is_cut].ravel(), np.tile(columns, len(planes))
    return sparse.csr_array((*parts, len(columns) * np.arange(len(planes) + 1)), shape=(len(planes), stage.width + 1))


def loaded(program: Program) -> Any:
    (loader := Highs(Solver())).load(program)
    if not loader.is_loaded:
        raise SolverError("HiGHS refused a stage: a coefficient or a limit is too large.")
    for name, value in (OPTIONS | ({} if program.is_discrete else {"presolve": "off"})).items():
        loader.highs.setOptionValue(name, value)
    return loader.highs


def with_slacks(program: Program, sides: np.ndarray) -> Program:
    """With a column for each marked floor and ceiling, by which it gives way. `sides` has the shape (rows, 2)."""
    rows, upper = np.nonzero(sides & np.isfinite(np.c_[program.row_lower, program.row_upper]))
    slacks = sparse.csr_array((1.0 - 2 * upper, (rows, np.arange(len(rows)))), shape=(len(sides), len(rows)))
    wide = program.with_columns(np.zeros(len(rows)), np.zeros(len(rows)), np.full(len(rows), np.inf))
    return replace(wide, matrix=sparse.hstack([program.matrix, slacks], format="csr"))


class NodeProgram:
    """With `relaxed`, the integers are continuous."""

    def __init__(self, stage: Stage, cuts: np.ndarray, limits: np.ndarray, relaxed: bool = False) -> None:
        self.stage, self.limits, self.deadline = stage, limits, math.inf
        self.is_discrete = not relaxed and bool(stage.integer.any())
        program = stage.program(np.zeros(len(stage.incoming)), np.ones(len(stage.reads)))
        program = with_future(stage, replace(program, integer=program.integer & self.is_discrete), cuts, limits)
        self.highs, self.costs = loaded(program), program.cost
        self._whole = np.r_[np.flatnonzero(stage.integer), stage.inputs[: len(stage.incoming)][stage.incoming.integer]]
        self._first_cut = len(stage.floors) + len(limits)
        self._inputs = slice(len(stage.lower), stage.width - 1)
        self._price = 5e-3 if self.is_discrete else 1e-4 + 1e-7 * program.matrix.nnz
        self._columns = np.append(stage.outgoing, stage.width).astype(np.int32)

    def add(self, cuts: np.ndarray) -> None:
        highs, count, size = self.highs, len(cuts), len(self._columns)
        if highs.getNumRow() == self._first_cut:
            highs.changeColBounds(self.stage.width, -np.inf, np.inf)
        values = np.full((count, size), -1.0)
        values[:, :-1] = cuts[:, 1:]
        starts, columns = np.arange(0, count * size, size, dtype=np.int32), np.tile(self._columns, count)
        reply = highs.addRows(count, np.full(count, -np.inf), -cuts[:, 0], values.size, starts, columns, values.ravel())
        self._confirm(reply)

    def drop(self, places: np.ndarray) -> None:
        """The cuts at these places, in the order in which they came."""
        self.highs.deleteRows(len(places), (self._first_cut + places).astype(np.int32))

    def hold(self, inputs: np.ndarray) -> None:
        """Set the incoming state and the Params, which `inputs` holds in that order."""
        stage, highs = self.stage, self.highs
        self._held = inputs
        self._confirm(highs.changeColsBounds(len(inputs), stage.inputs, inputs, inputs))
        if len(stage.multipliers):
            rows, columns, matrix = stage.varying
            values, is_cost = matrix @ np.append(inputs[len(stage.incoming) :], 1), rows == len(stage.floors)
            self.costs[columns[is_cost]] = values[is_cost]
            self._confirm(highs.changeColsCost(is_cost.sum(), columns[is_cost].astype(np.int32), values[is_cost]))
            # HiGHS would drop a 0 and later add that entry elsewhere, and the order of the entries breaks ties.
            values[np.abs(values) < KEPT] = KEPT
            for entry in zip(*(part[~is_cost].tolist() for part in (rows, columns, values)), strict=True):
                highs.changeCoeff(*entry)

    def _confirm(self, reply: Any) -> None:
        if reply == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused stage {self.stage.label}: a number in it is too large.")

    def solve(self, inputs: np.ndarray) -> Solved:
        self.hold(inputs)
        found = self.run()
        if found.value == math.inf and self.distance()[0] <= LOOSE / 2:
            with self._option("primal_feasibility_tolerance", LOOSE), self._option("mip_feasibility_tolerance", LOOSE):
                return self.run()
        return found

    def run(self) -> Solved:
        highs = self.highs
        if self.is_discrete:
            highs.setOptionValue("time_limit", real_limit(max(self.deadline - now(), 0.01)))
        charge(self._price)
        highs.run()
        if (status := highs.getModelStatus()) != _MODEL.kOptimal:
            status = self._checked(status)
        if status != _MODEL.kOptimal:
            return Solved(math.inf if status == _MODEL.kInfeasible else -math.inf)
        value = highs.getObjectiveValue()
        bound = min(highs.getInfo().mip_dual_bound, value) if self.is_discrete else value
        found = Solved(value, bound, highs.getSolution())
        return self._sealed(found) if self.is_discrete else found

    def _sealed(self, found: Solved) -> Solved:
        """Beside a big M, a number that is whole within the tolerance can let a row leak, so it is branched on."""
        point, highs = found.point, self.highs
        if (point[self._whole] == point[self._whole].round()).all():
            return found
        _, kinds = zip(*map(highs.getColIntegrality, self._whole.tolist()), strict=True)
        parts = np.abs(point - point.round())[self._whole] * [kind == highspy.HighsVarType.kInteger for kind in kinds]
        leaks = [
            part and part * np.abs(highs.getColEntries(int(j))[2]).max(initial=0)
            for j, part in zip(self._whole, parts, strict=True)
        ]
        if max(leaks) <= 10 * LOOSE:
            return found
        j = int(self._whole[np.argmax(leaks)])
        (lower, upper), near, branches = highs.getCol(j)[2:4], round(point[j]), []
        if lower == upper:
            raise SolverError(f"HiGHS could not solve stage {self.stage.label}, whose numbers lie too far apart.")
        try:
            for low, high in ((near, near), (lower, near - 1), (near + 1, upper)):
                if low <= high:
                    highs.changeColBounds(j, low, high)
                    highs.clearSolver()
                    branches.append(self.run())
        finally:
            highs.changeColBounds(j, lower, upper)
        bound = min(own.bound if math.isfinite(own.value) else own.value for own in branches)
        return replace(min(branches, key=lambda own: own.value), bound=bound)

    def _checked(self, status: Any) -> Any:
        """A warm start can end in a false verdict, or in none, so the program is solved again from nothing."""
        highs = self.highs
        for name, value in (("presolve", "off"), ("simplex_scale_strategy", 2), ("solver", "ipm")):
            if status == _MODEL.kTimeLimit:
                raise OutOfTimeError
            highs.clearSolver()
            with self._option(name, value):
                highs.run()
            if (status := highs.getModelStatus()) in (_MODEL.kOptimal, _MODEL.kInfeasible, _MODEL.kUnbounded):
                return status
        if status == _MODEL.kUnboundedOrInfeasible:
            return _MODEL.kUnbounded if self.distance()[0] <= LOOSE / 2 else _MODEL.kInfeasible
        raise SolverError(f"HiGHS could not solve stage {self.stage.label}, whose numbers lie too far apart.")

    @contextmanager
    def _option(self, name: str, value: Any) -> Iterator[None]:
        old = self.highs.getOptionValue(name)[1]
        self.highs.setOptionValue(name, value)
        try:
            yield
        finally:
            self.highs.setOptionValue(name, old)

    def slopes(self, solved: Solved) -> list[float]:
        """Of a linear program's value, in the inputs."""
        return solved.found.col_dual[self._inputs]

    def state(self, point: np.ndarray) -> np.ndarray:
        """The outgoing state, without rounding noise, so that paths which meet go on as one."""
        return self.tidy(point)[self.stage.outgoing].round(11) + 0.0

    def tidy(self, point: np.ndarray) -> np.ndarray:
        stage = self.stage
        own = np.minimum(np.maximum(point[: len(stage.lower)], stage.lower), stage.upper)
        return np.where(stage.integer, own.round(), own) if self.is_discrete else own

    def boxed(self, reach: float) -> Solved:
        """At the last inputs, with no entry of the outgoing state further than `reach` from 0."""
        stage, own = self.stage, self.stage.outgoing.astype(np.int32)
        lower, upper = stage.lower[own], stage.upper[own]
        self.highs.changeColsBounds(len(own), own, np.clip(-reach, lower, upper), np.clip(reach, lower, upper))
        try:
            return self.run()
        finally:
            self.highs.changeColsBounds(len(own), own, lower, upper)

    def distance(self) -> tuple[float, np.ndarray]:
        """At the last inputs: the least sum by which the relaxed rows are missed, and its slopes in the state."""
        stage, size = self.stage, len(self.stage.incoming)
        program = with_future(stage, stage.program(*np.split(self._held, [size])), self.limits[:0], self.limits)
        program = with_slacks(program, np.ones((len(program.row_lower), 2), dtype=bool))
        cost = 1.0 * (np.arange(len(program.cost)) > stage.width)
        highs = loaded(replace(program, cost=cost, integer=np.zeros(len(cost), dtype=bool)))
        charge(2e-3)
        highs.run()
        if highs.getModelStatus() == _MODEL.kInfeasible:  # Only bounds that cross can do that.
            return 1.0, np.zeros(size)
        if highs.getModelStatus() != _MODEL.kOptimal:
            raise SolverError(f"HiGHS could not solve stage {stage.label}, whose numbers lie too far apart.")
        return highs.getObjectiveValue(), np.array(highs.getSolution().col_dual[self._inputs][:size])
