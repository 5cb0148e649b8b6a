"""Pyomo evaluates the user's own model at a decision, and that is held against what the library says of it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import EqualityExpression, SumExpression

from hedgerow.referee.transcript import Transcript

AGREEMENT, FEASIBILITY = 1e-8, 1e-4
"""As shares of an expression's terms: how far two evaluations may differ, and how far a row may exceed its limit."""
ROUNDING = 1e-13
DUST = 1e-4
"""A variable counts as at least this share of the largest, as a solver's last digits follow that one."""


@dataclass(frozen=True, eq=False)
class Claim:
    """What the library says of a decision at one outcome.

    Attributes:
        excess: By a constraint's place, or by a bound's name, how far it is exceeded. All the others are said to hold.
        promised: Those among them that the method made hold at this outcome.
        cost: The objective, to be minimised.
        most: What the method promised that the cost does not exceed.
    """

    values: Sequence[float]
    outcome: Sequence[float]
    excess: Mapping[int | str, float]
    promised: Collection[int | str]
    cost: float
    most: float = math.inf


@dataclass(frozen=True)
class Fault:
    """`is_fatal` means that the decision is not even feasible, whatever the outcome."""

    text: str
    is_fatal: bool = False


def hear(transcript: Transcript, claims: Sequence[Claim]) -> Fault | None:
    """The first fault, if any. A constraint that no outcome moves is evaluated only once."""
    for number, claim in enumerate(claims):
        hearing = _Hearing(transcript, claim)
        for faults in (
            hearing.variables(not number, claims[0].values),
            hearing.constraints(every=not number),
            hearing.objective(),
        ):
            if fault := next(faults, None):
                return fault
    return None


