"""A model, read once: its variables, its constraints as sparse terms where they are linear, and its rows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Expression, fold, is_number, leaves
from hedgerow.problem.terms import Expander, Expansion, Terms


@dataclass(frozen=True)
class Line:
    """lower <= body <= upper, from the constraint at `place`. A range with an uncertain end makes two lines."""

    name: str
    place: int
    lower: float
    upper: float


class Reading:
    """Arrays over variables follow `names`, and those over constraints follow `lines`.

    Attributes:
        terms: Each line's body; empty where `linear` is false.
        cost: The objective as a cost, or None if it is not linear.
        resting: The value of a variable that no constraint holds.
    """

    def __init__(
        self, variables: Sequence[Any], params: Sequence[Any], constraints: Sequence[Any], cost: Expression,
        labels: Mapping[str, str],
    ) -> None:  # fmt: skip
        self.names = [variable.name for variable in variables]
        ends = np.array(list(map(_ends, variables)), dtype=float).reshape(-1, 2)
        self.lower, self.upper = np.where(np.isnan(ends), [-np.inf, np.inf], ends).T.copy()
        self.integer = np.array([not v.fixed and v.is_integer() for v in variables], dtype=bool)
        resting = np.array([variable.value or 0 for variable in variables], dtype=float)
        resting = np.where(np.isfinite(resting), resting, 0).clip(self.lower, self.upper)
        self.resting = np.where(self.integer, np.minimum(np.ceil(resting), np.floor(self.upper)), resting)
        self._expander = Expander(variables, params)
        self._places = {id(v): j for j, v in enumerate(variables)}
        self._positions = {id(param): k for k, param in enumerate(params)}
        self.lines: list[Line] = []
        self._bodies: list[Expansion] = []
        self._others: dict[int, tuple[list[int], list[int]]] = {}
        for place, constraint in enumerate(constraints):
            self._read(labels.get(name := constraint.name, name), place, constraint)
        self.terms = self._expander.terms(self._bodies)
        self.linear = np.ones(len(self.lines), dtype=bool)
        self.linear[list(self._others)] = False
        self.floors, self.ceilings = np.array([(n.lower, n.upper) for n in self.lines], dtype=float).reshape(-1, 2).T
        expansion = self._expanded("objective", cost)
        self.cost = None if expansion is None else self._expander.terms([expansion])
        self.cost_columns, self.cost_params = self._held("objective", cost)
        if len(faults := self.terms.rows[~np.isfinite(self.terms.values)]):
            line = self.lines[faults[0]]
            raise self._not_finite(line.name, constraints[line.place].expr)
        if not (self._is_finite(cost) if self.cost is None else np.isfinite(self.cost.values).all()):
            raise self._not_finite("objective", cost)
        del self._expander, self._bodies, self._places, self._positions

    @property
    def is_linear(self) -> bool:
        return self.cost is not None and not self._others

    @cached_property
    def uncertain(self) -> np.ndarray:
        """Whether each line holds an uncertain Param."""
        found = self.terms.any(self.terms.params < self.terms.depth)
        found[[i for i, (_, params) in self._others.items() if params]] = True
        return found

    @property
    def used(self) -> set[int]:
        """The uncertain Params that some constraint or the objective holds."""
        others = (k for _, params in self._others.values() for k in params)
        return {*np.unique(self.terms.params).tolist(), *others, *self.cost_params} - {self.terms.depth}

    def holding(self, marked: np.ndarray) -> np.ndarray:
        """Whether each line holds one of the marked variables."""
        found = self.terms.any(np.append(marked, False)[self.terms.columns])
        found[[i for i, (columns, _) in self._others.items() if marked[columns].any()]] = True
        return found

    def matching(self, point: np.ndarray, outcome: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """For each variable, the least size at which its term would match all of one of the marked lines, or inf."""
        terms = self.terms
        factors = np.abs(terms.values * np.append(outcome, 1)[terms.params])
        ends = np.nan_to_num(np.abs(np.c_[self.floors, self.ceilings]), posinf=0).max(axis=1)
        sizes = ends + np.bincount(terms.rows, factors * np.abs(np.append(point, 1))[terms.columns], len(terms))
        kept, found = (factors > 0) & (lines & (sizes > 0))[terms.rows], np.full(terms.width + 1, np.inf)
        np.minimum.at(found, terms.columns[kept], sizes[terms.rows[kept]] / factors[kept])
        return found[:-1]

    def is_like(self, other: "Reading") -> bool:
        ours, theirs = (
            [r.lower, r.upper, r.integer, r.floors, r.ceilings]
            + [part for t in (r.terms, r.cost) if t is not None for part in (t.starts, t.columns, t.params, t.values)]
            for r in (self, other)
        )
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))

    def _read(self, name: str, place: int, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression()
        ends = [{0: sign * math.inf} if e is None else self._expanded(name, e) for sign, e in ((-1, lower), (1, upper))]
        least, most = (end[0] if end is not None and not any(end) else None for end in ends)
        if not ((least or 0) < math.inf and (most or 0) > -math.inf):
            raise self._not_finite(name, constraint.expr)
        if least is not None and most is not None:
            self._add(Line(name, place, least, most), body)
        elif constraint.equality:
            self._add(Line(name, place, 0.0, 0.0), body - upper)
        else:
            both = lower is not None and upper is not None
            if lower is not None:
                self._add(Line(name + " (lower)" * both, place, 0.0, math.inf), body - lower)
            if upper is not None:
                self._add(Line(name + " (upper)" * both, place, -math.inf, 0.0), body - upper)

    def _add(self, line: Line, body: Expression) -> None:
        if (expansion := self._expanded(line.name, body)) is None:
            if not self._is_finite(body):
                raise self._not_finite(line.name, body)
            self._others[len(self.lines)] = self._held(line.name, body)
        self.lines.append(line)
        self._bodies.append(expansion or {})

    def _is_finite(self, expression: Expression) -> bool:
        """Whether all the numbers, certain Params and fixed variables in it are finite."""

        def is_finite(leaf: Expression) -> bool:
            if not is_number(leaf) and (id(leaf) in self._positions or not leaf.is_fixed()):
                return True
            value = leaf if is_number(leaf) else leaf(exception=False)
            return not isinstance(value, Real) or math.isfinite(value)

        return bool(fold(expression, is_finite, lambda _, parts: all(parts), {}))

    def _not_finite(self, name: str, expression: Expression) -> InputError:
        causes = (f": {leaf.name!r} is {leaf.value}" for leaf in leaves(expression) if not self._is_finite(leaf))
        return InputError(f"{name!r} holds a coefficient that is not a finite number{next(causes, '')}.")

    def _expanded(self, name: str, expression: Expression) -> Expansion | None:
        try:
            return self._expander(expression)
        except (ArithmeticError, ValueError, TypeError) as error:
            raise InputError(f"{name!r} cannot be evaluated: {error}") from None
        except KeyError as stray:
            raise InputError(f"{stray}, used in {name!r}, is not part of the model. Declare it there.") from None

    def _held(self, name: str, expression: Expression) -> tuple[list[int], list[int]]:
        found = leaves(expression)
        free = [leaf for leaf in found if leaf.is_variable_type() and not leaf.fixed]
        if strays := [leaf.name for leaf in free if id(leaf) not in self._places]:
            raise InputError(f"{strays[0]!r}, used in {name!r}, is not part of the model. Declare it there.")
        return [self._places[id(v)] for v in free], [self._positions[id(p)] for p in found if id(p) in self._positions]


def _ends(variable: Any) -> tuple[float | None, float | None]:
    if variable.fixed:
        value = variable.value if variable.value is not None and math.isfinite(variable.value) else None
        return value, value
    try:
        lower, upper = variable.bounds
        return None if lower is None else float(lower), None if upper is None else float(upper)
    except (ArithmeticError, ValueError, TypeError):
        causes = [f"; {p.name!r} is {p.value!r}" for end in (variable.lower, variable.upper) for p in leaves(end)]
        raise InputError(f"A bound of {variable.name!r} is not a finite number{''.join(causes)}.") from None


class Rows:
    """The lines that vary with the outcome, each side as a row g(x, u) <= 0: `signs` times (body - its end)."""

    def __init__(self, reading: Reading, varies: np.ndarray) -> None:
        finite = np.isfinite(np.c_[reading.floors, reading.ceilings]) & varies[:, None]
        self.lines, sides = np.nonzero(finite)
        self.varies, self.signs, both = varies, 2.0 * sides - 1, finite.all(axis=1)
        self.names = [
            reading.lines[i].name + ((" (upper)" if side else " (lower)") if both[i] else "")
            for i, side in zip(self.lines.tolist(), sides.tolist(), strict=True)
        ]
        self.linear = reading.linear[self.lines]
        self.equality = (reading.floors == reading.ceilings)[self.lines]
        ends = np.where(sides, reading.ceilings[self.lines], reading.floors[self.lines])
        self.terms: Terms = reading.terms.take(self.lines, self.signs).plus(-self.signs * ends * self.linear)


def active(model: Any, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, active=True))


def constraints_of(model: Any) -> list[Any]:
    """Each once, though a Reference may show it twice."""
    return list({id(constraint): constraint for constraint in active(model, pyo.Constraint)}.values())
