"""The columns that are known before deciding. A day is one row of numbers: a category is its place among the levels,
and a date is the days since 1970 by its own clock."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.tables.blanks import carried, is_blank
from hedgerow.tables.dates import as_dates, is_dated, wall_clock
from hedgerow.tables.layouts import widened
from hedgerow.tables.read import read_table
from hedgerow.tables.table import Table

UNSEEN = -1.0
EPOCH = pd.Timestamp(0)
_TRUTHS = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class Column:
    """`levels` are a category's values as first written. `day_first` is the table's way to write a date."""

    name: str
    kind: Literal["number", "category", "date"]
    levels: tuple[str, ...] = ()
    day_first: bool | None = None

    @classmethod
    def of(cls, table: Table, name: str, is_param: bool = False) -> "Column":
        cells = table.cells[name]
        if is_dated(cells):
            first = cells.astype(str).str.extract(r"^\s*(\d\d?)[-/.](\d\d?)[-/.]").astype(float).max()
            return cls(name, "date", day_first=True if first[0] > 12 else False if first[1] > 12 else None)
        is_marked = isinstance(cells.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(cells)
        # Beside columns of true numbers, a DataFrame's digits in text are codes. So is text that numbers would merge.
        if table._is_labelled and not is_param and pd.api.types.is_string_dtype(cells.dropna()):
            texts = _texts(cells)
            numbers = pd.to_numeric(pd.Series(texts.map(_key).unique()), errors="coerce").dropna()
            is_coded = bool(texts.str.fullmatch(r"\d*").all()) or not numbers.is_unique
            is_marked |= is_coded and not table.cells.select_dtypes("number").empty
        if not is_marked and not replace(table, _asides=()).is_label(name):
            return cls(name, "number")
        return cls(name, "category", tuple({_key(text): text for text in _texts(cells).unique()}.values()))

    def coded(self, table: Table) -> np.ndarray:
        """For a category or a date."""
        cells = table.cells[table.find(self.name)]
        if self.kind == "category":
            places, texts = {_key(level): k for k, level in enumerate(self.levels)}, _texts(cells)
            return texts.map({text: places.get(_key(text), UNSEEN) for text in texts.unique()}).to_numpy(dtype=float)
        if (dates := self._dates(cells)) is None:
            rows = (row for row in range(len(cells)) if self._dates(cells.iloc[[row]]) is None)
            row = next(rows, len(cells) - 1)
            raise InputError(
                f"{table.origin}, row {cells.index[row]}, column {self.name!r}: '{cells.iloc[row]}' is not a date that "
                "reads one way only. Write dates as 2025-03-31."
            )
        return np.asarray((dates - EPOCH) / pd.Timedelta(days=1), dtype=float)

    def _dates(self, cells: pd.Series) -> pd.DatetimeIndex | None:
        cells = wall_clock(cells)
        if self.day_first is None or not cells.astype(str).str.match(r"\s*\d\d?[-/.]\d\d?[-/.]").all():
            return as_dates(cells)
        dates = pd.to_datetime(cells, format="mixed", dayfirst=self.day_first, errors="coerce", utc=True)
        return None if dates.hasnans else pd.DatetimeIndex(dates).tz_localize(None)

    def decoded(self, values: np.ndarray) -> Any:
        if self.kind == "date":
            return (EPOCH + pd.to_timedelta(values, unit="D")).round("s")
        return np.array([*self.levels, "(new)"], dtype=object)[values.astype(int)] if self.levels else values

    def shown(self, value: float) -> str:
        own = self.decoded(np.array([value]))[0]
        return f"{own:.6g}" if self.kind == "number" else str(own).removesuffix(" 00:00:00") or "blank"


def _texts(cells: pd.Series) -> pd.Series:
    return cells.astype(object).where(cells.notna(), "").astype(str).str.strip()


def _key(text: str) -> str:
    """Letter case does not make another category, and nor does the way in which a spreadsheet writes 1."""
    return _TRUTHS.get(text.casefold(), re.sub(r"^(-?\d+)\.0$", r"\1", text.casefold()))


def named(table: Table, given: Sequence[str]) -> list[str]:
    """The table's columns for these names. `forecast` stands for `forecast[north]` and its like."""
    found: list[str] = []
    for name in given:
        family = [column for column in table.columns if column.casefold().startswith(f"{name.strip().casefold()}[")]
        found += family if family and name not in table.columns else [table.find(name)]
    return list(dict.fromkeys(found))


