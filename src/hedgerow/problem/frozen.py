"""Finding uncertain Params that Pyomo has replaced by their present values, so that no outcome could change them."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.problem.components import EVERYWHERE, is_switched_off
from hedgerow.problem.expressions import Expression, is_number, leaves

STATED_BIG_M = "transform the model with gdp.bigm and a bigM that is enough for every outcome."
Use = tuple[Iterable[Expression], str]
"""Expressions that were evaluated once, and what to say if one holds an uncertain Param, whose name fills the {}."""


def check_frozen(model: Any, params: Sequence[Any]) -> None:
    """Refuse a model in which a GDP transformation or a Piecewise turned one of these Params into a number."""
    transformed = list(_transformed(model))
    uses = [*_disjunct_uses(transformed), *_pretransformed_uses(model), *_piecewise_uses(model)]
    if not uses:
        return
    uncertain = {param.name for param in params}  # A Piecewise's rule may give the Params of the uncopied model.
    for expressions, message in uses:
        for leaf in (leaf for expression in expressions for leaf in leaves(expression)):
            if leaf.is_parameter_type() and leaf.name in uncertain:
                raise InputError(message.replace("{}", repr(leaf.name), 1))
    _warn_of_overwritten_bounds([constraint for constraint, kind, _ in transformed if kind == "hull"], params)


def _warn_of_overwritten_bounds(constraints: Sequence[Any], params: Sequence[Any]) -> None:
    """The hull overwrites its variables' bounds with numbers, so a number that a Param also has is the only trace."""
    owners = {value: param for param in params if (value := param(exception=False))}
    for variable in (variable for constraint in constraints for variable in _variables(constraint)):
        for end in (variable.lower, variable.upper):
            if is_number(end) and end in owners:
                text = (
                    f"A bound of {variable.name!r} is {end:g}, which is also the present value of the uncertain Param "
                    f"{owners[end].name!r}. If that Param was the bound, gdp.hull has replaced it by the number. "
                    "Write such a bound as a constraint."
                )
                warnings.warn(text, HedgerowWarning, stacklevel=6)
                return


def _in_force(model: Any, kind: Any) -> list[Any]:
    found = model.component_data_objects(kind, descend_into=EVERYWHERE)
    return [member for member in found if not is_switched_off(member.parent_block(), model)]


def _variables(constraint: Any) -> list[Any]:
    return [leaf for leaf in leaves(constraint.expr) if leaf.is_variable_type()]


def _bounds(constraint: Any) -> list[Expression]:
    return [end for variable in _variables(constraint) for end in (variable.lower, variable.upper)]


def _transformed(model: Any) -> Iterator[tuple[Any, str, bool]]:
    """Each constraint of a transformed disjunct, the transformation's name, and whether it guessed a big-M value."""
    for disjunct in _in_force(model, Disjunct):
        if (block := disjunct.transformation_block) is None:
            continue
        # Pyomo names the outer block for the transformation, and has no public record of what that one worked out.
        records, outer = block._private_data or {}, block.parent_block()
        kind = "" if outer is None else outer.local_name.removeprefix("_pyomo_gdp_").partition("_reformulation")[0]
        sources = getattr(records.get("pyomo.gdp.plugins.bigm"), "bigm_src", {})
        for constraint in getattr(records.get("pyomo.gdp"), "transformed_constraints", ()):
            is_guessed = any(value is not None and origin is None for value, origin, _ in sources.get(constraint, ()))
            yield constraint, kind, is_guessed or kind == "mbigm"


def _disjunct_uses(transformed: Iterable[tuple[Any, str, bool]]) -> Iterator[Use]:
    for constraint, kind, is_guessed in transformed:
        start = f"{constraint.name!r} depends on the uncertain Param {{}}"
        if is_guessed:
            fault = "but its big-M value was worked out for one outcome"
            yield [constraint.expr, *_bounds(constraint)], f"{start}, {fault}. Instead, {STATED_BIG_M}"
        elif kind == "hull":
            fault, cure = "which gdp.hull replaced by its value", "Put the Param on a side that has no variable"
            yield [constraint.body], f"{start}, {fault}. {cure}, or {STATED_BIG_M}"
            cure = "Write that bound as a constraint"
            yield _bounds(constraint), f"{start} through a variable's bound, {fault}. {cure}, or {STATED_BIG_M}"


def _pretransformed_uses(model: Any) -> Iterator[Use]:
    """gdp.bound_pretransformation merges the numbers in variables' bounds and in constraints on one variable."""
    for disjunction in _in_force(model, Disjunction):
        merged = disjunction._transformation_map.get("bound_pretransformation", {})
        for disjunct in disjunction.disjuncts if merged else ():
            for constraint in disjunct.component_data_objects(pyo.Constraint):
                variables = [variable for variable in _variables(constraint) if not variable.fixed]
                if len(variables) == 1 and variables[0] in merged:
                    message = (
                        f"{constraint.name!r} depends on the uncertain Param {{}}, which gdp.bound_pretransformation "
                        "replaced by its value. Leave that transformation out."
                    )
                    yield [constraint.expr, *_bounds(constraint)], message


def _piecewise_uses(model: Any) -> Iterator[Use]:
    for block in _in_force(model, pyo.Block):
        if block.active and isinstance(owner := block.parent_component(), pyo.Piecewise):
            index, rule = block.index(), owner._f_rule
            points = owner._domain_points.get(index, owner._domain_points.get(None, ()))
            if callable(rule):
                indices = index if isinstance(index, tuple) else () if index is None else (index,)
                values = [rule(owner.parent_block(), *indices, point) for point in points]
            else:
                values = rule.get(index, rule.get(None, ())) if isinstance(rule, Mapping) else rule
            message = (
                f"{block.name!r} is a Piecewise, which replaced the uncertain Param {{}} by its value. "
                "Keep the Param outside it, or write its pieces as constraints."
            )
            yield values, message
