"""Finding the header, the delimiter and the cells of a CSV or TSV file."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from hedgerow.errors import InputError
from hedgerow.tables.heading import PREAMBLE_LINES, Heading, read_heading
from hedgerow.tables.limits import require_dense, require_shape
from hedgerow.tables.numbers import is_number

WIDEST_LONG, INSPECTED_ROWS, FEW_ROWS = 30, 20_000, 200
_COMMA = re.compile(r'"[-+\u2212($€£ ]*\d[\d. ]*,\d[\d.,]*(?:[eE][-+]?\d+)?[)$€£ \u00a0]*"')
"""A quoted number with a comma in it."""


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of one line. An unquoted name such as cost[a,b] stays whole."""
    cells: list[str] = []
    for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []):
        if cells and cells[-1].count("[") > cells[-1].count("]"):
            cells[-1] += delimiter + cell
        else:
            cells.append(cell)
    return cells


def _delimiter(lines: list[str]) -> str:
    """The first delimiter that splits most lines. Commas come last, as they may be decimal marks."""
    filled = [line for line in lines if line.strip()]
    for delimiter in "\t;|":
        if 2 * sum(len(_split(line, delimiter)) > 1 for line in filled) > len(filled):
            return delimiter
    one_column = sum(re.fullmatch(r"\s*-?[\d.]+,\d+\s*", line) is not None for line in filled) * 2 >= len(filled)
    names = [line for line in filled if not is_number(line)]
    return ";" if one_column and names and len(_split(names[-1], ",")) == 1 else ","


def read_delimited(
    text: str, origin: str, decimal: str | None, expected: Sequence[str] = ()
) -> tuple[Heading, pd.DataFrame, dict[int, pd.Series]]:
    """The header, the cells, indexed by line number, and the text of the columns of numbers that may be keys."""
    lines = text.split("\n", PREAMBLE_LINES)[:PREAMBLE_LINES]
    lines = ["" if line.startswith(("# ", "sep=")) else line for line in lines]
    try:
        delimiter = _delimiter(lines)
        require_shape(1, max(line.count(delimiter) for line in lines), origin)
        rows = [_split(line, delimiter) for line in lines]
    except csv.Error as error:
        raise InputError(f"{origin} is not a table: {error}.") from None
    heading = read_heading(rows, origin, expected)
    names, header = heading.names, heading.depth - 1
    # Where a point may be a thousands separator, cells stay text until their decimal mark is known.
    body = "".join(text.split("\n", header + 1)[header + 1 :])
    plain = decimal == "." or (decimal is None and delimiter == "," and not ('"' in body and _COMMA.search(body)))
    require_dense(body.count("\n"), len(names), len(body), origin)
    read = partial(
        pd.read_csv,
        sep=delimiter,
        names=range(len(names) + 1),  # one spare column takes a trailing delimiter
        index_col=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=[""],
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            cells = read(io.BytesIO(body.encode()), dtype=None if plain and not expected else str)
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        raise _ragged(body, delimiter, len(names), header, origin) from None
    if cells.pop(len(names)).notna().any():
        raise _ragged(body, delimiter, len(names), header, origin)
    cells.index += header + 2
    if '"' in body and len(cells) < body.count("\n") + (not body.endswith("\n")):
        cells.index = _first_lines(cells, body.split("\n"), delimiter, header + 2, origin)
    return heading, cells, _spellings(cells, body, read)


def _spellings(cells: pd.DataFrame, body: str, read: "partial[pd.DataFrame]") -> dict[int, pd.Series]:
    """The text of the columns of recurring numbers, where reading them as numbers loses a zero, as in 01 or 1.10."""
    top = cells.head(INSPECTED_ROWS).select_dtypes("number") if cells.shape[1] <= WIDEST_LONG else pd.DataFrame()
    recurring = [k for k in top if len(top) <= FEW_ROWS or 2 * top[k].nunique() <= len(top)]
    if not recurring:
        return {}
    # With `usecols`, pandas counts the columns by the first line, so this gives it a whole one.
    first = read.keywords["sep"].join(["0"] * (cells.shape[1] + 1))
    text = read(io.BytesIO(f"{first}\n{body}".encode()), dtype=str, usecols=recurring)[1:].set_axis(cells.index)
    lossy = [k for k in text if text[k].drop_duplicates().str.contains(r"^0[0-9]|\..*0$|[+eE]", na=False).any()]
    return {k: text[k].astype("category") for k in lossy}


def _first_lines(cells: pd.DataFrame, lines: list[str], delimiter: str, top: int, origin: str) -> np.ndarray:
    """The line on which each row starts, when some cells run over several. A remark may do so. But if its lines are
    themselves rows of data, two stray quotation marks have swallowed them."""
    breaks = np.zeros(len(cells), dtype=int)
    for _, column in cells.select_dtypes(exclude="number").items():
        breaks += column.astype(str).str.count("\n").fillna(0).to_numpy(dtype=int)
    starts = np.arange(len(cells)) + np.cumsum(breaks) - breaks
    whole = cells[breaks == 0].head(PREAMBLE_LINES)
    numeric = [k for k in whole if 2 * sum(is_number(str(cell)) for cell in whole[k]) > len(whole)]

    def is_row(line: str) -> bool:
        for own in (next(csv.reader([line[:100_000]], delimiter=delimiter), []), line.split(delimiter)):
            numbers = [is_number(cell.strip('"')) for k, cell in enumerate(own) if k in numeric or not numeric]
            if len(own) > max(numeric, default=0) and 2 * sum(numbers) > len(numeric):
                return True
        return False

    for start, count in zip(starts[breaks > 0], breaks[breaks > 0], strict=True):
        if sum(map(is_row, lines[start : start + count + 1])) > 1:
            raise InputError(
                f"{origin}, row {top + start}: a quotation mark is not closed until row {top + start + count}, so the "
                "rows between would be lost. Delete it."
            )
    return top + starts


def _ragged(body: str, delimiter: str, width: int, header: int, origin: str) -> InputError:
    for number, line in enumerate(body.split("\n"), start=header + 2):
        if line.count('"') % 2:
            return InputError(f"{origin}, row {number}: a quotation mark is not closed.")
        if len(cells := _split(line[: csv.field_size_limit()], delimiter)) > width and (
            any(cells[width:]) or len(cells) > width + 1
        ):
            return InputError(f"{origin}, row {number} has {len(cells)} cells, but the header names {width} columns.")
    return InputError(f"{origin} is not a table of {width} columns.")
