"""Many days of a linear model in which the uncertain Params multiply no variable.

A requirement then only moves each row's limit, by an amount with a closed form. So a day is the same small program
with other limits, and most days take no pivot from the basis of the first.
"""

import math
from dataclasses import replace

import numpy as np

from hedgerow.algorithms.arrays import certain_part
from hedgerow.algorithms.formulation import ForAll, Formulation, InTail, OnSamples, Requirement, groups
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.problem.sources import Samples
from hedgerow.sets.regions import Ball
from hedgerow.solvers.batch import Batch
from hedgerow.solvers.clock import charge
from hedgerow.solvers.matrices import dense_root
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import solve_program
from hedgerow.solvers.work import for_checks

DUAL = {1.0: math.inf, 2.0: 2.0, math.inf: 1.0}
MOST_DENSE = 500
SCALES = 1e6
"""A day whose margins are this many times the first's needs units of its own."""
FEASIBILITY = 1e-8
"""As a share of a row's terms. A point that misses this is found again by the usual, checked route."""


class MovingLimits:
    """`whole` is the problem with its given Params read as further uncertain ones, after the `depth` true ones."""

    name = "moving limits"

    def __init__(self, problem: Problem, whole: Problem, solver: Solver) -> None:
        self.whole, self._solver, self._groups, self._depth = whole, solver, groups(problem), len(problem.names)
        places, terms, cost = (
            {name: k for k, name in enumerate(whole.row_names)},
            whole.reading.terms,
            whole.reading.cost,
        )
        assert cost is not None
        self.rows = np.array([places[name] for name in problem.row_names], dtype=int)
        self._lines, self._signs = whole.sides.lines[self.rows], whole.sides.signs[self.rows]
        self._shifts, self._cost = terms.given(np.zeros(terms.width)), cost
        self._slopes = whole.sides.terms.take(self.rows).given(np.zeros(terms.width))[:, : self._depth]
        self._dense = self._slopes.toarray().T if math.prod(self._slopes.shape) < 1_000_000 else self._slopes.T
        # Rows that are alike but for their variables need one margin between them.
        self._alike = np.arange(len(self.rows))
        if isinstance(self._dense, np.ndarray):
            self._dense, self._alike = np.unique(self._dense, axis=1, return_inverse=True)
        self._prices = cost.given(np.zeros(cost.width)).toarray()[0]
        self._is_steady = not any(((t.columns < t.width) & (t.params < t.depth)).any() for t in (terms, cost))
        self._order: float | None = None
        self._largest = 0.0
        self._first: Program | None = None
        self._batch: Batch | None = None

    @staticmethod
    def fits(problem: Problem, whole: Problem) -> bool:
        terms = whole.reading.terms
        return (
            whole.is_linear
            and whole.epigraph is None
            and (problem.measure.expectation == 1 or not problem.has_uncertain_cost)
            and not (whole.timing.adapts.any() or problem._hard.any() or problem.sides.equality.any())
            and not ((terms.columns < terms.width) & (terms.params < len(problem.names))).any()
            and whole.variable_names == problem.variable_names
            and set(problem.row_names) <= set(whole.row_names)
        )

    def solve(self, formulation: Formulation, given: np.ndarray) -> SolverResult | None:
        """None if a requirement has no closed form."""
        margins, known = np.full(len(self.rows), -np.inf), formulation.problem.uncertainty
        for group, rows, _ in self._groups:
            if (own := self._margins(formulation, formulation.requirements[group], rows)) is None:
                return None
            margins[rows] = np.maximum(margins[rows], own)
        reading, mean = self.whole.reading, np.append(known.mean, given)
        constants = self._shifts @ np.concatenate([np.zeros(self._depth), given, [1.0]])
        lower, upper, is_upper = reading.floors - constants, reading.ceilings - constants, self._signs > 0
        upper[self._lines[is_upper]] -= margins[is_upper]
        lower[self._lines[~is_upper]] += margins[~is_upper]
        charge(for_checks(10_000 + len(reading.terms.values)))
        is_tame = (lower <= upper).all() and np.abs(margins).max(initial=0) < self._largest
        if self._batch and self._first and is_tame:
            point = self._batch.solve(lower[None], upper[None]).points[0]
            levels, room = self._first.matrix @ point, FEASIBILITY * (self._first.magnitudes @ np.abs(point))
            if np.isfinite(point).all() and ((levels >= lower - room) & (levels <= upper + room)).all():
                cost = float(self._first.cost @ point + self._prices @ np.append(mean, 1))
                return SolverResult(Status.OPTIMAL, point, objective=cost, solver="highs")
        prices, offset = self._cost.at(mean)
        base = self._first or certain_part(self.whole).build(np.zeros(0), 0.0)
        parts = {"matrix": reading.terms.at(mean)[0], "row_lower": lower, "row_upper": upper}
        program = replace(base, cost=prices.toarray()[0], offset=float(offset[0]), **parts)
        outcome = solve_program(program, self._solver)
        if self._first is None and outcome.status is Status.OPTIMAL:
            self._first, self._largest = program, SCALES * (np.abs(margins).max(initial=0) or 1)
            if self._is_steady and len(lower) and not program.is_discrete and not self._solver.name:
                self._batch = Batch(program).anchored(lower, upper)
                return self.solve(formulation, given)
        return outcome

    def _margins(self, formulation: Formulation, asked: Requirement, rows: list[int]) -> np.ndarray | None:
        """What the Params add to each of these rows, at the worst that the requirement answers for."""
        if type(asked) is OnSamples and asked.count:
            return (asked.outcomes[: asked.count] @ self._dense).max(axis=0)[self._alike[rows]]
        if type(asked) is InTail and not asked.radius and len(rows) == 1 and formulation.samples is not None:
            values = -np.sort(-(formulation.samples[0] @ self._dense)[:, self._alike[rows[0]]])
            tail = asked.risk * len(values)
            return (tail - np.arange(len(values))).clip(0, 1) @ values[:, None] / tail
        if type(asked) is not ForAll or formulation.rowwise or not formulation.all(ForAll):
            return None
        size, table = asked.size or 0.0, formulation.problem.uncertainty.table
        assert table is not None
        if self._order is None:
            self._order = _learnt_order(formulation, asked, table)
        if self._order:
            centred = (table.values - table.mean) / math.sqrt(len(table.values) - 1)
            if (root := centred if self._order == 2 else dense_root(centred.T @ centred)) is not None:
                reach = np.linalg.norm(root @ self._dense, DUAL[self._order], axis=0)
                return (table.mean @ self._dense + size * reach)[self._alike[rows]]
        if not formulation.region.has_formula:
            return None
        inside, steps = formulation.region.furthest(slopes := self._slopes[rows], size)
        return slopes @ inside + (slopes * steps).sum(axis=1)


def _learnt_order(formulation: Formulation, asked: ForAll, table: Samples) -> float:
    """The norm of a set that is a ball round the samples' mean, shaped by their covariance alone; otherwise 0."""
    if asked.set is not None and any(own is not None for own in vars(asked.set).values()):
        return 0
    if not isinstance(ball := formulation.region, Ball) or ball.size is not None or len(table.names) > MOST_DENSE:
        return 0
    is_learnt = np.allclose((ball.root @ ball.root.T).toarray(), table.covariance.toarray(), 1e-6, 0)
    return ball.order if is_learnt and np.array_equal(ball.center, table.mean) else 0
