"""Finding a table's header among its first rows: one row or two, with any title above it and units under it."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.tables.dates import is_date
from hedgerow.tables.numbers import NO_VALUE, is_number
from hedgerow.tables.units import is_unit_row

PREAMBLE_LINES = 60
_READING = re.compile(r"\s*[-+<>=~≤≥≈ ]*\d")


@dataclass(frozen=True)
class Heading:
    """`depth` rows come before the data.

    `above` is what stands over each name. It may be a title, or the upper of two header rows: only the names that the
    reader is looking for can tell.
    """

    names: list[str]
    above: list[str]
    units: list[str]
    depth: int


def read_heading(rows: Sequence[Sequence[str]], origin: str, expected: Sequence[str] = ()) -> Heading:
    header = _header_row(rows, origin, expected)
    if expected and not _is_second_header(rows[header : header + 2], expected):
        return Heading(list(rows[header]), [], [], header + 1)
    # pandas gives the name of the index a row of its own.
    is_bare = not any(cell.strip() for row in rows[header + 2 : header + 3] for cell in row[1:])
    header += bool(expected) or any(
        _is_continued(*_padded([*rows[header : header + 2], *rows[k : k + 1]], 3))
        for k in range(header + 2, header + 3 + is_bare)
    )
    upper, names, under = _padded([rows[header - 1] if header else [], *rows[header : header + 2]], 3)
    width = max(len(rows[header]), len(rows[header - 1]) if header and _is_grouping(upper) else 0)
    if sum(map(bool, upper)) > 1:
        # A name that spans both rows stands in the upper.
        names = [name or over for name, over in zip(names, upper, strict=True)]
    above = ["" if over == name else over for name, over in zip(names, _spread(upper), strict=True)]
    if is_unit_row(under):
        return Heading(names[:width], above[:width], under[:width], header + 2)
    if _is_grouping(upper) and under[0] and not any(under[1:]) and not any(map(str.isdigit, under[0])):
        return Heading([under[0], *names[1:width]], ["", *above[1:width]], [], header + 2)
    return Heading(names[:width], above[:width], [], header + 1)


def _header_row(rows: Sequence[Sequence[str]], origin: str, expected: Sequence[str]) -> int:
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
    above = [k for k in range(min(first, len(rows))) if not all(map(NO_VALUE.fullmatch, filled[k]))]
    if numeric:
        # Under a row that names the columns of numbers, one with faulty values in them all is data, whatever its label.
        places = [j for j, cell in enumerate(rows[first]) if is_number(cell)]
        own = {k: [cell for j in places for cell in rows[k][j : j + 1] if cell.strip()] for k in above}
        named = next((k for k in above if len(own[k]) == len(places)), first)
        dated = [j for j, cell in enumerate(rows[first]) if is_date(cell)]
        above = [k for k in above if k <= named or not _is_faulty_data(rows[k], own[k], dated)]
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
        warnings.warn(text, HedgerowWarning, stacklevel=7)
    return header


def _is_faulty_data(row: Sequence[str], values: list[str], dated: list[int]) -> bool:
    """Whether the row has a date where the data do, or its `values` are missing or as good as numbers."""
    if any(is_date(cell) for j in dated for cell in row[j : j + 1]):
        return True
    return bool(values) and all(NO_VALUE.fullmatch(cell) or _READING.match(cell) for cell in values)


def _is_second_header(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> bool:
    """Whether the second row has cells only under names that several columns share, and none under an expected one."""
    upper, lower = _padded(rows, 2)
    spread, wanted = _spread(upper), set(map(str.casefold, expected))
    overs = [over for over, cell in zip(spread, lower, strict=True) if cell]
    return len(overs) > 1 and all(overs.count(over) > 1 and over.casefold() not in wanted for over in overs)


def _is_continued(upper: list[str], lower: list[str], data: list[str]) -> bool:
    """Whether `lower` tells apart columns that share one name in `upper`, which is repeated or merged across them."""
    spread = _spread(upper)
    sizes = Counter(over for over, cell in zip(spread, data, strict=True) if over and is_number(cell))
    shared = [k for k, over in enumerate(spread) if sizes[over] > 1 and is_number(data[k])]
    if not shared and not any(data[1:]):
        shared = [k for k, over in enumerate(upper) if over and upper.count(over) > 1 and any(data)]
    keys = [lower[k] for k in shared]
    if not shared or len({(spread[k], lower[k]) for k in shared}) < len(shared):
        return False
    if not all(key.isdecimal() or (key and not is_number(key) and not NO_VALUE.fullmatch(key)) for key in keys):
        return False
    # Whole numbers beside an unnamed column are data, unless the row lacks its label or they count the columns.
    counts = len(keys) > 2 and keys[:3] in (["0", "1", "2"], ["1", "2", "3"])
    is_unlabelled = not lower[0] and bool(data[0])
    return all(upper[k] for k in shared) or not any(map(str.isdecimal, keys)) or counts or is_unlabelled


def _is_grouping(upper: list[str]) -> bool:
    return sum(map(bool, upper)) > 1


def _spread(upper: list[str]) -> list[str]:
    """A merged cell holds its text in its first column only."""
    spread = upper[:1]
    for cell in upper[1:]:
        spread.append(cell or spread[-1])
    return spread


def _padded(rows: Sequence[Sequence[str]], count: int) -> list[list[str]]:
    """So many rows of one width, without the spaces round their cells."""
    width = max(1, *map(len, rows))
    return [[*map(str.strip, row), *[""] * (width - len(row))] for row in [*rows, *[[]] * (count - len(rows))]]
