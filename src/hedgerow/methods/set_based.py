"""What the methods that protect against an uncertainty set share."""

from dataclasses import dataclass
from typing import ClassVar

from hedgerow.errors import InputError
from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.methods.method import Method, by_group
from hedgerow.methods.requirements import broken_equality, not_affine, on_decision
from hedgerow.problem.problem import Problem
from hedgerow.sets.covering import covering, require_points
from hedgerow.sets.regions import Region
from hedgerow.sets.shapes import Declared, UncertaintySet


@dataclass(frozen=True, eq=False)
class SetBased(Method):
    """`set` covers every Param for which the problem declares no set of its own."""

    set: UncertaintySet | None = None
    default_set: ClassVar[UncertaintySet]
    keeps_lists: ClassVar[bool] = True
    """Whether listed scenarios are the set, unless another is given."""
    idle = "It scales the sets that have no size of their own, in uncertain constraints and an objective='worst'."

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.set is not None and not isinstance(self.set, UncertaintySet):
            raise InputError(f"{type(self).__name__} takes a set such as Box(), then size=...; got {self.set!r}.")

    def honours(self, problem: Problem) -> Feature:
        has_sets = any(isinstance(source, Declared) for source in problem.uncertainty.sources)
        return STATIC | (Feature.SETS if has_sets else Feature.RISK)

    def limitation(self, problem: Problem) -> str | None:
        return self.redundant(problem) or on_decision(problem) or not_affine(problem) or broken_equality(problem)

    def redundant(self, problem: Problem) -> str | None:
        if self.set is not None and all(isinstance(source, Declared) for source in problem.uncertainty.sources):
            return "the problem declares a set for every uncertain Param, so the method cannot bring another."
        return None

    def region(self, problem: Problem) -> Region:
        return covering(problem.uncertainty, self.set or self.default_set, self.keeps_lists and self.set is None)

    def check_region(self, region: Region, problem: Problem) -> None:
        require_points(region, min(by_group("size", self.size or 0, problem).values()))
