"""Rules with no tree: static, affine and lifted (Motamed Nasab 2020, Sections 3.3 and 4.4)."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from typing import Literal, Self

import numpy as np

from hedgerow.errors import require_choice, require_count
from hedgerow.methods.rules.layout import Basis, Form, Kind, Layout
from hedgerow.methods.rules.rule import Rule
from hedgerow.methods.rules.setting import Breakpoints, Setting


@dataclass(frozen=True, eq=False)
class Static(Rule):
    """Every decision is made before anything is seen."""

    def layout(self, setting: Setting) -> Layout:
        return Layout((), (Form(),) * len(setting.model.names))


@dataclass(frozen=True, eq=False)
class Affine(Rule):
    """Continuous variables are affine in what they have seen. Integer variables are static."""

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

        def bases(j: int, k: int) -> list[Basis]:
            if len(edges[k]) == 2:
                return [] if model.integer[j] else [basis(k, "hats")]
            if model.integer[j]:
                return [basis(k, "switches" if (model.lower[j], model.upper[j]) == (0, 1) else "steps")]
            return [basis(k, kind) for kind in (bent if self.jumps else ("hats",))]

        forms = [Form(0, tuple(b for k in setting.seen(j) for b in bases(j, k))) for j in range(len(model.names))]
        return Layout((), tuple(forms), separate_hulls=self.hull == "separate")

    def coarser(self, setting: Setting) -> Rule:
        """Every other breakpoint, so that the coarser policy is one of this rule's."""
        halved = {k: np.r_[own[:-1:2], own[-1]] for k, own in self.edges(setting).items()}
        return self.with_edges(setting, halved) if any(len(own) > 2 for own in halved.values()) else Affine()
