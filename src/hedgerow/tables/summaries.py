"""Rows that sum up other rows, and would pass for samples, and wild ones."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.tables.blanks import is_blank
from hedgerow.tables.dates import MONTH_AND_YEAR, is_date
from hedgerow.tables.numbers import UNCALCULATED, is_number
from hedgerow.tables.table import Table

WORDS = ("total", "totals", "grand total", "subtotal", "sum", "average", "mean")
INSPECTED_COLUMNS, FEWEST_SUMMED = 12, 4
COMMENT = r"(?:#|//|[%;!*]|--).*[0-9][^0-9]+[0-9]"


def closing_summaries(cells: pd.DataFrame, origin: str) -> dict[int, str]:
    """Refuses a closing row with a label such as Total. A label that recurs may be a key of a long table, so its
    refusal is returned instead, by the place of its column."""
    found: dict[int, str] = {}
    for line, row in cells.tail(5).iterrows():
        for k, cell in enumerate(row):
            if isinstance(cell, str) and cell.strip(" :").casefold() in WORDS:
                text = f"{origin}, row {line}: {cell.strip()!r} marks a summary, not a sample. Delete the row."
                if cells.iloc[:, k].eq(cell).sum() < 2:
                    raise InputError(text)
                found.setdefault(k, text)
    return found


def warn_of_total(names: Sequence[str], values: np.ndarray) -> None:
    """Whatever its label, a first or last row that is the sum of the others is hardly a sample."""
    for k in (0, len(values) - 1) if len(values) > FEWEST_SUMMED else ():
        total, rest = values[k], values[1:] if k == 0 else values[:-1]
        is_sum = np.abs(rest.sum(axis=0) - total) <= 1e-3 * np.abs(total)
        if is_sum.all() and (np.abs(total) > 1.5 * np.abs(rest).max(axis=0)).any():
            text = f"Sample {k + 1:,} of {listing(names)} is the sum of all the others. If it is a total, delete it."
            warnings.warn(text, HedgerowWarning, stacklevel=4)


def require_dates(table: Table) -> None:
    """In any language, a word among the dates that label the rows marks something other than a sample."""
    cells = table.cells
    columns = [cells.index.to_series(), *(cells[column] for column in table.columns[:INSPECTED_COLUMNS])]
    dates = next((own for own in columns if _is_mostly_dated(own)), None)
    if dates is None:
        return
    _require_last_date(table, dates)
    if pd.api.types.is_datetime64_any_dtype(dates):
        return
    text = dates.astype(str).str.strip()
    for k in text.str.match(COMMENT, na=False).to_numpy(dtype=bool).nonzero()[0]:
        if _has_number(cells.iloc[k]):
            raise InputError(
                f"{table.origin}, row {cells.index[k]}: {text.iloc[k]!r} seems to be commented out. Delete the row, "
                "or the mark before its date."
            )
    # Two numbers may be a date in another form, unless a spreadsheet has put its word for a subtotal beside them.
    is_odd = ~text.str.contains(f"[0-9][^0-9]+[0-9]|^{MONTH_AND_YEAR}", na=True)
    is_odd |= text.str.contains("|".join(WORDS), case=False, na=False)
    places = is_odd.to_numpy(dtype=bool).nonzero()[0]
    for k in places[~is_blank(dates.iloc[places])]:
        word = text.iloc[k]
        is_word = any(map(str.isalpha, word)) and word != UNCALCULATED
        if is_word and _has_number(cells.iloc[k]):
            raise InputError(
                f"{table.origin}, row {cells.index[k]}: {word!r} stands among dates, so it marks a summary, not a "
                "sample. Delete the row, or give it a date."
            )


def _require_last_date(table: Table, dates: pd.Series) -> None:
    """Totals often stand under a table with no label. Where dates are missing elsewhere too, that is less sure."""
    if not is_blank(dates.tail(1))[0] or (blank := is_blank(dates)).all():
        return
    end = int((~blank).nonzero()[0][-1]) + 1
    if not blank[:end].any() and _has_number(table.cells.iloc[end]):
        raise InputError(
            f"{table.origin}, row {table.cells.index[end]} has no date, though every row above it has, so it may be a "
            "summary, not a sample. Delete the row, or give it a date."
        )


def _has_number(row: pd.Series) -> bool:
    return any(is_number(str(cell)) for cell in row.dropna())


def _is_mostly_dated(cells: pd.Series) -> bool:
    first = cells.head(20).dropna()
    return 2 * sum(map(is_date, first)) >= len(first) > 0
