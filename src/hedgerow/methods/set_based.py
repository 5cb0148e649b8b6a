"""What the methods that protect against an uncertainty set share."""

from dataclasses import dataclass, replace
from typing import ClassVar

from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.algorithms.formulation import Formulation
from hedgerow.errors import InputError
from hedgerow.methods.method import Method, by_group
from hedgerow.methods.requirements import broken_equality, not_affine, on_decision, redundant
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
        return STATIC | Feature.HARD | (Feature.SETS if has_sets else Feature.RISK)

    def limitation(self, problem: Problem) -> str | None:
        return self.redundant(problem) or on_decision(problem) or not_affine(problem) or broken_equality(problem)

    def redundant(self, problem: Problem) -> str | None:
        return redundant(self.set, problem)

    def region(self, problem: Problem) -> Region:
        return covering(problem.uncertainty, self.set or self.default_set, self.keeps_lists and self.set is None)

    def check_region(self, region: Region, problem: Problem) -> None:
        require_points(region, min(by_group("size", self.size or 0, problem).values()))

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = super()._formulation(problem, seed)
        return replace(own, shape=self.region) if own.block else own
