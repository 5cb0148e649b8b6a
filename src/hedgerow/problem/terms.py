"""Rows that are linear in the variables and affine in the uncertain Params, as sparse arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr
from scipy import sparse

from hedgerow.problem.expressions import Expression, fold, is_number

Expansion = dict[int, float]
"""From a key to its factor. The key of x_j u_k is (j + 1) (params + 1) + k + 1, where -1 stands for the number 1."""


class Expander:
    """Multiplies expressions out. Fixed variables and certain Params count as their present values."""

    def __init__(self, variables: Sequence[Any], params: Sequence[Any]) -> None:
        self.width, self.depth = len(variables), len(params)
        self._keys = {id(param): k + 1 for k, param in enumerate(params)}
        self._keys |= {id(v): (j + 1) * (self.depth + 1) for j, v in enumerate(variables) if not v.fixed}
        self._known: dict[int, tuple[Expression, Expansion | None]] = {}

    def __call__(self, root: Expression) -> Expansion | None:
        """None if some term holds two variables, two Params or a function of either. A stray variable is a KeyError."""
        try:
            return self._expand(root)
        except RecursionError:
            fold(root, lambda leaf: None, lambda node, _: self._expand(node), {})
            return self._expand(root)

    def _expand(self, node: Expression) -> Expansion | None:
        if (key := self._keys.get(id(node))) is not None:
            return {key: 1.0}
        if is_number(node):
            return {0: float(node)}
        if not node.is_expression_type():
            if node.is_variable_type() and not node.fixed:
                raise KeyError(node.name)
            return {0: float(pyo.value(node))}
        if id(node) not in self._known:
            self._known[id(node)] = (node, self._branch(node))
        return self._known[id(node)][1]

    def _branch(self, node: Expression) -> Expansion | None:
        if isinstance(node, numeric_expr.SumExpression):
            return self._sum(node.args)
        parts = []
        for child in node.args:
            if (part := {} if isinstance(child, str) else self._expand(child)) is None:
                return None
            parts.append(part)
        if node.is_named_expression_type():
            return parts[0]
        if isinstance(node, numeric_expr.ProductExpression):
            return self._product(*parts)
        if isinstance(node, numeric_expr.NegationExpression):
            return self._product({0: -1.0}, parts[0])
        if not any(map(any, parts)):
            return {0: float(node._apply_operation([part.get(0, a) for part, a in zip(parts, node.args, strict=True)]))}
        if isinstance(node, numeric_expr.DivisionExpression) and not any(parts[1]):
            return self._product({0: 1 / parts[1][0]}, parts[0])
        return parts[0] if isinstance(node, numeric_expr.PowExpression) and parts[1] == {0: 1.0} else None

    def _sum(self, children: Sequence[Expression]) -> Expansion | None:
        found: Expansion = {}
        for child in children:
            if isinstance(child, numeric_expr.ProductExpression):
                # Nearly every term is a number times one component, which is worth a short cut.
                factor, other = child.args
                if factor.__class__ in native_numeric_types and (key := self._keys.get(id(other))) is not None:
                    found[key] = found.get(key, 0.0) + factor
                    continue
            if (part := self._expand(child)) is None:
                return None
            for key, factor in part.items():
                found[key] = found.get(key, 0.0) + factor
        return found

    def _product(self, left: Expansion, right: Expansion) -> Expansion | None:
        step, found = self.depth + 1, dict[int, float]()
        for first, a in left.items():
            for second, b in right.items():
                if (first >= step and second >= step) or (first % step and second % step):
                    return None
                found[first + second] = found.get(first + second, 0.0) + a * b
        return found

    def terms(self, expansions: Sequence[Expansion]) -> "Terms":
        keys = np.fromiter((key for own in expansions for key in own), dtype=np.int64)
        values = np.fromiter((value for own in expansions for value in own.values()), dtype=float)
        columns, params = np.divmod(keys, self.depth + 1)
        starts = np.cumsum([0, *map(len, expansions)])
        return Terms(
            starts, (columns - 1) % (self.width + 1), (params - 1) % (self.depth + 1), values, self.width, self.depth
        )


@dataclass(frozen=True, eq=False)
class Terms:
    """Row i sums values[t] x[columns[t]] u[params[t]] from `starts[i]` on. x[width] and u[depth] stand for 1."""

    starts: np.ndarray
    columns: np.ndarray
    params: np.ndarray
    values: np.ndarray
    width: int
    depth: int

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of each term."""
        return np.arange(len(self)).repeat(np.diff(self.starts))

    def any(self, marked: np.ndarray) -> np.ndarray:
        """Whether each row holds one of the marked terms."""
        return np.bincount(self.rows[marked], minlength=len(self)) > 0

    def take(self, rows: np.ndarray, factors: np.ndarray | float = 1.0) -> "Terms":
        """These rows, each times its factor. A row may come more than once."""
        counts = np.diff(self.starts)[rows]
        starts = np.r_[0, np.cumsum(counts)]
        picked = np.arange(starts[-1]) + (self.starts[rows] - starts[:-1]).repeat(counts)
        values = self.values[picked] * np.broadcast_to(factors, len(counts)).repeat(counts)
        return Terms(starts, self.columns[picked], self.params[picked], values, self.width, self.depth)

    def only(self, marked: np.ndarray) -> "Terms":
        """The same rows with the marked terms alone."""
        starts = np.r_[0, np.cumsum(np.bincount(self.rows[marked], minlength=len(self)))]
        return Terms(starts, self.columns[marked], self.params[marked], self.values[marked], self.width, self.depth)

    def plus(self, constants: np.ndarray) -> "Terms":
        ends = self.starts[1:]
        columns, params = np.insert(self.columns, ends, self.width), np.insert(self.params, ends, self.depth)
        values = np.insert(self.values, ends, constants)
        return Terms(self.starts + np.arange(len(self.starts)), columns, params, values, self.width, self.depth)

    def _matrix(self, values: np.ndarray, places: np.ndarray, count: int) -> sparse.csr_array:
        matrix = sparse.csr_array((values, places.copy(), self.starts.copy()), shape=(len(self), count + 1))
        matrix.sum_duplicates()
        return matrix

    def at(self, outcomes: Any) -> tuple[sparse.csr_array, np.ndarray]:
        """The variables' coefficients and the constants, at one outcome, or at one for each row (dense or sparse)."""
        factors, varies = np.ones(len(self.values)), self.params < self.depth
        if varies.any():
            places = self.params[varies]
            factors[varies] = outcomes[places] if outcomes.ndim == 1 else outcomes[self.rows[varies], places]
        matrix = self._matrix(self.values * factors, self.columns, self.width)
        matrix.eliminate_zeros()
        return matrix[:, :-1], matrix[:, [-1]].toarray().ravel()

    def given(self, point: np.ndarray, absolute: bool = False) -> sparse.csr_array:
        """The Params' slopes at one decision, with the constants as a last column. `absolute` adds the terms' sizes."""
        values = self.values * np.append(point, 1.0)[self.columns]
        return self._matrix(np.abs(values) if absolute else values, self.params, self.depth)

    @cached_property
    def _products(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        pairs, places = np.unique(self.columns * (self.depth + 1) + self.params, return_inverse=True)
        matrix = sparse.csr_array((self.values, places, self.starts), shape=(len(self), len(pairs)), copy=True)
        return matrix, *np.divmod(pairs, self.depth + 1)

    @property
    def product_columns(self) -> np.ndarray:
        """The variable in each of the products that `factored` gives."""
        return self._products[1]

    def factored(self, points: np.ndarray, outcomes: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """For a decision and an outcome in each of n rows: a matrix, and products whose image is the rows' values."""
        matrix, columns, params = self._products
        ones = np.ones((1, len(points)))
        return matrix, np.r_[points.T, ones][columns] * np.r_[outcomes.T, ones][params]
