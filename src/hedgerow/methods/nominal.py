"""No protection: every uncertain Param at its mean."""

from dataclasses import dataclass

from hedgerow.methods.method import Built, Draft, Method


@dataclass(frozen=True, eq=False)
class Nominal(Method):
    """Solve with each uncertain Param at its mean, or at its set's nominal point. The size has no effect."""

    def apply(self, draft: Draft) -> Built:
        for row in draft.instance.rows:
            row.constraint.activate()
        return Built(draft.instance.objective.expr, sized=False)
