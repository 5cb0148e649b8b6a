"""The robust counterpart by cutting planes: each broken row is added at its worst outcome (Mutapcic and Boyd 2009)."""

import numpy as np
from scipy import sparse

from hedgerow.algorithms.cuts.base import MANY_ROWS, ROUNDING, RowsOnDemand, is_plain, program_at
from hedgerow.algorithms.formulation import ForAll, Formulation
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver

OF_REACH, OF_TERMS = 1e-4, 1e-6
"""A row may exceed 0 by the smaller of these shares: of how far the set moves it, and of its terms."""


class SetCuts(RowsOnDemand):
    """A cut is kept as its row and the slopes that called for it, so at another size it moves to the new set's edge."""

    name = "worst cases on demand"

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        problem = formulation.problem
        is_large = len(problem.reading.lines) >= MANY_ROWS and len(problem.row_names) >= MANY_ROWS / 5
        is_set = bool(formulation.all(ForAll)) and not formulation.rowwise
        return is_large and is_set and is_plain(formulation) and formulation.region.has_formula

    def build(self) -> None:
        super().build()
        problem, self._region = self.problem, self.formulation.region
        self._rows, self._slopes = self.single
        # A cut holds for any set. With those of the last solve, the program keeps its shape and so its basis.
        self._key = self.name, len(self.terms), self.terms.depth, self._rows.tobytes()
        if (last := problem._warm.pop(self._key, None)) and len(last[0]) <= len(self._rows) + 2 * len(self.terms):
            self._rows, self._slopes = problem._last[self._key] = last
        self._inside, _ = self._region.furthest(self._slopes[:0], 0.0)
        self._base = program_at(problem, self._inside)
        self._nominal, self._constants = self.terms.at(self._inside)
        self._moving = self.terms.only(self.terms.params < self.terms.depth)
        self._sizes = np.zeros(len(self.terms))

    def relaxation(self) -> Program:
        self._sizes = self.formulation.by_row("size")
        return (
            self._cut(self._base, self._rows, self._steps(self._rows, self._slopes)) if len(self._rows) else self._base
        )

    def grow(self, program: Program, point: np.ndarray) -> Program | None:
        slopes = self.terms.given(point)[:, :-1]
        steps = self._steps(np.arange(len(self.terms)), slopes)
        reach, sizes = (slopes * steps).sum(axis=1), self.sizes(point, self._inside)
        excess = self._nominal @ point + self._constants + reach
        allowed = np.minimum(OF_REACH * reach, OF_TERMS * sizes) + ROUNDING * sizes
        if not len(broken := np.flatnonzero((excess > allowed) & (reach > ROUNDING * sizes))):
            return None
        self._rows, self._slopes = (
            np.r_[self._rows, broken],
            sparse.vstack([self._slopes, slopes[broken]], format="csr"),
        )
        self.problem._last[self._key] = self._rows, self._slopes
        return self._cut(program, broken, steps[broken])

    def _steps(self, rows: np.ndarray, slopes: sparse.csr_array) -> sparse.csr_array:
        sizes = self._sizes[rows]
        parts = [
            self._region.furthest(slopes, size)[1] * (sizes == size)[:, None] for size in np.unique(sizes).tolist()
        ]
        return sparse.csr_array(sum(parts[1:], parts[0])) if parts else slopes

    def _cut(self, program: Program, rows: np.ndarray, steps: sparse.csr_array) -> Program:
        matrix, constants = self._moving.take(rows).at(steps)
        limits = -constants - self._constants[rows]
        return program.with_rows(matrix + self._nominal[rows], np.full(len(rows), -np.inf), limits)
