"""New values for a model's known Params."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.problem.names import ParamIndex, in_order


def known_values(given: Mapping[Any, Any], index: ParamIndex, uncertain: Sequence[str]) -> dict[str, float]:
    """By each member's name. An indexed Param takes one number, an array, or a dict or Series by its indices."""
    found: dict[str, float] = {}
    for key, value in given.items():
        names = [member.name for member in index.members(str(getattr(key, "name", key)))]
        if isinstance(value, Mapping):
            owner = str(getattr(key, "name", key))
            labels = (",".join(map(str, label)) if isinstance(label, tuple) else label for label in value)
            found |= known_values(
                {f"{owner}[{k}]": v for k, v in zip(labels, value.values(), strict=True)}, index, uncertain
            )
            continue
        if both := [name for name in names if name in uncertain]:
            raise InputError(f"{listing(both)} is uncertain. To change what is known of it, pass uncertain=.")
        try:
            numbers = np.broadcast_to(np.asarray(in_order(value, names, f"The new {key!r}"), dtype=float), len(names))
        except InputError:
            raise
        except (TypeError, ValueError):
            numbers = np.array([np.nan])
        if not np.isfinite(numbers).all():
            raise InputError(f"{key!r} needs one finite number, or one for each of {listing(names)}; got {value!r}.")
        found |= zip(names, numbers.tolist(), strict=True)
    return found


@contextlib.contextmanager
def holding(index: ParamIndex, values: Mapping[str, float]) -> Iterator[None]:
    """The model has these values while it is read, and its own again afterwards."""
    members = [(index.members(name)[0], value) for name, value in values.items()]
    before = [(member, member._value) for member, _ in members]
    try:
        for member, value in members:
            try:
                member.set_value(value)
            except ValueError:
                raise InputError(f"{value:g} lies outside the domain of {member.name!r}.") from None
        yield
    finally:
        for member, value in before:
            member._value = value
