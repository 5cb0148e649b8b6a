"""The one form in which every method's work reaches a solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from hedgerow.solvers.curves import Curves

FEASIBILITY = 1e-5
"""The violation, relative to the size of a row's terms, above which a solver's point is rejected."""

Kind = Literal["norm", "quadratic", "exponential"]


@dataclass(frozen=True, eq=False)
class Cones:
    """The functions f = matrix x + shifts, in runs of `sizes`, each of which lies in a cone of its kind.

    "norm": ||(f_1, ..., f_n)|| <= f_0. "quadratic": f_1^2 + ... + f_n^2 <= f_0. "exponential": f_1 e^(f_0/f_1) <= f_2.
    """

    matrix: sparse.csr_array
    shifts: np.ndarray
    kinds: np.ndarray
    sizes: np.ndarray

    @cached_property
    def heads(self) -> np.ndarray:
        """The first function of each cone."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def owners(self) -> np.ndarray:
        """The cone of each function."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    def levels(self, point: np.ndarray) -> np.ndarray:
        return self.matrix @ point + self.shifts

    def squared(self, levels: np.ndarray) -> np.ndarray:
        """f_1^2 + ... + f_n^2 for each cone."""
        squares = levels**2
        squares[self.heads] = 0
        return np.bincount(self.owners, squares)

    def hold(self, point: np.ndarray, tolerance: float) -> np.ndarray:
        levels, heads = self.levels(point), self.heads
        room = tolerance * np.maximum.reduceat(abs(self.matrix) @ np.abs(point) + np.abs(self.shifts), heads).clip(1)
        squared = self.squared(levels)
        held = np.where(self.kinds == "norm", np.sqrt(squared), squared) <= levels[heads] + room
        if (curved := self.kinds == "exponential").any():
            first, room = heads[curved], room[curved]
            scale, bound = levels[first + 1].clip(1e-300), levels[first + 2].clip(0) + room
            held[curved] = levels[first] - room <= scale * (np.log(bound) - np.log(scale))
        return held


@dataclass(frozen=True, eq=False)
class Program:
    """min offset + cost'x + ||squares x||^2, with row_lower <= matrix x <= row_upper and lower <= x <= upper.

    Attributes:
        curves: Any further rows, and any further cost, that are not known to be convex.
        sos: The level and the columns, in order, of each special ordered set.
        name: Names a constraint, given its place among the rows, then the cones, then the curves.
    """

    cost: np.ndarray
    offset: float
    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    cones: Cones | None = None
    squares: sparse.csr_array | None = None
    curves: Curves | None = None
    sos: Sequence[tuple[int, np.ndarray]] = ()
    name: Callable[[int], str] = "row {}".format

    @property
    def is_discrete(self) -> bool:
        return bool(self.sos) or bool(self.integer.any())

    @property
    def is_conic(self) -> bool:
        """Whether the program, integers apart, is known to be convex."""
        return self.curves is None

    @property
    def is_linear(self) -> bool:
        return self.is_conic and self.cones is None and self.squares is None

    @property
    def counts(self) -> dict[str, int]:
        integers = int(self.integer.sum())
        return {"continuous": len(self.cost) - integers, "integer": integers, "rows": len(self.row_lower)}

    @cached_property
    def magnitudes(self) -> Any:
        return abs(self.matrix)

    @cached_property
    def switched(self) -> np.ndarray:
        """For a row that holds integers and other variables, the sum of the others' coefficients, up to 1; else 0."""
        if not self.integer.any():
            return np.zeros(len(self.row_lower))
        whole, others = (self.magnitudes @ kind.astype(float) for kind in (self.integer, ~self.integer))
        return np.where((whole > 0) & (others > 0), others.clip(None, 1), 0.0)

    @cached_property
    def implied_bounds(self) -> np.ndarray:
        """The lower and the upper bounds (2 x columns), each tightened by what one row and the other bounds imply."""
        ends, entries = np.array([self.lower, self.upper], dtype=float), self.matrix.tocoo()
        rows, columns, values = (part[entries.data != 0] for part in (entries.row, entries.col, entries.data))
        for slopes, limits in ((values, self.row_upper), (-values, -self.row_lower)):
            best = np.where(slopes > 0, self.lower[columns], self.upper[columns])
            with np.errstate(invalid="ignore"):
                room = (limits - np.bincount(rows, slopes * best, len(limits)))[rows]
                reached = best + room.clip(0) / slopes
            for end, tighter, side in ((ends[0], np.maximum, slopes < 0), (ends[1], np.minimum, slopes > 0)):
                tighter.at(end, columns[kept := side & np.isfinite(room)], reached[kept])
        return ends

    def paid(self, point: np.ndarray) -> float:
        """The size of the cost's terms at a point, with none cancelling another."""
        cost = np.abs(self.cost) @ np.abs(point) + (self.curves.levels(point)[1][0] if self.curves else 0)
        return float(cost + (0 if self.squares is None else np.sum((self.squares @ point) ** 2)))

    def value(self, point: np.ndarray) -> float:
        value = self.offset + self.cost @ point
        if self.squares is not None:
            value += np.sum((self.squares @ point) ** 2)
        return float(value + (self.curves.cost(point) if self.curves else 0))

    def tidy(self, point: np.ndarray) -> np.ndarray:
        """The point without a solver's rounding noise: inside its bounds, with whole integers."""
        point = np.clip(point, self.lower, self.upper)
        return np.where(self.integer, np.round(point), point) + 0.0

    def excesses(self, point: np.ndarray) -> np.ndarray:
        """How far each linear row is broken, as a share of its terms. Terms that add to less than 1 count as 1.

        Beside an integer they count only as much as their coefficients, which a big-M term may have made tiny. It
        may also have inflated the units, so they count for less again if the whole point is small.
        """
        levels = self.matrix @ point
        excess = np.maximum(self.row_lower - levels, levels - self.row_upper)
        size = np.abs(point[~self.integer]).max(initial=1e-3).clip(None, 1)
        least = np.where(self.switched > 0, self.switched * size, 1)
        # A whole number is exact, so its term allows only for its last digits, and for nothing if it is switched off.
        return excess / (self.magnitudes @ (np.where(self.integer, 1e-9, 1) * np.abs(point))).clip(least)

    def violated(self, point: np.ndarray, tolerance: float = FEASIBILITY) -> str | None:
        """The name of a constraint that the point breaks, if any."""
        held = [self.excesses(point) <= tolerance]
        held += [part.hold(point, tolerance) for part in (self.cones, self.curves) if part]
        if not (every := np.concatenate(held)).all():
            return self.name(int(np.argmin(every)))
        for level, columns in self.sos:
            if len(used := np.flatnonzero(np.abs(point[columns]) > tolerance)) and np.ptp(used) >= level:
                return "a special ordered set"
        return None

    def with_rows(self, matrix: Any, lower: np.ndarray, upper: np.ndarray) -> "Program":
        rows, old, added = sparse.vstack([self.matrix, matrix], format="csr"), len(self.row_lower), len(lower)
        ends = {"row_lower": np.r_[self.row_lower, lower], "row_upper": np.r_[self.row_upper, upper]}
        return replace(self, matrix=rows, name=_Renumbered.after(self.name, old, added), **ends)

    def with_columns(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Program":
        """With more continuous columns, which no row holds yet. The program must have no curves."""
        width = len(self.cost) + len(cost)

        def widened(matrix: Any) -> sparse.csr_array:
            rows = matrix.tocsr()
            return sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], width))

        return replace(
            self,
            cost=np.r_[self.cost, cost],
            matrix=widened(self.matrix),
            lower=np.r_[self.lower, lower],
            upper=np.r_[self.upper, upper],
            integer=np.r_[self.integer, np.zeros(len(cost), dtype=bool)],
            cones=self.cones and replace(self.cones, matrix=widened(self.cones.matrix)),
            squares=None if self.squares is None else widened(self.squares),
        )

    def without_cost(self) -> "Program":
        curves = self.curves and replace(self.curves, weight=0.0)
        return replace(self, cost=np.zeros_like(self.cost), offset=0.0, squares=None, curves=curves)

    def within(self, free: np.ndarray, point: np.ndarray) -> "Program":
        """A linear program in the columns `free`, with the others held at `point`."""
        held = point.copy()
        held[free] = 0
        part = self.matrix.tocsc()[:, free]
        rows = np.unique(part.indices)
        shift = (self.matrix @ held)[rows]
        return Program(
            self.cost[free], self.value(held), sparse.csc_array(part[rows]), self.row_lower[rows] - shift,
            self.row_upper[rows] - shift, self.lower[free], self.upper[free], self.integer[free],
        )  # fmt: skip

    def fixing(self, point: np.ndarray) -> "Program":
        """What is left with the integers at their values in `point`."""
        lower, upper = (np.where(self.integer, point.round(), end) for end in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper, integer=np.zeros_like(self.integer))


@dataclass(frozen=True)
class _Renumbered:
    """The names of a program's constraints, once `added` rows have come after its first `old`."""

    first: Callable[[int], str]
    old: int
    added: int

    @classmethod
    def after(cls, name: Callable[[int], str], old: int, added: int) -> "_Renumbered":
        return replace(name, added=name.added + added) if isinstance(name, cls) else cls(name, old, added)

    def __call__(self, place: int) -> str:
        if place < self.old or place >= self.old + self.added:
            return self.first(place if place < self.old else place - self.added)
        return "a row that the method added"
