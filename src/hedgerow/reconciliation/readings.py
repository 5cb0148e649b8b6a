"""The second level: each sensor's mean and noise, from its own readings."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hedgerow.errors import HedgerowWarning, InputError, listing, suggestion
from hedgerow.problem.names import loose
from hedgerow.tables.table import Table
from hedgerow.tables.units import bare, without_unit

Level: TypeAlias = float | str
Noise: TypeAlias = Level | Mapping[str, Level] | None
EVERY = "*"


@dataclass(frozen=True, eq=False)
class Readings:
    """Arrays follow the balances' variables, with NaN where there is no sensor. Known noise has infinite `freedom`."""

    values: np.ndarray
    means: np.ndarray
    noise: np.ndarray
    errors: np.ndarray
    freedom: np.ndarray

    @property
    def measured(self) -> np.ndarray:
        return np.isfinite(self.means)


def read_readings(table: Table, names: list[str], noise: Noise, one_unit: bool) -> Readings:
    """The scatter about a sensor's own mean gives its noise, so that a bias elsewhere cannot inflate it."""
    places = {loose(name): k for k, name in enumerate(names)} | {name: k for k, name in enumerate(names)}

    def place(name: str) -> int | None:
        return places.get(name, places.get(loose(name), places.get(loose(without_unit(name)))))

    measured = set(map(place, table.columns))
    unmeasured = [name for k, name in enumerate(names) if k not in measured]
    columns = table.data_columns(lambda column: place(column) is not None, unmeasured)
    if unknown := [column for column in columns if place(column) is None]:
        raise InputError(
            f"{table.origin}: the column {unknown[0]!r} is not in the balances.{suggestion(unknown[0], names)}"
            f"{table.advice} To leave it out, use --ignore, or ignore= in read_table."
        )
    owners = [place(column) or 0 for column in columns]
    if repeated := [column for column, k in zip(columns, owners, strict=True) if owners.count(k) > 1]:
        raise InputError(f"{table.origin}: the columns {listing(repeated)} name the same variable.")
    stated = {c: table.units.get(c, "") if loose(c) in places else c[len(without_unit(c)) :] for c in columns}
    if one_unit and len(units := {bare(unit): column for column, unit in stated.items() if bare(unit).strip("-")}) > 1:
        (unit, column), (other, second), *_ = units.items()
        raise InputError(
            f"{table.origin}: {column!r} is in {unit} but {second!r} is in {other}. Convert them to one unit."
        )
    values = np.full((len(table.cells), len(names)), np.nan)
    values[:, owners] = table.numbers(columns, gaps=True)
    counts = np.isfinite(values).sum(axis=0)
    if gaps := [f"{names[k]} ({len(values) - counts[k]})" for k in owners if counts[k] < len(values)]:
        text = f"{table.origin}: readings are missing from {listing(gaps)}. The others are used."
        warnings.warn(text, HedgerowWarning, stacklevel=3)
    given = dict(noise) if isinstance(noise, Mapping) else {} if noise is None else {EVERY: noise}
    if unknown := [name for name in given if name != EVERY and place(name) is None]:
        raise InputError(f"noise: {unknown[0]!r} is not in the balances.{suggestion(unknown[0], names)}")
    levels = {place(name): level for name, level in given.items() if name != EVERY}
    means, spread, freedom = np.full((3, len(names)), np.nan)
    for k in np.flatnonzero(counts).tolist():
        own, level = values[np.isfinite(values[:, k]), k], levels.get(k, given.get(EVERY))
        means[k] = own.mean()
        if level is not None:
            spread[k], freedom[k] = _level(names[k], level, means[k]), math.inf
        elif np.ptp(own):
            spread[k], freedom[k] = own.std(ddof=1), len(own) - 1
        else:
            cause = "has one reading" if len(own) == 1 else f"always reads {own[0]:g}"
            raise InputError(
                f"{table.origin}: {names[k]!r} {cause}, so its noise cannot be estimated. Give it with --noise, or "
                "noise= in rectify. If the sensor is stuck, leave its column out with --ignore."
            )
    return Readings(values, means, spread, spread / np.sqrt(np.maximum(counts, 1)), freedom)


def _level(name: str, level: Level, mean: float) -> float:
    try:
        relative = isinstance(level, str) and level.strip().endswith("%")
        value = float(str(level).strip()[:-1]) / 100 * abs(mean) if relative else float(level)
    except (TypeError, ValueError):
        value = math.nan
    if not 0 <= value < math.inf or (value == 0 and str(level).strip("0.% ")):
        raise InputError(
            f"The noise of {name!r} must come to a positive number, such as 0.5 or '2%', or be 0 for a flow "
            "that is known "
            f"exactly; got {level!r}."
        )
    return value
