"""Rules with one decision or affine function at each node of a tree (Motamed Nasab 2020, Sections 2.2, 3.4 and 4.3).

A variable has coefficients only for the nodes that it can tell apart, so no rows are needed to keep it from the future.
"""

from dataclasses import KW_ONLY, dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from hedgerow.algorithms.rules.setting import MOST_BREAKPOINTS, Setting
from hedgerow.decisions.layout import Basis, Fork, Form, Layout
from hedgerow.errors import NotApplicableError, listing, require_choice, require_count
from hedgerow.methods.rules.hybrid import Hybrid
from hedgerow.methods.rules.lifting import Affine, Lifted, Piecewise
from hedgerow.methods.rules.rule import Rule


@dataclass(frozen=True, eq=False)
class Partition(Piecewise):
    """The breakpoints cut the outcomes into cells. In each, integer variables are constant and the rest affine."""

    def layout(self, setting: Setting) -> Layout:
        forks = tuple(Fork.at(k, own) for k, own in self.edges(setting).items() if len(own) > 2)
        forms = [
            Form(setting.depth(j, forks), () if integer else _line(setting, j))
            for j, integer in enumerate(setting.model.integer)
        ]
        return Layout(forks, tuple(forms))

    def coarser(self, setting: Setting) -> Rule:
        return Lifted().with_edges(setting, self.edges(setting))


@dataclass(frozen=True, eq=False)
class ScenarioTree(Rule):
    """Each seen Param takes one of `branches` equally likely values, at even quantiles that include both its ends.

    Samples and listed scenarios give each branch the probability of those nearest to it. If they have no more values
    than that, those are the branches.

    The constraints hold at those scenarios only, but for the whole set of the Params that are never seen: the source's
    Hybrid 1.

    Attributes:
        together: Whether the Params of one stage move together, from all lowest to all highest.
        continuous: "affine" leaves only the integer variables on the tree, as in the source's Hybrid 2. Constraints
            without them then hold for every outcome.
    """

    branches: int = 3
    _: KW_ONLY
    together: bool = False
    continuous: Literal["nodes", "affine"] = "nodes"
    _keeps_box = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("branches", self.branches, 2, MOST_BREAKPOINTS)
        require_choice("continuous", self.continuous, ("nodes", "affine"))

    def layout(self, setting: Setting) -> Layout:
        support, levels = setting.support, np.linspace(0, 1, self.branches)
        for polytope, span in support.couplings:
            if any(span.start <= k < span.stop for k in setting.visible):
                raise NotApplicableError(
                    f"A scenario tree's branches would leave the set of {listing(polytope.names)}. Use Partition."
                )
        forks = []
        if setting.revealed:
            raise NotApplicableError("A scenario tree does not take Params that a decision reveals. Use Partition.")
        for _, members in groupby(setting.visible, lambda k: setting.observed[k] if self.together else k):
            params = tuple(members)
            points = np.column_stack([support.quantiles(k, levels) for k in params])
            points[[0, -1]] = support.lower[list(params)], support.upper[list(params)]
            if not support.independent[list(params)].any():
                own = np.unique(support.draws[:, params].clip(points[0], points[-1]), axis=0)
                points = own if len(own) <= self.branches else points
            forks.append(Fork(params, points, points))
        forms = [
            Form(setting.depth(j, forks)) if integer or self.continuous == "nodes" else Form(0, _line(setting, j))
            for j, integer in enumerate(setting.model.integer)
        ]
        return Layout(tuple(forks), tuple(forms))

    def coarser(self, setting: Setting) -> Rule:
        return Hybrid(Affine())


def _line(setting: Setting, j: int) -> tuple[Basis, ...]:
    return tuple(setting.lines[k] for k in setting.seen(j))
