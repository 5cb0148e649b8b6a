"""`objective` has one meaning: the problem's own measure of the decision's cost. A method's inner value is a detail."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from hedgerow.decisions.evaluation import SAMPLES, affordable, decision_of
from hedgerow.methods.learnt.base import Learnt
from hedgerow.methods.linearized import Linearized
from hedgerow.methods.rules.rule import Rule
from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.methods.sampled.scenario import Scenario
from hedgerow.problem.dependence import split
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.randomness import stream
from hedgerow.sets.shapes import Declared

MOST_NUMBERS = 10_000_000
CHUNK_NUMBERS = 1_000_000
S = TypeVar("S", bound=Solution)
FLATTERED = "The method let some second stages break their rows, which flatters it, so a better plan may exist."


def costs_at(solution: Solution, outcomes: np.ndarray) -> np.ndarray:
    """The decision's cost at each outcome; NaN where it has none."""
    decision = decision_of(solution)
    step = max(1, CHUNK_NUMBERS // decision.width)
    return np.concatenate([decision.costs(outcomes[start : start + step]) for start in range(0, len(outcomes), step)])


def scored(solution: S, whole: Problem, seed: int) -> S:
    """With the objective measured on all that `whole` knows, wherever the method optimised something else: a part of
    the table, the mean outcome, draws of its own, or a second stage that may break rows."""
    known, method, later = whole.uncertainty, solution.method, whole.timing.adapts.any()
    if solution.objective is None or whole.measure.is_bound or not whole.has_uncertain_cost or known.dependent:
        return solution
    if isinstance(method, Learnt | Linearized) or any(isinstance(source, Declared) for source in known.sources):
        return solution
    is_whole = solution.problem.uncertainty is known and solution._seen is None
    takes_all = isinstance(method, Scenario) and method.size in (None, 1) and method.stretch == 1
    is_complete = takes_all and (known.listed or known.rows) and later
    if (is_whole and (is_complete or isinstance(method, Rule))) or (later and solution.policy is None):
        return solution
    is_affine = whole.reading.cost is not None or split(whole.instance.cost, whole.instance.positions) is not None
    if is_affine and not later and whole.measure.expectation == 1:
        if is_whole:
            return solution
        outcomes, weights = known.mean[None], np.ones(1)
    else:
        count = min(known.rows or affordable(whole, method, SAMPLES), MOST_NUMBERS // len(known.names))
        outcomes, weights = known.weighted(count, stream(seed, "score"))
    costs = costs_at(solution, outcomes)
    if not (defined := np.isfinite(costs)).any():
        return solution
    cost, inner = whole.measure.of(costs[defined], weights[defined] / weights[defined].sum()), solution.objective
    solution = replace(
        solution, objective=whole.sense * cost + 0.0, details={**solution.details, "inner_objective": inner}
    )
    is_flattered = (
        is_whole
        and later
        and (known.listed or known.rows)
        and cost - whole.sense * inner > 1e-5 * np.abs(costs[defined]).mean()
    )
    if is_flattered and isinstance(method, Ambiguity):
        return replace(solution, status=Status.STOPPED, gap=None, message=FLATTERED)
    return solution
