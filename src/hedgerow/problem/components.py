"""What a model may hold. Anything else is refused by name, as passing over it would change the answer."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.gdp import Disjunct

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import leaves

MOST_MEMBERS = 1_000_000
"""The most variables, constraints or Params that a model may have."""
EVERYWHERE = (pyo.Block, Disjunct)
"""A disjunction's variables stay in its disjuncts when it is transformed."""
KNOWN = {
    *("Var", "Param", "Constraint", "Objective", "Expression", "Block", "SOSConstraint", "ExternalFunction"),
    *("Set", "RangeSet", "SetOf", "ContinuousSet", "BooleanVar", "Suffix", "Port", "BuildAction", "BuildCheck"),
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
    """Each variable or Param once, though a Reference may show it twice."""
    return list({id(member): member for member in model.component_data_objects(kind, descend_into=EVERYWHERE)}.values())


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
    objectives = [objective.name for objective in model.component_data_objects(pyo.Objective, active=True)]
    if len(objectives) != 1:
        raise InputError(f"The model needs exactly one active objective; it has {listing(objectives) or 'none'}.")
    check_components(model)


def check_components(model: Any) -> None:
    strange = [c for c in model.component_objects(active=True) if c.ctype.__name__ not in KNOWN and _is_in_force(c)]
    for component in sorted(strange, key=lambda component: component.ctype is Disjunct):
        kind = component.ctype.__name__
        cure = f"Apply Pyomo's transformation {TRANSFORMATIONS[kind]} first" if kind in TRANSFORMATIONS else ""
        raise InputError(
            f"{component.name!r} is a component of the kind {kind}, which Hedgerow cannot read. "
            f"{cure or 'Write it as constraints, or deactivate it'}."
        )
    domains = {id(v.domain): v for v in model.component_data_objects(pyo.Var, descend_into=EVERYWHERE) if not v.fixed}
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


def check_big_m(model: Any, positions: Mapping[int, int]) -> None:
    """Pyomo works a big-M value out from the Params' present values, which other outcomes exceed."""
    for disjunct in model.component_data_objects(Disjunct, descend_into=EVERYWHERE):
        if (block := disjunct.transformation_block) is None:
            continue
        for constraint, sources in getattr(
            (block._private_data or {}).get("pyomo.gdp.plugins.bigm"), "bigm_src", {}
        ).items():
            is_guessed = any(value is not None and source is None for value, source, _ in sources)
            if is_guessed and any(id(leaf) in positions for leaf in leaves(constraint.expr)):
                raise InputError(
                    f"{constraint.name!r} holds an uncertain Param, but its big-M value was worked out for "
                    "one outcome. "
                    "Transform the model with gdp.hull, or give a bigM that is enough for every outcome."
                )
