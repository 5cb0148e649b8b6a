"""Building a program from whole arrays, for formulations too large to build term by term in Pyomo."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hedgerow.solvers.program import Cones, Kind, Program


class ProgramBuilder:
    """Collects whole arrays of columns, rows and entries. Arguments broadcast against each other."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns = [np.empty((3, 0))]
        self._rows = [np.empty((2, 0))]
        self._entries = [(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0))]
        self._cones: list[tuple[Kind, np.ndarray]] = []

    def columns(
        self, shape: tuple[int, ...], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, integer: ArrayLike = False
    ) -> np.ndarray:
        self._columns.append(_filled(shape, lower, upper, integer))
        first, self.width = self.width, self.width + math.prod(shape)
        return np.arange(first, self.width).reshape(shape)

    def rows(self, shape: tuple[int, ...], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> np.ndarray:
        self._rows.append(_filled(shape, lower, upper))
        first, self.height = self.height, self.height + math.prod(shape)
        return np.arange(first, self.height).reshape(shape)

    def cone(self, kind: Kind, size: int) -> np.ndarray:
        """Rows that stand for the functions of one cone."""
        self._cones.append((kind, rows := self.rows((size,))))
        return rows

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add to the matrix. The column -1 stands for the constant 1."""
        across, down, entries = np.broadcast_arrays(rows, columns, values)
        kept = entries != 0
        self._entries.append((across[kept], down[kept], entries[kept]))

    def build(self, cost: np.ndarray, offset: float) -> Program:
        """`cost` may leave out the last columns."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        constant = columns < 0
        shifts = np.bincount(rows[constant], values[constant], self.height)
        row_lower, row_upper = np.hstack(self._rows) - shifts
        entries = (values[~constant], (rows[~constant], columns[~constant]))
        lower, upper, integer = np.hstack(self._columns)
        matrix = sparse.csc_array(entries, shape=(self.height, self.width))
        matrix.eliminate_zeros()
        cost = np.pad(cost, (0, self.width - len(cost)))
        cones = None
        if self._cones:
            kinds, runs = zip(*self._cones, strict=True)
            conic, sizes = np.concatenate(runs), np.array([len(run) for run in runs])
            cones = Cones(matrix.tocsr()[conic], shifts[conic], np.array(kinds), sizes)
            linear = np.delete(np.arange(self.height), conic)
            matrix, row_lower, row_upper = matrix[linear], row_lower[linear], row_upper[linear]
        return Program(cost, offset, matrix, row_lower, row_upper, lower, upper, integer.astype(bool), cones)


def _filled(shape: tuple[int, ...], *parts: ArrayLike) -> np.ndarray:
    values = np.empty((len(parts), *shape))
    for k, part in enumerate(parts):
        values[k] = part
    return values.reshape(len(parts), -1)
