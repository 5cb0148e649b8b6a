"""The user's model as it stood when the problem was made.

Pyomo never changes an expression in place, so keeping each expression and each value is as good as a copy of the whole
model, and costs far less.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

_EVERYWHERE = (pyo.Block, Disjunct)


@dataclass(frozen=True, eq=False)
class Transcript:
    """Each component comes with its place in the problem's vectors, or None if the problem has no such place.

    Attributes:
        constraints: The constraint, its relation and its place.
        variables: The variable, its state and its column. The state is the ends, the domain and any fixed value.
        uncertain: Each uncertain Param and its position.
        settings: Each other mutable Param or named Expression, and what it held.
        ordered: Each special ordered set, its level and its variables in order.
    """

    model: Any
    objective: tuple[Any, Any, int]
    constraints: list[tuple[Any, Any, int | None]]
    variables: list[tuple[Any, tuple[Any, Any, Any, Any], int | None]]
    uncertain: list[tuple[Any, int]]
    settings: list[tuple[Any, Any]]
    ordered: list[tuple[Any, int, list[Any]]]

    @classmethod
    def of(cls, model: Any, twin: Callable[[Any], Any], *lists: Sequence[Any]) -> "Transcript":
        """`lists` are the problem's constraints, variables and uncertain Params, and `twin` finds a member of those."""
        places = {id(member): k for members in lists for k, member in enumerate(members)}
        params = [(param, places.get(id(twin(param)))) for param in _mutable(model)]
        named = model.component_data_objects(pyo.Expression, descend_into=_EVERYWHERE)
        return cls(
            model,
            _objective(model),
            [(c, c.expr, places.get(id(twin(c)))) for c in _active(model, pyo.Constraint)],
            [(v, _state(v), places.get(id(twin(v)))) for v in _variables(model)],
            [(param, k) for param, k in params if k is not None],
            [(param, _held(param)) for param, k in params if k is None] + [(e, _held(e)) for e in named],
            [(s, s.level, _in_order(s)) for s in _active(model, pyo.SOSConstraint)],
        )

    def as_now(self) -> "Transcript":
        """With what the Params and named Expressions hold now."""
        return replace(self, settings=[(own, _held(own)) for own, _ in self.settings])

    def changes(self) -> list[str]:
        """The names of the components that the user has changed since."""
        found = [own for own, held in self.settings if not _same(_held(own), held)]
        found += [v for v, state, _ in self.variables if not all(map(_same, _state(v), state))]
        found += [c for c, relation, _ in self.constraints if c.expr is not relation]
        then = {id(own): own for own, *_ in (*self.constraints, *self.ordered, self.objective)}
        now = {id(own): own for own in _active(self.model, (pyo.Constraint, pyo.SOSConstraint, pyo.Objective))}
        found += [own for key, own in (then | now).items() if (key in then) != (key in now)]
        objective, expression, sense = self.objective
        found += [objective] * (objective.expr is not expression or int(objective.sense) != sense)
        return list(dict.fromkeys(own.name for own in found))


def _active(model: Any, kind: Any) -> Iterator[Any]:
    return iter(model.component_data_objects(kind, active=True))


def _variables(model: Any) -> Iterator[Any]:
    return iter(model.component_data_objects(pyo.Var, descend_into=_EVERYWHERE))


def _mutable(model: Any) -> Iterator[Any]:
    for param in model.component_objects(pyo.Param, descend_into=_EVERYWHERE):
        if param.mutable:
            yield from param._data.values() if param.is_indexed() else [param]


def _objective(model: Any) -> tuple[Any, Any, int]:
    objective = next(_active(model, pyo.Objective))
    return objective, objective.expr, int(objective.sense)


def _state(variable: Any) -> tuple[Any, Any, Any, Any]:
    # The ends as they were given: `lower` and `upper` would build a new expression each time.
    return variable._lb, variable._ub, variable.domain, variable.value if variable.fixed else None


def _held(component: Any) -> Any:
    return component.expr if component.is_expression_type() else component(exception=False)


def _in_order(ordered_set: Any) -> list[Any]:
    return [variable for variable, _ in sorted(ordered_set.get_items(), key=lambda item: pyo.value(item[1]))]


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    return not any(hasattr(own, "is_expression_type") for own in (first, second)) and bool(first == second)
