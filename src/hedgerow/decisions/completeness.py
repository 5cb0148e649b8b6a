"""Proving that a second stage never needs a row to give way."""

import numpy as np
from scipy import sparse

from hedgerow.decisions.stages import adapting_rows, has_fixed_recourse, line_ends
from hedgerow.problem.problem import Problem
from hedgerow.solvers.batch import Batch
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import Solving


def is_complete(problem: Problem, outcomes: np.ndarray) -> bool:
    """Whether it is proved that every row of the second stage can hold at these outcomes, whatever the first stage is.

    The proof is one second stage for each outcome that serves the whole box of the first stage's bounds.
    """
    reading, held = problem.reading, adapting_rows(problem)
    if not (problem.is_linear and held.any()):
        return not held.any()
    later, lines = np.flatnonzero(problem.timing.adapts), np.unique(problem.sides.lines[held])
    terms = reading.terms.take(lines)
    fixed = terms.only(~np.append(problem.timing.adapts, False)[terms.columns])
    values = fixed.values * np.c_[outcomes, np.ones(len(outcomes))][:, fixed.params]
    sums = sparse.csr_array(
        (np.ones(len(fixed.rows)), fixed.rows, np.arange(len(fixed.rows) + 1)), (len(fixed.rows), len(lines))
    )
    with np.errstate(invalid="ignore"):
        ends = np.nan_to_num(
            [values * np.append(end, 1)[fixed.columns] for end in (reading.lower, reading.upper)],
            posinf=np.inf,
            neginf=-np.inf,
        )
        floors, ceilings = line_ends(problem, held)[:, lines]
        lower = np.where(np.isfinite(floors), floors - ends.min(axis=0) @ sums, -np.inf)
        upper = np.where(np.isfinite(ceilings), ceilings - ends.max(axis=0) @ sums, np.inf)
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        return False
    bounds, solving = (reading.lower[later], reading.upper[later], reading.integer[later]), Solving(Solver())
    programs = (
        Program(np.zeros(len(later)), 0.0, terms.at(outcome)[0][:, later], least, most, *bounds)
        for outcome, least, most in zip(outcomes, lower, upper, strict=True)
    )
    if has_fixed_recourse(problem):
        return not np.isnan(Batch(next(programs)).solve(lower, upper, hasty=True).points).any()
    return all(solving.solve(program).point is not None for program in programs)
