"""Rows of results as a file for a spreadsheet, of the kind that its name promises. Text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path

from hedgerow.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@")
UNWRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".feather", ".numbers", ".gz", ".zip")
SHEET_ROWS = 1_048_576


def require_kind(path: Path) -> None:
    if path.suffix.lower() in UNWRITTEN:
        raise InputError(f"Cannot write {path}: a table is written as .csv, .tsv or .xlsx.")


def table_bytes(path: Path, rows: Iterable[Sequence[object]]) -> bytes:
    """NaN is left blank. Text has a byte-order mark, without which Excel misreads accents."""
    cells = [[None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row] for row in rows]
    if path.suffix.lower() == ".xlsx":
        if len(cells) > SHEET_ROWS:
            raise InputError(f"Cannot write {path}: a sheet holds {SHEET_ROWS:,} rows. Write a .csv file.")
        return _workbook(cells)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
    writer.writerows([inert(cell) for cell in row] for row in cells)
    return text.getvalue().encode("utf-8-sig")


def inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS) else cell


def _workbook(rows: list[list[object]]) -> bytes:
    from openpyxl import Workbook  # It is slow to import, and few runs need it.
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book, content = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Results")
    sheet.column_dimensions["A"].width = min(60, 2 + max((len(str(row[0])) for row in rows if row), default=8))

    def written(value: object) -> object:
        if value is None or (isinstance(value, Real) and math.isfinite(value)):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(lambda found: ascii(found[0])[1:-1], str(value)))
        cell.data_type = "s"  # or openpyxl would store "=1+1" as a formula
        return cell

    for row in rows:
        sheet.append([written(value) for value in row])
    book.save(content)
    return content.getvalue()
