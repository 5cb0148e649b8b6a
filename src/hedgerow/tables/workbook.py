"""Finding the sheet, the header and the cells of an xlsx file."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing, suggestion
from hedgerow.tables.delimited import PREAMBLE_LINES, header_row, units_under
from hedgerow.tables.limits import require_bytes, require_shape
from hedgerow.tables.numbers import is_number


def read_workbook(
    content: bytes, origin: str, sheet: str | None, expected: Sequence[str]
) -> tuple[list[str], list[str], pd.DataFrame, str]:
    """The header's names and any units, the cells by row number, and the origin with its sheet if there are several."""
    import openpyxl  # It is slow to import, and few runs need it.

    require_bytes(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()), f"{origin} unpacked")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # Some programs store a wrong size, which would cut the table short.
        page = _chosen(book.worksheets, origin, sheet, expected)
        origin = f"{origin}, sheet {page.title!r}" if len(book.worksheets) > 1 else origin
        # Cells are read as they are, as pandas would turn "#N/A" into a blank and a row of them would vanish.
        rows = list(page.iter_rows(values_only=True))
    require_shape(len(rows), width := max(map(len, rows), default=0), origin)
    cells = pd.DataFrame([(*row, *[None] * (width - len(row))) for row in rows], dtype=object)
    top = _text(cells.head(PREAMBLE_LINES).to_numpy())
    header = header_row(top, origin, expected)
    units = units_under(top, header, expected)
    return top[header], units, cells.set_axis(cells.index + 1).iloc[header + 1 + bool(units) :].infer_objects(), origin


def _text(rows: Any) -> list[list[str]]:
    return [["" if pd.isna(cell) else str(cell) for cell in row] for row in rows]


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
    return (tables or pages)[0]


def _holds_table(page: Any, expected: Sequence[str]) -> bool:
    top = _text(itertools.islice(page.iter_rows(values_only=True), PREAMBLE_LINES))
    if expected:
        return any({cell.strip().casefold() for cell in row}.issuperset(map(str.casefold, expected)) for row in top)
    return sum(any(map(is_number, row)) for row in top) > 1
