"""Walking Pyomo expressions: one traversal that serves NumPy, the NLP solver and Pyomo itself."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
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
    return fold(root, _present_value, lambda node, children: _operation(functions, node)(*children), memo)


def substitute(root: Expression, replacements: Mapping[int, Expression]) -> Expression:
    """A Pyomo expression with some components replaced. Untouched branches are shared with the original."""
    return fold(root, lambda node: node, _rebuild, dict(replacements))


def leaves(root: Expression) -> list[Expression]:
    """The variables and mutable Params in an expression, each once."""
    found: list[Expression] = []
    fold(root, found.append, lambda node, children: None, {})
    return [node for node in found if not is_number(node) and (node.is_variable_type() or node.is_parameter_type())]


def addends(root: Expression) -> list[Expression]:
    """The terms of a sum, through any signs, plain factors and inner sums."""
    found, stack = [], [(1, root)]
    while stack:
        factor, node = stack.pop()
        if isinstance(node, numeric_expr.SumExpression) or (is_branch(node) and node.is_named_expression_type()):
            stack += [(factor, child) for child in reversed(node.args)]
        elif isinstance(node, numeric_expr.NegationExpression):
            stack.append((-factor, node.args[0]))
        elif isinstance(node, numeric_expr.ProductExpression) and is_number(node.args[0]) and is_branch(node.args[1]):
            stack.append((factor * node.args[0], node.args[1]))
        else:
            found.append(factor * node)
    return found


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


def _operation(functions: Functions, node: Expression) -> Callable[..., Any]:
    if isinstance(node, numeric_expr.ProductExpression):
        return operator.mul
    if isinstance(node, numeric_expr.NegationExpression):
        return operator.neg
    if node.is_named_expression_type():
        return lambda value: value
    if isinstance(node, relational_expr.RangedExpression):
        below, above = (functions["<" if strict else "<="] for strict in node.strict)
        return lambda lower, body, upper: functions["and"](below(lower, body), above(body, upper))
    if isinstance(node, relational_expr.InequalityExpression):
        name = "<" if node.strict else "<="
    else:
        name = "==" if isinstance(node, relational_expr.EqualityExpression) else node.getname()
    if name not in functions:
        raise InputError(f"The function {name!r} in {str(node)[:80]} cannot be evaluated here.")
    return functions[name]


def relocate(root: Expression, model: Any) -> Expression:
    """The same expression in the components of a copy of its model."""
    replacements = {id(leaf): model.find_component(leaf) for leaf in leaves(root)}
    if any(found is None for found in replacements.values()):
        raise InputError(f"{root} holds a component that is not part of the model.")
    return substitute(root, replacements)


class Tape:
    """Expressions flattened once into a list of steps, for those that are computed again and again."""

    def __init__(self, roots: Sequence[Expression]) -> None:
        self._slots: list[Any] = []
        self._leaves: list[tuple[int, Expression]] = []
        self._steps: list[tuple[int, Expression, list[int]]] = []
        self._bound: dict[int, list[tuple[int, Callable[..., Any], list[int]]]] = {}
        memo: dict[int, int] = {}
        self._roots = [fold(root, self._leaf, self._step, memo) for root in roots]

    @property
    def leaves(self) -> list[Expression]:
        return [leaf for _, leaf in self._leaves]

    def _leaf(self, node: Expression) -> int:
        if not is_number(node):
            self._leaves.append((len(self._slots), node))
        self._slots.append(float(node) if is_number(node) else None)
        return len(self._slots) - 1

    def _step(self, node: Expression, children: list[int]) -> int:
        self._steps.append((len(self._slots), node, children))
        self._slots.append(None)
        return len(self._slots) - 1

    def run(self, known: Mapping[int, Any], functions: Functions = NUMPY) -> list[Any]:
        """As `translate`, for every root."""
        if id(functions) not in self._bound:
            self._bound[id(functions)] = [(slot, _operation(functions, n), at) for slot, n, at in self._steps]
        slots = self._slots.copy()
        for slot, leaf in self._leaves:
            slots[slot] = known[id(leaf)] if id(leaf) in known else _present_value(leaf)
        for slot, operation, at in self._bound[id(functions)]:
            slots[slot] = operation(slots[at[0]], slots[at[1]]) if len(at) == 2 else operation(*[slots[k] for k in at])
        return [slots[slot] for slot in self._roots]
