"""A type-1 Wasserstein ball (Yang 2023, Eqs. A40 and A43)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import InputError, require_choice
from hedgerow.methods.requirements import not_affine
from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.methods.sampled.rows import Sampled
from hedgerow.methods.sampled.support import halfspaces, slacks
from hedgerow.problem.dependence import Affine, split
from hedgerow.problem.expressions import Expression
from hedgerow.problem.maxima import maxima, piece_count
from hedgerow.problem.problem import Problem
from hedgerow.problem.rows import Row
from hedgerow.sets.shapes import UncertaintySet

DUAL_NORMS = {1: math.inf, 2: 2, math.inf: 1}
MOST_PIECES = 256


@dataclass(frozen=True, eq=False, kw_only=True)
class Wasserstein(Ambiguity):
    """Every distribution that moving the samples by a mean distance of `size` can reach.

    The worst expectation of max_i (a_i + b_i'u) is its sample mean plus size max_i ||b_i||_*. Each row must be affine
    in the uncertainty, or a sum of maxima of such expressions.

    Attributes:
        form: "joint" bounds the CVaR of the largest row; "bonferroni" gives each row an equal share of the risk.
        norm: 1, 2 or math.inf: how the distance between outcomes is measured.
        support: An Interval or Polyhedron that no outcome leaves.
    """

    form: Literal["joint", "bonferroni"] = "joint"
    norm: float = 2
    support: UncertaintySet | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("form", self.form, ("joint", "bonferroni"))
        require_choice("norm", self.norm, DUAL_NORMS)
        if self.support is not None and not isinstance(self.support, UncertaintySet):
            raise InputError(f"The support must be an Interval or a Polyhedron; got {self.support!r}.")

    def refusal(self, problem: Problem) -> str | None:
        positions = problem.instance.positions
        general = {row: maxima(row.expression, positions) for row in problem.rows if row.affine is None}

        def is_affine(row: Row) -> bool:
            return all(split(piece, positions) is not None for term in general.get(row, []) for piece in term)

        for row, terms in general.items():
            if piece_count(terms) > MOST_PIECES:
                return f"{row.name!r} has {piece_count(terms):,} linear pieces, and the limit is {MOST_PIECES}."
        return super().refusal(problem) or not_affine(problem, is_affine)

    def parts(self, rows: list[int]) -> list[list[int]]:
        return [[k] for k in rows] if self.form == "bonferroni" else [rows]

    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        builder = sampled.builder
        forms: list[Affine] = [form for k in rows for form in sampled.terms(k, MOST_PIECES)[0]]
        lengths = sampled.table("lengths", lambda samples: sampled.yardstick(samples) / sampled.unit)
        price = builder.variable(0)

        def limit_slope(slopes: dict[int, Expression]) -> None:
            builder.require(builder.norm([lengths[k] * v for k, v in slopes.items()], DUAL_NORMS[self.norm]) <= price)

        if self.support is None:
            for form in forms:
                limit_slope(dict(form.coefficients))
            excesses = sampled.excesses(rows, sampled.points(), threshold)
        else:
            matrix, limits = halfspaces(self.support, sampled.draft.problem.uncertainty)
            sizes = np.linalg.norm(matrix * sampled.unit, axis=1).clip(1e-300)
            normals = (matrix * sampled.unit / sizes[:, None]).T.tolist()
            rooms = sampled.table("rooms", lambda samples: slacks(matrix, limits, samples) / sizes)

            def walls_of(form: Affine) -> list[Expression]:
                walls = [builder.variable(0) for _ in limits]
                pushes = (pyo.quicksum(c * w for c, w in zip(normal, walls, strict=True) if c) for normal in normals)
                limit_slope({k: form.coefficients.get(k, 0) - push for k, push in enumerate(pushes)})
                return walls

            # In a box under the 1-norm each Param moves on its own, so all samples can share the walls' multipliers.
            separable = (self.norm == 1 or len(normals) == 1) and (np.count_nonzero(matrix, axis=1) == 1).all()
            shared = [walls_of(form) for form in forms] if separable else None
            excesses = []
            for point, room in zip(sampled.points(), rooms, strict=True):
                values = []
                for walls, value in zip(shared or map(walls_of, forms), sampled.at(rows, point), strict=True):
                    values.append(value + pyo.quicksum(r * wall for r, wall in zip(room, walls, strict=True)))
                excesses.append(
                    builder.above(values) if threshold is None else builder.above([v - threshold for v in values], 0)
                )
        return sampled.draft.size(group) * price + pyo.quicksum(excesses) / len(excesses)
