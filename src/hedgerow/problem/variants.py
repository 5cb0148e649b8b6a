"""A problem with one thing changed, to see what that is worth. Each row keeps its group, and stays hard or soft."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from hedgerow.problem.expressions import substitute
from hedgerow.problem.instance import Deferred, Instance
from hedgerow.problem.problem import Problem
from hedgerow.problem.reading import Reading, Rows
from hedgerow.problem.terms import Terms


@dataclass(eq=False)
class _Edited(Deferred):
    original: Problem
    reading: Reading
    sides: Rows
    edit: Callable[[Instance], None]

    def _made(self) -> Instance:
        self.edit(own := self.original.working_copy())
        return replace(own, reading=self.reading, sides=self.sides)


def _variant(problem: Problem, edit: Callable[[Instance], None], **changes: object) -> Problem:
    """`changes` to the reading, and `edit` to the Pyomo model, must say the same."""
    other = problem._with()
    other.reading = copy.copy(problem.reading)
    vars(other.reading).update(changes, uncertain=problem.reading.uncertain)
    other.sides, other._last, other._warm = Rows(other.reading, problem.sides.varies), {}, {}
    other._copy = _Edited(problem, other.reading, other.sides, edit)
    return other


def with_limits_moved(problem: Problem, steps: Mapping[int, tuple[float, float]]) -> Problem:
    """For each line, `steps` gives what is added to its lower limit and to its upper one."""
    reading = problem.reading
    lines, floors, ceilings = list(reading.lines), reading.floors.copy(), reading.ceilings.copy()
    for i, (down, up) in steps.items():
        lines[i] = replace(lines[i], lower=lines[i].lower + down, upper=lines[i].upper + up)
        floors[i], ceilings[i] = floors[i] + down, ceilings[i] + up

    def edit(own: Instance) -> None:
        for i, (down, up) in steps.items():
            constraint = own.constraints[lines[i].place]
            if not constraint.active:
                continue
            lower, body, upper = constraint.to_bounded_expression()
            if constraint.equality and down == up:
                constraint.set_value(body == upper + up)
                continue
            lower = lower + down if np.isfinite(lines[i].lower) else lower
            upper = upper + up if np.isfinite(lines[i].upper) else upper
            constraint.set_value((lower, body, upper))

    return _variant(problem, edit, lines=lines, floors=floors, ceilings=ceilings)


def with_bounds(problem: Problem, bounds: Mapping[int, tuple[float, float]], *, relax: bool = False) -> Problem:
    """These variables get new bounds. With `relax` they need no longer be whole."""
    reading = problem.reading
    lower, upper, integer = reading.lower.copy(), reading.upper.copy(), reading.integer.copy()
    for j, ends in bounds.items():
        lower[j], upper[j], integer[j] = *ends, integer[j] and not relax

    def edit(own: Instance) -> None:
        for j in bounds:
            variable = own.variables[j]
            if not (integer[j] and variable.is_binary()):
                variable.domain = pyo.Integers if integer[j] else pyo.Reals
            variable.bounds = tuple(float(end) if np.isfinite(end) else None for end in (lower[j], upper[j]))
            if variable.value is not None:
                variable.set_value(float(np.clip(variable.value, lower[j], upper[j])), skip_validation=True)

    resting = reading.resting.clip(lower, upper)
    return _variant(problem, edit, lower=lower, upper=upper, integer=integer, resting=resting)


def with_deviations(problem: Problem, factors: np.ndarray, centre: np.ndarray) -> Problem:
    """The model reads centre + factors (u - centre) in place of the Params u. What is known of them stays the same."""
    reading, constants = problem.reading, (1 - factors) * centre

    def stretched(terms: Terms) -> Terms:
        own, shifts = np.append(factors, 1)[terms.params], np.append(constants, 0)[terms.params]
        kept, added = np.flatnonzero(own), np.flatnonzero(shifts)
        picked, params = np.r_[kept, added], np.r_[terms.params[kept], np.full(len(added), terms.depth)]
        keys = np.c_[terms.rows[picked], terms.columns[picked], params]
        keys, places = np.unique(keys, axis=0, return_inverse=True)
        values = np.bincount(places.ravel(), terms.values[picked] * np.r_[own[kept], shifts[added]], len(keys))
        starts = np.r_[0, np.cumsum(np.bincount(keys[:, 0], minlength=len(terms)))]
        return Terms(starts, keys[:, 1], keys[:, 2], values.astype(float), terms.width, terms.depth)

    def edit(own: Instance) -> None:
        moved = np.flatnonzero(factors != 1).tolist()
        read = {id(own.params[k]): float(constants[k]) + float(factors[k]) * own.params[k] for k in moved}
        for constraint in own.constraints:
            if constraint.active:
                parts = [None if e is None else substitute(e, read) for e in constraint.to_bounded_expression()]
                constraint.set_value(parts[1] == parts[2] if constraint.equality else tuple(parts))
        for component in (own.objective, own.model.component("hedgerow_cost")):
            if component is not None:
                component.set_value(substitute(component.expr, read))

    return _variant(problem, edit, terms=stretched(reading.terms), cost=reading.cost and stretched(reading.cost))
