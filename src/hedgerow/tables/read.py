"""The one reader for tables that users bring: CSV, TSV, xlsx and Parquet."""

import io
import os
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.tables.delimited import read_delimited
from hedgerow.tables.limits import require_shape
from hedgerow.tables.table import Table, is_counter
from hedgerow.tables.text import decode, read_bytes
from hedgerow.tables.workbook import read_workbook

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Table
SUMMARIES = ("total", "totals", "grand total", "subtotal", "sum", "average", "mean")
_DAMAGE = (ValueError, LookupError, OSError, SyntaxError, EOFError, zipfile.BadZipFile, zlib.error)


def read_table(
    source: TableLike,
    *,
    decimal: str | None = None,
    ignore: Sequence[str] = (),
    header: Sequence[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a file or DataFrame.

    Args:
        decimal: "." or ",", to settle numbers that could be read two ways.
        ignore: Columns to leave out.
        header: Names that mark the header row, for a table of text, where no numbers show where the data start.
        encoding: The code page of a text file that is neither Unicode nor Windows-1252, such as "cp1251".
        sheet: The name of a workbook's sheet. By default, the first that holds a table.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ','; got {decimal!r}.")
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        require_shape(len(source), source.shape[1], "The table")
        table = Table(_named(source, list(source.columns), "The table"), "The table", decimal)
    else:
        table = _read_file(Path(source), decimal, header, encoding, sheet)
    return table.without([ignore] if isinstance(ignore, str) else ignore) if ignore else table


def _read_file(
    path: Path, decimal: str | None, expected: Sequence[str], encoding: str | None, sheet: str | None
) -> Table:
    content, origin, advice = read_bytes(path), str(path), ""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if sheet is not None and not content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}.")
    if content.startswith((b"PAR1", b"PK\x03\x04")):
        try:
            if content.startswith(b"PAR1"):
                cells = _read_parquet(content, origin)
                return Table(_named(cells, list(cells.columns), origin), origin, decimal)
            names, units, cells, origin = read_workbook(content, origin, sheet, expected)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged, or is neither xlsx nor Parquet: {error}") from None
    else:
        text, guessed = decode(content, path, encoding)
        names, units, cells = read_delimited(text, origin, decimal, expected)
        if guessed:
            advice = " The file is not Unicode: if names look wrong, give its code page with --encoding."
    if {unit.strip() for unit in units} - {""} == {"-"}:
        text = f"{origin}: the row of dashes under the header is taken for units. If it means zeros, write 0."
        warnings.warn(text, HedgerowWarning, stacklevel=3)
    cells = _without_blank_rows(cells, origin)
    _refuse_totals(cells, origin)
    return Table(
        _named(cells, names, origin), origin, decimal, advice, dict(zip(map(str.strip, names), units, strict=False))
    )


def _read_parquet(content: bytes, origin: str) -> pd.DataFrame:
    from pyarrow import parquet  # It is slow to import, and few runs need it.

    file = parquet.ParquetFile(io.BytesIO(content))
    require_shape(file.metadata.num_rows, file.metadata.num_columns, origin)
    cells = file.read().to_pandas()
    return cells.set_axis(range(1, len(cells) + 1))


def _without_blank_rows(cells: pd.DataFrame, origin: str) -> pd.DataFrame:
    blank = cells.isna()
    for column in cells.select_dtypes(exclude="number"):
        blank[column] |= cells[column].astype(str).str.strip().eq("")
    kept = cells[~blank.all(axis="columns")]
    if (~blank.all()).sum() == 1 and len(gaps := cells.index[cells.index < kept.index[-1]].difference(kept.index)):
        text = (
            f"{origin}, row {gaps[0]} is blank, and is left out like any other blank row. In a table "
            "of one column it may be a missing value."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=4)
    return kept


def _refuse_totals(cells: pd.DataFrame, origin: str) -> None:
    """A spreadsheet's closing sums would pass for a sample, and a wild one."""
    for line, row in cells.tail(5).iterrows():
        for cell in row:
            if isinstance(cell, str) and cell.strip(" :").casefold() in SUMMARIES:
                raise InputError(
                    f"{origin}, row {line}: {cell.strip()!r} marks a summary, not a sample. Delete the row."
                )


def _named(cells: pd.DataFrame, names: Sequence[object], origin: str) -> pd.DataFrame:
    """The cells under tidy names. A column with no name, such as a saved index, is dropped."""
    tidy = [unicodedata.normalize("NFC", str(name)).replace("\u200b", "").strip() for name in names]
    keep = [k for k, name in enumerate(tidy) if name and not name.startswith("Unnamed: ")]
    for k in sorted(set(range(len(tidy))) - set(keep)):
        column = cells.iloc[:, [k]].set_axis(["unnamed"], axis="columns")
        if len(column) and not Table(column, origin).is_label("unnamed") and not is_counter(column["unnamed"]):
            text = f"{origin}: column {k + 1} holds numbers but has no name, so it is left out."
            warnings.warn(text, HedgerowWarning, stacklevel=4)
    return cells.iloc[:, keep].set_axis([tidy[k] for k in keep], axis="columns")
