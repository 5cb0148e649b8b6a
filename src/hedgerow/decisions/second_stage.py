"""The one second stage of each outcome, once the first stage is fixed.

The hard rows always hold; where they cannot, there is no second stage. The other rows come in tiers. Each tier in turn
is missed by as little as possible, by the sum of its excesses in their rows' scales. Only then is the cost minimised.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.decisions.stages import adapting_rows, has_fixed_recourse, line_ends
from hedgerow.problem.expressions import substitute
from hedgerow.problem.maxima import maxima
from hedgerow.problem.ordered import copy_ordered_sets
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.problem.terms import Terms
from hedgerow.solvers.batch import Bases, Batch, Changes, Solved, UnboundedStageError
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.clock import within
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import PROVED_GAP, Solver
from hedgerow.solvers.solving import Solving
from hedgerow.solvers.standard_form import StandardForm

Tiers = Sequence[np.ndarray]
"""Each marks some of the problem's rows."""
ROOMS = (1e-11, 1e-7)
"""By what share a tier may exceed its least miss. The second is for where rounding makes the first infeasible."""


def by_reliability(problem: Problem) -> Tiers:
    """The rows of each group that may give way, the most reliable group first."""
    chances, rows = sorted(problem.chance_constraints, key=lambda own: -own.reliability), np.arange(len(problem._hard))
    return [np.isin(rows, chance.rows) & ~problem._hard for chance in chances]


def row_weights(problem: Problem, point: np.ndarray) -> np.ndarray:
    """One over the size of each row's terms. The later variables count at a size that the outcome does not change."""
    known, later = problem.uncertainty, problem.timing.adapts
    outcome, first = np.abs(known.mean) + known.deviations, np.where(later, 0, point)
    typical = problem.reading.matching(first, outcome, problem.reading.linear)
    typical = np.where(np.isfinite(typical), typical, np.abs(first).max() or 1.0)
    fixed, whole = (
        problem.sides.terms.given(own, absolute=True) @ np.append(outcome, 1)
        for own in (first, np.where(later, typical, point))
    )
    sizes = np.where(fixed > 1e-6 * whole, fixed, whole)
    return 1 / np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1)


def _by_entry(terms: Terms, later: np.ndarray) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
    """The later variables' coefficients that the outcome moves: their rows, their columns, and their slopes in the
    Params, with the constants last."""
    own = terms.only(np.isin(terms.columns, later))
    keys = own.rows * len(later) + np.searchsorted(later, own.columns)
    moving = np.unique(keys[own.params < own.depth])
    kept = np.isin(keys, moving)
    entries = own.values[kept], (np.searchsorted(moving, keys[kept]), own.params[kept])
    return *np.divmod(moving, len(later)), sparse.csr_array(entries, shape=(len(moving), own.depth + 1))


