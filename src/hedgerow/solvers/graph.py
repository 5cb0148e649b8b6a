"""A program as Pounce's own expression graph, which it differentiates and solves in memory."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pounce
from scipy import sparse

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Functions
from hedgerow.solvers.curves import Algebra, Curves
from hedgerow.solvers.program import Program
from hedgerow.solvers.proofs import left_to_gain
from hedgerow.solvers.settings import SolverError

SMOOTHING = 1e-16
"""Added under the root of a norm, whose slope is undefined at zero."""

_NODE = pounce.NlExpr


def _node(value: Any) -> Any:
    return value if isinstance(value, _NODE) else _NODE.const_(float(value))


def _lifted(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: function(*map(_node, arguments))


_UNARY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_FUNCTIONS: Functions = {
    name: _lifted(function)
    for name, function in {
        **{name: getattr(_NODE, name) for name in (*_UNARY, *_INVERSE, "max", "min")},
        **{name: lambda a, b, name=name: _NODE.compare(name, a, b) for name in ("<", "<=", "==")},
        "abs": abs,
        "sum": lambda *terms: _NODE.sum(terms),
        "pow": lambda base, exponent: base**exponent,
        "div": lambda top, bottom: top / bottom,
        "and": _NODE.logical_and,
        "Expr_if": _NODE.select,
    }.items()
}


class Graph:
    """Params that vary in curves are fixed variables, so only other numbers or expressions rebuild the graph.

    Pounce refuses more equalities than free variables, and with as many it ignores the cost. Balances are often
    redundant, so spare variables, which no row holds, make up the count.
    """

    def __init__(self) -> None:
        self._numbers = np.empty(0)
        self._algebra: Algebra | None = None

    def load(self, program: Program) -> None:
        cones, curves = program.cones, program.curves
        equalities = np.sum(program.row_lower == program.row_upper) + (
            np.sum(curves.lower == curves.upper) if curves else 0
        )
        free = np.sum((program.lower < program.upper) & ~program.integer)
        self._spare = int(equalities and max(equalities + 1 - free, 0))
        parts = [program.cost, program.row_lower, program.row_upper, np.array([self._spare])]
        for matrix in (program.matrix, program.squares, cones.matrix if cones else None):
            rows = sparse.csr_array((0, 0)) if matrix is None else matrix.tocsr()
            parts += [rows.data, rows.indices, rows.indptr]
        parts += [cones.shifts] if cones else []
        parts += [curves.lower, curves.upper, np.array([curves.weight])] if curves else []
        parts += [curves.origin, curves.units, curves.factors] if curves else []
        algebra = curves.algebra if curves else None
        self._params = algebra.params if algebra else []
        if not np.array_equal(numbers := np.concatenate(parts), self._numbers) or algebra is not self._algebra:
            self._numbers, self._algebra, self._graph = numbers, algebra, self._build(program)

    def solve(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: dict[str, Any]
    ) -> tuple[np.ndarray, dict[str, Any]]:
        fixed = [float(param.value) for param in self._params]
        x0, x_l, x_u = (
            [*own, *fixed, *[spare] * self._spare] for own, spare in ((start, 0.0), (lower, -np.inf), (upper, np.inf))
        )
        graph = self._graph.variant(x0=x0, x_l=x_l, x_u=x_u)
        try:
            [(point, info)] = pounce.solve_nlp_batch([graph], options=options, parallel=False)
        except (RuntimeError, ValueError, TypeError, OverflowError) as error:
            raise SolverError(f"Pounce refused the model or its options: {error}") from None
        if info["status_msg"] == "Invalid_Option":
            raise SolverError(f"Pounce does not accept the options {options}.")
        point = np.clip(point, x_l, x_u) if len(point) else np.array(x0)
        return point[: len(start)], info | {"left": _left(graph, point, np.asarray(info["mult_g"]))}

    def _build(self, program: Program) -> Any:
        x = _NODE.vars(len(program.cost) + len(self._params) + self._spare)
        costs = _linear(sparse.csr_array(program.cost[None]), x, [0.0])
        costs += [spare**2.0 for spare in x[len(x) - self._spare :]]
        rows = list(zip(program.row_lower, _linear(program.matrix, x), program.row_upper, strict=True))
        if program.squares is not None:
            costs += [function**2.0 for function in _linear(program.squares, x)]
        if curves := program.curves:
            cost, *bodies = self._curved(curves, x)
            costs.append(cost)
            rows += zip(curves.lower, bodies, curves.upper, strict=True)
        if cones := program.cones:
            functions = _linear(cones.matrix, x, cones.shifts.tolist())
            for kind, head, size in zip(cones.kinds, cones.heads, cones.sizes, strict=True):
                rows.append((0.0, _room(kind, *functions[head : head + size]), np.inf))
        lower, bodies, upper = ([row[k] for row in rows] for k in range(3))
        return pounce.build_nl_problem(len(x), _NODE.sum(costs), bodies, g_l=lower, g_u=upper)

    def _curved(self, curves: Curves, x: list[Any]) -> list[Any]:
        algebra = curves.algebra
        known = dict(zip(map(id, self._params), x[len(curves.units) : len(x) - self._spare], strict=True))
        for j in algebra.held.tolist():
            origin, unit = float(curves.origin[j]), float(curves.units[j])
            known[id(algebra.variables[j])] = x[j] if (origin, unit) == (0, 1) else origin + unit * x[j]
        try:
            terms = algebra.tape.run(known, _FUNCTIONS)
        except InputError as error:
            raise SolverError(f"{error} Name a solver that supports it.") from None
        sums: list[list[Any]] = [[] for _ in algebra.roots]
        for owner, term in zip(algebra.owners.tolist(), terms, strict=True):
            sums[owner].append(_node(term))
        return [
            factor * _NODE.sum(own) for factor, own in zip([curves.weight, *curves.factors.tolist()], sums, strict=True)
        ]


def _left(graph: Any, point: np.ndarray, duals: np.ndarray) -> float:
    """What the cost could still gain, to first order, by these duals. In a convex program that is a bound."""
    if len(duals) != graph.m:
        return np.inf
    ends = np.where(duals > 0, graph.g_u, graph.g_l)
    # A dual on the side of a row that has no limit proves nothing.
    duals, ends = (np.where(np.abs(ends) < 1e19, part, 0) for part in (duals, ends))
    rows, columns = graph.jacobian_structure()
    with np.errstate(all="ignore"):
        slopes = graph.gradient(point) + np.bincount(columns, duals[rows] * graph.jacobian(point), len(point))
        slack = abs(duals @ (ends - graph.constraints(point)))
        lower, upper = np.asarray(graph.x_l), np.asarray(graph.x_u)
        left = slack + left_to_gain(np.where(lower < upper, slopes, 0), point, lower, upper)
    return float(left) if np.isfinite(left) else np.inf


def _linear(matrix: Any, x: list[Any], shifts: list[float] | None = None) -> list[Any]:
    rows = matrix.tocsr()
    terms = [entry * x[j] for entry, j in zip(rows.data.tolist(), rows.indices.tolist(), strict=True)]
    spans = zip(shifts or [0.0] * rows.shape[0], rows.indptr[:-1], rows.indptr[1:], strict=True)
    return [_NODE.sum([_node(shift), *terms[start:stop]]) for shift, start, stop in spans]


def _room(kind: str, head: Any, *others: Any) -> Any:
    """What is not negative inside the cone."""
    if kind == "exponential":
        # In logarithms nothing overflows, however small the scale becomes.
        scale, bound = others
        return scale * (bound.log() - scale.log()) - head
    squares = _NODE.sum([function**2.0 for function in others])
    # A squared norm has no usable gradient at the apex, and stops short of the optimum.
    return head - (squares if kind == "quadratic" else (squares + SMOOTHING).sqrt())
