"""A user's table, with enough memory of its file to name the cell at fault."""

import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing, suggestion
from hedgerow.tables.blanks import Blanks, is_blank, mended, offer
from hedgerow.tables.numbers import CURRENCY, RECALCULATE, UNCALCULATED, is_number, parse
from hedgerow.tables.units import without_unit

LIKENESS = 0.8
FIRST_ROWS = 2000
COUNTERS = re.compile(
    r"(?i)^(?:[#ijknt]|nr|no\.?)$|id\b|ind|row|num|count|sample|run|batch|lot|trial|scenario|obs|case|step|period|time|date"
    r"|hour|day|week|month|year|minute|shift"
)
_QUANTITY = re.compile(r"\s*[-+<>~]?\d[\d.,]*\s*(?:%|[^\W\d]\S{0,7})\s*")


def is_counter(cells: pd.Series) -> bool:
    """Whether the cells count upwards in whole numbers, as row numbers, years and dates like 20240131 do."""
    values = pd.to_numeric(cells.head(200), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    steps = np.diff(values)
    return len(values) > 2 and bool((values == values.round()).all() and (steps > 0).all() and np.median(steps) == 1)


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were read. The index of `cells` holds each row's line number in `origin`."""

    cells: pd.DataFrame
    origin: str
    decimal: str | None = None
    """The decimal mark of cells that are text; None infers it from the cells."""
    advice: str = ""
    """Added to a message about a name, which may have been decoded wrongly."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By column, from a row of units under the header."""
    blanks: Blanks = None
    """What to do with blank cells in the columns that are used: see `read_table`."""
    _headers: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """By column, the cell above its name, and that name."""
    _asides: tuple[str, ...] = ()
    """Columns that label the rows, such as a DataFrame's index. They are data only if they are asked for."""
    _is_labelled: bool = False
    """Whether the index of `cells` is the user's own, in place of line numbers."""
    _spellings: Mapping[str, pd.Series] = field(default_factory=dict)
    """By column, the text of numbers that may be keys, such as 01 or 1.10."""
    _summaries: Mapping[str, str] = field(default_factory=dict)
    """By column, the refusal of a label such as Total, which stands unless the column is a long table's key."""
    _dropped: tuple[int, ...] = ()
    """The positions of the rows that were left out for their blanks."""
    _as_written: pd.Index | None = None
    """The index of `cells` in the order of the source, if the rows have been sorted since."""

    def __post_init__(self) -> None:
        if self.cells.empty:
            raise InputError(f"{self.origin} has no rows of data under a header.")
        repeated = self.cells.columns[self.cells.columns.duplicated()]
        if len(repeated):
            raise InputError(f"{self.origin} has more than one column named {listing(repeated.unique())}.")

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, name: str) -> str:
        """The column called `name`, in any letter case, and with or without its unit."""
        wanted = name.strip().casefold()
        matches = [column for column in self.columns if column.casefold() == wanted]
        matches = matches or [column for column in self.columns if without_unit(column).casefold() == wanted]
        if name not in matches and len(matches) != 1:
            raise InputError(f"{self.origin} has no column {name!r}.{suggestion(name, self.columns)}{self.advice}")
        return name if name in matches else matches[0]

    def without(self, names: Sequence[str]) -> "Table":
        return replace(self, cells=self.cells.drop(columns=[self.find(name) for name in names]))

    def data_columns(self, is_known: Callable[[str], bool], uncovered: Collection[str]) -> list[str]:
        """The columns that the caller must account for: the known ones, and any that may be a misspelt one.

        Dates, remarks and counters are left out, unless they are named like one of the `uncovered` names.
        """

        def is_aside(column: str) -> bool:
            aside = self.is_label(column) or is_counter(self.cells[column])
            return aside and not suggestion(column, uncovered, LIKENESS)

        kept = [column for column in self.columns if is_known(column) or not is_aside(column)] or self.columns
        if uncovered and (
            doubtful := [column for column in self.columns if column not in kept and self._may_be_data(column)]
        ):
            text = f"{self.origin}: {listing(doubtful)} is left out as a count or as remarks, though it holds numbers."
            warnings.warn(text, HedgerowWarning, stacklevel=4)
        return kept

    def _may_be_data(self, column: str) -> bool:
        if column in self._asides:
            return False
        if not self.is_label(column):
            return not COUNTERS.search(column)
        cells = self.cells[column].dropna().head(200).astype(str)
        return 5 * sum(is_number(cell) or bool(_QUANTITY.fullmatch(cell)) for cell in cells) > len(cells)

    def is_label(self, column: str) -> bool:
        """Whether the column holds dates, names or remarks, rather than numbers."""
        if column in self._asides:
            return True
        cells = self.cells[column].dropna().head(200)
        if pd.api.types.is_numeric_dtype(cells):
            return cells.empty
        cells = cells[~is_blank(cells)]
        return sum(is_number(str(cell)) or str(cell) == UNCALCULATED for cell in cells) * 2 <= len(cells)

    def numbers(self, names: Sequence[str], gaps: bool = False) -> np.ndarray:
        """The named columns as finite numbers, shape (rows, len(names)). With `gaps`, a blank cell gives NaN."""
        if self._summaries:
            raise InputError(next(iter(self._summaries.values())))
        columns = [self.find(name) for name in names]
        table = self._completed(columns)
        table._require_finite(values := table._parsed(columns), columns, gaps)
        return values

    def _with_gaps(self, columns: list[str]) -> np.ndarray:
        return replace(self, blanks=None).numbers(columns, gaps=True)

    def _completed(self, columns: list[str]) -> "Table":
        """The table with the blanks of these columns dropped or filled, if the user chose either."""
        if self.blanks is None:
            return self
        if not np.isnan(values := self._with_gaps(columns)).any():
            return replace(self, blanks=None)
        kept, whole, text = mended(
            pd.DataFrame(values, self.cells.index, columns), self.cells, self.blanks, self.origin
        )
        warnings.warn(text, HedgerowWarning, stacklevel=3)
        cells = self.cells[kept].copy()
        cells[columns] = whole.to_numpy()
        return replace(self, cells=cells, blanks=None, _dropped=tuple(np.flatnonzero(~kept).tolist()))

    def _parsed(self, columns: list[str]) -> np.ndarray:
        values = np.full((len(self.cells), len(columns)), np.nan, order="F")
        text: dict[int, tuple[np.ndarray, pd.Series]] = {}
        for k, column in enumerate(columns):
            cells = self.cells[column]
            if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells):
                values[:, k] = cells.to_numpy(dtype=float, na_value=np.nan)
                continue
            # A spreadsheet's column can mix true numbers with text, and only the text has a decimal mark.
            native = np.zeros(len(cells), dtype=bool)
            if pd.api.types.is_object_dtype(cells):
                native = np.array([_is_native(cell) for cell in cells])
                values[native, k] = cells[native].astype(float)
            text[k] = (~native, cells[~native])
        if text:
            # The first rows nearly always settle the mark, and a later cell that disagrees is then an error.
            found = [cells for _, cells in text.values()]
            decimal = self.decimal or _majority([cells.head(FIRST_ROWS) for cells in found]) or self._decimal(found)
            for k, (rows, cells) in text.items():
                values[rows, k] = parse(cells, decimal)
                self._require_one_currency(cells)
        return values

    def _require_one_currency(self, cells: pd.Series) -> None:
        text = cells.astype(str)
        signs = text[text.str.contains(CURRENCY, na=False)].str.extract(f"({CURRENCY})")[0]
        if len(others := signs[signs != signs.iloc[0]] if len(signs) else signs):
            raise InputError(
                f"{self.origin}, row {others.index[0]}, column {cells.name!r}: the amount is in {others.iloc[0]}, but "
                f"those above it are in {signs.iloc[0]}. Convert them to one currency."
            )

    def _decimal(self, columns: list[pd.Series]) -> str:
        if decimal := _majority(columns):
            return decimal
        cells = pd.concat(columns, keys=[column.name for column in columns])
        point, comma = parse(cells, "."), parse(cells, ",")
        if len(doubtful := np.flatnonzero(np.abs(point - comma) > 0)):
            k = doubtful[0]
            column, line = cells.index[k]
            raise InputError(
                f"{self.origin}, row {line}, column {column!r}: {cells.iloc[k]!r} could be {point[k]:g} or "
                f"{comma[k]:g}. Name the decimal mark with --decimal, or with decimal= in read_table."
            )
        return "."

    def _require_finite(self, values: np.ndarray, columns: list[str], gaps: bool) -> None:
        if np.isfinite(values).all():
            return
        blank = np.column_stack([is_blank(self.cells[column]) for column in columns])
        if not len(faults := np.argwhere(~np.isfinite(values) & ~(blank & gaps))):
            return
        row, k = faults[0]
        cell = self.cells[columns[k]].iloc[row]
        if isinstance(cell, str) and cell == UNCALCULATED:
            raise InputError(
                f"{self.origin}, row {self.cells.index[row]}, column {columns[k]!r}: the formula has no stored value. "
                + RECALCULATE
            )
        found = "the value is missing" if pd.isna(cell) or not str(cell).strip() else f"'{cell}' is not a finite number"
        more = f" ({len(faults) - 1} more cells are at fault)" if len(faults) > 1 else ""
        raise InputError(
            f"{self.origin}, row {self.cells.index[row]}, column {columns[k]!r}: {found}{more}. "
            + (offer(blank) if blank[row, k] else "Correct it or delete the row.")
        )


def _is_native(cell: object) -> bool:
    """A whole number may be too large for a float, and is then read as text."""
    return isinstance(cell, float | np.floating | np.integer) or (isinstance(cell, int) and abs(cell) < 10**308)


def _majority(columns: list[pd.Series]) -> str | None:
    """The decimal mark under which more cells are numbers, if there is one."""
    cells = pd.concat(columns)
    votes = np.isnan(parse(cells, ",")).sum() - np.isnan(parse(cells, ".")).sum()
    return None if votes == 0 else "." if votes > 0 else ","
