"""Uncertain coefficients of adaptive variables (Motamed Nasab 2020, Eqs. 2.5 and 2.26)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.algorithms.formulation import ForAll, Requirement
from hedgerow.algorithms.rules.linear import NONE, LinearRow
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.decisions.layout import Layout
from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.methods.rules.lifting import Affine
from hedgerow.methods.rules.rule import Rule
from hedgerow.problem.problem import Problem
from hedgerow.sets.polytope import Polytope
from hedgerow.tables.read import TableLike, read_table

MOST_COPIES = 4096


@dataclass(frozen=True, eq=False)
class Hybrid(Rule):
    """`rule`, with each constraint repeated for values of the Params that are never seen.

    By default those are the corners of their set, which is exact, as a constraint is affine in them. With `samples`,
    a table with a column for each, the constraints hold for its rows and their convex hull.
    """

    rule: Rule = field(default_factory=Affine)
    samples: TableLike | None = None
    _keeps_box = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.rule, Rule):
            raise InputError(f"Hybrid wraps a decision rule such as Affine(); got {self.rule!r}.")

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        return ForAll(self.set or self.rule.set, self.rule.size if size is None else size)  # type: ignore[arg-type]

    def layout(self, setting: Setting) -> Layout:
        return self.rule.layout(setting)

    def coarser(self, setting: Setting) -> Rule | None:
        return self.rule.coarser(setting)

    @property
    def free(self) -> Rule | None:
        return self.rule.free

    def prepared(self, setting: Setting) -> Setting:
        model, support = setting.model, setting.support
        if setting.listed is not None and self.samples is None:
            return self.rule.prepared(setting)
        hidden = set(range(len(support.names))) - set(setting.visible)
        table = None if self.samples is None else read_table(self.samples)
        corners = cache(Polytope.vertices)

        def values(row: LinearRow) -> list[dict[int, float]]:
            factors = [k for j, own in row.terms.items() if j != NONE and setting.seen(j) for k in own if k in hidden]
            if not factors:
                return [{}]
            if table is not None:
                params = sorted(row.params & hidden)
                if absent := [support.names[k] for k in params if support.names[k] not in table.columns]:
                    raise InputError(f"{table.origin}: Hybrid's samples need a column for {listing(absent)}.")
                rows = pd.DataFrame(table.numbers([support.names[k] for k in params]), columns=params)
                groups = [rows.drop_duplicates().to_dict("records")]
            else:
                groups = list(each_group(set(factors)))
            if (count := math.prod(map(len, groups))) > MOST_COPIES:
                raise NotApplicableError(
                    f"{row.name!r} would be repeated {count:,} times, and the limit is {MOST_COPIES:,}. Give Hybrid "
                    "fewer samples, or use ScenarioTree(), which takes the whole set at once."
                )
            return [{k: value for part in parts for k, value in part.items()} for parts in product(*groups)]

        def each_group(params: set[int]) -> Iterator[list[dict[int, float]]]:
            for polytope, span in support.couplings:
                members = range(span.start, span.stop)
                if params & set(members):
                    if not hidden.issuperset(members):
                        raise NotApplicableError(
                            f"The set of {listing(polytope.names)} ties Params that are seen to others that are not. "
                            "Hybrid needs them in separate sets."
                        )
                    params = params - set(members)
                    yield [dict(zip(members, corner, strict=True)) for corner in corners(polytope).tolist()]
            for k in sorted(params):
                yield [{k: end} for end in np.unique([support.lower[k], support.upper[k]]).tolist()]

        rows = [row.at(own) for row in model.rows for own in values(row)]
        costs = [cost.at(own) for cost in model.costs for own in values(cost)] if model.worst else model.costs
        return self.rule.prepared(
            replace(setting, model=replace(model, rows=rows, costs=costs), is_whole=table is None)
        )
