"""When each uncertain Param is seen, and when each variable is decided."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.piecewise import PiecewiseData
from pyomo.repn import generate_standard_repn

from hedgerow.errors import InputError, listing, suggestion
from hedgerow.problem.components import EVERYWHERE
from hedgerow.problem.expressions import leaves

Stages: TypeAlias = Mapping[Any, float | Callable[..., float | None] | None]
Revealed: TypeAlias = Mapping[Any, Callable[..., Any]]


@dataclass(frozen=True, eq=False)
class Timing:
    """When each Param is seen, and each variable's one role: when it is settled, and how.

    Attributes:
        observed: Each Param's stage; infinite if it is never seen.
        decided: Each variable's stage; minus infinity if it comes first.
        revealed: For a Param and a stage, the binary variables any of which shows it to that stage.
        states: The variables that the equalities settle for each outcome.
        controls: Those that are then adjusted to keep the limits.
        staged: The variables that can see some Param before they are decided.
    """

    observed: np.ndarray
    decided: np.ndarray
    revealed: Mapping[tuple[int, float], tuple[str, ...]]
    states: np.ndarray
    controls: np.ndarray
    staged: np.ndarray

    @property
    def adapts(self) -> np.ndarray:
        """The variables whose values may differ between outcomes."""
        return self.staged | self.states | self.controls

    @property
    def is_two_stage(self) -> bool:
        """Whether every variable that adapts sees the whole outcome."""
        return not self.revealed and bool((self.decided[self.staged] >= self.observed.max()).all())


def read_timing(
    params: list[Any],
    variables: list[Any],
    observed: Stages | None,
    decided: Stages | None,
    revealed: Revealed | None,
    **roles: Sequence[str],
) -> Timing:
    """`roles` names the variables that are `recourse`, `states` and `controls`."""
    seen, chosen = np.full(len(params), math.inf), np.full(len(variables), -math.inf)
    for k, moment in stage_seen(observed, params).items():
        seen[k] = moment
    for j, stage in by_member("decided", decided, variables, "a variable of the model").items():
        chosen[j] = _stage("decided", stage, variables[j], -math.inf)
    masks = {"decided": np.isfinite(chosen)}
    for role, names in roles.items():
        mask = np.zeros(len(variables), dtype=bool)
        mask[list(by_member(role, dict.fromkeys(names), variables, "a variable of the model"))] = True
        for other, taken in masks.items():
            if both := [variables[j].name for j in np.flatnonzero(mask & taken)]:
                raise InputError(f"{listing(both)} is in both {other} and {role}, but a variable has one role.")
        masks[role] = mask
    if masks["recourse"].any():
        last = 1 + max([0.0, *seen[np.isfinite(seen)], *chosen[np.isfinite(chosen)]])
        if revealed:
            raise InputError("recourse sees every Param, so none is left for a decision to reveal. Use decided.")
        seen, chosen = np.minimum(seen, last), np.where(masks["recourse"], last, chosen)
    _follow_links(variables, chosen, masks)
    free = np.array([not variable.fixed for variable in variables], dtype=bool)
    revealers = _all_revealers(revealed, params, variables, seen, chosen) if revealed else {}
    staged = free & (chosen >= min([seen.min(), *(stage for _, stage in revealers)]))
    return Timing(seen, chosen, revealers, masks["states"] & free, masks["controls"] & free, staged)


def stage_seen(observed: Stages | None, params: list[Any]) -> dict[int, float]:
    """By the place of each Param that `observed` names."""
    entries = by_member("observed", observed, params, "an uncertain Param")
    return {k: _stage("observed", entry, params[k], math.inf) for k, entry in entries.items()}


def _follow_links(variables: list[Any], chosen: np.ndarray, masks: dict[str, np.ndarray]) -> None:
    """The variables that a `Piecewise` adds are settled when those that it links are, unless the user names them."""
    added: dict[int, tuple[Any, list[int]]] = {}
    for j in np.flatnonzero(~np.any(list(masks.values()), axis=0)).tolist():
        if isinstance(block := variables[j].parent_block(), PiecewiseData):
            added.setdefault(id(block), (block, []))[1].append(j)
    places = {id(variable): j for j, variable in enumerate(variables)} if added else {}
    for block, own in added.values():
        rows = block.component_data_objects(pyo.Constraint, active=True)
        linked = [places[id(leaf)] for row in rows for leaf in leaves(row.expr) if id(leaf) in places]
        chosen[own] = chosen[linked].max(initial=-math.inf)
        masks["controls"][own] = (masks["states"] | masks["controls"])[linked].any()


def _all_revealers(
    revealed: Revealed, params: list[Any], variables: list[Any], seen: np.ndarray, chosen: np.ndarray
) -> dict[tuple[int, float], tuple[str, ...]]:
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
    return revealers


def by_member(argument: str, given: Mapping[Any, Any] | None, members: Sequence[Any], kind: str) -> dict[int, Any]:
    """Each member's entry by its position. Its own entry wins over that of its whole component or its block."""
    if given is None or given == {}:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dict by name, such as {{'demand': lambda t: t}}.")
    places: dict[str, list[int]] = {}
    for k, member in enumerate(members):
        names, block = {member.name, member.parent_component().name}, member.parent_block()
        while block is not None and block.parent_block() is not None:
            names, block = names | {block.name, block.parent_component().name}, block.parent_block()
        for name in names:
            places.setdefault(name, []).append(k)
    named = {str(getattr(key, "name", key)): entry for key, entry in given.items()}
    for name in [name for name in named if name not in places and members]:
        if own := [k for target in _referents(members[0].model(), name) for k in places.get(target, ())]:
            if callable(named[name]):
                raise InputError(
                    f"{argument}: {name!r} is a Reference, whose indices are not those of its members. Give the "
                    "function for the members' own component."
                )
            places[name] = own
    if unknown := [name for name in named if name not in places]:
        raise InputError(f"{argument}: {unknown[0]!r} is not {kind}.{suggestion(unknown[0], places)}")
    return {
        k: named[name] for name in sorted(named, key=lambda name: (-len(places[name]), len(name))) for k in places[name]
    }


def _referents(model: Any, name: str) -> list[str]:
    """The own names of what a Reference, or one member of it, stands for."""
    for reference in model.component_objects(descend_into=EVERYWHERE):
        if reference.is_reference() and name.startswith(reference.name):
            items = reference.items()
            if own := [m.name for k, m in items if name in (reference.name, reference.name + index_repr(k))]:
                return own
    return []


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
