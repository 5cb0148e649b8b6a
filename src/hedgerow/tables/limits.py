"""How large a table may be. Each limit is checked before the work that it guards."""

from hedgerow.errors import InputError

MOST_BYTES = 2 * 1024**3
MOST_ROWS = 10_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 250_000_000
MOST_EMPTY = 5_000_000
"""Past this many cells, a table must have at least a hundredth of them filled."""


def require_bytes(count: int, origin: str) -> None:
    if count > MOST_BYTES:
        raise InputError(f"{origin} is larger than the limit of {MOST_BYTES // 1024**3} GiB.")


def require_shape(rows: int, columns: int, origin: str) -> None:
    sizes = ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns"), (rows * columns, MOST_CELLS, "cells"))
    for count, most, unit in sizes:
        if count > most:
            raise InputError(f"{origin} has {count:,} {unit}, and the limit is {most:,}. Use a part of it.")


def require_dense(rows: int, columns: int, filled: int, origin: str) -> None:
    """A small file can spread a few values over a grid that would fill the memory."""
    require_shape(rows, columns, origin)
    if rows * columns > max(MOST_EMPTY, 100 * filled):
        raise InputError(f"{origin} spreads over {rows:,} rows and {columns:,} columns, and is nearly all blank.")
