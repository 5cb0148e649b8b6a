"""No protection: every uncertain Param at its mean."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.algorithms.counterpart.compiled import at_the_mean
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import Formulation, Later, OnSamples, Requirement
from hedgerow.methods.curve import CurveValues
from hedgerow.methods.latent import Latent
from hedgerow.methods.method import Built, Draft, Method
from hedgerow.methods.requirements import on_decision
from hedgerow.problem.expressions import substitute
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

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        return OnSamples(problem.uncertainty.mean[None])

    def apply(self, draft: Draft) -> Built:
        instance = draft.instance
        if not draft.problem.uncertainty.dependent:
            return at_the_mean(draft)
        latent = Latent(draft)
        medians = {key: latent.median(k) for key, k in instance.positions.items()}
        for row in instance.rows:
            expression = substitute(row.expression, medians)
            if not row.constraint.equality:
                draft.builder.require(expression <= 0)
            elif row.name.endswith("(upper)"):
                draft.builder.require(expression == 0)
        return Built(substitute(instance.objective.expr, medians), sized=False, initialise=latent.initialise)

    def _later(self, problem: Problem) -> Later:
        return "solved" if problem.timing.staged.any() else "operated"

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = super()._formulation(problem, seed)
        return replace(own, sized=False, samples=(problem.uncertainty.mean[None], np.ones(1))) if own.block else own
