"""The expected value of an uncertain objective."""

import pyomo.environ as pyo

from hedgerow.methods.method import Draft
from hedgerow.problem.dependence import split
from hedgerow.problem.expressions import Expression, substitute
from hedgerow.randomness import stream

SCENARIOS = 2000
"""The most outcomes over which an objective that is not affine in the uncertainty is averaged."""


def expected_objective(draft: Draft) -> Expression:
    """Exact if the objective is affine in the uncertainty, whose Params stand at their means; else a sample average."""
    instance = draft.instance
    expression = instance.objective.expr
    if split(expression, instance.positions) is not None:
        return expression
    outcomes = draft.problem.uncertainty.scenarios(SCENARIOS, stream(draft.seed, "expectation"))
    terms = [substitute(expression, dict(zip(instance.positions, u, strict=True))) for u in outcomes.tolist()]
    return pyo.quicksum(terms) / len(terms)
