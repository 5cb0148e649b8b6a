"""A table of past days, parted into what was known before deciding and how each day turned out."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.forecasts import columns as coding
from hedgerow.forecasts.columns import Column
from hedgerow.problem.description import wide_table
from hedgerow.problem.names import ParamIndex
from hedgerow.problem.sources import Scenarios
from hedgerow.tables.dates import as_dates, time_of, unread_time, wall_clock
from hedgerow.tables.labels import row_labels
from hedgerow.tables.table import Table


@dataclass(frozen=True, eq=False)
class Past:
    """`days` has a row for each of the table's, and a column for each of `columns`.

    Attributes:
        params: The place of each given column that is a Param, by that Param's name.
        model: If there are such Params, a copy of the model as it was, to read again with each day's values.
        fits: What the last calibration learnt, for the next method of a comparison.
        clock: The dates in local time. Those in `labels` are in UTC, which keeps their order when the clocks go back.
    """

    columns: list[Column]
    days: np.ndarray
    labels: pd.Index | None
    params: Mapping[str, int] = field(default_factory=dict)
    model: Any = None
    fits: dict[Any, Any] = field(default_factory=dict)
    clock: pd.DatetimeIndex | None = None

    def values(self, day: np.ndarray) -> dict[str, float]:
        return {name: float(day[k]) for name, k in self.params.items()}

    @property
    def is_dated(self) -> bool:
        return isinstance(self.labels, pd.DatetimeIndex) and not self.labels.hasnans

    @property
    def order(self) -> np.ndarray:
        """The rows in time order. Without dates, that is the table's own."""
        rows = np.arange(len(self.days))
        if self.labels is None or not self.is_dated or self.labels.is_monotonic_increasing:
            return rows
        return rows[::-1] if self.labels.is_monotonic_decreasing else self.labels.argsort(kind="stable")


def read_past(
    uncertain: Any, given: Sequence[str], index: ParamIndex, columns: Sequence[Column] | None = None
) -> tuple[Past, Table]:
    """The given columns, and the table without them. `columns` says how to read them, if that is settled already."""
    table = wide_table(_one_table(uncertain, given), index, given=given)
    names = coding.named(table, given)
    columns = columns or [Column.of(table, name, name in index) for name in names]
    if not (outcomes := [name for name in table.columns if name in index and name not in names]):
        raise InputError(f"{table.origin}: no column but the given ones names a Param, so nothing is uncertain.")
    table = coding.completed(table, [replace(own, name=table.find(own.name)) for own in columns], outcomes)
    params = {_param(column, index): k for k, column in enumerate(columns) if column.name in index}
    past = Past(list(columns), coding.coded(table, columns), row_labels(table), params, clock=clock_of(table.cells))
    rest = table.without(names)
    if idle := [name for name in rest.data_columns(index.__contains__, ()) if name not in index]:
        raise InputError(
            f"{table.origin}: the column {listing(idle)} names no Param. If it is known before deciding, add it to "
            "given. To leave it out, use --ignore, or ignore= in read_table."
        )
    return past, rest


def clock_of(cells: pd.DataFrame) -> pd.DatetimeIndex | None:
    """The rows' dates, in local time."""
    if (dates := time_of(cells)) is not None:
        return as_dates(wall_clock(dates))
    if (own := unread_time(cells)) is not None:
        text = (
            f"'{own.iloc[0]}' in {repr(own.name) if own.name else 'the index'} is not read as a date, so the rows are "
            "taken to stand oldest first. Write dates as 2025-03-31."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=2)
    return None


def _param(column: Column, index: ParamIndex) -> str:
    members = index.members(column.name)
    if len(members) != 1:
        own = listing(member.name for member in members)
        raise InputError(f"The given column {column.name!r} names an indexed Param. Give each member a column: {own}.")
    if column.kind != "number":
        raise InputError(f"The given column {column.name!r} is a Param, so it must hold numbers.")
    return str(members[0].name)


def _one_table(uncertain: Any, given: Sequence[str]) -> Any:
    """A dict of columns is a table too."""
    need = f"To learn from {listing(given)}, uncertain must be one table of past days, with a column for each"
    if isinstance(uncertain, Scenarios):
        raise InputError(f"{need}. Scenarios lists all that can happen, which leaves nothing to learn.")
    if not isinstance(uncertain, Mapping):
        return uncertain
    parts = {str(getattr(name, "name", name)): own for name, own in uncertain.items()}
    if odd := [name for name, own in parts.items() if not isinstance(own, list | tuple) and np.ndim(own) != 1]:
        raise InputError(f"{need}. {listing(odd)} is not such a column: given cannot serve a distribution or a set.")
    try:
        return pd.DataFrame(parts)
    except ValueError:
        raise InputError(f"{need}, all of one length.") from None
