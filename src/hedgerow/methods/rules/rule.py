"""The protocol that every decision rule follows."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import ForAll, Formulation, Later, Requirement
from hedgerow.algorithms.rules.algorithm import DecisionRules
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.decisions.layout import Layout
from hedgerow.methods.method import Method
from hedgerow.methods.requirements import on_decision, redundant
from hedgerow.problem.problem import Problem
from hedgerow.sets.shapes import UncertaintySet, require_set


@dataclass(frozen=True, eq=False)
class Rule(Method):
    """A family of policies, which hold for every outcome in a set.

    Attributes:
        size: Each Param, and each one's error of regression on those before it, lies within this many standard
            deviations of its mean. By default the set covers the whole range, or just the listed scenarios.
        set: Another shape for the Params that have no set of their own, such as `Ellipsoid()`. It takes the size.
        start: A solution or a policy, whose integer decisions the search starts from.
    """

    start: Any = field(default=None, kw_only=True, repr=False)
    set: UncertaintySet | None = field(default=None, kw_only=True)
    first_size = 2.0
    largest_size = 100.0
    sizes_by_group = False
    draws_from_sets = True
    idle = "Every Param has a set with a size of its own."
    _keeps_box: ClassVar[bool] = False
    """Whether it takes the Params one by one, so that its default set cannot keep their correlation."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_set(self.set)

    @property
    def has_size(self) -> bool:
        return True

    def honours(self, problem: Problem) -> Feature:
        return DecisionRules.takes

    def limitation(self, problem: Problem) -> str | None:
        return on_decision(problem) or redundant(self.set, problem)

    def suits(self, problem: Problem) -> bool:
        return bool(problem.timing.staged.any()) and super().suits(problem)

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        return ForAll(self.set, size)

    def layout(self, setting: Setting) -> Layout:
        raise NotImplementedError

    def prepared(self, setting: Setting) -> Setting:
        """The model as the rule needs it."""
        return setting

    def coarser(self, setting: Setting) -> "Rule | None":
        """A quicker rule whose policies this one can improve on."""
        return None

    @property
    def free(self) -> "Rule | None":
        """The rule whose breakpoints are to be optimised, if any."""
        return None

    def _later(self, problem: Problem) -> Later:
        return "rule"

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        return replace(super()._formulation(problem, seed), rule=self)
