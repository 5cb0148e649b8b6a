"""The files that commands write for their users."""

import argparse
import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from hedgerow.errors import InputError
from hedgerow.tables.atomic import replacing

INPUTS = ("model", "data", "balances", "measurements")
OUTPUTS = ("csv", "report", "export", "save", "figure")
FORMULA_STARTS = ("=", "+", "-", "@")


def require_writable(options: argparse.Namespace) -> None:
    """Refuse before the work starts, so that neither the work nor an input is lost."""
    given = {name: path for name in INPUTS + OUTPUTS if (path := getattr(options, name, None))}
    for name in filter(given.__contains__, OUTPUTS):
        path = given[name]
        if others := [other for other in given if other != name and given[other].resolve() == path.resolve()]:
            raise InputError(f"--{name} {path} would overwrite the {others[0]} file. Choose another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"--{name} {path} is not a plain file. Choose another name.")
        if not (folder := next(parent for parent in path.absolute().parents if parent.exists())).is_dir():
            raise InputError(f"Cannot write {path}: {folder} is not a folder.")


def save(path: Path, content: str | bytes) -> None:
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def save_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """With a byte-order mark, without which Excel misreads accents."""
    text = io.StringIO()
    csv.writer(text).writerows([_written(cell) for cell in row] for row in rows)
    save(path, "\ufeff" + text.getvalue())


def _written(cell: object) -> object:
    """NaN is left blank. A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, float) and math.isnan(cell):
        return None
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS) else cell
