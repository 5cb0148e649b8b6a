"""Among the decisions that tie on a worst case or a tail, the one with the best mean."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import SolverResult

DUST = 1e-7


def can_tie(problem: Problem) -> bool:
    """Whether the measure passes over some outcomes' costs."""
    return problem.has_uncertain_cost and not problem.measure.expectation and not problem.uncertainty.dependent


def tie_broken(
    program: Program, outcome: SolverResult, mean: np.ndarray, solve: Callable[[Program], SolverResult]
) -> SolverResult:
    """`mean` is the mean cost of the first columns. Only a linear program is solved again: on a cone, ties are rare."""
    point, mean = outcome.point, np.pad(mean, (0, len(program.cost) - len(mean)))
    if outcome.status is not Status.OPTIMAL or point is None or not program.is_linear or not mean.any():
        return outcome
    face = program if outcome.duals is None or program.is_discrete else _face(program, point, outcome.duals)
    limit = program.cost @ point + 1e-11 * program.paid(point)
    face = face.with_rows(sparse.csr_array(program.cost[None]), np.array([-np.inf]), np.array([limit]))
    found = solve(replace(face, cost=mean, offset=0.0)).point
    if found is None or mean @ (point - found) <= DUST * np.abs(mean) @ np.abs(point):
        return outcome
    return replace(outcome, point=found, duals=None)


def _face(program: Program, point: np.ndarray, duals: np.ndarray) -> Program:
    """Every optimum keeps the rows and bounds that have a dual, which leaves little to solve."""
    pulls = np.abs(program.cost) + program.magnitudes.T @ np.abs(duals)
    weights = np.abs(duals) * (program.magnitudes @ np.abs(point))
    is_priced = weights > DUST * weights.max(initial=0)
    levels, reduced = program.matrix @ point, program.cost - program.matrix.T @ duals
    is_held = (np.abs(reduced) > 1e3 * DUST * pulls) & ((point == program.lower) | (point == program.upper))
    ends = np.where(levels - program.row_lower < program.row_upper - levels, program.row_lower, program.row_upper)
    row_lower, row_upper = np.where(is_priced & np.isfinite(ends), ends, [program.row_lower, program.row_upper])
    lower, upper = np.where(is_held, point, [program.lower, program.upper])
    return replace(program, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
