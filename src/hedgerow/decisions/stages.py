"""What kind of second stage a problem has."""

import numpy as np

from hedgerow.problem.ordered import ordered_sets_on
from hedgerow.problem.problem import Problem


def has_fixed_recourse(problem: Problem) -> bool:
    """Whether the second stage is a linear program of which the outcome and the first stage move only the limits."""
    reading, later = problem.reading, np.append(problem.timing.adapts, False)
    if not problem.is_linear or reading.cost is None or reading.integer[later[:-1]].any():
        return False
    return not any(
        (later[terms.columns] & (terms.params < terms.depth)).any() for terms in (reading.terms, reading.cost)
    )


def has_costly_recourse(problem: Problem) -> bool:
    return bool(problem.timing.adapts[problem.reading.cost_columns].any())


def later_ordered_sets(problem: Problem) -> list[str]:
    """The special ordered sets that hold a variable that adapts."""
    if not problem.ordered_sets:
        return []
    later = [problem.instance.variables[j] for j in np.flatnonzero(problem.timing.adapts)]
    return [own.name for own in ordered_sets_on(problem.instance.model, later)]


def adapting_rows(problem: Problem) -> np.ndarray:
    """Whether each row holds a variable that adapts. The bound on the objective does not count: a second stage has the
    least cost that it can anyway."""
    found = problem.reading.holding(problem.timing.adapts)[problem.sides.lines]
    return found & (np.arange(len(found)) != problem.epigraph)


def line_ends(problem: Problem, held: np.ndarray | None = None) -> np.ndarray:
    """The floors and the ceilings of the lines, without the rows that `held` does not mark along its last axis."""
    ends, sides = np.array([problem.reading.floors, problem.reading.ceilings]), problem.sides
    if held is None or held.all():
        return ends
    ends = ends.copy() if held.ndim == 1 else ends[:, None].repeat(len(held), axis=1)
    for side, sign in enumerate((-1, 1)):
        own = sides.signs == sign
        ends[side][..., sides.lines[own]] = np.where(held[..., own], ends[side][..., sides.lines[own]], sign * np.inf)
    return ends
