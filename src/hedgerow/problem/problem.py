"""A decision under uncertainty: a Pyomo model, what is known of its uncertain Params, and the reliability asked."""

import copy
import inspect
import warnings
import weakref
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import HedgerowWarning, InputError, NotApplicableError, listing, require_probability
from hedgerow.forecasts.regressors import require_regressor
from hedgerow.pickling import Portable
from hedgerow.problem import preparation
from hedgerow.problem.chances import JOINT as JOINT
from hedgerow.problem.chances import OBJECTIVE as OBJECTIVE
from hedgerow.problem.chances import ChanceConstraint, Group, grouped, hard_rows
from hedgerow.problem.components import check_model, members
from hedgerow.problem.dependence import Dependence
from hedgerow.problem.description import Uncertain, read_uncertainty
from hedgerow.problem.expressions import leaves
from hedgerow.problem.frozen import check_frozen
from hedgerow.problem.given import Past, read_past
from hedgerow.problem.instance import Deferred, Instance, Relaxed, Row, Snapshot
from hedgerow.problem.measure import Measure, Objective
from hedgerow.problem.names import ParamIndex
from hedgerow.problem.reading import Reading, Rows, active, constraints_of
from hedgerow.problem.timing import Revealed, Stages, read_timing
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.problem.updating import holding, known_values
from hedgerow.referee.transcript import Transcript
from hedgerow.retirement import Retired

LARGE = 200
"""From this many constraints a linear model is read in place, and copied only if a method needs its expressions."""


