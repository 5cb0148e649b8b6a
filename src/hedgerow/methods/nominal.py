"""No protection: every uncertain Param at its mean."""

from dataclasses import dataclass

from hedgerow.methods.latent import Latent
from hedgerow.methods.method import Built, Draft, Method
from hedgerow.problem.expressions import substitute


@dataclass(frozen=True, eq=False)
class Nominal(Method):
    """Solve with each uncertain Param at its mean, its set's nominal point, or its curve's median."""

    def apply(self, draft: Draft) -> Built:
        instance = draft.instance
        if not draft.problem.uncertainty.dependent:
            for row in instance.rows:
                row.constraint.activate()
            return Built(instance.objective.expr, sized=False)
        latent = Latent(draft)
        medians = {key: latent.median(k) for key, k in instance.positions.items()}
        for row in instance.rows:
            expression = substitute(row.expression, medians)
            if not row.constraint.equality:
                draft.builder.require(expression <= 0)
            elif row.name.endswith("(upper)"):
                draft.builder.require(expression == 0)
        return Built(substitute(instance.objective.expr, medians), sized=False, initialise=latent.initialise)
