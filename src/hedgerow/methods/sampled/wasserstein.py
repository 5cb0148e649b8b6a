"""A type-1 Wasserstein ball (Yang 2023, Eqs. A40 and A43)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.hinges import MOST_PIECES, clusters, count, hinges, multiplied
from hedgerow.algorithms.counterpart.sampled import FEW_PIECES, Sampled
from hedgerow.algorithms.formulation import InTail, Requirement
from hedgerow.decisions.stages import has_fixed_recourse
from hedgerow.errors import InputError, NotApplicableError, require_choice
from hedgerow.methods.method import Built, Review
from hedgerow.methods.requirements import not_convex
from hedgerow.methods.sampled.ambiguity import Ambiguity
from hedgerow.methods.sampled.support import halfspaces, slacks
from hedgerow.problem.dependence import Affine
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import Problem
from hedgerow.sets.shapes import Interval, UncertaintySet

DUAL_NORMS = {1: math.inf, 2: 2, math.inf: 1}
MOST_MOVES = 6000
"""With recourse, the most outcomes that the samples may move to."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Wasserstein(Ambiguity):
    """Every distribution that moving the samples by a mean distance of `size` can reach.

    The worst expectation of max_i (a_i + b_i'u) is its sample mean plus size max_i ||b_i||_*. Each row must be affine
    in the uncertainty, or a sum of maxima of such expressions.

    With recourse each sample may move any of its Params to an end of the support, by default the samples' range. That
    is the whole ambiguity set under the 1-norm, if the uncertainty leaves the recourse's costs and coefficients alone.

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

    most_fitted = 1000

    def limitation(self, problem: Problem) -> str | None:
        if problem.timing.adapts.any():
            if self.support is not None and not isinstance(self.support, Interval):
                return "with recourse, its support must be an Interval."
            ends = self.support.region(problem.uncertainty) if self.support and self.size != 0 else None
            if ends is not None and not np.isfinite(ends.upper - ends.lower).all():
                return "with recourse, the samples move to the ends of its support, so those must be finite."
            return super().limitation(problem)
        if reason := super().limitation(problem) or not_convex(problem):
            return reason
        for k in np.flatnonzero(~problem.sides.linear):
            terms = hinges(problem.rows[k], problem.instance.positions) or []
            parts = [terms] if self.support else [] if self.norm == 1 else clusters(terms, len(problem.names))
            if (most := max(map(count, parts), default=0)) > MOST_PIECES:
                return (
                    f"{problem.row_names[k]!r} has {most:,} linear pieces that cannot be taken apart, and the limit is "
                    f"{MOST_PIECES}. With norm=1 and no support there is none."
                )
        return None

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        if self.form != "joint" or self.support is not None:
            return Requirement()
        return InTail(self.settings(size or 0, 1 - reliability, 0)["risk"], size or 0.0, self.norm)

    def constrain(self, sampled: Sampled) -> Built:
        built, problem, builder = super().constrain(sampled), sampled.draft.problem, sampled.builder
        for group, _, _ in sampled.draft.groups if sampled.hard and not sampled.copies.variables else ():
            # The hard rows hold at every sample. Where the samples move, they need a margin as the others do.
            threshold = builder.variable(None, 0)
            builder.require(
                builder.setting("risk", group) * threshold + self.worst(sampled, group, sampled.hard, threshold) <= 0
            )
        if sampled.copies.variables and self._moves and not (sampled.groups or sampled.losses):
            self._moved(sampled, [], builder.variable(0, 0), 0)  # Their second stages must exist there too.
        depth = len(problem.names)
        is_whole = depth == 1 or (self.norm == 1 and 3**depth * len(sampled.samples) <= MOST_MOVES)
        if not sampled.copies.variables or (is_whole and has_fixed_recourse(problem)):
            return built
        doubt = "With recourse the samples move only to the support's ends, so this is a part of the ambiguity set."
        sizes = [sampled.draft.size(group) for group, _, _ in sampled.draft.groups]
        return replace(built, review=lambda mend: Review(doubt=doubt if any(size.value for size in sizes) else ""))

    def parts(self, rows: list[int]) -> list[list[int]]:
        return [[k] for k in rows] if self.form == "bonferroni" else [rows]

    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        builder = sampled.builder
        price = builder.variable(0)
        if sampled.copies.variables and not self._moves:
            return sampled.mean(sampled.excesses(rows, sampled.points(), threshold))
        if sampled.copies.variables:
            return sampled.draft.size(group) * price + sampled.mean(self._moved(sampled, rows, threshold, price))
        terms = [sampled.terms(k, MOST_PIECES if self.support else FEW_PIECES) for k in rows]
        forms: list[Affine] = [form for own in terms if len(own) == 1 for form in own[0]]
        lengths = sampled.table("lengths", lambda samples: sampled.yardstick(samples) / sampled.unit)

        def steepness(slopes: Mapping[int, Expression]) -> Expression:
            return builder.norm([lengths[k] * v for k, v in slopes.items()], DUAL_NORMS[self.norm])

        def limit_slope(slopes: dict[int, Expression]) -> None:
            builder.require(steepness(slopes) <= price)

        if self.support is None:
            for form in forms:
                limit_slope(dict(form.coefficients))
            for own in (own for own in terms if len(own) > 1):
                if self.norm == 1:
                    # Along one Param, each maximum can take its steepest piece.
                    for k, sign in product({k for term in own for piece in term for k in piece.coefficients}, (1, -1)):
                        held = (term for term in own if any(k in piece.coefficients for piece in term))
                        slopes = [[sign * piece.coefficients.get(k, 0) for piece in term] for term in held]
                        builder.require(lengths[k] * builder.total(slopes) <= price)
                else:
                    parts = map(multiplied, clusters(own, len(lengths)))
                    apart = [builder.above([steepness(piece.coefficients) for piece in part], 0) for part in parts]
                    builder.require(builder.norm(apart, DUAL_NORMS[self.norm]) <= price)
            excesses = sampled.excesses(rows, sampled.points(), threshold)
        else:
            matrix, limits = halfspaces(self.support, sampled.draft.problem.uncertainty)
            sizes = np.linalg.norm(matrix * sampled.unit, axis=1).clip(1e-300)
            normals = (matrix * sampled.unit / sizes[:, None]).T.tolist()
            rooms = sampled.table("rooms", lambda samples: slacks(matrix, limits, samples) / sizes)

            def end_duals_of(form: Affine) -> list[Expression]:
                end_duals = [builder.variable(0) for _ in limits]
                pushes = (
                    pyo.quicksum(c * w for c, w in zip(normal, end_duals, strict=True) if c) for normal in normals
                )
                limit_slope({k: form.coefficients.get(k, 0) - push for k, push in enumerate(pushes)})
                return end_duals

            # In a box under the 1-norm each Param moves on its own, so all samples can share the duals of its ends.
            separable = (self.norm == 1 or len(normals) == 1) and (np.count_nonzero(matrix, axis=1) == 1).all()
            shared = [end_duals_of(form) for form in forms] if separable else None
            excesses = []
            for point, room in zip(sampled.points(), rooms, strict=True):
                values = []
                for end_duals, value in zip(shared or map(end_duals_of, forms), sampled.at(rows, point), strict=True):
                    values.append(
                        value + pyo.quicksum(r * end_dual for r, end_dual in zip(room, end_duals, strict=True))
                    )
                excesses.append(
                    builder.above(values) if threshold is None else builder.above([v - threshold for v in values], 0)
                )
        return sampled.draft.size(group) * price + sampled.mean(excesses)

    @property
    def _moves(self) -> bool:
        return any(self.size.values()) if isinstance(self.size, Mapping) else bool(self.size)

    def _key(self, problem: Problem) -> tuple[Any, ...]:
        """With recourse, the radius 0 needs no second stages but the samples' own."""
        return *super()._key(problem), self._moves and problem.timing.adapts.any()

    def _moved(self, sampled: Sampled, rows: Sequence[int], threshold: Expression | None, price: Any) -> list[Any]:
        """For each sample, the most that a move gains beyond its price."""
        samples, (size, depth) = sampled.samples, sampled.samples.shape
        least, most = samples.min(axis=0), samples.max(axis=0)
        if isinstance(self.support, Interval):
            slacks(*halfspaces(self.support, sampled.draft.problem.uncertainty), samples)
            bounds = self.support.region(sampled.draft.problem.uncertainty)
            least, most = bounds.lower, bounds.upper
        if 3**depth * size <= MOST_MOVES:
            ways = np.array(list(product((0, -1, 1), repeat=depth)))[1:]
        else:
            ways = np.kron([[-1], [1]], np.r_[np.eye(depth), np.ones((1, depth))])
        if len(ways) * size > 3 * MOST_MOVES:
            raise NotApplicableError(
                f"With recourse, Wasserstein needs {len(ways) * size:,} second stages here, and the limit is "
                f"{3 * MOST_MOVES:,}. Use fewer samples, or Divergence."
            )
        moved = np.where(ways == 0, samples[:, None], np.where(ways < 0, least, most))
        yardstick = sampled.yardstick(samples)
        distances = np.linalg.norm(
            (moved - samples[:, None]) / np.where(yardstick > 0, yardstick, np.inf), self.norm, 2
        )
        ends, places = np.unique(moved.reshape(-1, depth), axis=0, return_inverse=True)
        there = sampled.excesses(rows, sampled.points("moved", lambda _: ends), threshold)
        here = sampled.excesses(rows, sampled.points(), threshold)
        return [
            sampled.builder.above([stay, *(there[m] - price * far for m, far in zip(own, away, strict=True))])
            for stay, own, away in zip(here, places.reshape(size, -1).tolist(), distances.tolist(), strict=True)
        ]
