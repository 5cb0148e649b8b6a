"""A decision under uncertainty: a Pyomo model, what is known of its uncertain Params, and the reliability asked."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import HedgerowWarning, InputError, listing, require_probability, suggestion
from hedgerow.problem import preparation
from hedgerow.problem.dependence import Dependence, split
from hedgerow.problem.expressions import is_number, leaves
from hedgerow.problem.rows import Row, uncertain_rows
from hedgerow.problem.sources import Samples
from hedgerow.problem.timing import Revealed, Stages, read_timing
from hedgerow.problem.uncertainty import Uncertain, Uncertainty, read_uncertainty

JOINT = "joint"
OBJECTIVE = "objective"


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


class Instance:
    """One copy of the model, with its variables, uncertain Params and rows in the problem's order."""

    def __init__(self, model: Any, params: list[Any], labels: Mapping[str, str]) -> None:
        self.model = model
        self.labels = labels
        self.params = params
        self.positions = {id(param): k for k, param in enumerate(self.params)}
        self.variables = list({id(v): v for v in model.component_data_objects(pyo.Var)}.values())
        self.rows = uncertain_rows(model, self.positions, labels)
        self.objective = preparation.active_objective(model)


class Problem:
    """An optimisation model whose mutable Params are uncertain.

    Args:
        model: A Pyomo ConcreteModel. It is copied now and never changed.
        uncertain: A table of samples (path or DataFrame) whose columns name Params, or a dict from names, or
            tuples of names, to SciPy distributions, samples or uncertainty sets.
        reliability: The probability with which the uncertain constraints outside `groups` must hold together.
        groups: Chance constraints with their own reliability, by name.
        objective: How an uncertain objective counts: its "expectation", its "worst" case under the method,
            or a "quantile", which is a bound that holds with probability `quantile` (by default `reliability`).
        observed: For decision rules, the stage at which each uncertain Param is seen: a dict from names to a number,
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
        objective: Literal["expectation", "worst", "quantile"] = "expectation",
        quantile: float | None = None,
        observed: Stages | None = None,
        decided: Stages | None = None,
        revealed: Revealed | None = None,
        states: Sequence[str] = (),
        controls: Sequence[str] = (),
    ) -> None:
        preparation.check_model(model)
        require_probability("reliability", reliability)
        if objective not in ("expectation", "worst", "quantile"):
            raise InputError(f"objective must be 'expectation', 'worst' or 'quantile'; got {objective!r}.")
        if quantile is not None:
            require_probability("quantile", quantile)
            if objective != "quantile":
                raise InputError("quantile is the level of objective='quantile'; pass that too.")
        self.model = model
        self.uncertain = uncertain
        self.reliability = reliability
        self.groups = dict(groups or {})
        self.objective = objective
        self.quantile = quantile
        self.observed = observed
        self.decided = decided
        self.revealed = revealed
        self.states = (states,) if isinstance(states, str) else tuple(states)
        self.controls = (controls,) if isinstance(controls, str) else tuple(controls)

        private = preparation.private_copy(model)
        self.uncertainty: Uncertainty = read_uncertainty(uncertain, private)
        params = _params(private, self.names)
        positions = {id(param): k for k, param in enumerate(params)}
        for source, _ in self.uncertainty.dependent:
            if nested := [leaf.name for leaf in source.depends_on if id(leaf) in positions]:
                raise InputError(f"The points of {listing(source.names)} hold the uncertain {listing(nested)}.")
        self._set_nominal(params)
        preparation.require_values(private)
        self._labels = preparation.move_uncertain_bounds(private, positions)
        form = split(preparation.active_objective(private).expr, positions)
        uncertain_objective = form is None or bool(form.coefficients)
        if (uncertain_objective or self.states or self.controls) and objective != "expectation":
            self._labels[preparation.bound_objective(private).name] = OBJECTIVE

        self.instance = Instance(private, params, self._labels)
        self.variable_names = [variable.name for variable in self.instance.variables]
        self.timing = read_timing(observed, decided, revealed, self.instance.params, self.instance.variables)
        self._require_use()
        self.chance_constraints = self._chance_constraints()

    @property
    def names(self) -> tuple[str, ...]:
        """The uncertain Params, in the order that vectors and matrices of sets follow."""
        return self.uncertainty.names

    @property
    def rows(self) -> list[Row]:
        return self.instance.rows

    @property
    def sense(self) -> int:
        """1 to minimise, -1 to maximise."""
        return int(self.instance.objective.sense)

    def dependence(self) -> dict[str, Dependence]:
        """How each active constraint depends on the uncertain Params."""
        constraints = self.instance.model.component_data_objects(pyo.Constraint, active=True)
        found = {constraint.name: Dependence.CONSTANT for constraint in constraints}
        for row in self.rows:
            if found[row.constraint.name] is not Dependence.GENERAL:
                found[row.constraint.name] = row.dependence
        return {self._labels.get(name, name): dependence for name, dependence in found.items()}

    def decision(self, point: np.ndarray) -> dict[int, Any]:
        """A point as a map from `id(variable)` to its value, which is how expressions are evaluated."""
        return dict(zip(map(id, self.instance.variables), point, strict=True))

    def working_copy(self) -> Instance:
        """A fresh copy for a method to change, with each uncertain Param at its nominal value."""
        copies: dict[int, Any] = {}
        model = self.instance.model.clone(copies)
        params = [copies[id(param)] for param in self.instance.params]
        self._set_nominal(params)
        return Instance(model, params, self._labels)

    def changed(self, **arguments: Any) -> "Problem":
        """A new problem on the same model, with some of the constructor's arguments replaced."""
        names = ["model", "uncertain", "reliability", "groups", "objective"]
        names += ["observed", "decided", "revealed", "states", "controls"]
        kept = {name: getattr(self, name) for name in names}
        if arguments.get("objective", self.objective) == "quantile":
            kept["quantile"] = self.quantile
        return Problem(**{**kept, **arguments})

    def with_rows(self, rows: np.ndarray) -> "Problem":
        """The same problem with only these rows of its samples."""
        other = copy.copy(self)
        other.uncertainty = self.uncertainty.subset(rows)
        return other

    def with_samples(self, values: np.ndarray) -> "Problem":
        """The same problem, knowing only these outcomes, whose columns follow `names`."""
        other = copy.copy(self)
        other.uncertainty = Uncertainty((Samples(self.names, values),))
        return other

    def _require_use(self) -> None:
        """A Param, or a table's column, that nothing uses is probably a slip. One that a rule reads is in use."""
        instance = self.instance
        general = [instance.objective.expr, *(row.expression for row in self.rows if row.affine is None)]
        used = {instance.positions.get(id(leaf)) for expression in general for leaf in leaves(expression)} - {None}
        used.update(*(row.affine.coefficients for row in self.rows if row.affine))
        message = (
            "No active constraint or objective uses {}. An expression must hold the Param itself, not its value()."
        )
        if not used:
            raise InputError(message.format(listing(self.names)))
        used.update(np.flatnonzero(np.isfinite(self.timing.observed)).tolist(), (k for k, _ in self.timing.revealed))
        owners = [param.parent_component() for param in instance.params]
        busy = {id(owner) for k, owner in enumerate(owners) if k in used}
        if idle := {owner.name: None for owner in owners if id(owner) not in busy}:
            warnings.warn(message.format(listing(idle)), HedgerowWarning, stacklevel=3)
        elif not isinstance(self.uncertain, Mapping) and len(used) < len(owners):
            rest = [name for k, name in enumerate(self.names) if k not in used]
            advice = " Pyomo's values() and items() skip members that have no value, so loop over the indices."
            warnings.warn(message.format(listing(rest)) + advice, HedgerowWarning, stacklevel=3)

    def _set_nominal(self, params: list[Any]) -> None:
        for component in {id(param.parent_component()): param.parent_component() for param in params}.values():
            # The mean of an integer-valued Param is seldom in its domain.
            component.domain, component._validate = pyo.Reals, None
        for param, value in zip(params, self.uncertainty.mean.tolist(), strict=True):
            param.set_value(value)

    def _chance_constraints(self) -> tuple[ChanceConstraint, ...]:
        epigraph = self.instance.model.component("hedgerow_epigraph")
        free = {k for k, row in enumerate(self.rows) if row.constraint is not epigraph}
        bound = tuple(k for k in range(len(self.rows)) if k not in free)
        found = []
        for name, group in self.groups.items():
            if name in (JOINT, OBJECTIVE):
                raise InputError(f"The group name {name!r} is taken; choose another.")
            require_probability(f"The reliability of group {name!r}", group.reliability)
            members = self._members(name, group)
            if shared := members - free:
                raise InputError(f"{listing(self.rows[k].name for k in sorted(shared))} is in more than one group.")
            free -= members
            found.append(ChanceConstraint(name, tuple(sorted(members)), group.reliability))
        if free:
            found.insert(0, ChanceConstraint(JOINT, tuple(sorted(free)), self.reliability))
        # With nothing else to tune a set on, a worst case is the bound that holds at the problem's reliability.
        if bound and (self.objective == "quantile" or not found):
            found.append(ChanceConstraint(OBJECTIVE, bound, self.quantile or self.reliability))
        return tuple(found)

    def _members(self, name: str, group: Group) -> set[int]:
        members = set()
        for wanted in [group.constraints] if isinstance(group.constraints, str) else group.constraints:
            prefixes = (f"{wanted}[", f"{wanted}.", f"{wanted} (")
            matches = {k for k, row in enumerate(self.rows) if row.name == wanted or row.name.startswith(prefixes)}
            if not matches:
                hint = suggestion(str(wanted), (row.name for row in self.rows))
                raise InputError(f"Group {name!r}: {wanted!r} is not a constraint that holds an uncertain Param.{hint}")
            members |= matches
        if not members:
            raise InputError(f"Group {name!r} names no constraint.")
        return members


def _params(model: Any, names: Sequence[str]) -> list[Any]:
    by_name = {param.name: param for param in model.component_data_objects(pyo.Param) if not is_number(param)}
    return [by_name[name] for name in names]
