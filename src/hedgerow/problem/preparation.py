"""Rewriting a private copy of a model so that all uncertainty sits in constraints."""

import warnings
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.problem.components import members
from hedgerow.problem.expressions import Expression, is_number, leaves

BOUND = "hedgerow_bound"
"""The name of the variable that bounds an uncertain objective."""


def active_objective(model: Any) -> Any:
    return next(model.component_data_objects(pyo.Objective, active=True))


def set_nominal(params: Sequence[Any], values: np.ndarray) -> None:
    for component in {id(param.parent_component()): param.parent_component() for param in params}.values():
        # The mean of an integer-valued Param is seldom in its domain.
        component.domain, component._validate = pyo.Reals, None
    for param, value in zip(params, values.tolist(), strict=True):
        param.set_value(value)


def require_values(model: Any, uncertain: Container[int]) -> None:
    """Every certain Param in use, and every fixed variable, must have a value."""
    params = (p for p in members(model, pyo.Param) if not is_number(p) and id(p) not in uncertain)
    unset = {id(p) for p in params if hasattr(p, "is_parameter_type") and p(exception=False) is None}
    unset |= {id(v) for v in members(model, pyo.Var) if v.fixed and v.value is None}
    if not unset:
        return
    users = [(c, c.expr) for c in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)]
    users += [(v, end) for v in members(model, pyo.Var) for end in (v.lower, v.upper) if end is not None]
    for user, expression in users:
        for leaf in leaves(expression):
            if id(leaf) in unset:
                raise InputError(
                    f"{leaf.name!r}, used in {user.name!r}, has no value. Give it one, or describe its uncertainty."
                )


def warn_of_fixed_outside(model: Any) -> None:
    """Solvers differ on whether a fixed variable's bounds count. Here they do not."""

    def is_outside(v: Any) -> bool:
        lower, upper = (pyo.value(end, exception=False) if end is not None else None for end in (v.lower, v.upper))
        room = 1e-6 * max(1, abs(v.value))
        return (lower is not None and v.value < lower - room) or (upper is not None and v.value > upper + room)

    if outside := [v.name for v in members(model, pyo.Var) if v.fixed and v.value is not None and is_outside(v)]:
        text = f"{listing(outside)} is fixed outside its bounds. The fixed value counts, and the bounds do not."
        warnings.warn(text, HedgerowWarning, stacklevel=5)


def uncertain_bounds(model: Any, positions: Container[int]) -> list[tuple[Any, str]]:
    """Each variable with the side of it that an uncertain Param bounds."""
    ends = [(v, side, getattr(v, side)) for v in members(model, pyo.Var) for side in ("lower", "upper")]
    return [(v, side) for v, side, end in ends if not is_number(end) and any(id(p) in positions for p in leaves(end))]


def move_uncertain_bounds(model: Any, positions: Mapping[int, int]) -> dict[str, str]:
    """Turn variables' uncertain bounds into constraints. Returns a label for each new constraint."""
    labels: dict[str, str] = {}
    for variable, side in uncertain_bounds(model, positions):
        if not labels:
            model.hedgerow_limits = pyo.ConstraintList()
        end = getattr(variable, side)
        added = model.hedgerow_limits.add(variable >= end if side == "lower" else variable <= end)
        labels[added.name] = f"{variable.name} ({side} bound)"
        setattr(variable, side, None)
    return labels


def bound_objective(model: Any) -> Any:
    """Optimise a bound on the objective in its place. Returns the constraint that ties the two."""
    objective = active_objective(model)
    model.add_component(BOUND, bound := pyo.Var())
    model.hedgerow_cost = pyo.Expression(expr=int(objective.sense) * objective.expr)
    model.hedgerow_epigraph = pyo.Constraint(expr=model.hedgerow_cost.expr - int(objective.sense) * bound <= 0)
    objective.set_value(bound)
    return model.hedgerow_epigraph


def cost(model: Any, objective: Any) -> Expression:
    kept = model.component("hedgerow_cost")
    return int(objective.sense) * objective.expr if kept is None else kept.expr
