"""A decision under uncertainty: a Pyomo model, what is known of its uncertain Params, and the reliability asked."""

import copy
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import HedgerowWarning, InputError, listing, require_probability, suggestion
from hedgerow.problem import preparation
from hedgerow.problem.components import check_model, members
from hedgerow.problem.dependence import Dependence
from hedgerow.problem.description import Uncertain, read_uncertainty
from hedgerow.problem.expressions import leaves
from hedgerow.problem.frozen import check_frozen
from hedgerow.problem.instance import Deferred, Instance, Relaxed, Row, Snapshot
from hedgerow.problem.measure import Measure, Objective
from hedgerow.problem.names import ParamIndex
from hedgerow.problem.reading import Reading, Rows, active, constraints_of
from hedgerow.problem.sources import Listed, Samples
from hedgerow.problem.timing import Revealed, Stages, read_timing
from hedgerow.problem.uncertainty import Uncertainty

JOINT = "joint"
OBJECTIVE = "objective"
LARGE = 200
"""From this many constraints a linear model is read in place, and copied only if a method needs its expressions."""


@dataclass(frozen=True)
class Group:
    """Constraints (or blocks of them), by name, that must hold together with their own reliability."""

    constraints: str | Sequence[str]
    reliability: float


@dataclass(frozen=True)
class ChanceConstraint:
    """P(all these rows hold) >= reliability. `rows` are positions in the problem's rows."""

    name: str
    rows: tuple[int, ...]
    reliability: float


