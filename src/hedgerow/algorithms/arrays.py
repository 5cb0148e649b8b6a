"""A linear problem's certain part as a program, to which a method adds rows. No Pyomo model is copied or walked."""

import numpy as np

from hedgerow.decisions.stages import line_ends
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.terms import Terms
from hedgerow.solvers.arrays import ProgramBuilder


def certain_part(problem: Problem) -> ProgramBuilder:
    """A column for each variable, and the lines that do not vary. A variable that no line holds is at rest."""
    reading, builder = problem.reading, ProgramBuilder()
    is_held = np.bincount(reading.terms.columns, minlength=len(reading.names) + 1)[:-1] > 0
    is_held[reading.cost_columns] = True
    lower, upper = np.where(is_held & ~problem.timing.adapts, [reading.lower, reading.upper], reading.resting)
    builder.columns((len(reading.names),), lower, upper, reading.integer)
    add_lines(
        builder, problem, np.flatnonzero(~problem.sides.varies), problem.uncertainty.mean[None], own_places(problem)
    )
    return builder


def own_places(problem: Problem) -> np.ndarray:
    """The column of each variable and of the constant, shape (1, variables + 1)."""
    return np.r_[np.arange(len(problem.variable_names)), -1][None]


def factors(terms: Terms, outcomes: np.ndarray) -> np.ndarray:
    """Each term's coefficient at each outcome, shape (outcomes, terms)."""
    return terms.values * np.c_[outcomes, np.ones(len(outcomes))][:, terms.params]


def add_lines(
    builder: ProgramBuilder,
    problem: Problem,
    lines: np.ndarray,
    outcomes: np.ndarray,
    places: np.ndarray,
    held: np.ndarray | None = None,
) -> None:
    """The lines at each outcome, with its variables in its row of `places`. `held` marks the rows to keep at each."""
    terms, (floors, ceilings) = problem.reading.terms.take(lines), line_ends(problem, held)[..., lines]
    rows = builder.rows((len(outcomes), len(lines)), floors, ceilings)
    builder.add(rows[:, terms.rows], places[:, terms.columns], factors(terms, outcomes))


def mean_cost(problem: Problem, outcomes: np.ndarray, weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The mean cost of each of the first columns."""
    terms = problem.reading.cost
    assert terms is not None
    cost = np.zeros(places.max() + 2)
    np.add.at(cost, places[:, terms.columns].ravel(), (weights[:, None] * factors(terms, outcomes)).ravel())
    return cost[:-1]


def measured_cost(
    builder: ProgramBuilder, problem: Problem, outcomes: np.ndarray, weights: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, float]:
    """The cost of each column so far, and the constant, by the problem's measure of these outcomes."""
    measure, terms = problem.measure, problem.reading.cost
    assert terms is not None
    if problem.epigraph is not None:
        return problem.sense * np.eye(1, builder.width, problem.variable_names.index(BOUND))[0], 0.0
    columns, values = places[:, terms.columns], factors(terms, outcomes)
    is_plain = len(outcomes) == 1 or not problem.has_uncertain_cost
    priced = [(columns, (1.0 if is_plain else measure.expectation) * weights[:, None] * values)]
    for weight, is_tail in () if is_plain else ((measure.cvar, True), (measure.worst, False)):
        if weight:
            edge, rows = builder.columns((1,)), builder.rows((len(outcomes), 1), upper=0.0)
            builder.add(rows, columns, values)
            builder.add(rows, edge, -1.0)
            priced.append((edge, np.array([weight])))
            if is_tail:
                builder.add(rows, excesses := builder.columns(rows.shape, 0.0), -1.0)
                priced.append((excesses, weight / (1 - measure.level) * weights))
    cost = np.zeros(builder.width + 1)
    for own, prices in priced:
        np.add.at(cost, own.ravel(), prices.ravel())
    return cost[:-1], float(cost[-1])
