"""The nominal decision, and the spread of each row there."""

import numpy as np

from hedgerow.algorithms.counterpart.compiled import nominal
from hedgerow.algorithms.counterpart.draft import Draft
from hedgerow.problem.decision import FixedPlan
from hedgerow.problem.problem import Problem

MOST_SAMPLES = 2000
PASSES = 4
FLAT = 1e-3
"""The share of its terms that stands for the spread of a row that has none."""


def deviations(values: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, which is exactly 0 for a constant one."""
    return (values - values[0]).std(axis=0, ddof=min(1, len(values) - 1))


class Reference:
    """Solves the nominal model, and leaves its decision in the draft's variables as the start for a local solver."""

    def __init__(self, draft: Draft) -> None:
        model = nominal(draft.problem, draft.solver)
        program, found = model.session.form.program(), model.decision()
        self.is_linear, self.is_discrete = program.is_linear, program.is_discrete
        self.point = _inside(draft.problem, draft.problem.reading.resting) if found is None else found
        for variable, value in zip(draft.instance.variables, self.point.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)


def spreads(problem: Problem, point: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """A row that the nominal decision happens to shield from the uncertainty is measured at a nearby decision. One
    that only the recourse moves takes its spread from the rows that move the recourse."""
    with np.errstate(all="ignore"):
        here, nearby = (
            np.nan_to_num(deviations(FixedPlan(problem, own).at(samples[:MOST_SAMPLES]).T), posinf=0)
            for own in (point, _inside(problem, point))
        )
    found = np.where(here > 1e-3 * nearby, here, nearby)
    terms = problem.sides.terms
    sizes = terms.given(_inside(problem, point), absolute=True) @ np.append(np.abs(samples).max(axis=0), 1)
    found = np.where(found > 1e-13 * sizes, found, 0)
    moving = terms.only(np.append(problem.timing.adapts, False)[terms.columns])
    matrix = abs(moving.at(problem.uncertainty.mean)[0])
    for _ in range(PASSES if matrix.nnz else 0):
        moves = (matrix.power(-1) * found[:, None]).max(axis=0).toarray().ravel()
        found = np.where(found > 0, found, (matrix * moves).max(axis=1).toarray().ravel())
    return np.where(found > 0, found, np.where(sizes > 0, FLAT * sizes, 1.0))


def _inside(problem: Problem, point: np.ndarray) -> np.ndarray:
    """The point moved off its bounds."""
    reading = problem.reading
    natural = reading.matching(point, problem.uncertainty.mean, reading.linear)
    step = np.where(point != 0, np.abs(point), np.where(np.isfinite(natural), natural / 2, np.abs(point).mean() or 1.0))
    step = np.fmin(step, (reading.upper - reading.lower) / 2)
    return np.where(point + step > reading.upper, point - step, point + step)
