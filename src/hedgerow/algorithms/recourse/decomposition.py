"""The L-shaped method in a trust region (Van Slyke and Wets 1969; Linderoth and Wright 2003).

The master holds the first stage and, for each bundle of outcomes, a column below their share of the recourse's cost.
Each round solves every second stage, on all cores, and adds the planes that their prices give.
"""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.algorithms.arrays import factors
from hedgerow.algorithms.cuts.base import program_at
from hedgerow.algorithms.recourse.extensive import extensive
from hedgerow.decisions.second_stage import LinearStage
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.solvers.clock import now
from hedgerow.solvers.loop import Finding, generate
from hedgerow.solvers.settings import Outcome, Solver, bounded_outcome
from hedgerow.solvers.solving import Solving, solve_program

BUNDLES, CHUNK, FIRST_OUTCOMES = 100, 250, 25
MOST_ROUNDS, MOST_WORKERS = 1000, 8
LATE = "The limit came before a first stage that serves every outcome."
FIRST_RADIUS = 0.05
"""As a share of each variable's size."""


class _Planes:
    def __init__(self, problem: Problem, outcomes: np.ndarray, weights: np.ndarray, start: np.ndarray) -> None:
        self._outcomes, self._weights, self.count = outcomes, weights, min(BUNDLES, len(outcomes))
        self._stages = [
            LinearStage(problem, start, *_all_elastic(problem)) for _ in range(min(os.cpu_count() or 1, MOST_WORKERS))
        ]
        self._chunks = np.array_split(
            np.arange(len(outcomes)), len(self._stages) * -(-len(outcomes) // (len(self._stages) * CHUNK))
        )
        fixed = self._stages[0].fixed
        self._terms = terms = fixed.only(fixed.columns < fixed.width)
        self._gather = sparse.csr_array(
            (np.ones(len(terms.rows)), terms.columns, np.arange(len(terms.rows) + 1)), (len(terms.rows), terms.width)
        )

    def at(self, point: np.ndarray) -> tuple[float, sparse.csr_array, np.ndarray]:
        """The recourse's mean cost, infinite if an outcome has none, and rows with their upper limits."""

        def work(number: int) -> list[tuple[np.ndarray, ...]]:
            return [self._chunk(self._stages[number], own, point) for own in self._chunks[number :: len(self._stages)]]

        with ThreadPoolExecutor(len(self._stages)) as pool:
            parts = [part for own in pool.map(work, range(len(self._stages))) for part in own]
        values, slopes, distances, walls = (
            np.concatenate(p) if k > 1 else np.sum(p, axis=0) for k, p in enumerate(zip(*parts, strict=True))
        )
        rows = sparse.block_array(
            [[sparse.csr_array(slopes), -sparse.eye_array(self.count)], [sparse.csr_array(walls), None]], format="csr"
        )
        return (
            math.inf if len(distances) else float(values.sum()),
            rows,
            np.r_[slopes @ point - values, walls @ point - distances],
        )

    def _chunk(self, stage: LinearStage, own: np.ndarray, point: np.ndarray) -> tuple[np.ndarray, ...]:
        found, distances, prices = stage.solve(point, self._outcomes[own], own)
        shares = sparse.csr_array((self._weights[own], (own % self.count, np.arange(len(own)))), (self.count, len(own)))
        moves, rows = -factors(self._terms, self._outcomes[own]), self._terms.rows
        worst = np.argsort(-distances)[: min(5, np.count_nonzero(distances > 1e-7))]
        slopes, walls = (
            (shares @ (found.prices[:, rows] * moves)) @ self._gather,
            (prices[:, rows] * moves)[worst] @ self._gather,
        )
        return shares @ (found.points @ stage.cost), _without_dust(slopes), distances[worst], _without_dust(walls)


def _all_elastic(problem: Problem) -> tuple[np.ndarray, list[np.ndarray]]:
    """A feasibility cut needs the distance to a second stage that meets every row, the hard ones too."""
    every = np.ones(len(problem.row_names), dtype=bool)
    return every, [every]


def _without_dust(slopes: np.ndarray) -> np.ndarray:
    return np.where(np.abs(slopes) > 1e-13 * np.abs(slopes).max(axis=1, keepdims=True), slopes, 0)


class _TrustRegion:
    """The master, and the box round the best first stage so far in which it looks for the next."""

    def __init__(
        self, problem: Problem, outcomes: np.ndarray, weights: np.ndarray, first: np.ndarray, solver: Solver
    ) -> None:
        later, self._width, self._gap = problem.timing.adapts, len(first), solver.gap
        self._planes = planes = _Planes(problem, outcomes, weights, first)
        base = program_at(problem._with(Uncertainty.of(problem.names, outcomes, weights)), None)
        self._base = base = replace(base, cost=np.where(later, 0, base.cost))
        self._master = base.with_columns(np.ones(planes.count), *np.outer([-1, 1], np.full(planes.count, np.inf)))
        typical = np.abs(first[~later]).mean() if (~later).any() else 0
        self._reach = np.where(base.integer, np.inf, np.maximum(np.abs(first), typical or 1.0))
        self._solving = Solving(replace(solver, gap=solver.gap / 4, time_limit=None))
        self._best, self._least, self._promised, self._radius, self._misses = (
            first,
            math.inf,
            -math.inf,
            FIRST_RADIUS,
            0,
        )
        self._is_new, self._noise = True, 0.0

    def step(self, _: Solver) -> Outcome:
        """A step in the box is no bound. The whole master gives one, once the box promises no more."""
        if self._is_new:
            self._is_new = False
            return Outcome(Status.STOPPED, self._best, solver="highs")
        master, free = self._master, np.full(self._planes.count, np.inf)
        room = np.r_[self._radius * self._reach if math.isfinite(self._least) else np.full(self._width, np.inf), free]
        centre = np.r_[self._best, np.zeros(len(free))]
        lower, upper = np.maximum(master.lower, centre - room), np.minimum(master.upper, centre + room)
        step = self._solving.solve(replace(master, lower=lower, upper=upper))
        if step.point is None or step.objective is None:
            return step
        self._promised, self._noise = step.objective, 1e-9 * np.abs(step.point[self._width :]).sum()
        is_spent = (
            math.isfinite(self._least) and self._least - self._promised <= self._gap * abs(self._least) + self._noise
        )
        self._radius *= 2 if is_spent else 1
        return Outcome(
            Status.STOPPED, step.point[: self._width], bound=self.bound() if is_spent else None, solver="highs"
        )

    def bound(self) -> float:
        return self._solving.solve(self._master).proved

    def cut(self, step: Outcome) -> Finding:
        point = step.point
        assert point is not None
        if self._least - step.proved <= self._gap * abs(self._least) + self._noise and math.isfinite(self._least):
            return Finding(added=False, noise=self._noise)
        cost, rows, limits = self._planes.at(point)
        cost, least = cost + self._base.value(point), self._least
        self._master = self._master.with_rows(rows, np.full(len(limits), -np.inf), limits)
        if cost < least:
            at_edge = (np.abs(point - self._best) >= 0.99 * self._radius * self._reach).any()
            self._radius *= 2 if at_edge and least - cost >= (least - self._promised) / 2 else 1
            self._best, self._least, self._misses = point, cost, 0
        elif math.isfinite(cost) and cost - least > least - self._promised:
            self._radius, self._misses = (self._radius / 2, 0) if self._misses else (self._radius, 1)
        return Finding(True, replace(step, objective=cost) if math.isfinite(cost) else None, self._noise)


def decomposed(problem: Problem, outcomes: np.ndarray, weights: np.ndarray, solver: Solver) -> Outcome | None:
    """For the mean cost with fixed recourse. None if the whole program must settle it."""
    deadline, few = now() + solver.seconds, outcomes[np.linspace(0, len(outcomes) - 1, FIRST_OUTCOMES).astype(int)]
    first = solve_program(extensive(problem, few, np.full(len(few), 1 / len(few)))[0], solver)
    if first.point is None:
        return first if first.status is Status.INFEASIBLE else None
    region = _TrustRegion(problem, outcomes, weights, first.point[: len(problem.variable_names)], solver)
    found = generate("The decomposition", solver.until(deadline), region.step, region.cut, MOST_ROUNDS, LATE)
    if found.point is None or found.objective is None:
        return found if found.status is Status.INFEASIBLE or found.message == LATE else None
    if found.status is Status.OPTIMAL or (found.gap is not None and found.gap <= solver.gap):
        return found
    return replace(
        bounded_outcome(found.point, found.objective, region.bound(), False), objective=found.objective, solver="highs"
    )