class LinearStage:
    """A linear second stage, with any integers relaxed. `held` marks the rows that count, and `point` is a typical
    decision, which scales them."""

    def __init__(self, problem: Problem, point: np.ndarray, held: np.ndarray, tiers: Tiers) -> None:
        reading, sides, self.later = problem.reading, problem.sides, np.flatnonzero(problem.timing.adapts)
        assert reading.cost is not None
        lines, places = np.unique(sides.lines[held], return_inverse=True)
        terms, mean = reading.terms.take(lines), problem.uncertainty.mean
        self.fixed = terms.only(~np.append(problem.timing.adapts, False)[terms.columns])
        self._floors, self._ceilings = line_ends(problem, held)[:, lines]
        self.cost = reading.cost.at(mean)[0].toarray()[0, self.later]
        (lower,), (upper,) = self.limits(point, mean[None])
        ends = (reading.lower[self.later], reading.upper[self.later], reading.integer[self.later])
        self._program = Program(self.cost, 0.0, terms.at(mean)[0][:, self.later], lower, upper, *ends)
        self._batch = Batch(replace(self._program, integer=np.zeros(len(self.later), dtype=bool)))
        self.entries = max(1, self._program.matrix.nnz)
        self._own, self._prices = (_by_entry(own, self.later) for own in (terms, reading.cost))
        self.is_fixed = not len(self._own[0]) and not len(self._prices[0])
        self._wide: list[Batch] = []
        tiers = [tier[held] for tier in tiers if tier[held].any()]
        soft = np.flatnonzero(np.any(tiers, axis=0))
        entries = (-sides.signs[held][soft], (places[soft], np.arange(len(soft))))
        self._slacks = sparse.csr_array(entries, shape=(len(lines), len(soft)))
        self._misses = np.reshape(
            [(tier * row_weights(problem, point)[held])[soft] for tier in tiers], (len(tiers), len(soft))
        )

    def limits(self, point: np.ndarray, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shifts = np.c_[outcomes, np.ones(len(outcomes))] @ self.fixed.given(point).T
        return self._floors - shifts, self._ceilings - shifts

    def costs(self, outcomes: np.ndarray) -> np.ndarray:
        """Of each later variable at each outcome."""
        costs, (_, columns, slopes) = np.tile(self.cost, (len(outcomes), 1)), self._prices
        costs[:, columns] = np.c_[outcomes, np.ones(len(outcomes))] @ slopes.T
        return costs

    def _changes(self, outcomes: np.ndarray, is_priced: bool = True) -> Changes | None:
        if self.is_fixed:
            return None
        (rows, columns, slopes), costs = self._own, self.costs(outcomes)
        return Changes(
            rows, columns, np.c_[outcomes, np.ones(len(outcomes))] @ slopes.T, costs[:, : None if is_priced else 0]
        )

    def program(self, point: np.ndarray, outcome: np.ndarray) -> Program:
        """With its integers."""
        ((lower,), (upper,)), program = self.limits(point, outcome[None]), self._program
        if changes := self._changes(outcome[None]):
            matrix = program.matrix.tolil()
            matrix[changes.rows, changes.columns] = changes.values[0]
            program = replace(program, matrix=matrix.tocsr(), cost=changes.costs[0])
        return replace(program, row_lower=lower, row_upper=upper)

    def fresh(self) -> "LinearStage":
        """One that remembers no solve."""
        other = object.__new__(LinearStage)
        vars(other).update(vars(self))
        other._batch = self._batch.fresh()
        vars(other).pop("_elastic", None)
        return other

    @cached_property
    def _elastic(self) -> list[Batch]:
        return [batch.fresh() for batch in self._widened()]

    def _widened(self) -> list[Batch]:
        """One for each tier, then one for the cost. They have a slack for each soft row, and a row for each tier."""
        if self._wide:
            return self._wide
        (tiers, count), program = self._misses.shape, replace(self._program, integer=self._program.integer & False)
        wide = program.with_columns(np.zeros(count), np.zeros(count), np.full(count, np.inf))
        misses = np.c_[np.zeros((tiers, len(self.later))), self._misses]
        wide = replace(wide, matrix=sparse.hstack([program.matrix, self._slacks], format="csr"))
        wide = wide.with_rows(sparse.csr_array(misses), np.full(tiers, -np.inf), np.ones(tiers))
        self._wide[:] = [Batch(replace(wide, cost=cost)) for cost in (*misses, wide.cost)]
        return self._wide

    def solve(
        self, point: np.ndarray, outcomes: np.ndarray, bases: Bases | None = None
    ) -> tuple[Solved, np.ndarray, np.ndarray]:
        """The second stages; by how much each misses the first tier; and the duals of that miss."""
        (lower, upper), (height, width), tiers = (
            self.limits(point, outcomes),
            self._program.matrix.shape,
            len(self._misses),
        )
        found = self._batch.solve(lower, upper, bases, bool(tiers), self._changes(outcomes))
        distances, duals = np.zeros(len(outcomes)), np.zeros_like(lower)
        if not tiers or not len(rest := np.flatnonzero(np.isnan(found.points[:, 0]))):
            return found, distances, duals
        lower, upper = (
            np.c_[ends[rest], np.full((len(rest), tiers), s * np.inf)] for ends, s in ((lower, -1), (upper, 1))
        )
        least = self._elastic[0].solve(lower, upper, changes=self._changes(outcomes[rest], False))
        served = ~np.isnan(least.points[:, 0])
        rest, lower, upper, points = rest[served], lower[served], upper[served], least.points[served]
        distances[rest], duals[rest] = points[:, width:] @ self._misses[0], least.duals[served, :height]
        for number, batch in enumerate(self._elastic[1:]):
            missed, waiting = points[:, width:] @ self._misses[number], np.arange(len(rest))
            for room in ROOMS:
                upper[waiting, height + number] = missed[waiting] * (1 + room) + (room > ROOMS[0]) * room**2
                if not len(waiting):
                    break
                changes = self._changes(outcomes[rest[waiting]], number == tiers - 1)
                again = batch.solve(lower[waiting], upper[waiting], changes=changes)
                solved = ~np.isnan(again.points[:, 0])
                points[waiting[solved]], found.duals[rest[waiting]] = again.points[solved], again.duals[:, :height]
                waiting = waiting[~solved]
        found.points[rest] = points[:, :width]
        return found, distances, duals


class StageModel:
    """Any second stage, compiled once. The rows that `soft` marks have slacks. With `free`, the outcome is a variable
    too, to judge convexity by."""

    def __init__(
        self, problem: Problem, point: np.ndarray, held: np.ndarray, soft: np.ndarray, free: bool = False
    ) -> None:
        instance, sides, mean = problem.instance, problem.sides, problem.uncertainty.mean.tolist()
        self._model = m = pyo.ConcreteModel()
        later, depth = np.flatnonzero(problem.timing.adapts), range(len(mean))
        m.u = pyo.Var(depth) if free else pyo.Param(depth, mutable=True, initialize=dict(enumerate(mean)))
        m.y, m.slack = pyo.Var(range(len(later))), pyo.Var(np.flatnonzero(soft).tolist(), bounds=(0, None))
        swap = problem.decision(point.tolist()) | dict(zip(instance.positions, m.u.values(), strict=True))
        for j, copy in zip(later, m.y.values(), strict=True):
            copy.domain, copy.bounds = instance.variables[j].domain, instance.variables[j].bounds
            swap[id(instance.variables[j])] = copy
        builder = Builder(m)

        def unbent(expression: Any) -> Any:
            """Each maximum becomes a variable, so that a linear stage stays linear."""
            return builder.total(
                [[substitute(own, swap) for own in term] for term in maxima(expression, instance.positions)]
            )

        firm = held & ~soft
        is_whole = (
            sides.equality & (np.bincount(sides.lines[firm], minlength=len(problem.reading.lines)) == 2)[sides.lines]
        )
        for k in np.flatnonzero(held & ~(is_whole & (sides.signs < 0))).tolist():
            body = substitute(instance.rows[k].expression, swap) if is_whole[k] else unbent(instance.rows[k].expression)
            builder.require(body == 0 if is_whole[k] else body - (m.slack[k] if soft[k] else 0) <= 0)
        copy_ordered_sets(instance.model, [instance.variables[j] for j in later], swap, m)
        m.objective = pyo.Objective(expr=unbent(instance.cost))
        self.form = StandardForm(m, m)
        columns = {id(variable): k for k, variable in enumerate(self.form.variables)}
        self.later, self.slacks = (
            np.array([columns.get(id(v), -1) for v in own.values()], int) for own in (m.y, m.slack)
        )
        self.resting, self.start = problem.reading.resting[later], np.full(len(columns) + 1, np.nan)
        self.start[self.later] = point[later]

    def at(self, outcome: np.ndarray) -> Program:
        self._model.u.store_values(dict(enumerate(outcome.tolist())))
        return self.form.program()

    def values(self, point: np.ndarray) -> np.ndarray:
        return np.where(self.later < 0, self.resting, np.append(point, 0)[self.later])


class GeneralStage:
    """Any second stage, one outcome at a time. Each starts from the same point, so none depends on another."""

    def __init__(self, problem: Problem, point: np.ndarray, held: np.ndarray, tiers: Tiers, solver: Solver) -> None:
        self._problem, self._point, self._held = problem, point, held
        self._tiers = [tier & held for tier in tiers if (tier & held).any()]
        self._strict = StageModel(problem, point, held, np.zeros_like(held))
        self._solver = replace(solver, gap=min(solver.gap, PROVED_GAP))
        self.fresh()

    def fresh(self) -> "GeneralStage":
        """Forget the units and the bases of earlier solves."""
        self._solvings = [Solving(self._solver) for _ in range(len(self._tiers) + 2)]
        return self

    @cached_property
    def _elastic(self) -> tuple[StageModel, np.ndarray]:
        soft = np.any(self._tiers, axis=0)
        model = StageModel(self._problem, self._point, self._held, soft)
        misses = np.zeros((len(self._tiers), len(model.form.variables)))
        misses[:, model.slacks] = (np.array(self._tiers) * row_weights(self._problem, self._point))[:, soft]
        return model, misses

    def solve(self, outcome: np.ndarray) -> np.ndarray:
        if (point := self._solved(-1, self._strict.at(outcome), self._strict.start[:-1])) is not None:
            return self._strict.values(point)
        if not self._tiers:
            return np.full(len(self._strict.later), np.nan)
        model, misses = self._elastic
        program, start = model.at(outcome), model.start[:-1]
        for number, miss in enumerate(misses):
            found = self._solved(number, replace(program.without_cost(), cost=miss), start)
            if found is None and point is None:
                return np.full(len(model.later), np.nan)
            point = point if found is None else found
            assert point is not None
            start = point
            if miss @ point <= ROOMS[1]:
                program = replace(program, upper=np.where(miss > 0, point, program.upper))
            limit = miss @ point * (1 + ROOMS[not program.is_linear]) + ROOMS[0] ** 2
            program = program.with_rows(sparse.csr_array(miss[None]), np.array([-np.inf]), np.array([limit]))
        cheapest = self._solved(-2, program, start)
        return model.values(start if cheapest is None else cheapest)

    def _solved(self, number: int, program: Program, start: np.ndarray) -> np.ndarray | None:
        found = self._solvings[number].solve(program, None if program.is_conic else start, warm=True)
        if found.status is Status.UNBOUNDED:
            raise UnboundedStageError(
                "The second stage is unbounded: its cost can fall without limit. Bound the recourse."
            )
        return found.point


class SecondStage:
    """`decide` gives all the variables for each outcome, with NaN for the later ones where the hard rows cannot hold.

    By default every row counts, and the tiers are the groups.
    """

    def __init__(
        self,
        problem: Problem,
        point: np.ndarray,
        solver: Solver,
        held: np.ndarray | None = None,
        tiers: Tiers | None = None,
    ) -> None:
        self._problem, self._point, self._solver = problem, point, solver
        self._held = adapting_rows(problem) & (True if held is None else held)
        self._tiers = by_reliability(problem) if tiers is None else tiers
        self.is_quick = has_fixed_recourse(problem) and bool(self._held.any())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_stage"}

    @cached_property
    def _stage(self) -> Any:
        arguments = self._problem, self._point, self._held, self._tiers
        return LinearStage(*arguments) if self.is_quick else GeneralStage(*arguments, self._solver)

    def afresh(self, outcomes: np.ndarray) -> np.ndarray:
        """As `decide`, but no earlier call sways which of two equal second stages is taken."""
        self._stage = self._stage.fresh()
        return self.decide(outcomes)

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        points = np.tile(self._point, (len(outcomes), 1))
        if self.is_quick:
            points[:, self._problem.timing.adapts] = self._stage.solve(self._point, outcomes)[0].points
        elif len(outcomes):
            distinct, places = np.unique(outcomes, axis=0, return_inverse=True)
            # A second stage that a search's deadline cut short would pass for one that does not exist.
            with within(None):
                points[:, self._problem.timing.adapts] = np.array([self._stage.solve(own) for own in distinct])[places]
        return points
