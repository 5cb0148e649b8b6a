"""A linear stochastic program as one program, with a copy of the later variables for each past that they can see."""

import numpy as np

from hedgerow.algorithms.arrays import add_lines, certain_part, measured_cost, own_places
from hedgerow.problem.problem import Problem
from hedgerow.solvers.program import Program


def extensive(
    problem: Problem,
    outcomes: np.ndarray,
    weights: np.ndarray,
    held: np.ndarray | None = None,
    counted: int | None = None,
) -> tuple[Program, np.ndarray]:
    """The program, and the column of each variable at each outcome, shape (outcomes, variables + 1).

    `held` marks the rows that hold at each outcome, and the cost is measured over the first `counted`.
    """
    reading, timing, builder = problem.reading, problem.timing, certain_part(problem)
    places, stages = own_places(problem).repeat(len(outcomes), axis=0), np.where(timing.staged, timing.decided, np.inf)
    for stage in np.unique(stages[timing.adapts]):
        own = np.flatnonzero(timing.adapts & (stages == stage))
        _, nodes = np.unique(outcomes[:, timing.observed <= stage], axis=0, return_inverse=True)
        ends = (reading.lower[own], reading.upper[own], reading.integer[own])
        places[:, own] = builder.columns((nodes.max() + 1, len(own)), *ends)[nodes]
    add_lines(builder, problem, np.flatnonzero(problem.sides.varies), outcomes, places, held)
    cost = measured_cost(builder, problem, outcomes[:counted], weights[:counted], places[:counted])
    return builder.build(*cost), places
