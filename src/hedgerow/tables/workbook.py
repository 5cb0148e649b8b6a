"""Finding the sheet, the header and the cells of an xlsx file."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing, suggestion
from hedgerow.tables.heading import PREAMBLE_LINES, Heading, read_heading
from hedgerow.tables.limits import require_bytes, require_dense
from hedgerow.tables.numbers import RECALCULATE, UNCALCULATED, is_number
from hedgerow.tables.write import SHEET_ROWS

_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</[^<>]*>)\s*(?:<(?:\w+:)?v\b[^<>]*>([^<]*))?"
)
"""A cell with a formula: its attributes, and its stored value."""
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
"""Cells of one column that are merged: its letters, and their first and last row."""


def read_workbook(
    content: bytes, origin: str, sheet: str | None, expected: Sequence[str]
) -> tuple[Heading, pd.DataFrame, str]:
    """The header, the cells by row number, and the origin with its sheet if there are several."""
    import openpyxl  # It is slow to import, and few runs need it.

    archive = zipfile.ZipFile(io.BytesIO(content))
    require_bytes(sum(part.file_size for part in archive.infolist()), f"{origin} unpacked")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # Some programs store a wrong size, which would cut the table short.
        page = _chosen(book.worksheets, origin, sheet, expected)
        origin = f"{origin}, sheet {page.title!r}" if len(book.worksheets) > 1 else origin
        # Cells are read as they are, as pandas would turn "#N/A" into a blank and a row of them would vanish.
        rows = list(_filled(page))
    stale = list(_uncalculated(archive, page._worksheet_path, origin))
    rows += [(number, [], []) for number in {number for number, _ in stale} - {number for number, _, _ in rows}]
    rows.sort(key=lambda row: row[0])
    used = sorted({k for _, places, _ in rows for k in places} | {k for _, k in stale})
    require_dense(len(rows), len(used), sum(len(values) for _, _, values in rows) + len(stale), origin)
    grid, column = np.full((len(rows), len(used)), None), {k: place for place, k in enumerate(used)}
    for own, (_, places, values) in zip(grid, rows, strict=True):
        own[slice(None) if len(values) == len(used) else [column[k] for k in places]] = values
    line = {number: place for place, (number, _, _) in enumerate(rows)}
    for number, k in stale:
        grid[line[number], column[k]] = UNCALCULATED
    cells = pd.DataFrame(grid, list(line), used, dtype=object)
    top = cells.reindex(range(1, PREAMBLE_LINES + 1)).to_numpy()
    text = [["" if pd.isna(cell) else str(cell) for cell in row] for row in top]
    # Under a row of names, a formula is likely to give a number.
    named = next((k for k, row in enumerate(text) if 2 * sum(map(bool, row)) > len(row)), 0)
    text[named + 1 :] = [["0.5" if cell == UNCALCULATED else cell for cell in row] for row in text[named + 1 :]]
    heading = read_heading(text, origin, expected)
    if UNCALCULATED in heading.names:
        raise InputError(f"{origin}: a formula in the header has no stored value. {RECALCULATE}")
    cells = _unmerged(cells[cells.index > heading.depth], archive.read(page._worksheet_path))
    return heading, cells.infer_objects(), origin


def _unmerged(cells: pd.DataFrame, sheet: bytes) -> pd.DataFrame:
    """A date or a name that is merged down a column holds for each of its rows. A number may be their sum."""
    from openpyxl.utils import column_index_from_string

    if not (merged := _MERGED.findall(sheet)):
        return cells
    grid, places = cells.to_numpy(copy=True), {k + 1: place for place, k in enumerate(cells.columns)}
    for letters, first, last in merged:
        k = places.get(column_index_from_string(letters.decode()))
        if k is not None and int(first) in cells.index:
            start, end = cells.index.searchsorted([int(first), int(last) + 1])
            if not is_number(str(grid[start, k])):
                grid[start:end, k] = grid[start, k]
    return pd.DataFrame(grid, cells.index, cells.columns, dtype=object)


def _uncalculated(archive: zipfile.ZipFile, path: str, origin: str) -> Iterator[tuple[int, int]]:
    """The row number and place of each formula that was never worked out, which openpyxl reads as an empty cell. Some
    programs store 0 for it, and ask for a calculation when the file is opened."""
    from openpyxl.utils import coordinate_to_tuple

    books = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    is_pending = any(re.search(rb'fullCalcOnLoad="(?:1|true)"', book) for book in books)
    formulas = [(own, value.strip()) for own, value in _FORMULA.findall(archive.read(path))]
    is_pending = is_pending and all(value in (b"", b"0") for _, value in formulas)
    for attributes, value in formulas:
        # A formula may have worked out as empty text.
        if is_pending or not (value or re.search(rb'\bt="(?:str|inlineStr)"', attributes)):
            if not (place := re.search(rb'\br="(\w+)"', attributes)):
                raise InputError(f"{origin}: a formula has no stored value. {RECALCULATE}")
            number, k = coordinate_to_tuple(place[1].decode())
            yield number, k - 1


def _filled(page: Any) -> Iterator[tuple[int, Sequence[int], Sequence[Any]]]:
    """The number of each row that holds something, and the places and values of those cells. Formatting alone makes a
    cell exist, and must cost nothing."""
    for number, row in enumerate(page.iter_rows(values_only=True), start=1):
        if number > SHEET_ROWS:
            raise ValueError(f"a sheet has at most {SHEET_ROWS:,} rows")
        if (count := len(row) - row.count(None)) == len(row) > 0:
            yield number, range(count), row
        elif count:
            places = list(itertools.islice((k for k, cell in enumerate(row) if cell is not None), count))
            yield number, places, [row[k] for k in places]


def _chosen(pages: list[Any], origin: str, sheet: str | None, expected: Sequence[str]) -> Any:
    titles = [page.title for page in pages]
    if sheet is not None:
        for page in pages:
            if page.title.strip().casefold() == sheet.strip().casefold():
                return page
        raise InputError(f"{origin} has no sheet {sheet!r}, only {listing(titles)}.{suggestion(sheet, titles)}")
    tables = [page for page in pages if page.sheet_state == "visible" and _holds_table(page, expected)]
    if len(tables) > 1:
        text = (
            f"{origin} has tables on the sheets {listing(page.title for page in tables)}, and only the first is read. "
            "Choose with --sheet, or with sheet= in read_table."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=5)
    if not pages:
        raise InputError(f"{origin} has no sheet of cells.")
    return (tables or pages)[0]


def _holds_table(page: Any, expected: Sequence[str]) -> bool:
    top = [list(map(str, values)) for _, _, values in itertools.islice(_filled(page), PREAMBLE_LINES)]
    if expected:
        return any({cell.strip().casefold() for cell in row}.issuperset(map(str.casefold, expected)) for row in top)
    return sum(any(map(is_number, row)) for row in top) > 1
