"""A solved rule: what to decide, given what has been seen."""

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from hedgerow.decisions import tree
from hedgerow.decisions.horizon import policy as horizon
from hedgerow.decisions.layout import Basis, Fork, Form, Kind, Layout
from hedgerow.decisions.wording import describe
from hedgerow.errors import HedgerowWarning, InputError, listing, suggestion
from hedgerow.tables.atomic import write_text

FORMAT = 1
MOST_PIECES_SQUARED = 20_000_000
"""Summed over a stored rule's bases, whose tables grow with the square of their pieces."""


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """Call it with a dict of the Params seen so far. It needs neither the model nor a solver.

    Attributes:
        params: The uncertain Params, with their `lower` and `upper` ends and the stage at which each is `observed`.
        variables: The variables, with the stage at which each is `decided`.
    """

    params: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    observed: np.ndarray
    variables: tuple[str, ...]
    decided: np.ndarray
    _layout: Layout
    _coefficients: tuple[np.ndarray, ...]
    _revealers: Mapping[tuple[int, float], tuple[int, ...]]

    def __call__(self, seen: Mapping[str, float] | None = None) -> dict[str, float]:
        """The decisions of every stage whose Params are all in `seen`. Params not yet revealed are not needed."""
        seen = {} if seen is None else dict(seen)
        outcome = self.lower.copy()
        for name, value in seen.items():
            k = self._place(name, self.params, "uncertain Param")
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"The value of {name!r} must be a finite number; got {value!r}.")
            outcome[k] = value
            room = 1e-9 * (1 + abs(outcome[k]))
            if not self.lower[k] - room <= outcome[k] <= self.upper[k] + room:
                text = (
                    f"{name} = {value:g} lies outside {self.lower[k]:g} to {self.upper[k]:g}, where the policy holds."
                )
                warnings.warn(text, HedgerowWarning, stacklevel=2)
        first_unseen = self.observed[[name not in seen for name in self.params]].min(initial=np.inf)
        values = self.decide(outcome[None])[0].tolist()
        for (k, stage), variables in self._revealers.items():
            if self.params[k] not in seen and any(values[j] > 0.5 for j in variables):
                first_unseen = min(first_unseen, stage)
        return {name: values[j] for j, name in enumerate(self.variables) if self.decided[j] < first_unseen}

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        """Outcomes of shape (n, params) give decisions of shape (n, variables)."""
        outcomes = np.asarray(outcomes, dtype=float)
        if outcomes.ndim != 2 or outcomes.shape[1] != len(self.params) or not np.isfinite(outcomes).all():
            raise InputError(f"Outcomes must be finite, with a column for each of {listing(self.params)}.")
        paths, functions = self._layout.paths(outcomes), cache(lambda basis: basis.at(outcomes[:, basis.param]))
        decisions = np.empty((len(outcomes), len(self.variables)), order="F")
        for j, (form, coefficients) in enumerate(zip(self._layout.forms, self._coefficients, strict=True)):
            own = coefficients[paths[form.depth]] if form.depth else coefficients
            decisions[:, j] = own[:, 0]
            for basis, span in zip(form.bases, form.spans, strict=True):
                if own[:, span].any():
                    decisions[:, j] += (functions(basis) * own[:, span]).sum(axis=1)
        return decisions

    def table(self, outcomes: pd.DataFrame) -> pd.DataFrame:
        """The decisions for each row of a table with a column for each Param that is seen."""
        values = np.tile(self.lower, (len(outcomes), 1))
        for k in np.flatnonzero(np.isfinite(self._earliest)):
            if self.params[k] not in outcomes:
                raise InputError(f"The outcomes need a column for {self.params[k]!r}.")
            values[:, k] = pd.to_numeric(outcomes[self.params[k]], errors="coerce")
        return pd.DataFrame(self.decide(values), index=outcomes.index, columns=list(self.variables))

    @property
    def _earliest(self) -> np.ndarray:
        """The first stage at which each Param can be known."""
        stages = self.observed.copy()
        for k, stage in self._revealers:
            stages[k] = min(stages[k], stage)
        return stages

    @property
    def breakpoints(self) -> dict[str, list[float]]:
        found = {fork.params[0]: fork.lower[1:, 0] for fork in self._layout.forks if not fork.is_points}
        found |= {b.param: b.edges[1:-1] for form in self._layout.forms for b in form.bases if len(b.edges) > 2}
        return {self.params[k]: values.tolist() for k, values in found.items()}

    def plot(self, variable: str, *params: str, axes: Any = None) -> Any:
        """Draw a variable against one or two Params, by default the last two that it may read, with the others midway.
        Returns the Matplotlib axes."""
        from hedgerow.decisions.plotting import draw

        j = self._place(variable, self.variables, "variable")
        order = np.argsort(self._earliest, kind="stable")
        shown = [self._place(name, self.params, "uncertain Param") for name in params]
        shown = shown or order[self._earliest[order] <= self.decided[j]][-2:].tolist() or [int(order[0])]
        if len(shown) > 2:
            raise InputError(f"A plot takes one or two Params; got {listing(params)}.")
        return draw(self, j, shown, axes)

    def __str__(self) -> str:
        rules = zip(self.variables, self._layout.forms, self._coefficients, strict=True)
        return "\n".join(describe(name, form, own, self._layout, self.params) for name, form, own in rules)

    def __repr__(self) -> str:
        return f"<Policy of {len(self.variables)} variables and {len(self.params)} uncertain Params>"

    def to_json(self) -> str:
        forks = [
            {"params": fork.params, "lower": fork.lower.tolist(), "upper": fork.upper.tolist()}
            for fork in self._layout.forks
        ]
        params = [
            {"name": name, "lower": self.lower[k], "upper": self.upper[k], "stage": _stored(self.observed[k])}
            for k, name in enumerate(self.params)
        ]
        variables = [
            {
                "name": self.variables[j],
                "stage": _stored(self.decided[j]),
                "depth": form.depth,
                "bases": [{"param": b.param, "kind": b.kind, "edges": b.edges.tolist()} for b in form.bases],
                "coefficients": self._coefficients[j].tolist(),
            }
            for j, form in enumerate(self._layout.forms)
        ]
        revealed = [{"param": k, "stage": stage, "by": by} for (k, stage), by in self._revealers.items()]
        return json.dumps(
            {"format": FORMAT, "params": params, "forks": forks, "variables": variables, "revealed": revealed}
        )

    @classmethod
    def from_json(cls, text: str | bytes, origin: str = "The text") -> Any:
        try:
            record = json.loads(text)
            if isinstance(record.get("policy"), dict):  # A saved decision holds its policy.
                record = record["policy"].get("rule", record)
            if record["format"] > horizon.FORMAT:
                raise ValueError(f"its format, {record['format']}, needs a later release of Hedgerow")
            if "cuts" in record:
                return horizon.CutPolicy.from_record(record)
            if "scenarios" in record:
                return tree.Tree.from_record(record)
            _check(record)
            policy = _restored(record)
            with np.errstate(all="ignore"):
                ends = policy.decide(np.array([policy.lower, policy.upper]))
            if not all(np.isfinite(own).all() for own in (ends, *policy._coefficients)):
                raise ValueError("a coefficient is not a finite number")
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
            raise InputError(f"{origin} is not a saved policy that can be read: {error}.") from None
        return policy

    def save(self, path: str | os.PathLike[str]) -> None:
        try:
            write_text(Path(path), self.to_json())
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Any:
        """Read a saved rule, or the saved policy of a plan on a tree of scenarios."""
        try:
            return cls.from_json(Path(path).read_bytes(), str(path))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    @staticmethod
    def _place(name: str, names: tuple[str, ...], kind: str) -> int:
        if name not in names:
            hint = suggestion(str(name), names) or f" It has {listing(names)}."
            raise InputError(f"The policy has no {kind} {name!r}.{hint}")
        return names.index(name)


