"""Checking a user's model, and rewriting a private copy so that all uncertainty sits in constraints."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.gdp import Disjunction

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import is_number, leaves

BOUND = "hedgerow_bound"
"""The name of the variable that bounds an uncertain objective."""
MOST_MEMBERS = 1_000_000
"""The most variables, constraints or Params that a model may have."""


def check_model(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"The model must be a Pyomo ConcreteModel; got {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError(
            f"The model {model.name!r} is abstract. Pass model.create_instance(), with its data file if it has one."
        )
    for kind, unit in ((pyo.Var, "variables"), (pyo.Constraint, "constraints"), (pyo.Param, "Params")):
        if (count := sum(map(_members, model.component_objects(kind)))) > MOST_MEMBERS:
            raise InputError(f"The model has {count:,} {unit}, and the limit is {MOST_MEMBERS:,}.")
    objectives = [objective.name for objective in model.component_data_objects(pyo.Objective, active=True)]
    if len(objectives) != 1:
        raise InputError(f"The model needs exactly one active objective; it has {listing(objectives) or 'none'}.")
    for kind in (Disjunction, pyo.LogicalConstraint):
        for component in model.component_data_objects(kind, active=True):
            raise InputError(f"{component.name!r} is a {kind.__name__}. Transform it first, with gdp.bigm for one.")


def _members(component: Any) -> int:
    """A mutable Param counts with all its indices, as each gets a member."""
    if component.ctype is not pyo.Param:
        return len(component)
    return 0 if not component.mutable else len(component.index_set() if component.index_set().isfinite() else component)


def private_copy(model: Any) -> Any:
    copies: dict[int, Any] = {}
    private = model.clone(copies)
    # What lies outside the model is not copied, so it stands for itself.
    strays = {key for key, copy in copies.items() if key == id(copy) and isinstance(copy, VarData)}
    for user in private.component_data_objects((pyo.Constraint, pyo.Objective), active=True) if strays else ():
        for leaf in leaves(user.expr):
            if id(leaf) in strays:
                raise InputError(f"{leaf.name!r}, used in {user.name!r}, is not part of the model. Declare it there.")
    return private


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
