"""A relaxation of the second stage that falls into independent blocks, as a day's dispatch does without its ramps.

A cut on a whole second stage is exact at one first stage. Cuts on k blocks combine freely, so n of each stand for n^k
whole ones, and each holds only the few variables of its block. That is what a search over integers needs.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.algorithms.recourse.subproblems import Parts
from hedgerow.decisions.second_stage import LinearStage
from hedgerow.decisions.stages import adapting_rows
from hedgerow.problem.problem import Problem
from hedgerow.solvers.batch import UnboundedStageError

MOST_FAMILIES, MOST_BLOCKS = 20, 200
MOST_LOSS = 0.05
"""The share of the recourse's cost that the relaxation may give up."""


def separated(problem: Problem, whole: LinearStage, point: np.ndarray, outcomes: np.ndarray) -> Parts | None:
    """The relaxation that costs most at this first stage and these outcomes, if one comes close to the whole."""
    found, distances, _ = whole.fresh().solve(point, outcomes)
    paid, outcomes = (found.points * whole.costs(outcomes))[distances == 0], outcomes[distances == 0]
    if not len(outcomes):
        return None
    best, most = None, paid.sum() - MOST_LOSS * np.abs(paid).sum()
    for dropped in _couplings(problem):
        held = adapting_rows(problem) & ~dropped[problem.sides.lines]
        if not held.any() or (blocks := _blocks(problem, held)) is None:
            continue
        stage = LinearStage(problem, point, held, [])
        try:
            cost = (stage.fresh().solve(point, outcomes)[0].points * stage.costs(outcomes)).sum()
        except UnboundedStageError:
            cost = -math.inf
        if cost > most:
            best, most = Parts(stage, *blocks), cost + 1e-9 * abs(cost)
    return best


def _couplings(problem: Problem) -> Iterator[np.ndarray]:
    """Sets of lines to leave out: none, those of the later variables alone, and each of the model's constraints."""
    reading, later = problem.reading, np.append(problem.timing.adapts, True)
    terms, is_later = reading.terms, reading.holding(problem.timing.adapts)
    yield np.zeros(len(terms), dtype=bool)
    is_long = np.bincount(terms.rows[later[terms.columns] & (terms.columns < terms.width)], minlength=len(terms)) > 1
    yield is_long & ~terms.any(~later[terms.columns] | (terms.params < terms.depth))
    families = np.array([line.name.partition("[")[0] for line in reading.lines])
    for family in list(dict.fromkeys(families[is_later & is_long]))[:MOST_FAMILIES]:
        yield is_long & (families == family)


def _blocks(problem: Problem, held: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The block of each held line and each later variable, if at least two blocks have a cost and a row."""
    reading, adapts = problem.reading, problem.timing.adapts
    terms = reading.terms.take(np.unique(problem.sides.lines[held]))
    entries = np.ones(len(terms.rows)), (terms.rows, terms.columns)
    links = sparse.csr_array(entries, shape=(len(terms), terms.width + 1))[:, np.flatnonzero(adapts)]
    _, labels = connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)
    rows, columns = labels[: len(terms)], labels[len(terms) :]
    is_costly = np.isin(np.flatnonzero(adapts), reading.cost_columns)
    if len(useful := np.intersect1d(rows, columns[is_costly])) < 2:
        return None
    # The others have no cost that the first stage moves, so they join the first.
    numbers = np.zeros(labels.max() + 1, dtype=int)
    numbers[useful] = np.arange(len(useful)) * min(len(useful), MOST_BLOCKS) // len(useful)
    return numbers[rows], numbers[columns]
