"""A row under affine rules on a box: the case of `worst_case.py` that can be built for all its Params at once.

With h_k = (u_k - lower_k) / width_k in [0, 1], the row is base + sum_k slope_k h_k. Its largest value is
base + sum_k max(0, slope_k), and its least is base + sum_k (slope_k - max(0, slope_k)).
"""

import math

import numpy as np

from hedgerow.algorithms.rules.linear import NONE, LinearRow
from hedgerow.algorithms.rules.worst_case import Workspace


class AffineRows:
    def __init__(self, space: Workspace) -> None:
        self._space = space
        forms = space.layout.forms
        straight = all(basis.kind == "hats" and basis.size == 1 for form in forms for basis in form.bases)
        self._is_affine = straight and not space.layout.forks and not space.support.couplings
        self._reads = [np.array([basis.param for basis in form.bases], dtype=int) for form in forms]

    def accepts(self, row: LinearRow) -> bool:
        """Whether the rules are affine on a box, and no Param multiplies a variable."""
        return self._is_affine and all(j == NONE or factors.keys() == {NONE} for j, factors in row.terms.items())

    def add(self, row: LinearRow, bound: int | None = None) -> None:
        """With `bound`, the row is at most that column instead of its upper end."""
        space, builder, support = self._space, self._space.builder, self._space.support
        variables = [j for j in row.terms if j != NONE]
        weights = np.array([row.terms[j][NONE] for j in variables])
        intercepts = np.array([space.columns[j][0, 0] for j in variables], dtype=int)
        reads = np.concatenate([np.empty(0, dtype=int), *(self._reads[j] for j in variables)])
        columns = np.concatenate([np.empty(0, dtype=int), *(space.columns[j][0, 1:] for j in variables)])
        factors = weights.repeat([len(self._reads[j]) for j in variables])
        own = np.zeros(len(support.names) + 1)
        for k, factor in row.terms.get(NONE, {}).items():
            own[k] = factor  # NONE is the last place
        constant, drift = own[NONE] + own[:-1] @ support.lower, own[:-1] * (support.upper - support.lower)

        def main(lower: float, upper: float) -> np.ndarray:
            rows = builder.rows((1,), lower - constant, upper - constant)
            builder.add(rows, intercepts, weights)
            if bound is not None:
                builder.add(rows, bound, -1.0)
            return rows

        if row.lower == row.upper:
            main(row.lower, row.upper)
            moving = np.union1d(reads, np.flatnonzero(drift))
            flat = builder.rows(moving.shape, -drift[moving], -drift[moving])
            builder.add(flat[np.searchsorted(moving, reads)], columns, factors)
            return
        if math.isinf(row.lower) and math.isinf(row.upper):
            return
        followed, places = np.unique(reads, return_inverse=True)
        rises = space.helper(0, len(followed), 0.0)[0]
        above = builder.rows(followed.shape, upper=-drift[followed])
        builder.add(above[places], columns, factors)
        builder.add(above, rises, -1.0)
        unfollowed = np.delete(drift, followed)
        if math.isfinite(row.upper):
            builder.add(main(-math.inf, row.upper - unfollowed.clip(0).sum()), rises, 1.0)
        if math.isfinite(row.lower):
            least = main(row.lower - unfollowed.clip(None, 0).sum() - drift[followed].sum(), math.inf)
            builder.add(least, columns, factors)
            builder.add(least, rises, -1.0)
