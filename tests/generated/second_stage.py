"""The second stage as designed: hard rows hold, groups are kept in order, and only then does the cost count."""

from dataclasses import dataclass

import numpy as np

from .extensive import Extensive
from .program import ONE
from .spec import excess, value


@dataclass(frozen=True)
class SecondStage:
    """`point` is None if the hard rows cannot hold. It `is_settled` unless the rows' scales could change it."""

    point: np.ndarray | None
    is_settled: bool = True
    fault: tuple[str, str] | None = None


def breach(spec, point, outcome):
    """By how much the point breaks the hard part of the model, and where."""
    found = [(excess(row.sides, point, outcome), row.name) for row in spec.rows if row.owner is None]
    for variable, own in zip(spec.variables, point, strict=True):
        found.append((max(variable.lower - own, own - variable.upper), f"the bounds of {variable.name}"))
        found.append((abs(own - round(own)) * variable.integer, f"the integrality of {variable.name}"))
    for kind, places in spec.ordered_sets:
        sizes = abs(point[list(places)])
        outside = min(sizes.sum() - sizes[k : k + kind].sum() for k in range(len(places) - kind + 1))
        found.append((outside, "a special ordered set"))
    return max(found)


def cheapest(spec, first, outcomes):
    """The least cost of a second stage that keeps every row, for each outcome; None if some outcome has none."""
    program = Extensive(spec, first=first)
    for outcome in outcomes:
        keep(program, [side for row in spec.rows for side in row.sides], outcome)
    costs = [program.at(spec.cost, outcome) for outcome in outcomes]
    best = program.minimise(sum(costs))
    return best and [cost @ best.columns for cost in costs]


def keep(program, sides, outcome):
    """A row that no later variable can mend is allowed the first stage's last digits."""
    for side in sides:
        row = program.at(side, outcome)
        program.require(row if row[1:].any() else row - 1e-6 * ONE)


def second_stage(spec, first, outcome, offered=None, tolerance=1e-4):
    """Solve it step by step, and say at which step an `offered` point falls behind.

    The design leaves a row's scale open. So where a group cannot hold, the offer is only asked to be the least miss
    for some scales: no other point may miss a row by less and none by more. The next steps then start from its misses.
    """
    program, is_settled = Extensive(spec, first=first), True
    keep(program, spec.hard, outcome)
    if (offered is None or np.isnan(offered).any()) and program.minimise(0 * ONE) is None:
        return SecondStage(None)
    if offered is not None and np.isnan(offered).any():
        return SecondStage(None, fault=("an outcome that can be served is not", "the hard rows can hold"))
    for group in spec.groups:
        given = [np.inf if offered is None else max(value(side, offered, outcome), 0) for side in group.sides]
        if sum(given) <= 1e-7:
            keep(program, group.sides, outcome)
            continue
        misses = [program.column(0, 1e5) for _ in given]
        for side, miss in zip(group.sides, misses, strict=True):
            program.require(program.at(side, outcome) - miss)
        if (least := program.minimise(sum(misses, 0 * ONE))) is None:
            return SecondStage(offered, False)
        if offered is None:
            given = [miss @ least.columns for miss in misses]
            is_settled &= least.value < 1e-7 or len(group.rows) == 1
        elif least.value < 1e-7 and sum(given) > tolerance:
            return SecondStage(None, fault=("a group that can hold gives way", f"{group.name} by {sum(given):.6g}"))
        for miss, most in zip(misses, given, strict=True):
            program.require(miss - most * ONE)
        if offered is not None and sum(given) > least.value + tolerance:
            within = program.minimise(sum(misses))
            if within and within.value < sum(given) - 10 * tolerance:
                detail = f"{group.name} by {sum(given):.6g}, where {within.value:.6g} would do"
                return SecondStage(None, fault=("a group is missed by more than it need be", detail))
    if offered is not None and not spec.has_later_cost:
        return SecondStage(offered)
    if (best := program.minimise(program.at(spec.cost, outcome))) is None:
        return SecondStage(offered, False)
    point = (program.point(outcome) @ best.columns)[:-1]
    if offered is not None and (paid := value(spec.cost, offered, outcome)) > best.value + 10 * tolerance:
        detail = f"it costs {paid:.6g}, where {point.round(6)} costs {best.value:.6g}"
        return SecondStage(None, fault=("a second stage is not the cheapest", detail))
    return SecondStage(point, is_settled)
