"""A problem's rows at one decision, compiled to NumPy so that many outcomes are checked at once."""

import numpy as np
from scipy import sparse

from hedgerow.problem.expressions import translate
from hedgerow.problem.problem import Problem

ABSOLUTE = 1e-8
RELATIVE = 1e-7
"""A row holds if it exceeds zero by no more than solvers' rounding: ABSOLUTE + RELATIVE * (size of its terms)."""


class RowValues:
    """g(x, u) for a fixed decision x. Affine rows become one matrix product."""

    def __init__(self, problem: Problem, point: np.ndarray) -> None:
        self._problem = problem
        self._decision = problem.decision(point)
        self._general = [(k, row) for k, row in enumerate(problem.rows) if row.affine is None]
        self.offsets = np.zeros(len(problem.rows))
        memo, entries, starts = dict(self._decision), [], [0]
        columns: list[int] = []
        with np.errstate(all="ignore"):
            for k, row in enumerate(problem.rows):
                if row.affine is not None:
                    self.offsets[k] = translate(row.affine.offset, memo)
                    entries += [translate(part, memo) for part in row.affine.coefficients.values()]
                    columns += row.affine.coefficients
                starts.append(len(entries))
        shape = (len(problem.rows), len(problem.names))
        self.slopes = sparse.csr_array((np.array(entries, dtype=float), columns, starts), shape=shape)
        self._matrix = self.slopes.toarray() if self.slopes.nnz > 0.1 * shape[0] * shape[1] else self.slopes
        magnitude = np.abs(self.offsets) + abs(self.slopes) @ np.abs(problem.uncertainty.mean)
        self._tolerance = ABSOLUTE + RELATIVE * magnitude
        if self._general:
            memo = self._memo(problem.uncertainty.mean[None])
            for k, row in self._general:
                with np.errstate(all="ignore"):
                    terms = [np.abs(translate(term, memo)).max() for term in row.expression.args]
                self._tolerance[k] += RELATIVE * np.nan_to_num(sum(terms), posinf=0)

    def at(self, outcomes: np.ndarray) -> np.ndarray:
        """Outcomes of shape (n, d) give values of shape (rows, n)."""
        values = self._matrix @ outcomes.T
        values += self.offsets[:, None]
        if self._general:
            memo = self._memo(outcomes)
            with np.errstate(all="ignore"):
                for k, row in self._general:
                    values[k] = translate(row.expression, dict(memo))
        return values

    def holds(self, outcomes: np.ndarray) -> np.ndarray:
        """Whether each row holds, shape (rows, n). A row that cannot be evaluated does not."""
        if self._general:
            return self.at(outcomes) <= self._tolerance[:, None]
        return self._matrix @ outcomes.T <= (self._tolerance - self.offsets)[:, None]

    def spread(self) -> np.ndarray:
        """The standard deviation of each affine row."""
        variances = (self.slopes @ self._problem.uncertainty.covariance).multiply(self.slopes).sum(axis=1)
        return np.sqrt(np.maximum(variances, 0))

    def _memo(self, outcomes: np.ndarray) -> dict[int, np.ndarray]:
        return {**self._decision, **dict(zip(self._problem.instance.positions, outcomes.T, strict=True))}
