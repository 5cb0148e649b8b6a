"""Which rows may give way, and which chance constraint each row belongs to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hedgerow.errors import InputError, listing, require_probability, suggestion

if TYPE_CHECKING:
    from hedgerow.problem.reading import Reading, Rows

JOINT = "joint"
OBJECTIVE = "objective"


@dataclass(frozen=True)
class Group:
    """Constraints (or blocks of them), by name, that must hold together with their own reliability."""

    constraints: str | Sequence[str]
    reliability: float


@dataclass(frozen=True)
class ChanceConstraint:
    """P(all these rows, and the hard ones, hold) >= reliability. `rows` are positions in the problem's rows."""

    name: str
    rows: tuple[int, ...]
    reliability: float


def grouped(
    names: list[str], groups: Mapping[str, Group], epigraph: int | None, reliability: float
) -> list[ChanceConstraint]:
    """The joint chance constraint, which has the rows that no group names, and then the groups."""
    free, found = set(range(len(names))) - {epigraph}, []
    for name, group in groups.items():
        if name in (JOINT, OBJECTIVE):
            raise InputError(f"The group name {name!r} is taken; choose another.")
        require_probability(f"The reliability of group {name!r}", group.reliability)
        own = set()
        for wanted in [group.constraints] if isinstance(group.constraints, str) else group.constraints:
            if not (matches := _matching(wanted, names)):
                hint = suggestion(str(wanted), names)
                raise InputError(f"Group {name!r}: {wanted!r} is not a constraint that holds an uncertain Param.{hint}")
            own.update(matches)
        if not own:
            raise InputError(f"Group {name!r} names no constraint.")
        if shared := own - free:
            raise InputError(f"{listing(names[k] for k in sorted(shared))} is in more than one group.")
        free -= own
        found.append(ChanceConstraint(name, tuple(sorted(own)), group.reliability))
    return [ChanceConstraint(JOINT, tuple(sorted(free)), reliability)] * bool(free) + found


def hard_rows(
    reading: "Reading", sides: "Rows", adapts: np.ndarray, named: Sequence[str], chances: Sequence[ChanceConstraint]
) -> np.ndarray:
    """A row may give way if a group names it, or if it is an inequality in an uncertain Param that is not `named`.

    The bound of a variable that adapts is hard even where it is uncertain.
    """
    hard = sides.equality | ~reading.uncertain[sides.lines]
    bounds = {f"{reading.names[j]} ({side} bound)" for j in np.flatnonzero(adapts) for side in ("lower", "upper")}
    hard |= np.array([name in bounds for name in sides.names], dtype=bool)
    owners = {k: chance.name for chance in chances if chance.name != JOINT for k in chance.rows}
    for wanted in named:
        matches, every = _matching(wanted, sides.names), [line.name for line in reading.lines]
        if not matches and not _matching(wanted, every):
            raise InputError(f"hard: {wanted!r} is not an active constraint of the model.{suggestion(wanted, every)}")
        if both := [k for k in matches if k in owners]:
            raise InputError(f"{sides.names[both[0]]!r} is in hard and in the group {owners[both[0]]!r}. Choose one.")
        hard[matches] = True
    hard[list(owners)] = False
    return hard


def _matching(wanted: str, names: list[str]) -> list[int]:
    prefixes = (f"{wanted}[", f"{wanted}.", f"{wanted} (")
    return [k for k, name in enumerate(names) if name == wanted or name.startswith(prefixes)]
