"""Finding the Params that a user's names refer to."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.component_namer import index_repr

from hedgerow.errors import InputError, listing, suggestion
from hedgerow.problem.components import EVERYWHERE
from hedgerow.tables.units import without_unit


def loose(name: str) -> str:
    """A name without the spaces, quotes, kind of bracket and letter case in which headers differ from the model."""
    bare = re.sub(r"""[\s'"]""", "", unicodedata.normalize("NFKC", name)).casefold()
    return bare.replace("(", "[").replace(")", "]").replace("[[", "[").replace("]]", "]")


def matched(labels: Sequence[Any], names: Sequence[str], what: str) -> list[int]:
    """For each Param, the place of its label: its name, or its index alone. Labels 0, 1, 2... name nothing unless they
    are the Params' own indices."""
    keys = [loose(",".join(map(str, label)) if isinstance(label, tuple) else str(label)) for label in labels]
    bare = [loose(without_unit(str(label))) for label in labels]
    indices = [loose(name[name.rfind("[") + 1 : -1] if name.endswith("]") else name) for name in names]
    for own in (keys, bare):
        for wanted in (list(map(loose, names)), indices):
            if len(set(wanted)) == len(names) and sorted(own) == sorted(wanted):
                places = {key: k for k, key in enumerate(own)}
                return [places[key] for key in wanted]
    if len(labels) == len(names) and (len(names) == 1 or list(labels) == list(range(len(names)))):
        return list(range(len(names)))
    raise InputError(
        f"{what} is labelled {listing(map(str, labels))}, which does not match {listing(names)}. "
        "Label it with the Params' names or indices."
    )


def in_order(given: Any, names: Sequence[str], what: str) -> Any:
    """A Series or dict in the order of the Params, by its labels. Anything else is already in that order."""
    if isinstance(given, Mapping):
        given = pd.Series(dict(given))
    return given.to_numpy()[matched(list(given.index), names, what)] if isinstance(given, pd.Series) else given


class ParamIndex:
    """A model's Params by name: `demand` gives all its members, `demand[3]` one."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._exact: dict[str, list[Any]] = {}
        self._fixed: set[str] = set()
        self._wholes: set[str] = set()
        for param in model.component_objects(pyo.Param, descend_into=EVERYWHERE):
            if param.is_reference():
                self._add_reference(param)
                continue
            if not param.mutable:
                self._fixed.add(loose(param.name))
                continue
            indices = param.index_set() if param.index_set().isfinite() else list(param)
            self._exact[param.name] = members = [param[index] for index in indices]
            if param.is_indexed():
                self._wholes.add(param.name)
                self._exact.update({member.name: [member] for member in members})

    def _add_reference(self, reference: Any) -> None:
        """A Reference gives Params second names. It is never marked as mutable, whatever its members are."""
        members = dict(reference.items())
        if not members or not all(hasattr(m, "ctype") and m.parent_component().mutable for m in members.values()):
            self._fixed.add(loose(reference.name))
            return
        self._wholes.add(reference.name)
        self._exact[reference.name] = list(members.values())
        self._exact.update({reference.name + index_repr(index): [member] for index, member in members.items()})

    @cached_property
    def _loose(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self._exact:
            found.setdefault(loose(name), []).append(name)
        return found

    def plain(self, name: str) -> str:
        """The name without its unit, if that is what makes it a Param's."""
        if name in self._exact or loose(name) in self._loose:
            return name
        owners = self._loose.get(loose(bare := without_unit(name)), [])
        return bare if owners and owners[0] not in self._wholes else name

    def __contains__(self, name: str) -> bool:
        """Whether the name is meant for a Param, usable or not."""
        return loose(self.plain(name)) in self._loose or loose(name).rsplit("[", 1)[0] in self._fixed

    def besides(self, names: list[str]) -> list[str]:
        """The mutable Params that none of these names refers to."""
        taken = set(map(loose, names))
        return [name for key, own in self._loose.items() if key not in taken for name in own]

    def siblings(self, names: Sequence[str]) -> list[str]:
        """The other members, with a value, of the indexed Params that these members belong to."""
        given = {id(self._exact[name][0]) for name in names}
        owners = {self._exact[name][0].parent_component().name: None for name in names}
        others = (member for owner in owners for member in self._exact[owner] if id(member) not in given)
        return [member.name for member in others if member(exception=False) is not None]

    def members(self, name: str) -> list[Any]:
        """The members that `name` refers to."""
        matches = [name] if name in self._exact else self._loose.get(loose(self.plain(name)), [])
        if len(matches) == 1:
            return self._exact[matches[0]]
        if matches:
            raise InputError(f"{name!r} could mean {listing(matches)}. Spell it exactly.")
        if name in self:
            raise InputError(f"{name!r} is a Param, but not a mutable one. Declare it with mutable=True.")
        component = next((c for c in self._model.component_objects() if c.name == name.rsplit("[", 1)[0]), None)
        if component is not None and component.ctype is not pyo.Param:
            raise InputError(f"{name!r} is a {component.ctype.__name__} of the model, not a mutable Param.")
        known = f" Its mutable Params are {listing(self._exact)}." if self._exact else " It has none."
        raise InputError(f"{name!r} is not a mutable Param of the model.{suggestion(name, self._exact) or known}")
