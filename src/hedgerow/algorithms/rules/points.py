"""Rows under a policy at given outcomes, where a Param may multiply anything."""

import numpy as np

from hedgerow.algorithms.rules.linear import NONE, LinearRow
from hedgerow.algorithms.rules.worst_case import Workspace


class RowsAt:
    def __init__(self, space: Workspace, outcomes: np.ndarray) -> None:
        self._space, self._outcomes, self._paths = space, outcomes, space.layout.paths(outcomes)
        self._ones = np.ones((len(outcomes), 1))

    def add(self, row: LinearRow, bound: int | np.ndarray | None = None) -> None:
        """With `bound`, the row is at most that column, or each outcome's own, instead of its upper end."""
        space, outcomes = self._space, self._outcomes
        rows = space.builder.rows((len(outcomes), 1), row.lower, row.upper)
        for j, factors in row.terms.items():
            weight = sum(f * (self._ones if k == NONE else outcomes[:, [k]]) for k, f in factors.items())
            if j == NONE:
                space.builder.add(rows, NONE, weight)
                continue
            form = space.layout.forms[j]
            functions = np.hstack([self._ones, *(basis.at(outcomes[:, basis.param]) for basis in form.bases)])
            space.builder.add(rows, space.columns[j][self._paths[form.depth]], weight * functions)
        if bound is not None:
            space.builder.add(rows, np.reshape(bound, (-1, 1)), -1.0)
