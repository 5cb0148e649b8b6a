"""The protocol that every decision rule follows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hedgerow.methods.method import Engine
    from hedgerow.methods.rules.layout import Layout
    from hedgerow.methods.rules.setting import Setting
    from hedgerow.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """A family of policies. `start`, a solution or a policy, gives the integer decisions to search from."""

    start: Any = field(default=None, kw_only=True, repr=False)

    @abstractmethod
    def layout(self, setting: "Setting") -> "Layout": ...

    def engine(self, problem: "Problem") -> "Engine":
        from hedgerow.methods.rules.engine import solve_rule  # It builds on this module.

        return solve_rule

    def prepared(self, setting: "Setting") -> "Setting":
        """The model as the rule needs it."""
        return setting

    def coarser(self, setting: "Setting") -> "Rule | None":
        """A quicker rule whose policies this one can improve on."""
        return None

    @property
    def free(self) -> "Rule | None":
        """The rule whose breakpoints are to be optimised, if any."""
        return None
