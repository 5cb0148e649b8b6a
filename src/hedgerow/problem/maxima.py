"""Expressions that are sums of maxima, such as piecewise-linear losses."""

import itertools
import math
from collections.abc import Container

import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Expression, fold, is_branch, is_number, leaves

Maxima = list[list[Expression]]
"""The sum, over the outer list, of the largest of each inner list."""


def maximum(*expressions: Expression) -> Expression:
    """The largest of some Pyomo expressions, for a piecewise-linear loss. Python's own `max` cannot compare them."""
    if len(expressions) < 2:
        raise InputError("maximum needs two or more expressions, as separate arguments.")
    return max(expressions) if all(map(is_number, expressions)) else numeric_expr.MaxExpression(expressions)


def maxima(expression: Expression, uncertain: Container[int]) -> Maxima:
    """Find each `maximum` or `abs` that adds to the expression. `uncertain` holds the `id`s of the uncertain Params."""
    terms = _terms(expression, 1.0, uncertain)
    hinges = [term for term in terms if len(term) > 1]
    return [[pyo.quicksum(term[0] for term in terms if len(term) == 1)], *hinges] if hinges else [[expression]]


def is_hinged(expression: Expression) -> bool:
    """Whether an `abs`, a maximum or a minimum occurs anywhere in it."""
    hinges = (numeric_expr.AbsExpression, numeric_expr.MaxExpression, numeric_expr.MinExpression)
    return bool(fold(expression, lambda leaf: False, lambda node, found: any(found) or isinstance(node, hinges), {}))


def piece_count(terms: Maxima) -> int:
    return math.prod(map(len, terms))


def pieces(terms: Maxima) -> list[Expression]:
    """The expressions whose largest is the whole sum."""
    return terms[0] if len(terms) == 1 else [pyo.quicksum(choice) for choice in itertools.product(*terms)]


def _terms(node: Expression, factor: float, uncertain: Container[int]) -> Maxima:
    if not is_branch(node):
        return [[factor * node]]
    if node.is_named_expression_type():
        return _terms(node.args[0], factor, uncertain)
    if isinstance(node, numeric_expr.SumExpression):
        return [term for child in node.args for term in _terms(child, factor, uncertain)]
    if isinstance(node, numeric_expr.NegationExpression):
        return _terms(node.args[0], -factor, uncertain)
    if isinstance(node, numeric_expr.ProductExpression):
        for scalar, other in (node.args, node.args[::-1]):
            if _is_certain(scalar, uncertain):
                return _terms(other, factor * pyo.value(scalar), uncertain)
    if isinstance(node, numeric_expr.DivisionExpression) and _is_certain(node.args[1], uncertain):
        return _terms(node.args[0], factor / pyo.value(node.args[1]), uncertain)
    if factor > 0 and isinstance(node, numeric_expr.AbsExpression):
        branches = [(node.args[0], factor), (node.args[0], -factor)]
    elif isinstance(node, numeric_expr.MaxExpression if factor > 0 else numeric_expr.MinExpression):
        branches = [(child, factor) for child in node.args]
    else:
        return [[factor * node]]
    return [[piece for branch in branches for piece in pieces(_terms(*branch, uncertain))]]


def _is_certain(node: Expression, uncertain: Container[int]) -> bool:
    return is_number(node) or (node.is_fixed() and not any(id(leaf) in uncertain for leaf in leaves(node)))
