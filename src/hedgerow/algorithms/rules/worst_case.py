"""One row of the model, made to hold at every node and for every outcome in that node.

Under a policy a row is a constant plus one piecewise-linear function f_k of each Param. On a box its worst case is
the sum of each f_k's largest value at a few corners, so each Param costs one variable and no dual matrix. The rows
that cut the box are priced by multipliers m >= 0, which leaves the sum separable:

    max sum_k f_k(u_k) <= m'caps + sum_k max over corners of (f_k - m'usage_k)

An ellipsoid is priced likewise, by its support function. This is exact for rules that are affine on each node, and safe
for the rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hedgerow.algorithms.rules.linear import NONE, LinearModel, LinearRow
from hedgerow.algorithms.rules.support import Support
from hedgerow.decisions.layout import Basis, Layout
from hedgerow.errors import NotApplicableError
from hedgerow.sets.polytope import Polytope
from hedgerow.sets.regions import Ball
from hedgerow.solvers.arrays import ProgramBuilder

Part = tuple[np.ndarray, np.ndarray]
"""Columns and their factors. Both broadcast to (nodes, corners, any)."""


@dataclass(eq=False)
class _Axis:
    """What varies with one Param in a row: `slopes` by variable, and the bases of the rules that read it."""

    param: int
    slopes: dict[int, float] = field(default_factory=dict)
    bases: list[tuple[int, Basis, slice]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Workspace:
    """`columns[j]` has the shape (nodes, width). `helper(depth, count, lower)` adds columns for each node."""

    model: LinearModel
    layout: Layout
    support: Support
    builder: ProgramBuilder
    columns: list[np.ndarray]
    helper: Callable[[int, int, float], np.ndarray]


class RobustRow:
    def __init__(self, row: LinearRow, space: Workspace, bound: int | None = None) -> None:
        """With `bound`, the row is at most that column instead of its upper end."""
        self._row, self._space, self._bound, self._layout = row, space, bound, space.layout
        self._depth = max((space.layout.forms[j].depth for j in row.terms if j != NONE), default=0)
        self._weights: dict[int, np.ndarray] = {}
        self._axes: dict[int, _Axis] = {}
        self._base: list[Part] = []
        self._largest: dict[int, np.ndarray] = {}
        for j, factors in row.terms.items():
            self._read(j, factors)
        spans = space.support.couplings
        self._couplings = [(s, span) for s, span in spans if any(span.start <= k < span.stop for k in self._axes)]
        for _, span in self._couplings:
            for k in range(span.start, span.stop):
                self._axis(k)

    def add(self) -> None:
        row = self._row
        if row.lower == row.upper and not self._couplings:
            self._add_equality()
            return
        for sign, limit in ((1, row.upper), (-1, -row.lower)):
            if math.isfinite(limit):
                self._add_side(sign, limit)

    def _axis(self, k: int) -> _Axis:
        return self._axes.setdefault(k, _Axis(k))

    def _point(self, k: int) -> np.ndarray | None:
        """The value of Param k at each node, if it has only one there."""
        layout, support = self._layout, self._space.support
        if layout.splits(k, self._depth) and layout.forks[layout.fork_of[k]].is_points:
            return layout.cells(k, self._depth)[0]
        return support.lower[k : k + 1] if support.lower[k] == support.upper[k] else None

    def _columns(self, j: int, depth: int, span: slice = slice(0, 1)) -> np.ndarray:
        if j == NONE:
            return np.full((1, 1, 1), NONE)
        return self._space.columns[j][self._layout.ancestors(depth, self._layout.forms[j].depth), None, span]

    def _read(self, j: int, factors: dict[int, float]) -> None:
        form = None if j == NONE else self._layout.forms[j]
        weight = np.array([factors.get(NONE, 0.0)])
        for k in sorted(factors.keys() - {NONE}):
            if (point := self._point(k)) is not None:
                weight = weight + factors[k] * point
            elif form is not None and form.bases:
                raise NotApplicableError(self._product_refusal(j, k))
            else:
                self._axis(k).slopes[j] = factors[k]
        self._weights[j] = weight = weight[:, None, None]
        self._base.append((self._columns(j, self._depth), weight))
        for basis, span in zip(form.bases, form.spans, strict=True) if form else ():
            if (point := self._point(basis.param)) is None:
                self._axis(basis.param).bases.append((j, basis, span))
            else:
                self._base.append((self._columns(j, self._depth, span), weight * basis.at(point[:, None])))

    def _product_refusal(self, j: int, k: int) -> str:
        space = self._space
        seen = any(k in form.reads for form in self._layout.forms) or k in self._layout.fork_of
        advice = (
            "As that Param is seen, use ScenarioTree(), whose decisions are constant at each node."
            if seen
            else "Wrap the rule in Hybrid(...), which makes the row hold at each corner of that Param's set."
        )
        return (
            f"In {self._row.name!r}, the uncertain {space.support.names[k]!r} multiplies {space.model.names[j]!r}, "
            f"which adapts, so the row is not linear in the outcome. {advice}"
        )

    def _main_rows(self, sign: int, lower: float, upper: float) -> np.ndarray:
        builder = self._space.builder
        rows = builder.rows((self._layout.counts[self._depth], 1, 1), lower, upper)
        for columns, factors in self._base:
            builder.add(rows, columns, sign * factors)
        if self._bound is not None:
            builder.add(rows, self._bound, -1.0)
        return rows

    def _add_equality(self) -> None:
        """Each function must be flat, which matches the coefficients."""
        rows = self._main_rows(1, self._row.lower, self._row.upper)
        for axis in self._axes.values():
            depth = self._axis_depth(axis)
            corners, parts = self._parts(axis, depth)
            self._to_main(rows, depth, [(self._envelope(parts, depth, corners.shape[1], lower=0.0), np.ones(1))])

    def _add_side(self, sign: int, limit: float) -> None:
        rows = self._main_rows(sign, -math.inf, limit)
        prices: dict[int, tuple[Polytope, int, np.ndarray]] = {}
        tilts: dict[int, list[np.ndarray]] = {}
        for polytope, span in self._couplings:
            multipliers = self._space.helper(self._depth, len(polytope.caps), 0.0)[:, None]
            self._space.builder.add(rows, multipliers, polytope.caps)
            prices |= {k: (polytope, k - span.start, multipliers) for k in range(span.start, span.stop)}
            for ball in polytope.balls:
                for k, tilt in enumerate(self._tilt(rows, ball).T, start=span.start):
                    tilts.setdefault(k, []).append(tilt[:, None, None])
        for k, whole in self._axes.items():
            depth = self._depth if k in prices else self._axis_depth(whole)
            axes = self._hulls(whole)
            link = self._space.helper(depth, 1, -math.inf)[:, None] if len(axes) == 2 else None
            for number, axis in enumerate(axes):
                kink, priced = None, number == 0 and k in prices
                if priced:
                    polytope, place, multipliers = prices[k]
                    kink = polytope.center[place] if polytope.weights[:, place].any() else None
                corners, parts = self._parts(axis, depth, kink, plain=link is None and k not in prices)
                parts = [(columns, sign * factors) for columns, factors in parts]
                if priced:
                    parts.append((multipliers, -polytope.usage(place, corners)))
                    pairs = zip(tilts.get(k, []), polytope.balls, strict=True)
                    parts += [(tilt, (ball.center[place] - corners)[..., None]) for tilt, ball in pairs]
                if link is not None:
                    parts.append((link, (1 - 2 * number) * (corners - corners.min())[..., None]))
                self._to_main(rows, depth, self._largest_of(axis, depth, corners, parts, sign, link is None))

    def _tilt(self, rows: np.ndarray, ball: Ball) -> np.ndarray:
        """Slopes m at each node, which the Params shed and the main rows pay for by max {m'(u - center) : u in the
        ball}."""
        builder, root = self._space.builder, ball.root.tocoo()
        slopes, reach = (
            self._space.helper(self._depth, ball.dimension, -math.inf),
            self._space.helper(self._depth, 1, 0.0),
        )
        builder.add(rows, reach[:, None], ball.size or 0.0)
        for own, top in zip(slopes, reach, strict=True):
            cone = builder.cone("norm", 1 + ball.dimension)
            builder.add(cone[0], top, 1.0)
            builder.add(cone[1 + root.col], own[root.row], root.data)
        return slopes

    def _hulls(self, axis: _Axis) -> list[_Axis]:
        """The source's set takes the hulls of the steps and of the rest apart, tied only by the Param (Eq. 4.18)."""
        steps = [entry for entry in axis.bases if entry[1].kind != "hats"]
        if not self._layout.separate_hulls or len(steps) in (0, len(axis.bases)):
            return [axis]
        hats = [entry for entry in axis.bases if entry[1].kind == "hats"]
        return [_Axis(axis.param, axis.slopes, hats), _Axis(axis.param, {}, steps)]

    def _largest_of(
        self, axis: _Axis, depth: int, corners: np.ndarray, parts: list[Part], sign: int, whole: bool
    ) -> list[Part]:
        """Terms that are at least the function's largest value, with no new variable where that can be spared."""
        simple = whole and corners.shape[1] == 2 and not self._couplings
        if simple and not axis.bases and (way := sign * self._direction(axis)):
            return [(columns, factors[:, [int(way > 0)]]) for columns, factors in parts]
        if simple and axis.param in self._largest:
            # Of two values, the least is their sum less the greatest, so a range needs one variable for both sides.
            sums = [(columns, factors.sum(axis=1, keepdims=True)) for columns, factors in parts]
            return [(self._largest[axis.param], np.ones(1)), *sums]
        self._largest[axis.param] = largest = self._envelope(parts, depth, corners.shape[1], -math.inf)
        return [(largest, np.ones(1))]

    def _direction(self, axis: _Axis) -> int:
        """1 or -1 if the variables' bounds settle whether the row rises with the Param; else 0."""
        model = self._space.model
        ends = np.array([(1.0, 1.0) if j == NONE else (model.lower[j], model.upper[j]) for j in axis.slopes])
        ends = np.sort(ends * np.array(list(axis.slopes.values()))[:, None], axis=1).sum(axis=0)
        return 1 if ends[0] >= 0 else -1 if ends[1] <= 0 else 0

    def _envelope(self, parts: list[Part], depth: int, corners: int, lower: float) -> np.ndarray:
        """A column at each node, with lower <= (the function at each corner) - column <= 0."""
        builder, column = self._space.builder, self._space.helper(depth, 1, -math.inf)[:, None]
        rows = builder.rows((len(column), corners, 1), lower, 0.0)
        for columns, factors in [*parts, (column, -np.ones(1))]:
            builder.add(rows, columns, factors)
        return column

    def _to_main(self, rows: np.ndarray, depth: int, parts: list[Part]) -> None:
        nodes = self._layout.ancestors(self._depth, depth)
        for part in parts:
            self._space.builder.add(rows, *(array[nodes] if len(array) > 1 else array for array in part))

    def _axis_depth(self, axis: _Axis) -> int:
        """Nodes below this depth have the same function of the Param, and share its worst case."""
        layout, readers = self._layout, [j for j, _, _ in axis.bases]
        if any(len(self._weights[j]) > 1 for j in readers):
            return self._depth
        depths = [layout.forms[j].depth for j in (*readers, *axis.slopes) if j != NONE]
        return max([*depths, layout.fork_of[axis.param] + 1 if layout.splits(axis.param, self._depth) else 0])

    def _parts(
        self, axis: _Axis, depth: int, kink: float | None = None, plain: bool = True
    ) -> tuple[np.ndarray, list[Part]]:
        """The Param at each corner, shape (nodes or 1, corners), and the function's terms there."""
        k, support, pieces = axis.param, self._space.support, None
        kinds = {basis.kind for _, basis, _ in axis.bases}
        if self._layout.splits(k, depth):
            corners = np.column_stack(self._layout.cells(k, depth))
        else:
            whole = np.array([support.lower[k], support.upper[k]])
            edges = max((basis.edges for _, basis, _ in axis.bases), key=len, default=whole)
            if kinds <= {"hats"}:
                corners = edges[None]
            elif plain and not axis.slopes and kinds <= {"steps", "switches"}:
                corners, pieces = edges[None, :-1], np.arange(len(edges) - 1)
            else:
                corners, pieces = np.repeat(edges, 2)[None, 1:-1], np.repeat(np.arange(len(edges) - 1), 2)
            if kink is not None and pieces is not None:
                pieces = np.r_[pieces, np.searchsorted(edges[1:-1], kink)]
        if kink is not None:
            corners = np.c_[corners, np.clip(kink, corners[:, 0], corners[:, -1])]
        sides = None if pieces is None else pieces[None]
        parts = [(self._columns(j, depth), slope * corners[..., None]) for j, slope in axis.slopes.items()]
        for j, basis, span in axis.bases:
            values = basis.at(corners, sides)
            parts.append((self._columns(j, depth, span), self._weights[j] * np.where(abs(values) < 1e-12, 0, values)))
        return corners, parts
