"""When each uncertain Param is seen, and when each variable is decided."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from hedgerow.errors import InputError, suggestion

Stages: TypeAlias = Mapping[Any, float | Callable[..., float | None] | None]


@dataclass(frozen=True, eq=False)
class Timing:
    """The stage of each Param, infinite if it is never seen, and of each variable, minus infinity if it comes first."""

    observed: np.ndarray
    decided: np.ndarray


def read_timing(observed: Stages | None, decided: Stages | None, params: list[Any], variables: list[Any]) -> Timing:
    return Timing(
        _stages("observed", observed, params, "an uncertain Param", math.inf),
        _stages("decided", decided, variables, "a variable of the model", -math.inf),
    )


def _stages(argument: str, given: Stages | None, members: Sequence[Any], kind: str, default: float) -> np.ndarray:
    stages = np.full(len(members), default)
    if given is None:
        return stages
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dict from names to stages, such as {{'demand': lambda t: t}}.")
    places: dict[str, list[int]] = {}
    for k, member in enumerate(members):
        for name in {member.name, member.parent_component().name}:
            places.setdefault(name, []).append(k)
    named = {str(getattr(key, "name", key)): stage for key, stage in given.items()}
    if unknown := [name for name in named if name not in places]:
        raise InputError(f"{argument}: {unknown[0]!r} is not {kind}.{suggestion(unknown[0], places)}")
    # A member's own entry wins over that of its whole component.
    for name in sorted(named, key=lambda name: name.endswith("]")):
        for k in places[name]:
            stage = _stage(argument, named[name], members[k])
            stages[k] = default if stage is None else stage
    return stages


def _stage(argument: str, stage: Any, member: Any) -> float | None:
    if callable(stage):
        index = member.index()
        try:
            stage = stage(*(index if isinstance(index, tuple) else () if index is None else (index,)))
        except (TypeError, LookupError, ValueError) as error:
            raise InputError(f"{argument}: the function fails on the index of {member.name!r}: {error!r}.") from None
    if stage is not None and not (isinstance(stage, Real) and math.isfinite(stage)):
        raise InputError(f"{argument}: the stage of {member.name!r} must be a finite number or None; got {stage!r}.")
    return None if stage is None else float(stage)
