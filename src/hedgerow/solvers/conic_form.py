"""A convex program as Clarabel reads it, and what a vector of duals proves about it."""

from dataclasses import replace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.program import Cones, Program
from hedgerow.solvers.proofs import left_to_gain, proves_infeasible
from hedgerow.solvers.settings import Solver

CANCELLED = 1e-7
"""The share of its terms up to which a sum along an interior point's ray counts as zero."""


class ConicForm:
    """min x'Px/2 + q'x with b - Ax in a product of cones: equalities, inequalities, then the program's own cones.

    `lower` and `upper` are the limits of the program's rows, and then of its columns. For any z in the dual cones,
    z'(b - Ax) >= 0 holds at each feasible point. Both proofs rest on that alone.
    """

    def __init__(self, program: Program, lower: np.ndarray, upper: np.ndarray) -> None:
        self.program, width, squares, own = program, len(program.cost), program.squares, program.cones
        self.hessian = sparse.csc_array((width, width)) if squares is None else (2 * squares.T @ squares).tocsc()
        self.matrix, self.limits, self.cones = _constraints(program, lower, upper)
        sizes = own.sizes + (own.kinds == "quadratic") if own else np.zeros(0, dtype=int)
        self._equalities, self._first = int(np.sum(lower == upper)), len(self.limits) - sizes.sum()
        self._owners, self._heads = np.arange(len(sizes)).repeat(sizes), self._first + np.cumsum(sizes) - sizes
        self._is_curved = own.kinds == "exponential" if own else np.zeros(0, dtype=bool)
        self._triples = self._heads[self._is_curved] + np.arange(3)[:, None]

    def admissible(self, duals: np.ndarray) -> np.ndarray:
        """The duals, moved into the dual cones if they are not there."""
        duals, heads = duals.copy(), self._heads[~self._is_curved]
        duals[self._equalities : self._first] = duals[self._equalities : self._first].clip(0)
        with np.errstate(all="ignore"):
            tails = duals**2
            tails[heads] = 0
            norms = np.sqrt(np.bincount(self._owners, tails[self._first :], len(self._heads)))
            duals[heads] = np.maximum(duals[heads], norms[~self._is_curved])
            # The exponential cone's dual is u < 0 with -u e^(v/u - 1) <= w, or u = 0 with v, w >= 0.
            u, v, w = duals[self._triples]
            least = np.where(u < 0, -u * np.exp(v / u - 1), 0)
            duals[self._triples] = u.clip(None, 0), np.where(u < 0, v, v.clip(0)), np.maximum(w, least)
        return duals

    def gap(self, point: np.ndarray, duals: np.ndarray) -> float:
        """From the cost down to the least of the Lagrangian, as a share of the cost without its constant, or of 1."""
        program = self.program
        slopes = program.cost + self.hessian @ point + self.matrix.T @ duals
        slack = abs(duals @ (self.limits - self.matrix @ point))
        distance = slack + left_to_gain(slopes, point, program.lower, program.upper)
        return float(distance / max(1, abs(program.value(point) - program.offset)))

    def proves_infeasible(self, duals: np.ndarray) -> bool:
        if not np.isfinite(duals).all():
            return False
        # The other cones' duals stay inside when their smallest entries go to zero. These do only if all three go.
        sizes, program = np.abs(duals), self.program
        sizes[self._triples] = sizes[self._triples].max(axis=0)
        rows = replace(program, matrix=self.matrix, row_lower=self.limits, row_upper=self.limits)
        return proves_infeasible(rows, -duals, CANCELLED, sizes) or self._planes_conflict(duals)

    def _planes_conflict(self, duals: np.ndarray) -> bool:
        """Each cone lies behind the plane that its duals give. Whether the simplex method rules out those planes."""
        from hedgerow.solvers.highs import Highs

        places, largest = np.arange(self._first, len(duals)), np.full(len(self._heads), 1e-300)
        np.maximum.at(largest, self._owners, np.abs(duals[places]))
        weights = duals[places] / largest[self._owners]
        sums = sparse.csr_array((weights, (self._owners, places)), shape=(len(largest), len(duals)))
        linear = replace(self.program.without_cost(), cones=None)
        planes = linear.with_rows(sums @ self.matrix, np.full(len(largest), -np.inf), sums @ self.limits)
        return Highs(Solver()).solve(planes, None).status is Status.INFEASIBLE


def _constraints(program: Program, lower: np.ndarray, upper: np.ndarray) -> tuple[Any, np.ndarray, list[Any]]:
    equal = np.flatnonzero(lower == upper)
    below, above = (np.flatnonzero(np.isfinite(end) & (lower != upper)) for end in (lower, upper))
    order, signs = np.r_[equal, below, above], np.repeat([1.0, 1.0, -1.0], [len(equal), len(below), len(above)])
    limits = -signs * np.r_[lower[equal], lower[below], upper[above]]
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below) + len(above))]
    parts = [program.matrix.tocsr(), sparse.eye_array(len(program.cost), format="csr")]
    if own := program.cones:
        rows, factors, shifts = _second_order(own)
        parts.append(own.matrix)
        order, signs, limits = np.r_[order, len(lower) + rows], np.r_[signs, factors], np.r_[limits, shifts]
        for kind, size in zip(own.kinds.tolist(), own.sizes.tolist(), strict=True):
            is_curved = kind == "exponential"
            cones.append(
                clarabel.ExponentialConeT() if is_curved else clarabel.SecondOrderConeT(size + (kind != "norm"))
            )
    matrix = sparse.vstack(parts, format="csr")[order].tocsc()
    matrix.data *= -signs[matrix.indices]
    return matrix, limits, cones


def _second_order(cones: Cones) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which function each of Clarabel's rows holds, its factor, and the row's constant.

    q <= f is ||(sqrt(q), (f - s) / 2 sqrt(s))|| <= (f + s) / 2 sqrt(s), for any s > 0; so its f stands twice.
    """
    doubled = np.zeros(len(cones.shifts), dtype=bool)
    doubled[cones.heads[cones.kinds == "quadratic"]] = True
    rows = np.arange(len(doubled)).repeat(1 + doubled)
    scale = np.abs(cones.shifts[rows]).clip(1)
    factors = np.where(doubled[rows], 0.5 / np.sqrt(scale), 1.0)
    added = doubled[rows] * scale * np.where(np.diff(rows, prepend=-1), 1, -1)
    return rows, factors, factors * (cones.shifts[rows] + added)
