"""What a table's rows are called, so that rows from several sources are paired by label and never by position."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing
from hedgerow.tables.dates import as_dates, time_of
from hedgerow.tables.table import Table

ROUNDED = 0.01
"""The share of a column's standard deviation by which a copy may differ."""
_TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d)?"
CALENDAR = re.compile(r"(?i)\b(?:year|quarter|month|week|day|date|hour|minute|time)\b")


def index_labels(given: Any) -> pd.Index | None:
    """The index of a Series or DataFrame, with dates in one form. Anything else has no labels."""
    if not isinstance(given, pd.Series | pd.DataFrame):
        return None
    dates = None if given.index.nlevels > 1 else as_dates(given.index.to_series())
    return given.index if dates is None else dates


def row_labels(table: Table) -> pd.Index | None:
    """The table's dates, or else the index of the DataFrame that it came from."""
    if (cells := time_of(table.cells)) is not None:
        dates = as_dates(cells)
        return pd.Index(cells.astype(str).str.strip()) if dates is None else _with_times(dates, table)
    return index_labels(table.cells) if table._is_labelled else None


def _with_times(dates: pd.DatetimeIndex, table: Table) -> pd.DatetimeIndex:
    """Days are completed by a column of times of day, if they recur or it is called so."""
    if dates.is_normalized:
        for column in table.cells.select_dtypes(exclude="number"):
            if not dates.has_duplicates and column.casefold() not in ("time", "hour"):
                continue
            text = table.cells[column].astype(str).str.strip()
            if text.str.fullmatch(_TIME_OF_DAY, na=False).all():
                return dates + pd.TimedeltaIndex(text.where(text.str.count(":") == 2, text + ":00"))
    return dates


def row_keys(table: Table, data: Collection[str]) -> pd.Index | None:
    """What tells the rows apart: their labels, or else as many of the columns beside the `data` as that takes."""
    labels = row_labels(table)
    parts = [] if labels is None or is_plain(labels) else [labels.to_flat_index()]
    count = len(parts[0].unique()) if parts else 1
    if parts and count == len(table.cells):
        return labels
    for column in table.columns:
        if count == len(table.cells):
            break
        if column not in data and (table.is_label(column) or CALENDAR.search(column)):
            own = pd.Index(table.cells[column].map(lambda cell: cell.strip() if isinstance(cell, str) else cell))
            if not own.hasnans and (more := len(set(zip(*parts, own, strict=True)))) > count:
                parts, count = [*parts, own], more
    if not parts or count < len(table.cells):
        return labels
    return parts[0] if len(parts) == 1 else pd.MultiIndex.from_arrays(parts).to_flat_index()


def is_plain(labels: pd.Index) -> bool:
    """Whether the labels only count the rows, as pandas does when it is given none."""
    return labels.equals(pd.RangeIndex(len(labels)))


def with_levels(labels: pd.Index, names: Sequence[Any]) -> pd.Index:
    """The labels with their levels in the order of these names, if they have just those."""
    is_named = None not in names and len(set(names)) == len(names) == labels.nlevels > 1
    return labels.reorder_levels(list(names)) if is_named and set(names) == set(labels.names) else labels


def dated_copies(labels: pd.Index | None, values: np.ndarray) -> np.ndarray | None:
    """For each row the first of its date, if nearly all rows that repeat a date repeat its values too, but for
    rounding. Several true readings of one day would differ."""
    if not isinstance(labels, pd.DatetimeIndex) or labels.is_unique or labels.hasnans:
        return None
    _, first, kinds = np.unique(labels.to_numpy(), return_index=True, return_inverse=True)
    origins, own, room = first[kinds], np.arange(len(values)), ROUNDED * values.std(axis=0)
    is_same, repeats = (np.abs(values - values[origins]) <= room).all(axis=1), origins != own
    # Mostly equal values, such as the zeros of a rare event, tie across dates as well.
    by_chance = (np.abs(values[first] - np.roll(values[first], 1, axis=0)) <= room).all(axis=1).mean()
    is_sure = is_same[repeats].mean() > 0.9 and by_chance < 0.5 and by_chance ** repeats.sum() < 1e-4
    return np.where(is_same, origins, own) if is_sure else None


def places(labels: pd.Index | None, wanted: pd.Index | None, what: str, other: str) -> np.ndarray | slice:
    """Where each wanted label stands among `labels`. Without labels on both sides, the order is kept."""
    if labels is None or wanted is None or (labels := with_levels(labels, wanted.names)).equals(wanted):
        return slice(None)
    labels, wanted = labels.to_flat_index(), wanted.to_flat_index()
    lone = wanted.difference(labels, sort=False).tolist() + labels.difference(wanted, sort=False).tolist()
    if not lone and labels.is_unique and wanted.is_unique:
        return labels.get_indexer(wanted)
    if is_plain(labels) or is_plain(wanted):
        return slice(None)
    twice = labels[labels.duplicated()].tolist() + wanted[wanted.duplicated()].tolist()
    cause = f"{listing(map(shown, lone))} is in only one" if lone else f"{listing(map(shown, twice))} comes twice"
    raise InputError(
        f"{what} and {other} are paired by their rows' labels, but {cause}. Give both the same labels, or take the "
        "labels off with to_numpy() to pair them by position."
    )


def shown(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")
