"""The best recourse for each outcome, once the first stage is fixed.

Where no recourse meets the rows, it is the cheapest of those that break them least. Breaking a row counts by the size
of its terms and by its group's reliability. Equalities are broken only where nothing else will do.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.decisions.stages import has_fixed_recourse, second_lines
from hedgerow.problem.expressions import substitute
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.solvers.batch import Batch, Solved, UnboundedStageError
from hedgerow.solvers.program import Program
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver

FIRM = 1e3
"""How much more it counts to break an equality."""


def _penalties(problem: Problem, point: np.ndarray) -> np.ndarray:
    """For each line of the reading, what a unit of violation counts."""
    reading, sides = problem.reading, problem.sides
    sizes = reading.terms.given(point, absolute=True) @ np.append(
        np.abs(problem.uncertainty.mean) + problem.uncertainty.deviations, 1
    )
    sizes += np.nan_to_num(np.abs(np.c_[reading.floors, reading.ceilings]), posinf=0).max(axis=1)
    weights = np.where(reading.floors == reading.ceilings, FIRM, 1.0)
    for chance in problem.chance_constraints:
        weights[np.unique(sides.lines[list(chance.rows)])] /= 1 - chance.reliability
    return weights / np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1)


class LinearStage:
    """With fixed recourse. `point` is a typical decision, by which violations are weighed."""

    def __init__(self, problem: Problem, point: np.ndarray) -> None:
        reading, self.later, self.lines = problem.reading, np.flatnonzero(problem.timing.adapts), second_lines(problem)
        assert reading.cost is not None
        terms, mean = reading.terms.take(self.lines), problem.uncertainty.mean
        self.fixed = terms.only(~np.append(problem.timing.adapts, False)[terms.columns])
        self._floors, self._ceilings = reading.floors[self.lines], reading.ceilings[self.lines]
        self.cost = reading.cost.at(mean)[0].toarray()[0, self.later]
        (lower,), (upper,) = self.limits(point, mean[None])
        ends = (reading.lower[self.later], reading.upper[self.later], reading.integer[self.later])
        self._program = Program(self.cost, 0.0, terms.at(mean)[0][:, self.later], lower, upper, *ends)
        self._batch, self.penalties = Batch(self._program), _penalties(problem, point)[self.lines]

    def limits(self, point: np.ndarray, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shifts = np.c_[outcomes, np.ones(len(outcomes))] @ self.fixed.given(point).T
        return self._floors - shifts, self._ceilings - shifts

    @cached_property
    def _elastic(self) -> Batch:
        program, count = self._program, 2 * len(self.lines)
        wide = program.without_cost().with_columns(np.tile(self.penalties, 2), np.zeros(count), np.full(count, np.inf))
        slack = sparse.eye_array(len(self.lines))
        return Batch(replace(wide, matrix=sparse.hstack([program.matrix, slack, -slack], format="csr")))

    def solve(
        self, point: np.ndarray, outcomes: np.ndarray, keys: np.ndarray | None = None
    ) -> tuple[Solved, np.ndarray, np.ndarray]:
        """The second stages; how far each outcome is from one that meets the rows; and the prices of that distance."""
        lower, upper = self.limits(point, outcomes)
        found = self._batch.solve(lower, upper, keys, hasty=True)
        distances, prices = np.zeros(len(outcomes)), np.zeros_like(lower)
        if len(rest := np.flatnonzero(np.isnan(found.points[:, 0]))):
            least = self._elastic.solve(lower[rest], upper[rest])
            short, over = np.split(np.nan_to_num(least.points[:, len(self.later) :]), 2, axis=1)
            distances[rest], prices[rest] = (short + over) @ self.penalties, least.prices
            again = self._batch.solve(lower[rest] - short + over, upper[rest] - short + over)
            found.points[rest] = np.where(np.isnan(again.points), least.points[:, : len(self.later)], again.points)
            found.prices[rest] = again.prices
        return found, distances, prices


class GeneralStage:
    """Any second stage, one outcome at a time. With `free`, the outcome is a variable too, to judge convexity by."""

    def __init__(self, problem: Problem, point: np.ndarray, solver: Solver, free: bool = False) -> None:
        instance, later, mean = (
            problem.instance,
            np.flatnonzero(problem.timing.adapts),
            problem.uncertainty.mean.tolist(),
        )
        self._model = m = pyo.ConcreteModel()
        m.u = (
            pyo.Var(range(len(mean)))
            if free
            else pyo.Param(range(len(mean)), mutable=True, initialize=dict(enumerate(mean)))
        )
        m.y, m.slack, m.rows = pyo.Var(range(len(later))), pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
        swap = problem.decision(point.tolist()) | dict(zip(instance.positions, m.u.values(), strict=True))
        for j, copy in zip(later, m.y.values(), strict=True):
            copy.domain, copy.bounds = instance.variables[j].domain, instance.variables[j].bounds
            copy.set_value(float(point[j]), skip_validation=True)
            swap[id(instance.variables[j])] = copy
        penalties, moved, broken = _penalties(problem, point), problem.reading.holding(problem.timing.adapts), []
        for k, (row, line) in enumerate(zip(instance.rows, problem.sides.lines, strict=True)):
            if k == problem.epigraph or not moved[line] or (problem.sides.equality[k] and problem.sides.signs[k] < 0):
                continue
            slacks, body = (
                [m.slack.add() for _ in range(1 + problem.sides.equality[k])],
                substitute(row.expression, swap),
            )
            m.rows.add(body - slacks[0] + slacks[1] == 0 if problem.sides.equality[k] else body - slacks[0] <= 0)
            broken += [float(penalties[line]) * slack for slack in slacks]
        self._cost, self._broken, self._solver = substitute(instance.cost, swap), pyo.quicksum(broken), solver
        m.objective = pyo.Objective(expr=self._cost)
        m.slack.fix(0)
        self.strict = Session(m, solver, m)

    @cached_property
    def _elastic(self) -> Session:
        self._model.slack.unfix()
        self._model.objective.set_value(self._broken)
        return Session(self._model, self._solver, self._model)

    def solve(self, outcome: np.ndarray) -> np.ndarray:
        self._model.u.store_values(dict(enumerate(outcome.tolist())))
        found, session = self.strict.solve(warm=True), self.strict
        if found.status is Status.UNBOUNDED:
            raise UnboundedStageError(
                "The second stage is unbounded: its cost can fall without limit. Bound the recourse."
            )
        if found.point is None:
            found, session = self._elastic.solve(warm=True), self._elastic
        if found.point is None:
            return np.full(len(self._model.y), np.nan)
        session.load(found.point)
        return np.array([variable.value for variable in self._model.y.values()])


class SecondStage:
    """`decide` gives all the variables for each outcome."""

    def __init__(self, problem: Problem, point: np.ndarray, solver: Solver) -> None:
        self._problem, self._point, self._solver = problem, point, solver
        self.is_quick = has_fixed_recourse(problem) and bool(len(second_lines(problem)))

    @cached_property
    def _stage(self) -> Any:
        problem, point = self._problem, self._point
        return LinearStage(problem, point) if self.is_quick else GeneralStage(problem, point, self._solver)

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        distinct, places = np.unique(outcomes, axis=0, return_inverse=True) if not self.is_quick else (outcomes, None)
        points = np.tile(self._point, (len(distinct), 1))
        if self.is_quick:
            points[:, self._problem.timing.adapts] = self._stage.solve(self._point, distinct)[0].points
            return points
        points[:, self._problem.timing.adapts] = [self._stage.solve(outcome) for outcome in distinct]
        return points[places]
