"""Finding the header, the delimiter and the cells of a CSV or TSV file."""

import csv
import io
import re
import warnings
from collections.abc import Sequence

import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.tables.limits import require_shape
from hedgerow.tables.numbers import is_number
from hedgerow.tables.units import is_unit_row

PREAMBLE_LINES = 60
_COMMA = re.compile(r'"[-+\u2212($€£ ]*\d[\d. ]*,\d[\d.,]*(?:[eE][-+]?\d+)?[)$€£ \u00a0]*"')
"""A quoted number with a comma in it."""
_NO_VALUE = re.compile(r"\s*(nan|-?inf|n/a|null|#\S+[!?]|#n/a|-+|\?)\s*", re.IGNORECASE)
"""What stands for a missing number. A row of these is faulty data, not a header."""


def header_row(rows: Sequence[Sequence[str]], origin: str, expected: Sequence[str] = ()) -> int:
    """The index of the header: the first row with all the `expected` names, if there is one. Otherwise, of the rows
    above the first that holds data, the last with the most names."""
    for k, row in enumerate(rows if expected else ()):
        if {cell.strip().casefold() for cell in row}.issuperset(map(str.casefold, expected)):
            return k
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    widest = max(map(len, filled), default=0)
    numeric = [k for k, row in enumerate(filled) if any(map(is_number, row))]
    # A title such as "Year, 2024" holds a number too, but it is narrower than the data.
    first = next((k for k in numeric if 2 * len(filled[k]) > widest), numeric[0] if numeric else 1)
    above = [k for k in range(min(first, len(rows))) if not all(map(_NO_VALUE.fullmatch, filled[k]))]
    if not above:
        raise InputError(f"{origin} needs a header row that names its columns, and rows of numbers under it.")
    header = max(above, key=lambda k: (len(filled[k]), k))
    if header and 2 * len(filled[header - 1]) > len(filled[header]) and is_unit_row(rows[header]):
        header -= 1
    if passed := [k for k in range(header) if 2 * sum(map(is_number, filled[k])) > len(filled[k])]:
        text = (
            f"{origin}, row {passed[0] + 1} holds numbers but lies above the header in row {header + 1}, so it "
            "is left out."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=6)
    return header


def units_under(rows: Sequence[Sequence[str]], header: int, expected: Sequence[str]) -> list[str]:
    """The cells of the row under the header, if that is a row of units. A table of text has none."""
    return list(rows[header + 1]) if not expected and header + 1 < len(rows) and is_unit_row(rows[header + 1]) else []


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
) -> tuple[list[str], list[str], pd.DataFrame]:
    """The header's names, any units under them, and the cells, indexed by line number."""
    lines = text.split("\n", PREAMBLE_LINES)[:PREAMBLE_LINES]
    lines = ["" if line.startswith(("# ", "sep=")) else line for line in lines]
    try:
        delimiter = _delimiter(lines)
        require_shape(1, max(line.count(delimiter) for line in lines), origin)
        rows = [_split(line, delimiter) for line in lines]
    except csv.Error as error:
        raise InputError(f"{origin} is not a table: {error}.") from None
    header = header_row(rows, origin, expected)
    names, units = rows[header], units_under(rows, header, expected)
    header += bool(units)
    # Where a point may be a thousands separator, cells stay text until their decimal mark is known.
    body = "".join(text.split("\n", header + 1)[header + 1 :])
    plain = decimal == "." or (decimal is None and delimiter == "," and not ('"' in body and _COMMA.search(body)))
    require_shape(body.count("\n"), len(names), origin)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            cells = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=delimiter,
                names=range(len(names) + 1),  # one spare column takes a trailing delimiter
                index_col=False,
                dtype=None if plain and not expected else str,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        raise _ragged(body, delimiter, len(names), header, origin) from None
    if cells.pop(len(names)).notna().any():
        raise _ragged(body, delimiter, len(names), header, origin)
    cells.index += header + 2
    return names, units, cells


def _ragged(body: str, delimiter: str, width: int, header: int, origin: str) -> InputError:
    for number, line in enumerate(body.split("\n"), start=header + 2):
        if line.count('"') % 2:
            return InputError(f"{origin}, row {number}: a quotation mark is not closed.")
        if len(cells := _split(line, delimiter)) > width and (any(cells[width:]) or len(cells) > width + 1):
            return InputError(f"{origin}, row {number} has {len(cells)} cells, but the header names {width} columns.")
    return InputError(f"{origin} is not a table of {width} columns.")
