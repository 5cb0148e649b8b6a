"""What a table's rows are called, so that rows from several sources are paired by label and never by position."""

from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing
from hedgerow.tables.dates import as_dates, is_dated
from hedgerow.tables.table import Table


def index_labels(given: Any) -> pd.Index | None:
    """The index of a Series or DataFrame, with dates in one form. Anything else has no labels."""
    if not isinstance(given, pd.Series | pd.DataFrame):
        return None
    dates = None if given.index.nlevels > 1 else as_dates(given.index.to_series())
    return given.index if dates is None else dates


def row_labels(table: Table) -> pd.Index | None:
    """The table's first column of dates, or else the index of the DataFrame that it came from."""
    for column in table.columns:
        if is_dated(cells := table.cells[column]):
            dates = as_dates(cells)
            return pd.Index(cells.astype(str).str.strip()) if dates is None else dates
    return index_labels(table.cells) if table._is_labelled else None


def is_plain(labels: pd.Index) -> bool:
    """Whether the labels only count the rows, as pandas does when it is given none."""
    return labels.equals(pd.RangeIndex(len(labels)))


def places(labels: pd.Index | None, wanted: pd.Index | None, what: str, other: str) -> np.ndarray | slice:
    """Where each wanted label stands among `labels`. Without labels on both sides, the order is kept."""
    if labels is None or wanted is None or labels.equals(wanted):
        return slice(None)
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
