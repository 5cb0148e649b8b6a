"""The protocol that every decision rule follows."""

from dataclasses import dataclass, field
from typing import Any

from hedgerow.algorithms.features import Feature
from hedgerow.methods.method import Method
from hedgerow.methods.requirements import on_decision
from hedgerow.decisions.layout import Layout
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Rule(Method):
    """A family of policies, which hold for every outcome in a set.

    Attributes:
        size: The set is each Param's mean +- this many standard deviations. By default it is the whole range.
        start: A solution or a policy, whose integer decisions the search starts from.
    """

    start: Any = field(default=None, kw_only=True, repr=False)
    first_size = 2.0
    largest_size = 100.0
    sizes_by_group = False
    draws_from_sets = True
    idle = "Every Param has a set with a size of its own."

    @property
    def has_size(self) -> bool:
        return True

    def honours(self, problem: Problem) -> Feature:
        return Feature.RECOURSE | Feature.STAGES | Feature.SETS | Feature.WORST | Feature.GROUPS | Feature.PROBABILITIES

    def limitation(self, problem: Problem) -> str | None:
        return on_decision(problem)

    def suits(self, problem: Problem) -> bool:
        return bool(problem.timing.staged.any()) and super().suits(problem)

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
