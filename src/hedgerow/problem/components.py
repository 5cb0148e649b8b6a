"""What a model may hold. Anything else is refused by name, as passing over it would change the answer."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.relational_expr import RangedExpression
from pyomo.gdp import Disjunct, Disjunction

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import is_number, leaves

MOST_MEMBERS = 1_000_000
"""The most variables, constraints or Params that a model may have."""
EVERYWHERE = (pyo.Block, Disjunct)
"""A disjunction's variables stay in its disjuncts when it is transformed."""
KNOWN = {
    *("Var", "Param", "Constraint", "Objective", "Expression", "Block", "SOSConstraint", "ExternalFunction"),
    *("Set", "RangeSet", "SetOf", "ContinuousSet", "BooleanVar", "Suffix", "Port", "BuildAction", "BuildCheck"),
    "IndexedComponent",  # a Reference to components of several kinds, each of which is checked where it stands
}
TRANSFORMATIONS = {
    "Arc": "network.expand_arcs",
    "Complementarity": "mpec.simple_nonlinear",
    "LogicalConstraint": "core.logical_to_linear",
    "DerivativeVar": "dae.collocation",
    "Integral": "dae.collocation",
    "Disjunction": "gdp.hull",
    "Disjunct": "gdp.hull",
}


def members(model: Any, kind: Any) -> list[Any]:
    """Each variable or Param once, though a Reference may show it twice. A variable that only deactivated parts use
    is left out if its own bounds or domain could rule out an outcome."""
    found = {id(member): member for member in model.component_data_objects(kind, descend_into=EVERYWHERE)}
    for key in _idle(model) if kind is pyo.Var else ():
        del found[key]
    return list(found.values())


def is_switched_off(block: Any, model: Any) -> bool:
    """Whether the block lies in a part of the model that the user deactivated, as opposed to a transformation."""
    while block is not None and block is not model:
        if not block.active and getattr(block, "transformation_block", None) is None:
            return True
        block = block.parent_block()
    return False


def _idle(model: Any) -> set[int]:
    blocks = model.component_data_objects(EVERYWHERE, descend_into=EVERYWHERE)
    idle = {
        id(variable)
        for block in blocks
        if is_switched_off(block, model)
        for variable in block.component_data_objects(pyo.Var, descend_into=False)
        if variable.parent_block() is block and _may_bind(variable)
    }
    if idle:
        for user in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
            idle.difference_update(map(id, leaves(user.expr)))
        for ordered in model.component_data_objects(pyo.SOSConstraint, active=True):
            idle.difference_update(map(id, ordered.get_variables()))
    return idle


def _may_bind(variable: Any) -> bool:
    if not (_is_plain(variable.domain) and is_number(lower := variable.lower) and is_number(upper := variable.upper)):
        return True
    return lower is not None and upper is not None and not lower + variable.is_integer() * (-lower % 1) <= upper


def check_model(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"The model must be a Pyomo ConcreteModel; got {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError(
            f"The model {model.name!r} is abstract. Pass model.create_instance(), with its data file if it has one."
        )
    for kind, unit in ((pyo.Var, "variables"), (pyo.Constraint, "constraints"), (pyo.Param, "Params")):
        if (count := sum(map(_count, model.component_objects(kind)))) > MOST_MEMBERS:
            raise InputError(f"The model has {count:,} {unit}, and the limit is {MOST_MEMBERS:,}.")
    objectives = list({objective.name: None for objective in model.component_data_objects(pyo.Objective, active=True)})
    if len(objectives) != 1:
        raise InputError(f"The model needs exactly one active objective; it has {listing(objectives) or 'none'}.")
    check_components(model)


def check_components(model: Any) -> None:
    strange = [c for c in model.component_objects(active=True) if c.ctype.__name__ not in KNOWN and _is_in_force(c)]
    for component in sorted(strange, key=lambda component: component.ctype is Disjunct):
        kind = component.ctype.__name__
        cure = f"Apply Pyomo's transformation {TRANSFORMATIONS[kind]} first" if kind in TRANSFORMATIONS else ""
        if component.ctype in (Disjunct, Disjunction):
            cure += ", after writing any variable's uncertain bound as a constraint"
        raise InputError(
            f"{component.name!r} is a component of the kind {kind}, which Hedgerow cannot read. "
            f"{cure or 'Write it as constraints, or deactivate it'}."
        )
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        ends = constraint.expr.args[::2] if isinstance(constraint.expr, RangedExpression) else ()
        if free := [leaf.name for end in ends for leaf in leaves(end) if leaf.is_variable_type() and not leaf.fixed]:
            raise InputError(
                f"{constraint.name!r} is a range with the variable {free[0]!r} in one of its ends, which Pyomo cannot "
                "pass to a solver. Write it as two constraints."
            )
    domains = {id(v.domain): v for v in members(model, pyo.Var) if not v.fixed}
    for variable in domains.values():
        if not _is_plain(variable.domain):
            raise InputError(
                f"The domain of {variable.name!r} is neither an interval nor a range of integers. Write the variable "
                "as a step times an integer variable, or give each of its values a binary."
            )


def _count(component: Any) -> int:
    """A mutable Param counts with all its indices, as each gets a member."""
    if component.ctype is not pyo.Param:
        return len(component)
    return 0 if not component.mutable else len(component.index_set() if component.index_set().isfinite() else component)


def _is_in_force(component: Any) -> bool:
    return not component.is_indexed() or any(getattr(member, "active", True) for member in component.values())


def _is_plain(domain: Any) -> bool:
    try:
        start, stop, step = domain.get_interval()
    except (AttributeError, TypeError):
        return False
    return step == 0 or (step == 1 and all(end is None or float(end).is_integer() for end in (start, stop)))