class _Hearing:
    def __init__(self, transcript: Transcript, claim: Claim) -> None:
        self._transcript, self._claim = transcript, claim
        self._known: dict[int, Any] = {id(own): held for own, held in transcript.settings if _is_plain(held)}
        self._named = {id(own): held for own, held in transcript.settings if not _is_plain(held)}
        self._known |= {id(param): claim.outcome[k] for param, k in transcript.uncertain}
        self._known |= {id(v): claim.values[j] for v, _, j in transcript.variables if j is not None}
        self._uncertain = {id(param) for param, _ in transcript.uncertain}
        self._dust = DUST * max(map(abs, claim.values), default=0.0)

    def variables(self, every: bool, first: Sequence[float]) -> Iterator[Fault]:
        intervals: dict[int, Any] = {}
        for variable, (lower, upper, domain, fixed), column in self._transcript.variables:
            if column is None or (
                not every and self._claim.values[column] == first[column] and _is_plain(lower) and _is_plain(upper)
            ):
                continue
            value = self._claim.values[column]
            if fixed is not None:
                if not math.isclose(value, fixed, rel_tol=AGREEMENT):
                    yield Fault(f"{variable.name!r} is fixed at {fixed:g}, but is given {value:g}", True)
                continue
            least, most, step = intervals.get(id(domain)) or intervals.setdefault(id(domain), domain.get_interval())
            if step and abs(value - round(value)) > FEASIBILITY:
                yield Fault(f"{variable.name!r} must be a whole number, but is {value:g}", True)
            for sign, end in ((-1, lower), (-1, least), (1, upper), (1, most)):
                if end is not None and not (excess := sign * (value - self._value(end))) <= 0:
                    name = f"{variable.name} ({'upper' if sign > 0 else 'lower'} bound)"
                    size = self._size(variable) + self._size(end)
                    is_claimed = self._claim.excess.get(name, -math.inf) >= excess - AGREEMENT * size
                    if not excess <= FEASIBILITY * size and (not is_claimed or name in self._claim.promised):
                        yield Fault(f"{name!r} is broken by {excess:.4g}", name not in self._claim.excess)
        for ordered_set, level, members in self._transcript.ordered:
            used = [k for k, v in enumerate(members) if abs(self._value(v)) > FEASIBILITY * self._size(v)]
            if used and used[-1] - used[0] >= level:
                yield Fault(f"the special ordered set {ordered_set.name!r} is broken", True)

    def constraints(self, every: bool) -> Iterator[Fault]:
        claim = self._claim
        for constraint, relation, place in self._transcript.constraints:
            claimed = None if place is None else claim.excess.get(place)
            if claimed is None and not every:
                continue
            parts = relation.args
            levels = [self._value(part) for part in parts]
            steps = [levels[0] - levels[1]] if len(levels) == 2 else [levels[0] - levels[1], levels[1] - levels[2]]
            excess = abs(steps[0]) if relation.__class__ is EqualityExpression else max(steps)
            if claimed is None and excess <= 0 and steps[-1] <= 0:
                continue
            excess = math.nan if any(map(math.isnan, levels)) else excess
            rough = max([abs(level) for level in levels if math.isfinite(level)], default=0.0)
            # A side of a range that no outcome moves has no claim of its own, so long as it holds.
            is_split = len(steps) > 1 and self._within(excess, FEASIBILITY, rough, parts)
            if (
                claimed is not None
                and self._differ(excess, claimed, rough, parts)
                and (not is_split or self._differ(min(steps), claimed, rough, parts))
            ):
                yield Fault(f"Pyomo finds {constraint.name!r} exceeded by {excess:.6g}, and Hedgerow by {claimed:.6g}")
            is_due = claimed is None or place in claim.promised
            if is_due and (not self._within(excess, FEASIBILITY, rough, parts) or self._leaks(excess, parts)):
                yield Fault(f"{constraint.name!r} is broken by {excess:.4g}", claimed is None)

    def objective(self) -> Iterator[Fault]:
        (objective, expression, sense), claim = self._transcript.objective, self._claim
        cost = sense * self._value(expression)
        if self._differ(cost, claim.cost, abs(cost), [expression]):
            yield Fault(
                f"Pyomo finds {objective.name!r} at {sense * cost:.8g}, and Hedgerow at {sense * claim.cost:.8g}"
            )
        if math.isfinite(claim.most) and not self._within(cost - claim.most, FEASIBILITY, abs(cost), [expression]):
            yield Fault(f"{objective.name!r} comes to {sense * cost:.8g}, past the stated {sense * claim.most:.8g}")

    def _differ(self, ours: float, theirs: float, rough: float, parts: Sequence[Any]) -> bool:
        if not (math.isfinite(ours) and math.isfinite(theirs)):
            return math.isfinite(ours) != math.isfinite(theirs)
        return not self._within(abs(ours - theirs), AGREEMENT, rough, parts)

    def _within(self, excess: float, share: float, rough: float, parts: Sequence[Any]) -> bool:
        """`rough` is no more than the size of the terms, and usually spares working that out."""
        if excess <= share * rough:
            return True
        addends = (own for part in parts if isinstance(part, SumExpression) for own in part.args)
        if any(excess <= share * abs(self._value(own)) for own in addends):
            return True
        return excess <= share * sum(map(self._size, parts))

    def _leaks(self, excess: float, parts: Sequence[Any]) -> bool:
        """Constants and whole numbers are exact, so a big-M term excuses no miss by the rest of its row."""
        if excess <= FEASIBILITY * self._dust / DUST:
            return False
        inexact = sum(self._size(part, inexact=True) for part in parts)
        return inexact > 0 and excess > FEASIBILITY * inexact + ROUNDING * sum(map(self._size, parts))

    def _value(self, node: Any) -> Any:
        """NaN where the expression is undefined."""
        if (value := node if node.__class__ in native_types else self._known.get(id(node))) is None:
            try:
                value = self._evaluated(node)
            except RecursionError:
                for part in reversed(self._below(node)):
                    self._value(part)
                return self._value(node)
            except (ArithmeticError, ValueError, TypeError):
                value = self._known[id(node)] = math.nan
        return math.nan if value.__class__ is complex else value

    def _evaluated(self, node: Any) -> Any:
        """Each operation is Pyomo's own. Only the leaves are looked up, so that the user's model is never touched."""
        if not node.is_expression_type():
            return pyo.value(node)
        known, values = self._known, []
        for part in (self._named[id(node)],) if id(node) in self._named else node.args:
            if (value := part if part.__class__ in native_types else known.get(id(part))) is None:
                value = self._evaluated(part)
            values.append(value)
        value = known[id(node)] = node._apply_operation(values)
        return value

    def _below(self, root: Any) -> list[Any]:
        """Every node under an expression, each before its own arguments."""
        nodes = list(self._arguments(root))
        for node in nodes:
            nodes += [] if _is_plain(node) or not node.is_expression_type() else self._arguments(node)
        return nodes

    def _arguments(self, node: Any) -> Sequence[Any]:
        return [self._named[id(node)]] if id(node) in self._named else node.args

    def _size(self, node: Any, inexact: bool = False) -> float:
        """What the expression's terms come to with none cancelling another: its value, and its change with them.
        With `inexact`, only its change with the continuous variables and the uncertain Params."""
        if _is_plain(node) or not node.is_expression_type():
            value, is_variable = self._value(node), not _is_plain(node) and node.is_variable_type()
            if inexact and (node.is_integer() if is_variable else id(node) not in self._uncertain):
                return 0.0
            size = abs(value) if isinstance(value, int | float) and math.isfinite(value) else 0.0
            return max(size, self._dust, 1e-3 * _unit(node)) if is_variable else size
        arguments = self._arguments(node)
        if isinstance(node, SumExpression) or node.is_named_expression_type():
            return sum(self._size(part, inexact) for part in arguments)
        values, size = [self._value(part) for part in arguments], 0.0
        for k, part in enumerate(arguments):
            try:
                nudged = [*values[:k], values[k] + 1e-6 * self._size(part, inexact), *values[k + 1 :]]
                size += (
                    0 if _is_plain(part) else abs(node._apply_operation(nudged) - node._apply_operation(values)) / 1e-6
                )
            except (ArithmeticError, ValueError, TypeError, RecursionError):
                continue
        value = self._value(node)
        return max(size, 0.0 if inexact and not size else abs(value)) if math.isfinite(size + value) else 0.0


def _is_plain(node: Any) -> bool:
    return node.__class__ in native_types or not hasattr(node, "is_expression_type")


def _unit(variable: Any) -> float:
    """1, or the variable's range if that is smaller."""
    lower, upper = variable.bounds
    return 1.0 if lower is None or upper is None else min(1.0, upper - lower)
