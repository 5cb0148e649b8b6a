"""Static, affine and lifted (Motamed Nasab 2020, Sections 3.3 and 4.4)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from typing import Any, Literal, Self

import numpy as np

from hedgerow.algorithms.rules.setting import Breakpoints, Setting
from hedgerow.decisions.layout import Basis, Fork, Form, Kind, Layout
from hedgerow.errors import InputError, require_choice, require_count, suggestion
from hedgerow.methods.rules.rule import Rule
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.timing import at_index, by_member


@dataclass(frozen=True, eq=False)
class Static(Rule):
    """Every decision is made before anything is seen."""

    def layout(self, setting: Setting) -> Layout:
        return Layout((), (Form(),) * len(setting.model.names))


@dataclass(frozen=True, eq=False)
class Affine(Rule):
    """Continuous variables are affine in what they have seen. Integer variables are static.

    `reads` keeps a large model small. For a variable's name it gives the names of the only Params that the variable may
    read, or a function of its index that does.
    """

    reads: Mapping[Any, Sequence[str] | Callable[..., Sequence[str]]] | None = field(default=None, kw_only=True)

    def prepared(self, setting: Setting) -> Setting:
        if not self.reads:
            return setting
        instance = setting.problem.instance
        variables = [variable for variable in instance.variables if variable.name != BOUND]
        places: dict[str, set[int]] = {}
        for k, param in enumerate(instance.params):
            for name in {param.name, param.parent_component().name}:
                places[name] = places.get(name, set()) | {k}
        reads = {}
        for j, entry in by_member("reads", self.reads, variables, "a variable of the model").items():
            names = at_index("reads", entry, variables[j])
            names = [names] if isinstance(names, str) else [str(getattr(name, "name", name)) for name in names]
            if unknown := [name for name in names if name not in places]:
                raise InputError(f"reads: {unknown[0]!r} is not an uncertain Param.{suggestion(unknown[0], places)}")
            reads[j] = {k for name in names for k in places[name]}
        return replace(setting, reads=reads)

    def layout(self, setting: Setting) -> Layout:
        return Lifted(0).layout(setting)

    def coarser(self, setting: Setting) -> Rule:
        return Static()


@dataclass(frozen=True, eq=False)
class Piecewise(Rule):
    """A rule with breakpoints.

    Attributes:
        breakpoints: How many each Param has, or where they lie, or a dict of either by name.
        spacing: Where a number of them go: "even", at "quantile"s, or "optimised" by a local search.
        rounds: How often that search moves one breakpoint at random and starts again.
    """

    breakpoints: Breakpoints = 1
    _: KW_ONLY
    spacing: Literal["even", "quantile", "optimised"] = "even"
    rounds: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("spacing", self.spacing, ("even", "quantile", "optimised"))
        require_count("rounds", self.rounds, 0)

    @property
    def free(self) -> Self | None:
        return self if self.spacing == "optimised" else None

    def edges(self, setting: Setting) -> dict[int, np.ndarray]:
        return setting.edges(self.breakpoints, self.spacing)

    def with_edges(self, setting: Setting, edges: dict[int, np.ndarray]) -> Self:
        breakpoints = {setting.support.names[k]: own[1:-1].tolist() for k, own in edges.items()}
        return replace(self, breakpoints=breakpoints, spacing="even", start=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Lifted(Piecewise):
    """Each variable is a sum of piecewise functions, one of each Param that it has seen. A binary reads one Param.

    Params that a decision reveals are partitioned instead, with one such rule in each cell (Section 5.6). The variables
    that reveal them are constant in each cell.

    Attributes:
        jumps: Whether continuous variables may jump at breakpoints (Eq. 4.23), or only bend (Eq. 4.24).
        hull: The "exact" hull of the lifted outcomes, or the source's larger one of "separate" hulls (Eq. 4.18).
    """

    jumps: bool = True
    hull: Literal["exact", "separate"] = "exact"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("hull", self.hull, ("exact", "separate"))

    def layout(self, setting: Setting) -> Layout:
        model, edges = setting.model, self.edges(setting)
        basis = cache(lambda k, kind: Basis(k, kind, edges[k]))
        bent: tuple[Kind, ...] = ("pieces",) if self.hull == "exact" else ("hats", "steps")

        forks = tuple(Fork.at(k, edges[k]) for k in setting.revealed if len(edges[k]) > 2)

        def bases(j: int, k: int) -> list[Basis]:
            if len(edges[k]) == 2 or k in setting.revealed or j in setting.revealing:
                return [] if model.integer[j] else [setting.lines[k]]
            if model.integer[j]:
                return [basis(k, "switches" if (model.lower[j], model.upper[j]) == (0, 1) else "steps")]
            return [basis(k, kind) for kind in (bent if self.jumps else ("hats",))]

        forms = [
            Form(setting.depth(j, forks), tuple(b for k in setting.seen(j) for b in bases(j, k)))
            for j in range(len(model.names))
        ]
        return Layout(forks, tuple(forms), separate_hulls=self.hull == "separate")

    def coarser(self, setting: Setting) -> Rule:
        """Every other breakpoint, so that the coarser policy is one of this rule's. Cells matter more, so go last."""
        edges = self.edges(setting)
        kept = setting.revealed if any(len(own) > 2 and k not in setting.revealed for k, own in edges.items()) else []
        halved = {k: own if k in kept else np.r_[own[:-1:2], own[-1]] for k, own in edges.items()}
        return self.with_edges(setting, halved) if any(len(own) > 2 for own in halved.values()) else Affine()