class Problem:
    """An optimisation model whose mutable Params are uncertain.

    Args:
        model: A Pyomo ConcreteModel. It is read now and never changed.
        uncertain: A table of samples (path or DataFrame) whose columns name Params, or a dict from names, or
            tuples of names, to SciPy distributions, samples, `Scenarios` or uncertainty sets.
        reliability: The probability with which the uncertain constraints outside `groups` must hold together.
        groups: Chance constraints with their own reliability, by name.
        objective: How an uncertain objective counts: its "expectation"; its "worst" case under the method; a
            "quantile", which is a bound that holds with probability `quantile` (by default `reliability`); its "cvar",
            the mean of the costs beyond that quantile; or a dict of weights for "expectation", "cvar" and "worst".
        recourse: The names of the variables that are chosen freely once the whole outcome is known.
        observed: For several stages, the stage at which each uncertain Param is seen: a dict from names to a number,
            or to a function of the index. The others are never seen.
        decided: Likewise the stage of each variable, which may read the Params of that stage and earlier ones. The
            others are decided before anything is seen.
        revealed: For Params that a decision reveals, a function of the index and a stage. It gives the binary variable
            of an earlier stage that shows the Param to that stage, a sum of such variables, or None.
        states: In a nonlinear design, the names of the variables that the equalities settle for each outcome.
        controls: Likewise those that can be adjusted once the outcome is known.
    """

    def __init__(
        self,
        model: Any,
        uncertain: Uncertain,
        reliability: float = 0.95,
        *,
        groups: Mapping[str, Group] | None = None,
        objective: Objective = "expectation",
        quantile: float | None = None,
        observed: Stages | None = None,
        decided: Stages | None = None,
        revealed: Revealed | None = None,
        states: Sequence[str] = (),
        controls: Sequence[str] = (),
        recourse: Sequence[str] = (),
    ) -> None:
        check_model(model)
        require_probability("reliability", reliability)
        self.measure = Measure.read(objective, quantile, reliability)
        self.model = model
        self.uncertain = uncertain
        self.reliability = reliability
        self.groups = dict(groups or {})
        self.objective = objective
        self.quantile = quantile
        self.observed = observed
        self.decided = decided
        self.revealed = revealed
        self.states, self.controls, self.recourse = map(_names, (states, controls, recourse))

        in_place = not self.measure.is_bound and sum(map(len, model.component_objects(pyo.Constraint))) >= LARGE
        self.index = ParamIndex(model if in_place else (private := model.clone()))
        self.uncertainty: Uncertainty = read_uncertainty(uncertain, self.index)
        if in_place and (original := self._read_in_place()):
            self._copy: Instance | Deferred = Snapshot(original, self.uncertainty.mean)
        else:
            if in_place:
                self.index = ParamIndex(private := model.clone())
                self.uncertainty = (
                    read_uncertainty(uncertain, self.index) if self.uncertainty.dependent else self.uncertainty
                )
            self._copy = original = self._read_copy(private)
        self._sense = int(original.objective.sense)
        self._require_use(original.params)
        self.chance_constraints = self._chance_constraints()

    def _params(self, model: Any) -> tuple[list[Any], dict[int, int]]:
        params = [self.index.members(name)[0] for name in self.names]
        positions = {id(param): k for k, param in enumerate(params)}
        check_frozen(model, params)
        preparation.require_values(model, positions)
        return params, positions

    def _read_in_place(self) -> Instance | None:
        """None if the model needs rewriting, or holds expressions that must be kept as they are now."""
        params, positions = self._params(self.model)
        if self.uncertainty.dependent or preparation.uncertain_bounds(self.model, positions):
            return None
        original = self._read(self.model, params, {})
        return original if self.is_linear else None

    def _read_copy(self, private: Any) -> Instance:
        params, positions = self._params(private)
        for source, _ in self.uncertainty.dependent:
            if nested := [leaf.name for leaf in source.depends_on if id(leaf) in positions]:
                raise InputError(f"The points of {listing(source.names)} hold the uncertain {listing(nested)}.")
        preparation.set_nominal(params, self.uncertainty.mean)
        labels = preparation.move_uncertain_bounds(private, positions)
        is_uncertain = any(id(leaf) in positions for leaf in leaves(preparation.active_objective(private).expr))
        if self.measure.is_bound and (is_uncertain or self.states or self.controls or self.recourse or self.decided):
            labels[preparation.bound_objective(private).name] = OBJECTIVE
        return self._read(private, params, labels)

    def _read(self, model: Any, params: list[Any], labels: Mapping[str, str]) -> Instance:
        variables, constraints = members(model, pyo.Var), constraints_of(model)
        objective, epigraph = preparation.active_objective(model), model.component("hedgerow_epigraph")
        self.reading = reading = Reading(variables, params, constraints, preparation.cost(model, objective), labels)
        self.variable_names = reading.names
        roles = {"recourse": self.recourse, "states": self.states, "controls": self.controls}
        self.timing = read_timing(params, variables, self.observed, self.decided, self.revealed, **roles)
        is_epigraph = np.array([constraints[line.place] is epigraph for line in reading.lines], dtype=bool)
        self.sides = Rows(reading, reading.uncertain | reading.holding(self.timing.adapts) | is_epigraph)
        self.epigraph = next(iter(np.flatnonzero(is_epigraph[self.sides.lines]).tolist()), None)
        """The row that ties the objective to a bound on it, if there is one."""
        self.ordered_sets = [constraint.name for constraint in active(model, pyo.SOSConstraint)]
        return Instance(model, params, variables, constraints, objective, reading, self.sides, labels)

    @property
    def instance(self) -> Instance:
        return self._copy if isinstance(self._copy, Instance) else self._copy.instance

    @property
    def sense(self) -> int:
        """1 to minimise, -1 to maximise."""
        return self._sense

    @property
    def is_linear(self) -> bool:
        """Whether `reading` holds the whole model, so that a method needs no Pyomo expression."""
        return self.reading.is_linear and not self.ordered_sets

    @property
    def has_uncertain_cost(self) -> bool:
        return bool(self.reading.cost_params) or bool(self.timing.adapts[self.reading.cost_columns].any())

    @property
    def row_names(self) -> list[str]:
        return self.sides.names

    @property
    def names(self) -> tuple[str, ...]:
        """The uncertain Params, in the order that vectors and matrices of sets follow."""
        return self.uncertainty.names

    @property
    def rows(self) -> list[Row]:
        """The sides of the constraints that hold an uncertain Param, or a variable that adapts."""
        return self.instance.rows

    def dependence(self) -> dict[str, Dependence]:
        """How each active constraint depends on the uncertain Params."""
        found = {constraint.name: Dependence.CONSTANT for constraint in self.instance.constraints}
        for row in self.rows:
            found[row.constraint.name] = max(found[row.constraint.name], row.dependence, key=list(Dependence).index)
        return {self.instance.labels.get(name, name): dependence for name, dependence in found.items()}

    def decision(self, point: Any) -> dict[int, Any]:
        """A point as a map from `id(variable)` to its value, which is how expressions are evaluated."""
        return dict(zip(map(id, self.instance.variables), point, strict=True))

    def with_bound(self, values: np.ndarray, cost: float) -> np.ndarray:
        """A point, from the values of the model's own variables and the cost that the bound on the objective has."""
        if self.epigraph is None:
            return values
        return np.insert(values, self.variable_names.index(preparation.BOUND), self.sense * cost)

    def working_copy(self) -> Instance:
        """A fresh copy for a method to change, with each uncertain Param at its nominal value."""
        return self.instance.copy(self.uncertainty.mean)

    def changed(self, **arguments: Any) -> "Problem":
        """A new problem on the same model, with some of the constructor's arguments replaced."""
        names = ["model", "uncertain", "reliability", "groups", "objective"]
        names += ["observed", "decided", "revealed", "states", "controls", "recourse"]
        kept = {name: getattr(self, name) for name in names}
        objective = arguments.get("objective", self.objective)
        if {"quantile", "cvar"} & ({objective} if isinstance(objective, str) else set(objective)):
            kept["quantile"] = self.quantile
        return Problem(**{**kept, **arguments})

    def with_rows(self, rows: np.ndarray) -> "Problem":
        """The same problem with only these rows of its samples."""
        return self.knowing(self.uncertainty.subset(rows))

    def with_samples(self, values: np.ndarray, weights: np.ndarray | None = None) -> "Problem":
        """The same problem, knowing only these outcomes, whose columns follow `names`. With weights they are all."""
        source = Samples(self.names, values) if weights is None else Listed(self.names, values, weights)
        return self.knowing(Uncertainty((source,)))

    def in_order(self, names: tuple[str, ...]) -> "Problem":
        """The same problem, with its uncertain Params in this order. Only a table's can be moved."""
        if names == self.names:
            return self
        if self.uncertainty.table is None or len(self.uncertainty.sources) > 1:
            raise InputError(f"Describe the uncertain Params in the order {listing(names)}.")
        return self.changed(uncertain={names: self.uncertainty.in_order(names)})

    def knowing(self, uncertainty: Uncertainty) -> "Problem":
        other = copy.copy(self)
        other.uncertainty = uncertainty
        return other

    def without(self, places: Collection[int]) -> "Problem":
        """The same problem without the constraints at these places of the reading."""
        other, kept = copy.copy(self), np.array([line.place not in places for line in self.reading.lines], dtype=bool)
        other.reading = copy.copy(self.reading)
        other.reading.floors = np.where(kept, self.reading.floors, -np.inf)
        other.reading.ceilings = np.where(kept, self.reading.ceilings, np.inf)
        other.sides, stays = Rows(other.reading, self.sides.varies), kept[self.sides.lines]
        moved = (np.cumsum(stays) - 1).tolist()
        other.epigraph = None if self.epigraph is None else moved[self.epigraph]
        chances = (replace(c, rows=tuple(moved[k] for k in c.rows if stays[k])) for c in self.chance_constraints)
        other.chance_constraints = tuple(chances)
        other._copy = Relaxed(self._copy, other.reading, other.sides, places, self.uncertainty.mean)
        return other

    def _require_use(self, params: list[Any]) -> None:
        """A Param, or a table's column, that nothing uses is probably a slip. One that a rule reads is in use."""
        used = self.reading.used
        message = (
            "No active constraint or objective uses {}. An expression must hold the Param itself, not its value()."
        )
        if not used:
            raise InputError(message.format(listing(self.names)))
        seen = np.flatnonzero(np.isfinite(self.timing.observed)).tolist() if self.observed else []
        used.update(seen, (k for k, _ in self.timing.revealed))
        owners = [param.parent_component() for param in params]
        busy = {id(owner) for k, owner in enumerate(owners) if k in used}
        if idle := {owner.name: None for owner in owners if id(owner) not in busy}:
            warnings.warn(message.format(listing(idle)), HedgerowWarning, stacklevel=3)
        elif not isinstance(self.uncertain, Mapping) and len(used) < len(owners):
            rest = [name for k, name in enumerate(self.names) if k not in used]
            advice = " Pyomo's values() and items() skip members that have no value, so loop over the indices."
            warnings.warn(message.format(listing(rest)) + advice, HedgerowWarning, stacklevel=3)

    def _chance_constraints(self) -> tuple[ChanceConstraint, ...]:
        free = set(range(len(self.row_names))) - {self.epigraph}
        found = []
        for name, group in self.groups.items():
            if name in (JOINT, OBJECTIVE):
                raise InputError(f"The group name {name!r} is taken; choose another.")
            require_probability(f"The reliability of group {name!r}", group.reliability)
            own = self._members(name, group)
            if shared := own - free:
                raise InputError(f"{listing(self.row_names[k] for k in sorted(shared))} is in more than one group.")
            free -= own
            found.append(ChanceConstraint(name, tuple(sorted(own)), group.reliability))
        if free:
            found.insert(0, ChanceConstraint(JOINT, tuple(sorted(free)), self.reliability))
        # With nothing else to tune a set on, a worst case is the bound that holds at the problem's reliability.
        if self.epigraph is not None and (self.measure.quantile or not found):
            found.append(ChanceConstraint(OBJECTIVE, (self.epigraph,), self.measure.level))
        return tuple(found)

    def _members(self, name: str, group: Group) -> set[int]:
        found = set()
        for wanted in [group.constraints] if isinstance(group.constraints, str) else group.constraints:
            prefixes = (f"{wanted}[", f"{wanted}.", f"{wanted} (")
            matches = {k for k, row in enumerate(self.row_names) if row == wanted or row.startswith(prefixes)}
            if not matches:
                hint = suggestion(str(wanted), self.row_names)
                raise InputError(f"Group {name!r}: {wanted!r} is not a constraint that holds an uncertain Param.{hint}")
            found |= matches
        if not found:
            raise InputError(f"Group {name!r} names no constraint.")
        return found


def _names(given: Any) -> tuple[str, ...]:
    """One name or component, or several."""
    several = [given] if isinstance(given, str) or hasattr(given, "ctype") else given or ()
    return tuple(str(getattr(name, "name", name)) for name in several)
