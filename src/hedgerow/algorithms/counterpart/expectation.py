"""An uncertain objective by the problem's own measure: its mean, its CVaR, or a mix."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.draft import Draft
from hedgerow.problem.dependence import split
from hedgerow.problem.expressions import Expression, substitute
from hedgerow.problem.maxima import Maxima, maxima
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream

DRAWS, MOST_ROWS = 2000, 20_000
"""An objective that is not a plain mean of what is affine is measured on this many draws, or at most these rows."""


def is_affine_mean(draft: Draft) -> bool:
    problem, instance = draft.problem, draft.instance
    if problem.measure.is_bound or not problem.has_uncertain_cost:
        return True
    is_affine = split(instance.objective.expr, instance.positions) is not None
    return is_affine and problem.measure.expectation == 1 and not problem.timing.adapts.any()


def expected_objective(draft: Draft) -> Expression:
    """Exact for the mean of what is affine in the Params, which stand at their means; else measured on outcomes."""
    if is_affine_mean(draft):
        return draft.instance.objective.expr
    known = draft.problem.uncertainty
    outcomes, weights = known.weighted(MOST_ROWS if known.rows else DRAWS, stream(draft.seed, "expectation"))
    # Draws are what a method that fits samples asks for anyway.
    if known.rows or draft.formulation.samples is None:
        draft.doubts.extend(subsampled(known, len(outcomes)))
    return objective_at(
        draft, [dict(zip(draft.instance.positions, u, strict=True)) for u in outcomes.tolist()], weights
    )


def subsampled(known: Uncertainty, count: int) -> list[str]:
    """The doubt, if these many outcomes are not all that is known."""
    if known.listed or (count == known.rows and len(known.sources) == 1):
        return []
    source = f"{count:,} of the {known.rows:,} rows" if count < (known.rows or 0) else f"{count:,} draws"
    return [f"The cost was optimised on {source}, so a better decision may exist."]


def objective_at(draft: Draft, outcomes: Sequence[dict[int, Expression]], weights: np.ndarray) -> Expression:
    """Each outcome maps the `id` of a Param, or of a variable that adapts, to what stands for it."""
    problem, builder, measure = draft.problem, draft.builder, draft.problem.measure
    terms = maxima(problem.sense * draft.instance.objective.expr, draft.instance.positions)
    costs = [total_at(terms, outcome, draft) for outcome in outcomes]
    if len(costs) == 1:
        return problem.sense * costs[0]

    def mean(values: Sequence[Expression]) -> Expression:
        return pyo.quicksum(weight * value for weight, value in zip(weights.tolist(), values, strict=True))

    parts = [measure.expectation * mean(costs)] if measure.expectation else []
    if measure.cvar:
        # Rockafellar and Uryasev 2000.
        edge = builder.variable()
        excess = mean([builder.above([cost - edge], 0) for cost in costs])
        parts.append(measure.cvar * (edge + excess / (1 - measure.level)))
    if measure.worst:
        parts.append(measure.worst * builder.above(costs))
    return problem.sense * pyo.quicksum(parts)


def total_at(terms: Maxima, outcome: dict[int, Expression], draft: Draft) -> Expression:
    """A sum of maxima at one outcome. Each maximum becomes a variable, so that a linear model stays linear."""
    return draft.builder.total([[substitute(piece, outcome) for piece in term] for term in terms])
