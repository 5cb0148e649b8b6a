"""Entries of an array that depend on mutable Params, read again by one matrix product."""

from collections.abc import Sequence

import numpy as np
from pyomo.core.expr import numeric_expr
from scipy import sparse

from hedgerow.problem.expressions import Expression, is_number


class Parametric:
    """Each expression as a linear function of atoms: Params, and any parts that are not linear in them."""

    def __init__(self, expressions: Sequence[Expression]) -> None:
        self._atoms: list[Expression] = []
        self._constants = np.zeros(len(expressions))
        place: dict[int, int] = {}
        rows, columns, factors = [], [], []
        for row, expression in enumerate(expressions):
            stack = [(expression, 1.0)]
            while stack:
                node, factor = stack.pop()
                if is_number(node):
                    self._constants[row] += factor * node
                elif parts := _parts(node, factor):
                    stack += parts
                else:
                    if id(node) not in place:
                        place[id(node)] = len(self._atoms)
                        self._atoms.append(node)
                    rows.append(row)
                    columns.append(place[id(node)])
                    factors.append(factor)
        self._matrix = sparse.csr_array((factors, (rows, columns)), shape=(len(expressions), len(self._atoms)))

    def values(self) -> np.ndarray:
        return self._matrix @ np.array([atom() for atom in self._atoms], dtype=float) + self._constants


def _parts(node: Expression, factor: float) -> list[tuple[Expression, float]]:
    if not node.is_expression_type():
        return []
    if isinstance(node, numeric_expr.SumExpression):
        return [(child, factor) for child in node.args]
    if isinstance(node, numeric_expr.NegationExpression):
        return [(node.args[0], -factor)]
    if isinstance(node, numeric_expr.ProductExpression):
        return [(b, factor * a) for a, b in (node.args, node.args[::-1]) if is_number(a)][:1]
    return []
