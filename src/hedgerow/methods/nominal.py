"""No protection: every uncertain Param at its mean."""

from dataclasses import dataclass

import numpy as np

from hedgerow.methods.curve import CurveValues
from hedgerow.algorithms.counterpart.expectation import objective_at, total_at
from hedgerow.algorithms.features import Feature
from hedgerow.methods.latent import Latent
from hedgerow.methods.method import Built, Draft, Method
from hedgerow.methods.requirements import on_decision
from hedgerow.problem.expressions import substitute
from hedgerow.problem.maxima import maxima
from hedgerow.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Nominal(Method):
    """Solve with each uncertain Param at its mean, its set's nominal point, or its curve's median."""

    idle = "It has none."

    def honours(self, problem: Problem) -> Feature:
        """With one outcome, all the measures agree and nothing is gained by waiting."""
        return ~Feature(0)

    def limitation(self, problem: Problem) -> str | None:
        return on_decision(problem, CurveValues)

    def apply(self, draft: Draft) -> Built:
        instance = draft.instance
        if not draft.problem.uncertainty.dependent:
            mean = dict(zip(instance.positions, draft.problem.uncertainty.mean.tolist(), strict=True))
            for row in instance.rows:
                hinged = row.affine is None and not row.constraint.equality
                if hinged and len(terms := maxima(row.expression, instance.positions)) > 1:
                    draft.builder.require(total_at(terms, mean, draft) <= 0)
                else:
                    row.constraint.activate()
            return Built(objective_at(draft, [mean], np.ones(1)), sized=False)
        latent = Latent(draft)
        medians = {key: latent.median(k) for key, k in instance.positions.items()}
        for row in instance.rows:
            expression = substitute(row.expression, medians)
            if not row.constraint.equality:
                draft.builder.require(expression <= 0)
            elif row.name.endswith("(upper)"):
                draft.builder.require(expression == 0)
        return Built(substitute(instance.objective.expr, medians), sized=False, initialise=latent.initialise)
