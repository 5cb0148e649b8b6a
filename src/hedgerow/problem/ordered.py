"""Special ordered sets on variables that have a copy for each outcome."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

from hedgerow.problem.expressions import Expression, is_number


def ordered_sets_on(model: Any, variables: Sequence[Any]) -> list[Any]:
    """The model's special ordered sets that hold one of these variables."""
    wanted = set(map(id, variables))
    every = model.component_data_objects(pyo.SOSConstraint, active=True)
    return [own for own in every if any(id(member) in wanted for member in own.get_variables())]


def copy_ordered_sets(model: Any, variables: Sequence[Any], swap: Mapping[int, Expression], block: Any) -> None:
    add_ordered_sets(ordered_sets_on(model, variables), swap, block)


def add_ordered_sets(ordered_sets: Sequence[Any], swap: Mapping[int, Expression], block: Any) -> None:
    """Add each set to `block`, on what `swap` gives for its members by their `id`."""
    for own in ordered_sets:
        members = [member for member, _ in sorted(own.get_items(), key=lambda item: pyo.value(item[1]))]
        add_ordered_set([swap.get(id(v), v.value if v.fixed else v) for v in members], own.level, block)


def add_ordered_set(members: list[Expression], level: int, block: Any) -> None:
    """A member that is a number gets a variable with that one value."""
    if block.component("ordered") is None:
        block.ordered, block.pinned = pyo.Block(pyo.NonNegativeIntegers), pyo.VarList()
    for k, member in enumerate(members):
        if is_number(member):
            members[k] = block.pinned.add()
            members[k].bounds = (member, member)
    weights = list(range(1, len(members) + 1))
    block.ordered[len(block.ordered)].own = pyo.SOSConstraint(rule=lambda _: (members, weights), sos=level)
