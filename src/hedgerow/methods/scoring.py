"""`objective` has one meaning: the problem's own measure of the decision's cost. A method's inner value is a detail."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hedgerow.algorithms.formulation import Formulation, OnSamples
from hedgerow.decisions.evaluation import affordable, costs_in_steps, decision_of
from hedgerow.problem.decision import Decision
from hedgerow.problem.dependence import split
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.sets.covering import at_nominal
from hedgerow.sets.shapes import Declared
from hedgerow.solvers.clock import remaining

MOST_NUMBERS = 10_000_000
UNPOLISHED = "Time ran out before each second stage was solved alone, so the plan may do better than its objective."
S = TypeVar("S", bound=Solution)


def scored(solution: S, whole: Problem, seed: int) -> S:
    """With the objective measured on all that `whole` knows, wherever the method optimised something else: a part of
    the table, the mean outcome, or draws of its own."""
    known, asked, later, measure = whole.uncertainty, solution._formulation, whole.timing.adapts.any(), whole.measure
    if solution.objective is None or asked is None or asked.estimated or asked.nested or not whole.has_uncertain_cost:
        return solution
    if known.dependent or all(isinstance(source, Declared) for source in known.sources):
        return solution
    if (measure.is_bound and not (measure.quantile and known.listed)) or (
        later and solution.policy is None and (whole.timing.staged.any() or not whole.reading.is_linear)
    ):
        return solution
    is_whole = asked.problem.uncertainty is known and solution._seen is None
    is_same = is_whole and not measure.quantile and bool(later) and _serves_all(asked, known)
    # A search that stopped may hold second stages that are not the cheapest.
    if is_same and (solution._is_scored or solution.status is Status.OPTIMAL):
        return solution
    if is_whole and not measure.quantile and solution._is_scored and not asked.all(OnSamples):
        return solution
    is_affine = whole.reading.cost is not None or split(whole.instance.cost, whole.instance.positions) is not None
    if is_affine and not later and measure.expectation == 1:
        if is_whole:
            return solution
        outcomes, weights = known.mean[None], np.ones(1)
    else:
        count = min(known.rows or affordable(whole, asked.later), MOST_NUMBERS // len(known.names))
        outcomes, weights = at_nominal(known).weighted(count, stream(seed, "score"))
    (costs, own), inner = _in_time(decision_of(solution), outcomes, stream(seed, "order")), solution.objective
    # A search that stopped before it knew its plan's cost gives the bound in its place.
    if len(costs) < len(outcomes) and is_same and inner != solution.bound:
        return replace(solution, _doubts=(*solution._doubts, UNPOLISHED))
    if len(costs) < len(outcomes):
        text = f"Time ran out, so the objective is estimated on {len(costs):,} of the {len(outcomes):,} outcomes."
        solution = replace(
            solution._weakened(text), bound=solution.bound if is_same else None, _doubts=(*solution._doubts, text)
        )
    weights = weights[own] / (weights[own].sum() or 1)
    if not (served := weights[defined := np.isfinite(costs)]).any():
        return replace(solution, _doubts=(*solution._doubts, unserved(1.0)))
    cost = whole.sense * measure.of(costs[defined], served / served.sum()) + 0.0
    if is_same and len(costs) == len(outcomes) and solution.bound is not None and cost:
        solution = replace(solution, gap=max(whole.sense * (cost - solution.bound) / abs(cost), 0.0))
    return replace(
        solution,
        objective=cost,
        # A bound on the inner value says nothing of another measure.
        bound=solution.bound if is_same or abs(cost - inner) <= 1e-6 * np.abs(costs[defined]).mean() else None,
        details={"inner_objective": inner, **solution.details},
        _doubts=solution._doubts + (unserved(weights[~defined].sum()),) * bool(weights[~defined].any()),
    )


def _in_time(decision: Decision, outcomes: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The costs at all the outcomes, or at as many, picked at random, as a deadline allows; and which those are."""
    is_timed = bool(decision.chunk) and math.isfinite(remaining())
    order, parts = rng.permutation(len(outcomes)) if is_timed else np.arange(len(outcomes)), []
    for part in costs_in_steps(decision, outcomes[order] if is_timed else outcomes):
        parts.append(part)
        if is_timed and remaining() <= 0:
            break
    costs = np.concatenate(parts)
    return costs, order[: len(costs)]


def unserved(share: float) -> str:
    return (
        f"In {100 * share:.3g}% of the outcomes the hard rows cannot hold, or the cost is undefined. "
        "The objective leaves those outcomes out."
    )


def _serves_all(asked: Formulation, known: Uncertainty) -> bool:
    """Whether every row holds at every outcome that is known, with its own probability."""
    own, every = asked.all(OnSamples), known.listed or (known.table if len(known.sources) == 1 else None)
    if not own or every is None or any(requirement.count < len(every.values) for requirement in own):
        return False
    weights = known.listed.weights if known.listed else 1 / len(every.values)
    return np.array_equal(own[0].outcomes, every.values) and np.allclose(own[0].weights, weights, 1e-12, 0)
