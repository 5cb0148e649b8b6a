"""How small a change of the objective a solver can be trusted to show."""

import numpy as np

from hedgerow.problem.expressions import addends, leaves, translate
from hedgerow.problem.solution import Solution

SPAN = 1e3
"""Where the objective is this many times one of its terms, an interior point method may not show that term's gains."""


def cost_terms(solution: Solution) -> np.ndarray:
    """The size of each variable's term in a linear objective, as far as the variable can move. Otherwise 0."""
    problem, reading = solution.problem, solution.problem.reading
    if reading.cost is None:
        return np.zeros(len(reading.names))
    slopes = reading.cost.at(np.nan_to_num(problem.uncertainty.mean))[0].toarray()[0]
    return np.abs(slopes * (solution.point - np.clip(0.0, reading.lower, reading.upper)))


def cost_size(solution: Solution) -> float:
    """The size of the part of the objective that decisions move, to which a solver's noise is in proportion."""
    problem, objective = solution.problem, solution.objective or 0.0
    if (cost := problem.reading.cost) is None:
        sizes, constant = _curved_terms(solution)
        moved = max(sizes.sum(), abs(problem.sense * objective - constant))
    else:
        origin = np.clip(0.0, problem.reading.lower, problem.reading.upper)
        slopes, constants = cost.at(np.nan_to_num(problem.uncertainty.mean))
        moved = max(cost_terms(solution).sum(), abs(problem.sense * objective - (slopes @ origin + constants)[0]))
    return float(max(moved, 1e-4 * abs(objective))) or 1.0


def is_blurred(solution: Solution) -> bool:
    """Whether a gain that is lost in the solver's noise could still matter to some term of the objective."""
    if solution.solver == "highs":
        return False
    sizes = _curved_terms(solution)[0] if solution.problem.reading.cost is None else cost_terms(solution)
    if solution.problem.reading.cost is not None:
        sizes = sizes[np.abs(solution.point) > 1e-6 * np.abs(solution.point).max()]  # The rest are a solver's zeros.
    return bool(((sizes > 0) & (SPAN * sizes < cost_size(solution))).any())


def _curved_terms(solution: Solution) -> tuple[np.ndarray, float]:
    """The sizes of the objective's addends that hold a variable, and the sum of the others."""
    problem, instance = solution.problem, solution.problem.instance
    mean = np.nan_to_num(problem.uncertainty.mean)
    memo = problem.decision(solution.point) | dict(zip(instance.positions, mean, strict=False))
    terms = addends(instance.cost)
    with np.errstate(all="ignore"):
        values = np.nan_to_num(np.array([translate(term, memo) for term in terms], dtype=float))
    moves = np.array([any(leaf.is_variable_type() and not leaf.fixed for leaf in leaves(term)) for term in terms])
    return np.abs(values[moves]), float(values[~moves].sum())
