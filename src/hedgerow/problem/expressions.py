"""Walking Pyomo expressions: one traversal that serves NumPy, the NLP solver and Pyomo itself."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr, relational_expr

from hedgerow.errors import InputError

Expression = Any
"""A Pyomo expression, component or plain number."""

Functions = Mapping[str, Callable[..., Any]]

_UNARY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "ceil", "floor")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")

NUMPY: Functions = {
    **{name: getattr(np, name) for name in (*_UNARY, *_INVERSE, "abs")},
    "sum": lambda *terms: sum(terms),
    "pow": np.float_power,
    "div": np.divide,
    "max": lambda *terms: functools.reduce(np.maximum, terms),
    "min": lambda *terms: functools.reduce(np.minimum, terms),
    "Expr_if": np.where,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "and": np.logical_and,
}


def is_number(node: Expression) -> bool:
    return node.__class__ in native_types or isinstance(node, np.number)


def is_branch(node: Expression) -> bool:
    return not is_number(node) and node.is_expression_type()


def fold(
    root: Expression,
    leaf: Callable[[Expression], Any],
    combine: Callable[[Expression, list[Any]], Any],
    memo: dict[int, Any],
) -> Any:
    """Reduce an expression from its leaves up, without recursion, visiting each shared node once.

    `memo` maps the `id` of a node to its result. Entries that are there at the start act as substitutions.
    """

    def result(node: Expression) -> Any:
        if is_number(node):
            return leaf(node)
        if id(node) not in memo:
            memo[id(node)] = leaf(node)
        return memo[id(node)]

    stack = [root] if is_branch(root) else []
    while stack:
        node = stack[-1]
        if id(node) not in memo:
            pending = [child for child in node.args if id(child) not in memo and is_branch(child)]
            if pending:
                stack.extend(pending)
                continue
            memo[id(node)] = combine(node, [result(child) for child in node.args])
        stack.pop()
    return result(root)


def translate(root: Expression, memo: dict[int, Any], functions: Functions = NUMPY) -> Any:
    """The expression computed with `functions`. Components missing from `memo` stand for their present value."""
    return fold(root, _present_value, functools.partial(_apply, functions), memo)


def substitute(root: Expression, replacements: Mapping[int, Expression]) -> Expression:
    """A Pyomo expression with some components replaced. Untouched branches are shared with the original."""
    return fold(root, lambda node: node, _rebuild, dict(replacements))


def leaves(root: Expression) -> list[Expression]:
    """The variables and mutable Params in an expression, each once."""
    found: list[Expression] = []
    fold(root, found.append, lambda node, children: None, {})
    return [node for node in found if not is_number(node) and (node.is_variable_type() or node.is_parameter_type())]


def _rebuild(node: Expression, children: list[Expression]) -> Expression:
    if all(new is old for new, old in zip(children, node.args, strict=True)):
        return node
    if node.is_named_expression_type():
        return children[0]
    if isinstance(node, numeric_expr.SumExpression):
        return pyo.quicksum(children)
    if isinstance(node, numeric_expr.ProductExpression):
        return children[0] * children[1]
    return node.create_node_with_local_data(tuple(children))


def _present_value(node: Expression) -> float:
    return float(node) if is_number(node) else float(pyo.value(node))


def _apply(functions: Functions, node: Expression, children: list[Any]) -> Any:
    if isinstance(node, numeric_expr.ProductExpression):
        return children[0] * children[1]
    if isinstance(node, numeric_expr.NegationExpression):
        return -children[0]
    if node.is_named_expression_type():
        return children[0]
    if isinstance(node, relational_expr.RangedExpression):
        below, above = ("<" if strict else "<=" for strict in node.strict)
        return functions["and"](functions[below](*children[:2]), functions[above](*children[1:]))
    if isinstance(node, relational_expr.InequalityExpression):
        name = "<" if node.strict else "<="
    else:
        name = "==" if isinstance(node, relational_expr.EqualityExpression) else node.getname()
    if name not in functions:
        raise InputError(f"The function {name!r} in {str(node)[:80]} cannot be evaluated here.")
    return functions[name](*children)
