"""What kind of second stage a problem has."""

import numpy as np

from hedgerow.problem.problem import Problem


def has_fixed_recourse(problem: Problem) -> bool:
    """Whether the second stage is a linear program of which the outcome and the first stage move only the limits."""
    reading, later = problem.reading, np.append(problem.timing.adapts, False)
    if not problem.is_linear or reading.cost is None or reading.integer[later[:-1]].any():
        return False
    return not any(
        (later[terms.columns] & (terms.params < terms.depth)).any() for terms in (reading.terms, reading.cost)
    )


def second_lines(problem: Problem) -> np.ndarray:
    """The lines that vary, but for the bound on the objective: a second stage has the least cost that it can anyway."""
    lines = problem.sides.varies & (np.isfinite(problem.reading.floors) | np.isfinite(problem.reading.ceilings))
    if problem.epigraph is not None:
        lines[problem.sides.lines[problem.epigraph]] = False
    return np.flatnonzero(lines)
