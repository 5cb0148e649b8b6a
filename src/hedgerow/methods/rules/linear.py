"""A problem as sums of terms, each a number times at most one variable and one uncertain Param."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import NotApplicableError
from hedgerow.methods.rules.support import Support
from hedgerow.problem.dependence import NONE, linear_terms, split
from hedgerow.problem.expressions import Expression, leaves
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import OBJECTIVE, Instance, Problem


@dataclass(frozen=True, eq=False)
class LinearRow:
    """lower <= sum of terms <= upper. `terms[j][k]` multiplies variable j and Param k."""

    name: str
    terms: dict[int, dict[int, float]]
    lower: float = -math.inf
    upper: float = 0.0

    @property
    def params(self) -> set[int]:
        return {k for factors in self.terms.values() for k in factors} - {NONE}

    def at(self, values: dict[int, float]) -> "LinearRow":
        """The row with these Params at these values."""
        terms: dict[int, dict[int, float]] = {j: {} for j in self.terms}
        for j, factors in self.terms.items():
            for k, factor in factors.items():
                kept = NONE if k in values else k
                terms[j][kept] = terms[j].get(kept, 0.0) + factor * values.get(k, 1.0)
        return replace(self, terms=terms)


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise the mean of the one cost, or the `worst` case of all `costs`. Arrays follow `names`."""

    names: list[str]
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    stages: np.ndarray
    rows: list[LinearRow]
    costs: list[LinearRow]
    worst: bool


def read_linear(problem: Problem, support: Support | None = None) -> LinearModel:
    instance = problem.instance
    if problem.objective == "quantile":
        raise NotApplicableError("This method takes objective='expectation' or 'worst', not a quantile.")
    for constraint in instance.model.component_data_objects(pyo.SOSConstraint, active=True):
        raise NotApplicableError(f"This method does not take the SOS constraint {constraint.name!r}.")
    variables = decisions(instance)
    ends = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    lower, upper = np.array(ends, dtype=float).reshape(-1, 2).T
    lower, upper = np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
    return LinearModel(
        names=[variable.name for variable in variables],
        lower=lower,
        upper=upper,
        integer=np.array([variable.is_integer() and not variable.fixed for variable in variables], dtype=bool),
        stages=problem.timing.decided[[variable.name != BOUND for variable in instance.variables]],
        rows=list(_rows(instance)),
        costs=[_cost(problem, support)],
        worst=problem.objective == "worst",
    )


def decisions(instance: Instance) -> list[Any]:
    return [variable for variable in instance.variables if variable.name != BOUND]


def cost_expression(instance: Instance) -> Expression:
    """The user's objective as a cost. It may hold the variable that bounds it, which then counts as 0."""
    epigraph = instance.model.component("hedgerow_epigraph")
    return int(instance.objective.sense) * instance.objective.expr if epigraph is None else epigraph.body


def _rows(instance: Instance) -> Iterator[LinearRow]:
    places, epigraph = _places(instance), instance.model.component("hedgerow_epigraph")
    for constraint in instance.model.component_data_objects(pyo.Constraint, active=True):
        if constraint is epigraph:
            continue
        name = instance.labels.get(constraint.name, constraint.name)
        lower, body, upper = constraint.to_bounded_expression()
        ends = [end for end in (lower, upper) if end is not None]
        if not any(id(leaf) in instance.positions for end in ends for leaf in leaves(end)):
            least, most = (-math.inf if lower is None else lower), (math.inf if upper is None else upper)
            yield LinearRow(
                name, linear_terms(name, body, instance.positions, places), pyo.value(least), pyo.value(most)
            )
        elif constraint.equality:
            yield LinearRow(name, linear_terms(name, body - upper, instance.positions, places), lower=0.0)
        else:
            for side, sign, end in (("lower", -1, lower), ("upper", 1, upper)):
                if end is not None:
                    label = f"{name} ({side})" if len(ends) == 2 else name
                    yield LinearRow(label, linear_terms(name, sign * (body - end), instance.positions, places))


def _cost(problem: Problem, support: Support | None) -> LinearRow:
    instance, hidden = problem.instance, np.isinf(problem.timing.observed)
    positions = instance.positions
    if support and problem.objective == "expectation" and split(cost_expression(instance), positions) is None:
        # A price times a yield that is never seen: if the two are independent, the yield's mean is exact.
        instance = problem.working_copy()
        unseen = {key: k for key, k in instance.positions.items() if hidden[k]}
        seen_sources = {id(support.homes[k][0]) for k in np.flatnonzero(~hidden & ~support.independent)}
        separate = not any(id(support.homes[k][0]) in seen_sources for k in unseen.values())
        positions = instance.positions
        if separate and split(cost_expression(instance), unseen) is not None:
            for k in unseen.values():
                instance.params[k].set_value(float(support.mean[k]))
            positions = {key: k for key, k in positions.items() if not hidden[k]}
    return LinearRow(OBJECTIVE, linear_terms(OBJECTIVE, cost_expression(instance), positions, _places(instance)))


def _places(instance: Instance) -> dict[int, int]:
    return {id(variable): j for j, variable in enumerate(decisions(instance))}
