"""Adding variables and constraints to one block, with the small convex pieces that reformulations share."""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import numeric_expr

from hedgerow.problem.expressions import Expression, is_number
from hedgerow.problem.maxima import Maxima, is_hinged


def sign(expression: Expression) -> int:
    """1 if the expression is never negative, -1 if it is never positive, and 0 if the bounds do not tell."""
    if is_number(expression):
        return 1 if expression >= 0 else -1
    if expression.is_variable_type() and not expression.fixed:
        lower, upper = expression.bounds
    elif expression.__class__ is numeric_expr.MonomialTermExpression:
        return sign(expression.args[0]) * sign(expression.args[1])
    elif expression.__class__ is numeric_expr.LinearExpression:
        signs = {sign(term) for term in expression.args}
        return signs.pop() if len(signs) == 1 else 0
    else:
        lower, upper = compute_bounds_on_expr(expression)
    return 1 if lower is not None and lower >= 0 else -1 if upper is not None and upper <= 0 else 0


def is_constant(expression: Expression) -> bool:
    return is_number(expression) or expression.is_constant()


class Builder:
    """Fills a block. Each convex piece returns an expression that is at least its value, and equal at the optimum."""

    def __init__(self, block: Any) -> None:
        self.block = block
        block.auxiliary = pyo.VarList()
        block.rows = pyo.ConstraintList()
        block.settings = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)
        self._absolutes: dict[int, Any] = {}

    def variable(self, lower: float | None = None, upper: float | None = None, binary: bool = False) -> Any:
        variable = self.block.auxiliary.add()
        variable.bounds = (lower, upper)
        if binary:
            variable.domain = pyo.Binary
        return variable

    def setting(self, *key: str | int) -> Any:
        """A mutable Param that can change between solves without a rebuild. It starts at 1."""
        name = "/".join(map(str, key))
        if name not in self.block.settings:
            self.block.settings[name] = 1.0
        return self.block.settings[name]

    def require(self, relation: Any) -> None:
        if isinstance(relation, bool):
            # Pyomo refuses a plain truth value, but a row of constants that fails must still fail.
            relation = self.variable(0, 0) >= int(not relation)
        self.block.rows.add(relation)

    def name(self, expression: Expression) -> Expression:
        """One variable equal to the expression, so that a setting which multiplies it changes one coefficient."""
        if is_number(expression) or expression.is_variable_type():
            return expression
        variable = self.variable()
        self.require(variable == expression)
        return variable

    def above(self, expressions: Iterable[Expression], lower: float | None = None) -> Any:
        """The largest of the expressions."""
        variable = self.variable(lower)
        for expression in expressions:
            self.require(variable >= expression)
        return variable

    def largest(self, expressions: list[Expression]) -> Expression:
        return expressions[0] if len(expressions) == 1 else self.above(expressions)

    def total(self, terms: Maxima) -> Expression:
        """A sum of maxima."""
        return self.largest(terms[0]) if len(terms) == 1 else pyo.quicksum(map(self.largest, terms))

    def exponential(self, exponent: Expression, scale: Any) -> Any:
        """scale exp(exponent / scale), for a variable `scale` with the lower bound 0."""
        bound = self.variable(0)
        self.require(scale * pyo.exp(exponent / scale) <= bound)
        return bound

    def absolute(self, expression: Expression) -> Expression:
        if known := sign(expression):
            return self.above([known * expression], 0) if is_hinged(expression) else known * expression
        if expression.__class__ is numeric_expr.MonomialTermExpression and is_number(expression.args[0]):
            return abs(expression.args[0]) * self.absolute(expression.args[1])
        if not expression.is_variable_type():
            return self.above([expression, -expression], 0)
        if id(expression) not in self._absolutes:
            self._absolutes[id(expression)] = self.above([expression, -expression], 0)
        return self._absolutes[id(expression)]

    def sides(self, expression: Expression) -> list[Expression]:
        """The expressions whose larger is the absolute value: one where the sign is known."""
        known = sign(expression)
        return [known * expression] if known else [expression, -expression]

    def norm(self, vector: list[Expression], order: float) -> Expression:
        """The 1-, 2- or infinity-norm of a vector."""
        constants = [abs(pyo.value(entry)) for entry in vector if is_constant(entry)]
        entries = [entry for entry in vector if not is_constant(entry)]
        constant = (
            math.fsum(constants) if order == 1 else math.hypot(*constants) if order == 2 else max([0, *constants])
        )
        if not entries:
            return constant
        if order == 1 or (len(entries) == 1 and not constant):
            parts = [self.absolute(entry) for entry in entries]
            return constant + (parts[0] if len(parts) == 1 else self.above([pyo.quicksum(parts)], 0))
        if order != 2:
            return self.above([side for entry in entries for side in self.sides(entry)], constant)
        bound = self.variable(0)
        self.require(pyo.quicksum(self._square(entry) for entry in entries) + constant**2 <= bound**2)
        return bound

    def _square(self, entry: Expression) -> Expression:
        """The square of one variable that stands for the entry: the form in which solvers recognise a cone."""
        if entry.__class__ is numeric_expr.MonomialTermExpression and is_number(entry.args[0]):
            return entry.args[0] ** 2 * entry.args[1] ** 2
        if entry.polynomial_degree() not in (0, 1) and (known := sign(entry)):
            # An inequality keeps a convex entry convex, where an equality would not.
            return self.above([known * entry], 0) ** 2
        return self.name(entry) ** 2
