"""The expected value of an uncertain objective."""

from collections.abc import Sequence

import pyomo.environ as pyo

from hedgerow.methods.method import Draft
from hedgerow.problem.dependence import split
from hedgerow.problem.expressions import Expression, substitute
from hedgerow.problem.maxima import Maxima, maxima
from hedgerow.randomness import stream

SCENARIOS = 2000
"""The most outcomes over which an objective that is not affine in the uncertainty is averaged."""


def expected_objective(draft: Draft) -> Expression:
    """Exact if the objective is affine in the uncertainty, whose Params stand at their means; else a sample average."""
    instance = draft.instance
    if split(instance.objective.expr, instance.positions) is not None:
        return instance.objective.expr
    outcomes = draft.problem.uncertainty.scenarios(SCENARIOS, stream(draft.seed, "expectation"))
    return average_objective(draft, outcomes.tolist())


def average_objective(draft: Draft, outcomes: Sequence[Sequence[Expression]]) -> Expression:
    sense, expression = draft.problem.sense, draft.instance.objective.expr
    terms = maxima(sense * expression, draft.instance.positions)
    return sense / len(outcomes) * pyo.quicksum(total_at(terms, outcome, draft) for outcome in outcomes)


def total_at(terms: Maxima, outcome: Sequence[Expression], draft: Draft) -> Expression:
    """A sum of maxima at one outcome. Each maximum becomes a variable, so that a linear model stays linear."""
    values = dict(zip(draft.instance.positions, outcome, strict=True))
    return draft.builder.total([[substitute(piece, values) for piece in term] for term in terms])
