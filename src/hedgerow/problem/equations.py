"""Expressions and their exact first derivatives, computed for many points at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Expression, Tape, leaves


def gradient(name: str, expression: Expression, variables: Sequence[Any]) -> dict[int, Expression]:
    """The derivative in each of these variables that the expression holds, by its position."""
    present = {id(leaf) for leaf in leaves(expression)}
    held = [k for k, variable in enumerate(variables) if id(variable) in present]
    try:
        parts = differentiate(expression, wrt_list=[variables[k] for k in held], mode=Modes.reverse_symbolic)
    except DifferentiationException as error:
        raise InputError(f"{name!r} must be smooth, but cannot be differentiated: {error}") from None
    return dict(zip(held, parts, strict=True))


class Equations:
    """Points have the shape (n, variables). Where an expression is undefined, it is NaN."""

    def __init__(self, expressions: Mapping[str, Expression], variables: Sequence[Any]) -> None:
        self.names, self.expressions = list(expressions), list(expressions.values())
        self.gradients = [gradient(name, expression, variables) for name, expression in expressions.items()]
        self._keys = [id(variable) for variable in variables]
        self._values = Tape(self.expressions)
        self._slopes = Tape([part for own in self.gradients for part in own.values()])
        self._places = np.array([(i, k) for i, own in enumerate(self.gradients) for k in own], dtype=int).reshape(-1, 2)

    def values(self, points: np.ndarray) -> np.ndarray:
        return self._run(self._values, points)

    def jacobian(self, points: np.ndarray) -> np.ndarray:
        """Shape (n, expressions, variables)."""
        matrix = np.zeros((len(points), len(self.names), len(self._keys)))
        matrix[:, self._places[:, 0], self._places[:, 1]] = self._run(self._slopes, points)
        return matrix

    def entries(self, points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The Jacobian's nonzeros in the first `count` variables: rows, columns, and values of shape (n, nonzeros)."""
        kept = self._places[:, 1] < count
        return self._places[kept, 0], self._places[kept, 1], self._run(self._slopes, points)[:, kept]

    def _run(self, tape: Tape, points: np.ndarray) -> np.ndarray:
        # Scalars are several times quicker than arrays of one.
        columns = points[0] if len(points) == 1 else points.T
        with np.errstate(all="ignore"):
            found = tape.run(dict(zip(self._keys, columns, strict=True)))
        values = np.empty((len(points), len(found)), order="F")
        for k, column in enumerate(found):
            values[:, k] = column
        return values
