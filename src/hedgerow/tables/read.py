"""The one reader for tables that users bring: CSV, TSV, xlsx and Parquet."""

import io
import os
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.tables.blanks import Blanks, require_blanks
from hedgerow.tables.dates import is_dated
from hedgerow.tables.delimited import read_delimited
from hedgerow.tables.heading import Heading
from hedgerow.tables.limits import require_shape
from hedgerow.tables.summaries import closing_summaries, require_dates
from hedgerow.tables.table import Table, is_counter
from hedgerow.tables.text import decode, read_bytes
from hedgerow.tables.workbook import read_workbook

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Table


def read_table(
    source: TableLike,
    *,
    decimal: str | None = None,
    ignore: Sequence[str] = (),
    header: Sequence[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    blanks: Blanks = None,
) -> Table:
    """Read a file or DataFrame.

    Args:
        decimal: "." or ",", to settle numbers that could be read two ways.
        ignore: Columns to leave out.
        header: Names that mark the header row, for a table of text, where no numbers show where the data start.
        encoding: The code page of a text file that is neither Unicode nor Windows-1252, such as "cp1251".
        sheet: The name of a workbook's sheet. By default, the first that holds a table.
        blanks: What to do with a blank cell in a column that is used, which is otherwise an error: "drop" its row,
            "fill" it with the value before, or put this number in it. A warning says how many rows that touched.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ','; got {decimal!r}.")
    require_blanks(blanks)
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        require_shape(len(source), source.shape[1], "The table")
        table = replace(_from_frame(source, "The table"), decimal=decimal, _is_labelled=True)
    elif isinstance(source, str | os.PathLike):
        table = _read_file(Path(source), decimal, header, encoding, sheet, blanks)
    else:
        raise InputError(f"A table must be a file or a DataFrame; got {type(source).__name__}.")
    table = table if blanks is None else replace(table, blanks=blanks)
    table = table.without([ignore] if isinstance(ignore, str) else ignore) if ignore else table
    if not isinstance(source, Table) and not header:
        require_dates(table)
    return table


def _read_file(
    path: Path, decimal: str | None, expected: Sequence[str], encoding: str | None, sheet: str | None, blanks: Blanks
) -> Table:
    content, origin, advice = read_bytes(path), str(path), ""
    spellings: dict[int, pd.Series] = {}
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if sheet is not None and not content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}.")
    if content.startswith((b"PAR1", b"PK\x03\x04")):
        try:
            if content.startswith(b"PAR1"):
                return replace(_read_parquet(content, origin), decimal=decimal)
            heading, cells, origin = read_workbook(content, origin, sheet, expected)
        except (InputError, MemoryError, ImportError, Warning):
            raise
        except Exception as error:  # Neither library says what it raises on a damaged file, and both raise many kinds.
            raise InputError(f"{path} is damaged, or is neither xlsx nor Parquet: {error}") from None
    else:
        text, guessed = decode(content, path, encoding)
        heading, cells, spellings = read_delimited(text, origin, decimal, expected)
        if guessed:
            advice = " The file is not Unicode: if names look wrong, give its code page with --encoding."
    if {unit.strip() for unit in heading.units} - {""} == {"-"}:
        text = f"{origin}: the row of dashes under the header is taken for units. If it means zeros, write 0."
        warnings.warn(text, HedgerowWarning, stacklevel=3)
    cells = _without_blank_rows(cells, heading.depth, origin, blanks)
    return replace(
        _named(cells, heading, origin, spellings, closing_summaries(cells, origin)), decimal=decimal, advice=advice
    )


def _read_parquet(content: bytes, origin: str) -> Table:
    from pyarrow import parquet  # It is slow to import, and few runs need it.

    file = parquet.ParquetFile(io.BytesIO(content))
    require_shape(file.metadata.num_rows, file.metadata.num_columns, origin)
    (stored := file.read(use_threads=False)).validate(full=True)
    frame = stored.to_pandas(use_threads=False)
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    table = _from_frame(frame, origin)
    return replace(table, cells=table.cells.set_axis(range(1, len(frame) + 1)))


def _from_frame(frame: pd.DataFrame, origin: str) -> Table:
    """An index with a name is a column like any other, which pandas merely keeps apart."""
    levels = [
        [
            "" if str(part).startswith("Unnamed: ") else str(part)
            for part in (name if isinstance(name, tuple) else [name])
        ]
        for name in frame.columns
    ]
    pairs = [(own[0], ",".join(filter(None, own[1:]))) if any(own[1:]) else ("", "".join(own)) for own in levels]
    indexed = {
        str(name): k for k, name in enumerate(frame.index.names) if name is not None and ("", str(name)) not in pairs
    }
    cells = frame.set_axis(range(frame.shape[1]), axis="columns")
    for k in indexed.values():
        cells[cells.shape[1]] = frame.index.get_level_values(k)
    heading = Heading([*(name for _, name in pairs), *indexed], [above for above, _ in pairs], [], 0)
    return replace(_named(cells, heading, origin, {}, {}), _asides=tuple(map(_tidy, indexed)))


def _without_blank_rows(cells: pd.DataFrame, depth: int, origin: str, blanks: Blanks) -> pd.DataFrame:
    """In a table of one column a blank row may be a missing value, and stays if the user has said what to do."""
    blank = cells.isna()
    for column in cells.select_dtypes(exclude="number"):
        blank[column] |= cells[column].astype(str).str.strip().eq("")
    kept = cells[~blank.all(axis="columns")]
    if (~blank.all()).sum() == 1 and len(
        gaps := (lines := pd.RangeIndex(depth, kept.index[-1]) + 1).difference(kept.index)
    ):
        if blanks is not None:
            return kept.reindex(lines)
        text = (
            f"{origin}, row {gaps[0]} is blank, and is left out like any other blank row. In a table "
            "of one column it may be a missing value."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=4)
    return kept


def _named(
    cells: pd.DataFrame, heading: Heading, origin: str, spellings: dict[int, pd.Series], summaries: dict[int, str]
) -> Table:
    """The cells under tidy names. A column with no name is dropped, unless it is a saved index of dates or text. A
    name that several columns share, or a bare number, is completed by the cell above it."""
    own = list(map(_tidy, heading.names))
    above, counts = [*map(_tidy, heading.above), *[""] * len(own)], Counter(own)
    if len(cells) and len(own) > 1 and (not own[0] or own[0].startswith("Unnamed: ")):
        first = cells.iloc[:, [0]].set_axis(["unnamed"], axis="columns")
        if first["unnamed"].notna().any() and Table(first, origin).is_label("unnamed"):
            is_free = "date" not in map(str.casefold, own)
            own[0], above[0] = "date" if is_free and is_dated(first["unnamed"]) else "(index)", ""
    keep = [k for k, name in enumerate(own) if name and not name.startswith("Unnamed: ")]
    for k in sorted(set(range(len(own))) - set(keep)):
        column = cells.iloc[:, [k]].set_axis(["unnamed"], axis="columns")
        if len(column) and not Table(column, origin).is_label("unnamed") and not is_counter(column["unnamed"]):
            text = f"{origin}: column {cells.columns[k] + 1} holds numbers but has no name, so it is left out."
            warnings.warn(text, HedgerowWarning, stacklevel=4)
    names = {
        k: f"{above[k]}[{own[k]}]" if above[k] and (counts[own[k]] > 1 or own[k].isdecimal()) else own[k] for k in keep
    }
    return Table(
        cells.iloc[:, keep].set_axis(list(names.values()), axis="columns"),
        origin,
        units={names[k]: heading.units[k] for k in keep if heading.units},
        _headers={names[k]: (above[k], own[k]) for k in keep if above[k]},
        _spellings={names[k]: text for k, text in spellings.items() if k in names},
        _summaries={names.get(k, ""): text for k, text in summaries.items()},
    )


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\u200b", "").strip()