def completed(table: Table, columns: Sequence[Column], numbers: Sequence[str]) -> Table:
    """The table with the blanks of the given columns, and of these others, dealt with as the user chose. Where they
    chose nothing, a blank category is one of its own, as in a column of holidays."""
    numbers = [*numbers, *(column.name for column in columns if column.kind == "number")]
    if not (labels := [column.name for column in columns if column.kind != "number"]):
        return table._completed(numbers)
    blank = pd.DataFrame({name: _texts(table.cells[name]).eq("").to_numpy() for name in labels})
    for column in columns:
        if column.kind == "date":
            blank[column.name] = is_blank(table.cells[column.name])
    if count := int(blank.any(axis="columns").sum()):
        cells, done = table.cells.copy(), "A blank counts as a category of its own."
        if table.blanks == "drop":
            cells, done = cells[~blank.any(axis="columns").to_numpy()], "They are left out."
        elif table.blanks == "fill":
            cells[labels], done = carried(cells[labels].mask(blank.to_numpy()), cells), "Each takes the value before."
        text = f"{table.origin}: {count:,} row(s) have a blank in {listing(blank.columns[blank.any()])}. {done}"
        if table.blanks in ("drop", "fill") or any(blank[own.name].any() for own in columns if own.levels):
            warnings.warn(text, HedgerowWarning, stacklevel=5)
        table = replace(table, cells=cells)
    return table._completed(numbers)


def coded(table: Table, columns: Sequence[Column]) -> np.ndarray:
    """Shape (rows, columns)."""
    days, numeric = np.empty((len(table.cells), len(columns))), [own.kind == "number" for own in columns]
    if any(numeric):
        days[:, numeric] = table.numbers([column.name for column in columns if column.kind == "number"])
    for k in np.flatnonzero(np.logical_not(numeric)).tolist():
        days[:, k] = columns[k].coded(table)
    return days


def decoded(days: np.ndarray, columns: Sequence[Column]) -> pd.DataFrame:
    return pd.DataFrame({own.name: own.decoded(values) for own, values in zip(columns, days.T, strict=True)})


def table_of(days: Any, columns: Sequence[Column]) -> Table:
    """From a file, a DataFrame, or one day as a dict or Series. Other columns than the given ones do no harm."""
    if isinstance(days, Mapping | pd.Series):
        row: dict[str, Any] = {}
        for name, value in days.items():
            is_family = isinstance(value, Mapping | pd.Series)
            row |= {f"{name}[{index}]": own for index, own in value.items()} if is_family else {str(name): value}
        if several := [name for name, value in row.items() if np.ndim(value)]:
            raise InputError(f"{listing(several)} needs one value for one day. For several days, give a DataFrame.")
        if not row:
            raise InputError(f"The day needs a value for {listing(column.name for column in columns)}.")
        return Table(pd.DataFrame([row], index=[1]), "The day")
    if not isinstance(days, str | os.PathLike | pd.DataFrame | Table):
        raise InputError(
            f"Days are a dict by the given columns' names, a DataFrame or a file; got {type(days).__name__}."
        )
    names = {column.name.casefold() for column in columns}
    table = read_table(days, header=[column.name for column in columns])
    is_wide = names <= {column.casefold() for column in table.columns}
    return table if is_wide else widened(table, lambda name: name.casefold() in names)
