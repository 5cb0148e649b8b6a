"""A private copy of the model, for the methods that work on Pyomo expressions."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import InputError
from hedgerow.problem import preparation
from hedgerow.problem.dependence import Affine, Dependence, split
from hedgerow.problem.expressions import Expression
from hedgerow.problem.reading import Reading, Rows, active


@dataclass(frozen=True, eq=False)
class Row:
    """One inequality `expression <= 0`. A range or an equality gives two rows."""

    name: str
    constraint: Any
    expression: Expression
    affine: Affine | None

    @property
    def dependence(self) -> Dependence:
        if self.affine is None:
            return Dependence.GENERAL
        return Dependence.AFFINE if self.affine.coefficients else Dependence.CONSTANT

    @property
    def form(self) -> Affine:
        """The affine form, for methods that have checked that there is one."""
        assert self.affine is not None, self.name
        return self.affine


@dataclass(frozen=True, eq=False)
class Instance:
    """One copy of the model, with its components in the order of the problem's reading."""

    model: Any
    params: list[Any]
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    reading: Reading
    sides: Rows
    labels: Mapping[str, str]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "positions"}

    @cached_property
    def positions(self) -> dict[int, int]:
        return {id(param): k for k, param in enumerate(self.params)}

    @property
    def cost(self) -> Expression:
        """The user's objective, to be minimised, even where a bound on it has taken its place."""
        return preparation.cost(self.model, self.objective)

    @cached_property
    def rows(self) -> list[Row]:
        rows = []
        for name, line, sign in zip(self.sides.names, self.sides.lines, self.sides.signs, strict=True):
            constraint = self.constraints[self.reading.lines[line].place]
            lower, body, upper = constraint.to_bounded_expression()
            expression = body - upper if sign > 0 else lower - body
            rows.append(Row(name, constraint, expression, split(expression, self.positions)))
        return rows

    def copy(self, nominal: np.ndarray) -> "Instance":
        return self._copied({}, nominal)

    def _copied(self, copies: dict[int, Any], nominal: np.ndarray) -> "Instance":
        model = self.model.clone(copies)
        params, variables, constraints = (
            [copies[id(member)] for member in members] for members in (self.params, self.variables, self.constraints)
        )
        preparation.set_nominal(params, nominal)
        objective = copies[id(self.objective)]
        return Instance(model, params, variables, constraints, objective, self.reading, self.sides, self.labels)


class Deferred(ABC):
    """A copy that is made only if a method asks for it."""

    @cached_property
    def instance(self) -> Instance:
        return self._made()

    @abstractmethod
    def _made(self) -> Instance: ...


@dataclass(eq=False)
class Relaxed(Deferred):
    """Without the constraints at `places`."""

    whole: Instance | Deferred
    reading: Reading
    sides: Rows
    places: Collection[int]
    nominal: np.ndarray

    def _made(self) -> Instance:
        own = (self.whole if isinstance(self.whole, Instance) else self.whole.instance).copy(self.nominal)
        for place in self.places:
            own.constraints[place].deactivate()
        return replace(own, reading=self.reading, sides=self.sides)


class Snapshot(Deferred):
    """What a user can change in a model that was read in place, so that a copy made later is of the model as it was."""

    def __init__(self, original: Instance, nominal: np.ndarray) -> None:
        self._original, self._nominal = original, nominal
        mutable = (param for param in original.model.component_objects(pyo.Param) if param.mutable)
        self._values = [(member, member(exception=False)) for param in mutable for member in param.values()]
        self._states = [(*v.bounds, v.domain, v.fixed, v.value) for v in original.variables]
        self._sense = original.objective.sense

    def _made(self) -> Instance:
        original, copies = self._original, dict[int, Any]()
        refusal = InputError("The model's constraints were rewritten after the Problem was made. Make a new Problem.")
        try:
            own = original._copied(copies, self._nominal)
            for member, value in self._values:
                if id(member) not in original.positions and value is not None:
                    copies[id(member)].set_value(value)
        except KeyError:
            raise refusal from None
        for variable, (*ends, domain, fixed, value) in zip(own.variables, self._states, strict=True):
            variable.lower, variable.upper = ends
            variable.domain, variable.fixed = copies.get(id(domain), domain), fixed
            variable.set_value(value, skip_validation=True)
        for component in active(own.model, (pyo.Constraint, pyo.Objective)):
            component.deactivate()
        for component in (*own.constraints, own.objective):
            component.activate()
        own.objective.sense = self._sense
        if not own.reading.is_like(Reading(own.variables, own.params, own.constraints, own.cost, {})):
            raise refusal
        return own
