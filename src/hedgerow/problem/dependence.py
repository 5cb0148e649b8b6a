"""How an expression depends on the uncertain Params: not at all, affinely, or in some general way."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr
from pyomo.repn import generate_standard_repn

from hedgerow.errors import NotApplicableError
from hedgerow.problem.expressions import Expression, fold, is_number

NONE = -1
"""In place of a term's variable or Param, where it has none."""


class Dependence(StrEnum):
    CONSTANT = "constant"
    AFFINE = "affine"
    GENERAL = "general"


@dataclass(frozen=True, eq=False)
class Affine:
    """offset(x) + sum_k coefficients[k](x) u_k. The parts may be nonlinear in the decisions x."""

    offset: Expression
    coefficients: Mapping[int, Expression]

    def times(self, factor: Expression) -> "Affine":
        offset = 0 if is_number(self.offset) and self.offset == 0 else factor * self.offset
        return Affine(offset, {k: factor * part for k, part in self.coefficients.items()})

    def at(self, point: Any) -> Expression:
        """The expression in x with u fixed at `point`."""
        return pyo.quicksum([self.offset, *(float(point[k]) * part for k, part in self.coefficients.items())])


def split(expression: Expression, positions: Mapping[int, int]) -> Affine | None:
    """The affine form of an expression, or None if it has none. `positions` maps `id(param)` to its index k."""

    def leaf(node: Expression) -> Affine | Dependence:
        return Affine(0, {positions[id(node)]: 1}) if id(node) in positions else Dependence.CONSTANT

    form = fold(expression, leaf, _combine, {})
    if form is Dependence.CONSTANT:
        return Affine(expression, {})
    return None if form is Dependence.GENERAL else form


def _combine(node: Expression, forms: list[Any]) -> Affine | Dependence:
    constant = [form is Dependence.CONSTANT for form in forms]
    if all(constant):
        return Dependence.CONSTANT
    if any(form is Dependence.GENERAL for form in forms):
        return Dependence.GENERAL
    if node.is_named_expression_type():
        return forms[0]
    if isinstance(node, numeric_expr.SumExpression):
        parts = zip(node.args, forms, constant, strict=True)
        return total([Affine(child, {}) if fixed else form for child, form, fixed in parts])
    if isinstance(node, numeric_expr.NegationExpression):
        return forms[0].times(-1)
    if isinstance(node, numeric_expr.ProductExpression) and any(constant):
        return forms[constant.index(False)].times(node.args[constant.index(True)])
    if isinstance(node, numeric_expr.DivisionExpression) and constant[1]:
        return forms[0].times(1 / node.args[1])
    return Dependence.GENERAL


def total(forms: list[Affine]) -> Affine:
    """The sum of affine forms."""
    terms: dict[int, list[Expression]] = {}
    for form in forms:
        for k, part in form.coefficients.items():
            terms.setdefault(k, []).append(part)
    coefficients = {k: parts[0] if len(parts) == 1 else pyo.quicksum(parts) for k, parts in terms.items()}
    return Affine(pyo.quicksum(form.offset for form in forms), coefficients)


def linear_terms(
    name: str, expression: Expression, positions: dict[int, int], places: dict[int, int]
) -> dict[int, dict[int, float]]:
    """`terms[j][k]` multiplies the variable at place j and the Param at position k. Either may be NONE."""
    form = split(expression, positions)
    if form is None:
        raise NotApplicableError(f"This method needs {name!r} to be affine in the uncertain Params, and it is not.")
    terms: dict[int, dict[int, float]] = {}
    for k, part in {NONE: form.offset, **form.coefficients}.items():
        found = {NONE: part}
        if not is_number(part):
            linear = generate_standard_repn(part, quadratic=False)
            if not linear.is_linear():
                raise NotApplicableError(f"This method needs {name!r} to be linear in the variables, and it is not.")
            pairs = zip(linear.linear_vars, linear.linear_coefs, strict=True)
            found = {NONE: linear.constant} | {places[id(v)]: factor for v, factor in pairs if id(v) in places}
        for j, factor in found.items():
            if factor:
                terms.setdefault(j, {})[k] = float(factor)
    return terms
