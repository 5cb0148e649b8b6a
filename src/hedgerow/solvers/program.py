"""A standard form as Pounce's own expression graph, which it differentiates and solves in memory."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pounce

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Functions, Tape
from hedgerow.solvers.settings import SolverError
from hedgerow.solvers.standard_form import StandardForm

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


class Program:
    """Params that vary in nonlinear rows are fixed variables, so the graph is rebuilt only if linear rows change."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._curved = form.nonlinear + [constraint for kind, _, constraint in form.cones if kind == "quadratic"]
        objective = 0.0 if form.nonlinear_objective is None else form.nonlinear_objective
        self._tape = Tape([objective, *(form.bounded(constraint)[1] for constraint in self._curved)])
        self._params = [
            leaf for leaf in self._tape.leaves if leaf.is_parameter_type() and leaf.parent_block() is form.varying
        ]
        self._numbers = np.empty(0)

    def refresh(self) -> None:
        form = self._form
        limits = [end for constraint in self._curved for end in form.bounded(constraint)[::2]]
        numbers = np.concatenate([form.matrix.data, form.constants, form.row_lower, form.row_upper, limits])
        if not np.array_equal(numbers, self._numbers):
            self._numbers, self._graph = numbers, self._build()

    def solve(
        self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, options: dict[str, Any]
    ) -> tuple[np.ndarray, dict[str, Any]]:
        fixed = [float(param.value) for param in self._params]
        graph = self._graph.variant(x0=[*start, *fixed], x_l=[*lower, *fixed], x_u=[*upper, *fixed])
        try:
            [(point, info)] = pounce.solve_nlp_batch([graph], options=options, parallel=False)
        except (RuntimeError, ValueError) as error:
            raise SolverError(f"Pounce refused the model or its options: {error}") from None
        return np.clip(point[: len(start)], lower, upper), info

    def _build(self) -> Any:
        form = self._form
        x = _NODE.vars(len(form.variables) + len(self._params))
        entries, columns, starts = form.matrix.data.tolist(), form.matrix.indices.tolist(), form.matrix.indptr

        def linear(row: int) -> Any:
            terms = [entries[k] * x[columns[k]] for k in range(starts[row], starts[row + 1])]
            return _NODE.sum([_node(form.constants[row]), *terms])

        try:
            known = dict(zip(map(id, form.variables + self._params), x, strict=True))
            curved_objective, *bodies = map(_node, self._tape.run(known, _FUNCTIONS))
        except InputError as error:
            raise SolverError(f"{error} Name a solver that supports it.") from None
        rows = [(form.row_lower[row], linear(row), form.row_upper[row]) for row in form.linear]
        for constraint, body in zip(self._curved, bodies, strict=True):
            lower, _, upper = form.bounded(constraint)
            rows.append((lower, body, upper))
        for kind, cone, _ in form.cones:
            if kind == "norm":
                # The squared form has no usable gradient at the apex, and stops short of the optimum.
                norm = (_NODE.sum([linear(row) ** 2.0 for row in cone[1:]]) + SMOOTHING).sqrt()
                rows.append((0.0, linear(cone[0]) - norm, np.inf))
            elif kind == "exponential":
                # In logarithms nothing overflows, however small the scale becomes.
                exponent, scale, bound = map(linear, cone)
                rows.append((0.0, scale * (bound.log() - scale.log()) - exponent, np.inf))
        squares = [linear(row) ** 2.0 for row in form.squares]
        return pounce.build_nl_problem(
            len(x),
            _NODE.sum([linear(0), float(form.sense) * curved_objective, *squares]),
            [body for _, body, _ in rows],
            g_l=[lower for lower, _, _ in rows],
            g_u=[upper for _, _, upper in rows],
        )
