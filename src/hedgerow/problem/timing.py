"""When each uncertain Param is seen, and when each variable is decided."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from pyomo.repn import generate_standard_repn

from hedgerow.errors import InputError, suggestion
from hedgerow.problem.expressions import leaves

Stages: TypeAlias = Mapping[Any, float | Callable[..., float | None] | None]
Revealed: TypeAlias = Mapping[Any, Callable[..., Any]]


@dataclass(frozen=True, eq=False)
class Timing:
    """The stage of each Param, infinite if it is never seen, and of each variable, minus infinity if it comes first.

    `revealed[k, stage]` names binary variables, any of which shows Param k to that stage.
    """

    observed: np.ndarray
    decided: np.ndarray
    revealed: Mapping[tuple[int, float], tuple[str, ...]]


def read_timing(
    observed: Stages | None, decided: Stages | None, revealed: Revealed | None, params: list[Any], variables: list[Any]
) -> Timing:
    seen, chosen = np.full(len(params), math.inf), np.full(len(variables), -math.inf)
    for k, stage in by_member("observed", observed, params, "an uncertain Param").items():
        seen[k] = _stage("observed", stage, params[k], math.inf)
    for j, stage in by_member("decided", decided, variables, "a variable of the model").items():
        chosen[j] = _stage("decided", stage, variables[j], -math.inf)
    stages = dict(zip((variable.name for variable in variables), chosen.tolist(), strict=True))
    revealers = {}
    for k, rule in by_member("revealed", revealed, params, "an uncertain Param").items():
        if math.isfinite(seen[k]) or not callable(rule):
            raise InputError(
                f"revealed: {params[k].name!r} needs a function of its index and a stage, and no entry in observed."
            )
        for stage in np.unique(chosen[np.isfinite(chosen)]).tolist():
            if names := _revealers(rule, params[k], stage, stages):
                revealers[k, stage] = names
    return Timing(seen, chosen, revealers)


def by_member(argument: str, given: Mapping[Any, Any] | None, members: Sequence[Any], kind: str) -> dict[int, Any]:
    """Each member's entry by its position. Its own entry wins over that of its whole component."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dict by name, such as {{'demand': lambda t: t}}.")
    places: dict[str, list[int]] = {}
    for k, member in enumerate(members):
        for name in {member.name, member.parent_component().name}:
            places.setdefault(name, []).append(k)
    named = {str(getattr(key, "name", key)): entry for key, entry in given.items()}
    if unknown := [name for name in named if name not in places]:
        raise InputError(f"{argument}: {unknown[0]!r} is not {kind}.{suggestion(unknown[0], places)}")
    return {k: named[name] for name in sorted(named, key=lambda name: name.endswith("]")) for k in places[name]}


def at_index(argument: str, entry: Any, member: Any, *others: Any) -> Any:
    """The entry itself, or, if it is a function, its value at the member's index."""
    if not callable(entry):
        return entry
    index = member.index()
    try:
        return entry(*(index if isinstance(index, tuple) else () if index is None else (index,)), *others)
    except (TypeError, LookupError, ValueError) as error:
        raise InputError(f"{argument}: the function fails on the index of {member.name!r}: {error!r}.") from None


def _stage(argument: str, entry: Any, member: Any, default: float) -> float:
    stage = at_index(argument, entry, member)
    if stage is not None and not (isinstance(stage, Real) and math.isfinite(stage)):
        raise InputError(f"{argument}: the stage of {member.name!r} must be a finite number or None; got {stage!r}.")
    return default if stage is None else float(stage)


def _revealers(rule: Any, param: Any, stage: float, stages: Mapping[str, float]) -> tuple[str, ...]:
    found = at_index("revealed", rule, param, int(stage) if stage.is_integer() else stage)
    if found is None or (isinstance(found, Real) and found == 0):
        return ()
    place = f"revealed: {param.name!r} at stage {stage:g}"
    if not hasattr(found, "is_potentially_variable"):
        raise InputError(f"{place} needs a binary variable, a sum of them, or None; got {found!r}.")
    # Fixed variables stay variables here, so that a plan can be fixed and its policy solved again.
    variables = [leaf for leaf in leaves(found) if leaf.is_variable_type()]
    form = generate_standard_repn(found, quadratic=False)
    offset = form.constant - sum(variable.value for variable in variables if variable.fixed)
    if not form.is_linear() or offset or set(form.linear_coefs) - {1} or not all(v.is_binary() for v in variables):
        raise InputError(f"{place} needs a binary variable, a sum of them, or None; got {found}.")
    if late := [variable.name for variable in variables if not stages.get(variable.name, math.inf) < stage]:
        raise InputError(f"{place} holds {late[0]!r}, which the model does not decide before that stage.")
    return tuple(variable.name for variable in variables)
