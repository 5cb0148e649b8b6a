"""Recognising convex cones in constraints that are written as ordinary Pyomo algebra."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core.expr import numeric_expr, relational_expr
from pyomo.repn import generate_standard_repn
from scipy import sparse

from hedgerow.problem.expressions import Expression, is_branch, is_number
from hedgerow.solvers.matrices import psd_root
from hedgerow.solvers.program import Kind

Terms = tuple[Expression, list[tuple[Any, Expression]]]
"""A linear function: its constant, and (variable, coefficient) pairs."""


@dataclass(frozen=True)
class Cone:
    """Linear functions whose values must lie in a cone."""

    kind: Kind
    functions: list[Terms]


def is_transcendental(expression: Expression) -> bool:
    """Whether a function such as exp acts on a variable. Stops at the first, so large expressions cost little."""
    stack = [expression]
    while stack:
        node = stack.pop()
        if not is_branch(node) or node.__class__ is numeric_expr.LinearExpression:
            continue
        if isinstance(node, numeric_expr.UnaryFunctionExpression) and not node.is_fixed():
            return True
        stack.extend(node.args)
    return False


def square_root(repn: Any, sign: int) -> list[Terms] | None:
    """Linear functions whose squares add up to `sign` times the quadratic part, or None if that is not convex."""
    if not all(is_number(coefficient) for coefficient in repn.quadratic_coefs):
        return None
    variables = list({id(v): v for pair in repn.quadratic_vars for v in pair}.values())
    squared = {id(a) for a, b in repn.quadratic_vars if a is b}
    products = (pair for pair, c in zip(repn.quadratic_vars, repn.quadratic_coefs, strict=True) if c)
    if any(id(v) not in squared for pair in products for v in pair):
        return None  # A product with a variable that has no square of its own is a saddle.
    place = {id(v): k for k, v in enumerate(variables)}
    rows, columns = zip(*((place[id(a)], place[id(b)]) for a, b in repn.quadratic_vars), strict=True)
    half = sparse.coo_array((sign * np.array(repn.quadratic_coefs) / 2, (rows, columns)), shape=(len(variables),) * 2)
    root = psd_root(sparse.csr_array(half + half.T))
    if root is None:
        return None
    spans = zip(root.indptr[:-1], root.indptr[1:], strict=True)
    return [(0.0, [(variables[root.indices[k]], root.data[k]) for k in range(*span)]) for span in spans]


def quadratic_cone(repn: Any, sign: int, limit: Expression) -> Cone | None:
    """The cone that equals `sign * (repn - limit) <= 0`, if there is one."""
    constant = sign * (repn.constant - limit)
    linear = [(v, sign * c) for v, c in zip(repn.linear_vars, repn.linear_coefs, strict=True)]
    if not linear and is_number(constant) and (cone := _norm_cone(repn, sign, constant)):
        return cone
    squares = square_root(repn, sign)
    if squares is None:
        return None
    return Cone("quadratic", [(-constant, [(v, -c) for v, c in linear]), *squares])


def exponential_cone(relation: Any) -> Cone | None:
    """Match t * exp(v / t) <= u, for variables t, u >= 0 and a linear v."""
    if not isinstance(relation, relational_expr.InequalityExpression):
        return None
    product, bound = relation.args
    if product.__class__ is not numeric_expr.ProductExpression:
        return None
    scale, power = product.args
    if not (
        is_branch(power) and power.getname() == "exp" and isinstance(power.args[0], numeric_expr.DivisionExpression)
    ):
        return None
    top, bottom = power.args[0].args
    if bottom is not scale or any(
        is_number(v) or not v.is_variable_type() or v.fixed or v.lb != 0 for v in (scale, bound)
    ):
        return None
    repn = generate_standard_repn(top, compute_values=False, quadratic=False)
    if repn.nonlinear_expr is not None:
        return None
    exponent = (repn.constant, list(zip(repn.linear_vars, repn.linear_coefs, strict=True)))
    return Cone("exponential", [exponent, (0.0, [(scale, 1.0)]), (0.0, [(bound, 1.0)])])


def _norm_cone(repn: Any, sign: int, constant: float) -> Cone | None:
    """Match c + sum_k a_k y_k^2 <= b t^2 with t >= 0 and c >= 0."""
    if constant < 0 or not all(map(is_number, repn.quadratic_coefs)) or any(a is not b for a, b in repn.quadratic_vars):
        return None
    squares = [(v, sign * c) for (v, _), c in zip(repn.quadratic_vars, repn.quadratic_coefs, strict=True)]
    heads = [(v, c) for v, c in squares if c < 0]
    if len(heads) != 1 or heads[0][0].lb is None or heads[0][0].lb < 0:
        return None
    functions: list[Terms] = [(0.0, [(v, math.sqrt(abs(c)))]) for v, c in heads + [s for s in squares if s[1] > 0]]
    return Cone("norm", [*functions, (math.sqrt(constant), [])] if constant else functions)
