"""The robust counterpart: every row holds at its worst point in an uncertainty set."""

from dataclasses import dataclass, field, replace
from typing import Any

from hedgerow.algorithms.counterpart.for_all import for_all, unfit_for_sets
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import ForAll, Formulation, OnSamples, Requirement
from hedgerow.methods.method import Built, Draft
from hedgerow.methods.requirements import on_decision
from hedgerow.methods.sampled.sample_average import with_true_quantile
from hedgerow.methods.set_based import SetBased
from hedgerow.problem.problem import Problem
from hedgerow.sets.dependent import DependentRows, DependentSet
from hedgerow.sets.shapes import Ellipsoid


@dataclass(frozen=True, eq=False)
class Robust(SetBased):
    """a(x) + max {b(x)'u : u in U(size)} <= 0 for each row (Yuan 2017, Eq. 4.4), or for each piece of a convex one.

    With recourse, every outcome in the set must have a second stage that meets the rows.

    Attributes:
        set: The shape of U; by default the listed scenarios, or an ellipsoid learnt from the problem's uncertainty.
        rowwise: Shape each row's set by the covariance of its own Params alone (Eq. 4.68, against Eq. 4.67).
    """

    rowwise: bool = field(default=False, kw_only=True)
    default_set = Ellipsoid()

    def is_dependent(self, problem: Problem) -> bool:
        """Whether the decisions shape the set."""
        return isinstance(self.set, DependentSet) or any(
            isinstance(s, DependentRows) for s in problem.uncertainty.sources
        )

    def honours(self, problem: Problem) -> Feature:
        if self.is_dependent(problem):
            return Feature.SETS | Feature.WORST | Feature.GROUPS | Feature.PROBABILITIES | Feature.HARD
        is_listed = self.set is None and problem.uncertainty.listed is not None
        later = Feature.RECOURSE | (Feature.STAGES | Feature.STATES if is_listed else Feature(0))
        return super().honours(problem) | (Feature(0) if self.rowwise else later)

    def limitation(self, problem: Problem) -> str | None:
        if problem.timing.adapts.any():
            return self.redundant(problem) or on_decision(problem)
        return self.redundant(problem) or (None if self.is_dependent(problem) else unfit_for_sets(problem))

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        listed, is_plain = problem.uncertainty.listed, self.set is None and type(self).region is SetBased.region
        if listed and is_plain and problem.timing.adapts.any():
            return OnSamples(listed.values, listed.weights)
        return ForAll(self.set, size)

    def apply(self, draft: Draft) -> Built:
        own = draft.formulation
        return for_all(draft, own.region if own.all(ForAll) else self.region(draft.problem), self.rowwise)

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = replace(super()._formulation(problem, seed), rowwise=self.rowwise)
        is_listed = own.block and own.all(OnSamples)
        return with_true_quantile(replace(own, block=None, shape=None, sized=False), seed) if is_listed else own
