"""Checking a user's model, and rewriting a private copy so that all uncertainty sits in constraints."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.gdp import Disjunction

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import is_number, leaves

BOUND = "hedgerow_bound"
"""The name of the variable that bounds an uncertain objective."""


def check_model(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"The model must be a Pyomo ConcreteModel; got {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError("The model is abstract. Call create_instance() and pass the result.")
    objectives = [objective.name for objective in model.component_data_objects(pyo.Objective, active=True)]
    if len(objectives) != 1:
        raise InputError(f"The model needs exactly one active objective; it has {listing(objectives) or 'none'}.")
    for kind in (Disjunction, pyo.LogicalConstraint):
        for component in model.component_data_objects(kind, active=True):
            raise InputError(f"{component.name!r} is a {kind.__name__}. Transform it first, with gdp.bigm for one.")


def active_objective(model: Any) -> Any:
    return next(model.component_data_objects(pyo.Objective, active=True))


def require_values(model: Any) -> None:
    """Every Param in use, and every fixed variable, must have a value."""
    unset = {id(p) for p in model.component_data_objects(pyo.Param) if not is_number(p) and p(exception=False) is None}
    unset |= {id(v) for v in model.component_data_objects(pyo.Var) if v.fixed and v.value is None}
    if not unset:
        return
    users = [(c, c.expr) for c in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)]
    users += [(v, end) for v in model.component_data_objects(pyo.Var) for end in (v.lower, v.upper) if end is not None]
    for user, expression in users:
        for leaf in leaves(expression):
            if id(leaf) in unset:
                raise InputError(
                    f"{leaf.name!r}, used in {user.name!r}, has no value. Give it one, or describe its uncertainty."
                )


def move_uncertain_bounds(model: Any, positions: Mapping[int, int]) -> dict[str, str]:
    """Turn variables' uncertain bounds into constraints. Returns a label for each new constraint."""
    labels: dict[str, str] = {}
    bounds = pyo.ConstraintList()
    for variable in list(model.component_data_objects(pyo.Var)):
        for side in ("lower", "upper"):
            end = getattr(variable, side)
            if end is None or not any(id(leaf) in positions for leaf in leaves(end)):
                continue
            if not labels:
                model.hedgerow_limits = bounds
            added = bounds.add(variable >= end if side == "lower" else variable <= end)
            labels[added.name] = f"{variable.name} ({side} bound)"
            setattr(variable, side, None)
    return labels


def bound_objective(model: Any) -> Any:
    """Optimise a bound on the objective in its place. Returns the constraint that ties the two."""
    objective = active_objective(model)
    model.add_component(BOUND, bound := pyo.Var())
    model.hedgerow_epigraph = pyo.Constraint(expr=int(objective.sense) * (objective.expr - bound) <= 0)
    objective.set_value(bound)
    return model.hedgerow_epigraph
