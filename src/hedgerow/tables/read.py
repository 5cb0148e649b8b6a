"""The one reader for tables that users bring: CSV, TSV, xlsx and Parquet."""

import io
import os
import unicodedata
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from hedgerow.errors import InputError
from hedgerow.tables.delimited import PREAMBLE_LINES, header_row, read_delimited
from hedgerow.tables.table import Table
from hedgerow.tables.text import decode, read_bytes

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Table
SUMMARIES = ("total", "totals", "grand total", "subtotal", "sum", "average", "mean")


def read_table(
    source: TableLike, *, decimal: str | None = None, ignore: Sequence[str] = (), header: Sequence[str] = ()
) -> Table:
    """Read a file or DataFrame. `decimal` ("." or ",") settles doubtful numbers, and `ignore` names columns to drop.
    `header` gives names that mark the header row, for a table of text, where no numbers show where the data start."""
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ','; got {decimal!r}.")
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        table = Table(_named(source, list(source.columns)), "The table", decimal)
    else:
        names, cells = _read_file(Path(source), decimal, header)
        cells = _without_blank_rows(cells)
        _refuse_totals(cells, str(source))
        table = Table(_named(cells, names), str(source), decimal)
    return table.without(ignore) if ignore else table


def _read_file(path: Path, decimal: str | None, expected: Sequence[str]) -> tuple[list[str], pd.DataFrame]:
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if not content.startswith((b"PAR1", b"PK\x03\x04")):
        return read_delimited(decode(content, path), str(path), decimal, expected)
    try:
        if content.startswith(b"PAR1"):
            cells = pd.read_parquet(io.BytesIO(content))
            return list(cells.columns), cells.set_axis(range(1, len(cells) + 1))
        sheet = pd.read_excel(io.BytesIO(content), header=None, engine="openpyxl")
    except (ValueError, KeyError, OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged, or is neither xlsx nor Parquet: {error}") from None
    rows = [["" if pd.isna(cell) else str(cell) for cell in row] for row in sheet.head(PREAMBLE_LINES).to_numpy()]
    header = header_row(rows, str(path), expected)
    return rows[header], sheet.set_axis(sheet.index + 1).iloc[header + 1 :].infer_objects()


def _without_blank_rows(cells: pd.DataFrame) -> pd.DataFrame:
    blank = cells.isna()
    for column in cells.select_dtypes(exclude="number"):
        blank[column] |= cells[column].astype(str).str.strip().eq("")
    return cells[~blank.all(axis="columns")]


def _refuse_totals(cells: pd.DataFrame, origin: str) -> None:
    """A spreadsheet's closing sums would pass for a sample, and a wild one."""
    for line, row in cells.tail(5).iterrows():
        for cell in row:
            if isinstance(cell, str) and cell.strip(" :").casefold() in SUMMARIES:
                raise InputError(
                    f"{origin}, row {line}: {cell.strip()!r} marks a summary, not a sample. Delete the row."
                )


def _named(cells: pd.DataFrame, names: Sequence[object]) -> pd.DataFrame:
    """The cells under tidy names. A column with no name, such as a saved index, is dropped."""
    tidy = [unicodedata.normalize("NFC", str(name)).replace("\u200b", "").strip() for name in names]
    keep = [k for k, name in enumerate(tidy) if name and not name.startswith("Unnamed: ")]
    return cells.iloc[:, keep].set_axis([tidy[k] for k in keep], axis="columns")