def _stored(stage: float) -> float | None:
    return float(stage) if np.isfinite(stage) else None


def _check(record: dict[str, Any]) -> None:
    """What NumPy would let pass, such as a negative place or edges out of order, or would spend the memory on."""
    params, variables, forks = record["params"], record["variables"], record["forks"]
    bases = {(b["param"], b["kind"], tuple(b["edges"])) for variable in variables for b in variable["bases"]}
    revealed, stages = record.get("revealed", []), [own["stage"] for own in (*params, *variables)]

    def are_places(places: list[Any], count: int) -> bool:
        return all(type(place) is int and 0 <= place < count for place in places)

    def are_named(entries: list[Any]) -> bool:
        return len({entry["name"] for entry in entries if isinstance(entry["name"], str)}) == len(entries)

    def is_fork(fork: dict[str, Any]) -> bool:
        ends = np.array([fork["lower"], fork["upper"]], dtype=float)
        is_whole = ends.shape[2:] == (len(fork["params"]),) and ends.size > 0 and (ends[0] <= ends[1]).all()
        return bool(is_whole and ((ends[0] == ends[1]).all() or (np.diff(ends[0, :, 0]) >= 0).all()))

    read = [k for k, _, _ in bases] + [k for fork in forks for k in fork["params"]] + [r["param"] for r in revealed]
    verdicts = {
        "names": are_named(params) and are_named(variables),
        "ranges": all(param["lower"] <= param["upper"] for param in params),
        "stages": np.isfinite([own for own in stages if own is not None] + [r["stage"] for r in revealed]).all(),
        "places": are_places(read, len(params)) and are_places([j for r in revealed for j in r["by"]], len(variables)),
        "forks": all(map(is_fork, forks)) and are_places([own["depth"] for own in variables], len(forks) + 1),
        "bases": all(kind in get_args(Kind) and len(own) > 1 and (np.diff(own) > 0).all() for _, kind, own in bases),
        "breakpoints": sum(len(edges) ** 2 for _, _, edges in bases) <= MOST_PIECES_SQUARED,
    }
    if faults := [name for name, is_sound in verdicts.items() if not is_sound]:
        raise ValueError(f"its {faults[0]} are damaged")


def _restored(record: dict[str, Any]) -> Policy:
    params, variables = record["params"], record["variables"]
    basis = cache(lambda param, kind, edges: Basis(param, kind, np.array(edges, dtype=float)))
    forks = [
        Fork(tuple(f["params"]), np.array(f["lower"], float), np.array(f["upper"], float)) for f in record["forks"]
    ]
    forms = [
        Form(v["depth"], tuple(basis(b["param"], b["kind"], tuple(b["edges"])) for b in v["bases"])) for v in variables
    ]
    layout = Layout(tuple(forks), tuple(forms))
    return Policy(
        tuple(param["name"] for param in params),
        np.array([param["lower"] for param in params], dtype=float),
        np.array([param["upper"] for param in params], dtype=float),
        np.array([np.inf if param["stage"] is None else param["stage"] for param in params], dtype=float),
        tuple(variable["name"] for variable in variables),
        np.array([-np.inf if variable["stage"] is None else variable["stage"] for variable in variables], dtype=float),
        layout,
        tuple(
            np.array(variable["coefficients"], dtype=float).reshape(layout.counts[form.depth], form.width)
            for variable, form in zip(variables, forms, strict=True)
        ),
        {(entry["param"], entry["stage"]): tuple(entry["by"]) for entry in record.get("revealed", [])},
    )
