"""A user's table, with enough memory of its file to name the cell at fault."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing, suggestion
from hedgerow.tables.numbers import is_number, parse


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were read. The index of `cells` holds each row's line number in `origin`."""

    cells: pd.DataFrame
    origin: str
    decimal: str | None = None
    """The decimal mark of cells that are text; None infers it from the cells."""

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
        """The column called `name`, in any letter case."""
        matches = [column for column in self.columns if column.casefold() == name.strip().casefold()]
        if name not in matches and len(matches) != 1:
            raise InputError(f"{self.origin} has no column {name!r}.{suggestion(name, self.columns)}")
        return name if name in matches else matches[0]

    def without(self, names: Sequence[str]) -> "Table":
        return Table(self.cells.drop(columns=[self.find(name) for name in names]), self.origin, self.decimal)

    def is_label(self, column: str) -> bool:
        """Whether the column holds dates, names or remarks, rather than numbers."""
        cells = self.cells[column].dropna().head(200)
        if pd.api.types.is_numeric_dtype(cells):
            return cells.empty
        return sum(is_number(str(cell)) for cell in cells) * 2 <= len(cells)

    def numbers(self, names: Sequence[str], gaps: bool = False) -> np.ndarray:
        """The named columns as finite numbers, shape (rows, len(names)). With `gaps`, a blank cell gives NaN."""
        columns = [self.find(name) for name in names]
        values = np.full((len(self.cells), len(columns)), np.nan, order="F")
        text: dict[int, tuple[np.ndarray, pd.Series]] = {}
        for k, column in enumerate(columns):
            cells = self.cells[column]
            if pd.api.types.is_numeric_dtype(cells):
                values[:, k] = cells.to_numpy(dtype=float, na_value=np.nan)
                continue
            # A spreadsheet's column can mix true numbers with text, and only the text has a decimal mark.
            native = np.zeros(len(cells), dtype=bool)
            if pd.api.types.is_object_dtype(cells):
                native = np.array([isinstance(cell, int | float | np.number) for cell in cells])
                values[native, k] = cells[native].astype(float)
            text[k] = (~native, cells[~native])
        if text:
            decimal = self.decimal or self._decimal([cells for _, cells in text.values()])
            for k, (rows, cells) in text.items():
                values[rows, k] = parse(cells, decimal)
        blank = self.cells[columns].map(lambda cell: pd.isna(cell) or not str(cell).strip()) if gaps else False
        self._require_finite(np.where(blank, 0, values) if gaps else values, columns)
        return values

    def _decimal(self, columns: list[pd.Series]) -> str:
        cells = pd.concat(columns, keys=[column.name for column in columns])
        point, comma = parse(cells, "."), parse(cells, ",")
        votes = np.isnan(comma).sum() - np.isnan(point).sum()
        doubtful = np.flatnonzero(np.abs(point - comma) > 0)
        if votes == 0 and len(doubtful):
            k = doubtful[0]
            column, line = cells.index[k]
            raise InputError(
                f"{self.origin}, row {line}, column {column!r}: {cells.iloc[k]!r} could be {point[k]:g} or "
                f"{comma[k]:g}. Name the decimal mark with --decimal, or with decimal= in read_table."
            )
        return "," if votes < 0 else "."

    def _require_finite(self, values: np.ndarray, columns: list[str]) -> None:
        if np.isfinite(values).all():
            return
        faults = np.argwhere(~np.isfinite(values))
        row, k = faults[0]
        cell = self.cells[columns[k]].iloc[row]
        found = "the value is missing" if pd.isna(cell) or not str(cell).strip() else f"'{cell}' is not a finite number"
        more = f" ({len(faults) - 1} more cells are at fault)" if len(faults) > 1 else ""
        raise InputError(
            f"{self.origin}, row {self.cells.index[row]}, column {columns[k]!r}: {found}{more}. "
            "Correct it or delete the row."
        )
