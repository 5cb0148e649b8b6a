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
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.settings import Outcome, Solver, bounded_outcome
from hedgerow.solvers.solving import Solving, solve_program
from hedgerow.solvers.watch import Watch

BUNDLES, CHUNK, FIRST_OUTCOMES = 100, 250, 25
MOST_ROUNDS, MOST_WORKERS = 1000, 8
FIRST_RADIUS = 0.05
"""As a share of each variable's size."""


class _Planes:
    def __init__(self, problem: Problem, outcomes: np.ndarray, weights: np.ndarray, start: np.ndarray) -> None:
        self._outcomes, self._weights, self.count = outcomes, weights, min(BUNDLES, len(outcomes))
        self._stages = [LinearStage(problem, start) for _ in range(min(os.cpu_count() or 1, MOST_WORKERS))]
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


def _without_dust(slopes: np.ndarray) -> np.ndarray:
    return np.where(np.abs(slopes) > 1e-13 * np.abs(slopes).max(axis=1, keepdims=True), slopes, 0)


def decomposed(problem: Problem, outcomes: np.ndarray, weights: np.ndarray, solver: Solver) -> Outcome | None:
    """For the mean cost with fixed recourse. None if the whole program must settle it."""
    deadline, width = now() + solver.seconds, len(problem.variable_names)
    few = outcomes[np.linspace(0, len(outcomes) - 1, FIRST_OUTCOMES).astype(int)]
    first = solve_program(extensive(problem, few, np.full(len(few), 1 / len(few)))[0], solver)
    if first.point is None:
        return first if first.status is Status.INFEASIBLE else None
    point, later = first.point[:width], problem.timing.adapts
    planes, base = _Planes(problem, outcomes, weights, point), program_at(problem.with_samples(outcomes, weights), None)
    base = replace(base, cost=np.where(later, 0, base.cost))
    master = base.with_columns(np.ones(planes.count), np.full(planes.count, -np.inf), np.full(planes.count, np.inf))
    typical = np.abs(point[~later]).mean() if (~later).any() else 0
    reach = np.where(base.integer, np.inf, np.maximum(np.abs(point), typical or 1.0))
    solving, radius, misses = Solving(replace(solver, gap=solver.gap / 4, time_limit=None)), FIRST_RADIUS, 0
    best, least, bound, promised = point, math.inf, -math.inf, -math.inf
    with Watch("Decomposition") as watch:
        for _ in range(MOST_ROUNDS):
            cost, rows, limits = planes.at(point)
            cost, master = cost + base.value(point), master.with_rows(rows, np.full(len(limits), -np.inf), limits)
            if cost < least:
                at_edge = (np.abs(point - best) >= 0.99 * radius * reach).any()
                radius *= 2 if at_edge and least - cost >= (least - promised) / 2 else 1
                best, least, misses = point, cost, 0
            elif math.isfinite(cost) and cost - least > least - promised and (misses := misses + 1) >= 2:
                radius, misses = radius / 2, 0
            watch.show(bound, least)
            if expired(deadline, "The decomposition"):
                break
            room = np.r_[
                radius * reach if math.isfinite(least) else np.full(width, np.inf), np.full(planes.count, np.inf)
            ]
            centre = np.r_[best, np.zeros(planes.count)]
            near = replace(
                master, lower=np.maximum(master.lower, centre - room), upper=np.minimum(master.upper, centre + room)
            )
            step = solving.solve(near)
            if step.point is None or step.objective is None:
                return step if step.status is Status.INFEASIBLE and math.isinf(least) else None
            point, promised = step.point[:width], step.objective
            if (
                math.isfinite(least)
                and least - promised <= solver.gap * abs(least) + 1e-9 * np.abs(step.point[width:]).sum()
            ):
                whole = solving.solve(master)
                if whole.objective is not None:
                    bound = whole.objective if whole.bound is None else whole.bound
                    if least - bound <= solver.gap * abs(least) + 1e-9 * np.abs(step.point[width:]).sum():
                        return _found(best, least, max(bound, least - solver.gap * abs(least) * 0.999), True)
                radius *= 2
    if math.isinf(least):
        return Outcome(
            Status.FAILED, message="The limit came before a first stage that serves every outcome.", solver="highs"
        )
    whole = solving.solve(master)
    return _found(best, least, whole.objective if whole.bound is None else whole.bound, False)


def _found(point: np.ndarray, cost: float, bound: float | None, finished: bool) -> Outcome:
    return replace(bounded_outcome(point, cost, bound, finished), objective=cost, solver="highs")