class Problem(Portable):
    """An optimisation model whose mutable Params are uncertain.

    Args:
        model: A Pyomo ConcreteModel. It is read now and never changed. If you change it, call `update`.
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
        hard: The names of constraints that hold an uncertain Param and yet may never give way, such as physical
            limits. Bounds, equalities and constraints with no uncertain Param are hard unless a group names them.
        given: The table's columns that are known before deciding: numbers, categories, dates, or Params of the model.
            The answer is then a policy, which solves each day on that day's own distribution.
        forecaster: A scikit-learn regressor that predicts the outcomes from `given`, in place of the default.
    """

    with_rows = Retired("Pass those rows to changed(uncertain=...).")
    with_samples = Retired("Pass the samples to changed(uncertain=...).")
    knowing = Retired("Use changed(uncertain=...).")
    in_order = Retired("Use changed(uncertain=...).")
    without = Retired("Deactivate the constraints in the model.")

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
        hard: Sequence[str] = (),
        given: Sequence[str] = (),
        forecaster: Any = None,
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
        self.states, self.controls, self.recourse, self.hard = map(_names, (states, controls, recourse, hard))
        self.given, self.forecaster = _names(given), forecaster
        self._past: Past | None = None
        if forecaster is not None:
            require_regressor(forecaster, self.given)
        if not self.given:
            self._read_model(uncertain)
            return
        self._past, outcomes = read_past(uncertain, self.given, index := ParamIndex(model))
        check_frozen(model, [index.members(name)[0] for name in self._past.params])
        with holding(index, self._past.values(self._past.days[0])):
            self._read_model(outcomes)
            self._past = replace(self._past, model=model.clone() if self._past.params else None)
        self._seen: Transcript = self._seen.as_now()

    def _read_model(self, uncertain: Uncertain) -> None:
        model = self.model
        in_place = not self.measure.is_bound and sum(map(len, model.component_objects(pyo.Constraint))) >= LARGE
        copies: dict[int, Any] = {}
        self.index = ParamIndex(model if in_place else (private := model.clone(copies)))
        self.uncertainty: Uncertainty = read_uncertainty(uncertain, self.index, self.observed)
        if in_place and (original := self._read_in_place()):
            self._copy: Instance | Deferred = Snapshot(original, self.uncertainty.mean)
        else:
            if in_place:
                self.index = ParamIndex(private := model.clone(copies))
                if self.uncertainty.dependent:
                    self.uncertainty = read_uncertainty(uncertain, self.index, self.observed)
            self._copy = original = self._read_copy(private)
        self._sense = int(original.objective.sense)
        self._require_use(original.params)
        self.chance_constraints = self._chance_constraints()
        self._hard = hard_rows(self.reading, self.sides, self.timing.adapts, self.hard, self.chance_constraints)
        """Whether each row is one that may never give way."""
        if self.epigraph is not None:
            self._hard[self.epigraph] = False
        if not self.timing.is_two_stage:
            is_tree = not self.timing.revealed and (finite := self.uncertainty.finite()).listed
            self.uncertainty = (finite if is_tree else self.uncertainty).snapped()
        lists = (original.constraints, original.variables, original.params)
        self._transcript = self._seen = Transcript.of(model, lambda own: copies.get(id(own), own), *lists)
        """The model for the referee, and as the user left it. They differ by the values that `update` was given."""
        self._given: dict[str, tuple[float, Any]] = {}
        self._answers: weakref.WeakSet[Any] | None = None
        self._last: dict[Any, Any] = {}
        self._warm: dict[Any, Any] = {}
        """What the algorithms kept of their last solves, and of those before the last `update`."""

    def _params(self, model: Any) -> tuple[list[Any], dict[int, int]]:
        params = [self.index.members(name)[0] for name in self.names]
        positions = {id(param): k for k, param in enumerate(params)}
        check_frozen(model, params)
        preparation.require_values(model, positions)
        preparation.warn_of_fixed_outside(model)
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
        return np.insert(values, self._bound, self.sense * cost)

    @property
    def _bound(self) -> int:
        """The place of the variable that bounds the objective, in a problem that has one."""
        return self.variable_names.index(preparation.BOUND)

    def working_copy(self) -> Instance:
        """A fresh copy for a method to change, with each uncertain Param at its nominal value."""
        return self.instance.copy(self.uncertainty.mean)

    def changed(self, **arguments: Any) -> "Problem":
        """A new problem on the model as it is now, with some of the constructor's arguments replaced."""
        kept = {name: getattr(self, name) for name in list(inspect.signature(Problem).parameters)}
        objective = arguments.get("objective", self.objective)
        if not {"quantile", "cvar"} & ({objective} if isinstance(objective, str) else set(objective)):
            del kept["quantile"]
        if "model" in arguments or not self._given:
            return Problem(**{**kept, **arguments})
        index = ParamIndex(self.model)
        # A value that the user has set in the model since wins over one that `update` was given before.
        given = {name: pair for name, pair in self._given.items() if index.members(name)[0]._value == pair[1]}
        with holding(index, {name: value for name, (value, _) in given.items()}):
            other = Problem(**{**kept, **arguments})
        other._given, other._seen = given, other._transcript.as_now()
        return other

    def update(
        self, values: Mapping[Any, Any] | None = None, /, *, uncertain: Uncertain | None = None, **named: Any
    ) -> Self:
        """Take new values of known Params, and any changes made to the model. The next solve starts from the last.

        `problem.update({"price": 7})` or `problem.update(price=7)` leaves the model itself alone. `uncertain` replaces
        what is known of the uncertain Params. Solutions found before keep the problem as it was. Returns the problem.
        """
        index, draft = ParamIndex(self.model), copy.copy(self)
        given = known_values({**(values or {}), **named}, index, self.names)
        if daily := [name for name in given if self._past and name in self._past.params]:
            raise InputError(f"{listing(daily)} is a given column. Pass each day's value to the solution's policy.")
        draft._given = self._given | {name: (value, index.members(name)[0]._value) for name, value in given.items()}
        new = draft.changed(**({} if uncertain is None else {"uncertain": uncertain}))
        before = self._with()
        for solution in self._answers or ():
            object.__setattr__(solution, "problem", before)
        new._warm = self._warm | self._last
        self.__dict__ = new.__dict__
        return self

    def _with(
        self, uncertainty: Uncertainty | None = None, *, reliability: float | None = None, dropped: Collection[int] = ()
    ) -> "Problem":
        """The one way to copy a problem without reading the model again. `dropped` are places of constraints."""
        other = copy.copy(self)
        other.uncertainty, other._answers = uncertainty or self.uncertainty, None
        if reliability is not None:
            other.reliability, other.measure = reliability, Measure.read(self.objective, self.quantile, reliability)
            other.chance_constraints = other._chance_constraints()
        if not dropped:
            return other
        kept = np.array([line.place not in dropped for line in self.reading.lines], dtype=bool)
        other.reading = copy.copy(self.reading)
        other.reading.floors = np.where(kept, self.reading.floors, -np.inf)
        other.reading.ceilings = np.where(kept, self.reading.ceilings, np.inf)
        other.sides, stays = Rows(other.reading, self.sides.varies), kept[self.sides.lines]
        moved = (np.cumsum(stays) - 1).tolist()
        other.epigraph, other._hard = None if self.epigraph is None else moved[self.epigraph], self._hard[stays]
        chances = (replace(c, rows=tuple(moved[k] for k in c.rows if stays[k])) for c in other.chance_constraints)
        other.chance_constraints, other._last, other._warm = tuple(chances), {}, {}
        other._copy = Relaxed(self._copy, other.reading, other.sides, dropped, self.uncertainty.mean)
        remaining = [entry for entry in self._transcript.constraints if entry[-1] not in dropped]
        other._transcript = replace(self._transcript, constraints=remaining)
        return other

    def _require_nothing_given(self) -> None:
        """For whatever would otherwise treat all days alike."""
        if self.given:
            raise NotApplicableError(
                f"With {listing(self.given)} given, each day is a problem of its own, and this works on one problem. "
                "Use solution.policy.solution(day), or its problem. solve, calibrate, validate, compare and backtest "
                "serve all the days."
            )

    def _note(self, solution: Any) -> None:
        """Remember a solution of this problem, so that `update` can leave it as it was."""
        if self._answers is None:
            self._answers = weakref.WeakSet()
        self._answers.add(solution)

    def _portable(self) -> dict[str, Any]:
        return vars(self) | {"_answers": None, "_last": {}, "_warm": {}}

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
        found = grouped(self.row_names, self.groups, self.epigraph, self.reliability)
        # With nothing else to tune a set on, a worst case is the bound that holds at the problem's reliability.
        if self.epigraph is not None and (self.measure.quantile or not found):
            found.append(ChanceConstraint(OBJECTIVE, (self.epigraph,), self.measure.level))
        return tuple(found)


def _names(given: Any) -> tuple[str, ...]:
    """One name or component, or several."""
    several = [given] if isinstance(given, str) or hasattr(given, "ctype") else given or ()
    return tuple(str(getattr(name, "name", name)) for name in several)
