"""No protection: every uncertain Param at its mean."""

from dataclasses import dataclass

from hedgerow.methods.curve import CurveValues
from hedgerow.methods.expectation import average_objective, total_at
from hedgerow.methods.latent import Latent
from hedgerow.methods.method import Built, Draft, Method
from hedgerow.methods.requirements import on_decision
from hedgerow.problem.expressions import substitute
from hedgerow.problem.maxima import maxima
from hedgerow.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Nominal(Method):
    """Solve with each uncertain Param at its mean, its set's nominal point, or its curve's median."""

    def refusal(self, problem: Problem) -> str | None:
        return on_decision(problem, CurveValues)

    def apply(self, draft: Draft) -> Built:
        instance = draft.instance
        if not draft.problem.uncertainty.dependent:
            mean = draft.problem.uncertainty.mean.tolist()
            for row in instance.rows:
                hinged = row.affine is None and not row.constraint.equality
                if hinged and len(terms := maxima(row.expression, instance.positions)) > 1:
                    draft.builder.require(total_at(terms, mean, draft) <= 0)
                else:
                    row.constraint.activate()
            return Built(average_objective(draft, [mean]), sized=False)
        latent = Latent(draft)
        medians = {key: latent.median(k) for key, k in instance.positions.items()}
        for row in instance.rows:
            expression = substitute(row.expression, medians)
            if not row.constraint.equality:
                draft.builder.require(expression <= 0)
            elif row.name.endswith("(upper)"):
                draft.builder.require(expression == 0)
        return Built(substitute(instance.objective.expr, medians), sized=False, initialise=latent.initialise)
