"""Bringing a table to the one layout that the rest reads: a row for each outcome, and a column for each name.

Whether a table is long, or its title is really a first header row, depends on the names that its reader knows.
"""

import itertools
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.tables.dates import TIME_NAME, as_dates, is_dated
from hedgerow.tables.labels import shown
from hedgerow.tables.limits import require_dense
from hedgerow.tables.table import COUNTERS, Table
from hedgerow.tables.units import without_unit

MOST_CANDIDATES, MOST_KEYS, INSPECTED_ROWS = 12, 3, 200
IsName = Callable[[str], bool]


def widened(table: Table, is_name: IsName, family: str = "", kept: Collection[str] = ()) -> Table:
    """The table with a column for each name, as `demand[north]`.

    Args:
        is_name: Whether a text names one of the single quantities that the reader wants.
        family: The indexed name that the table is known to be for, so that its values' column may be called anything.
        kept: Columns that are wanted, though they may be named like a count.
    """
    table = _joined(table, is_name)
    others = [column for column in table.columns if not is_name(column)]
    if not 1 < len(others) <= MOST_CANDIDATES or (family and any(is_name(f"{family}[{c}]") for c in table.columns)):
        return table
    # A key written 01 may be the number 1 or the text 01. The reading that names more of the quantities wins.
    spelt = {column: text.reindex(table.cells.index) for column, text in table._spellings.items() if column in others}
    readings = [(_layout(table, own, others, is_name, family), own) for own in [spelt] * bool(spelt) + [{}]]
    if not (found := [(*layout, own) for layout, own in readings if layout]):
        return table
    _, keys, forms, own = max(found, key=lambda reading: reading[0])
    cells = table.cells.assign(**{key: own[key].astype(object) for key in keys if key in own})
    summaries = {column: text for column, text in table._summaries.items() if column not in keys}
    return _pivoted(replace(table, cells=cells, _spellings={}, _summaries=summaries), keys, forms, kept)


def _layout(
    table: Table, spelt: dict[str, pd.Series], others: list[str], is_name: IsName, family: str
) -> tuple[float, Sequence[str], dict[str, str]] | None:
    """If the table is long, the share of its keys that are known, and the `keys` and `forms` that pivot it."""
    top = {column: spelt.get(column, table.cells[column]).head(INSPECTED_ROWS) for column in others}
    text = {column: _keys(top[column]) for column in others if not is_dated(top[column])}
    # Columns that look like a count of the rows are tried last, as 1, 2, 3 may be valid keys too.
    candidates = sorted(text, key=lambda column: bool(COUNTERS.search(column)))
    # Measurements are no keys. Leaving them out keeps the search short.
    keyed = [c for c in candidates if table.is_label(c) or not text[c].str.fullmatch(r"-?\d*[.,]\d{3,}").any()]
    for keys in (own for count in range(1, MOST_KEYS + 1) for own in itertools.permutations(keyed, count)):
        indices = list(dict.fromkeys(map(",".join, zip(*(text[key] for key in keys), strict=True))))[:20]

        def share(form: str, indices: list[str] = indices) -> float:
            return sum(is_name(form.replace("\0", index)) for index in indices) / len(indices)

        rest = [column for column in candidates if column not in keys]
        if forms := {column: form for column in rest if share(form := f"{without_unit(column)}[\0]") >= 0.5}:
            return max(map(share, forms.values())), keys, forms
        for form in ["\0"] * (len(keys) == 1) + [f"{family}[\0]"] * bool(family):
            if share(form) >= 0.5 and (column := _values(table, rest)):
                return share(form), keys, {column: form}
    return None


def _joined(table: Table, is_name: IsName) -> Table:
    """Each column under the name that its two header cells make, if that is known and its own is not."""
    names = {}
    for column, (upper, lower) in table._headers.items():
        if column in table.cells and not is_name(column):
            forms = [f"{without_unit(upper)}[{lower}]", f"{without_unit(lower)}[{upper}]", f"{upper}.{lower}"]
            names[column] = next(filter(is_name, forms), column)
    # Once one member is known, its neighbours are members too, and a misspelt one is reported as such.
    families = {table._headers[column][0] for column, name in names.items() if name.endswith("]") and name != column}
    for column, name in names.items():
        upper, lower = table._headers[column]
        if name == column and upper in families and not table.is_label(column) and not COUNTERS.search(lower):
            names[column] = f"{without_unit(upper)}[{lower}]"
    return replace(table, cells=table.cells.rename(columns=names), _headers={}) if names else table


def _keys(cells: pd.Series) -> pd.Series:
    """As text. A spreadsheet gives the key 3 as 3.0."""
    return (
        cells.astype(object).where(cells.notna(), "").map(lambda key: re.sub(r"^(-?\d+)\.0$", r"\1", str(key).strip()))
    )


def _values(table: Table, rest: list[str]) -> str | None:
    numeric = [column for column in rest if not table.is_label(column)]
    numeric = numeric if len(numeric) == 1 else [column for column in numeric if not COUNTERS.search(column)]
    return numeric[0] if len(numeric) == 1 else None


def _pivoted(table: Table, keys: Sequence[str], forms: dict[str, str], kept: Collection[str]) -> Table:
    """`forms` gives each column of values the name of its new columns, with a null character in place of the key."""
    cells = table.cells
    rest = [column for column in table.columns if column not in keys and column not in forms]
    members, indices = _groups(table, keys)
    stamps = _stamps(table, rest, members)
    outcomes, labels = _groups(table, stamps)
    if (twice := pd.Series(outcomes * len(indices) + members).duplicated().to_numpy()).any():
        k = int(twice.argmax())
        first = int(((outcomes == outcomes[k]) & (members == members[k])).argmax())
        raise InputError(
            f"{table.origin}, rows {cells.index[first]} and {cells.index[k]} both give {indices[members[k]]!r} for "
            f"{labels[outcomes[k]]}. Delete one, or add them up."
        )
    require_dense(len(labels), len(indices) * (len(forms) + len(rest)), cells.size, table.origin)
    wide = {}
    for column in [*rest, *forms]:
        form = forms.get(column, f"{column}[\0]")
        if column in stamps or table.is_label(column):
            own = cells[column].set_axis(outcomes)
            if column in stamps or (column in rest and own.groupby(level=0).nunique().max() < 2):
                wide[column] = own.groupby(level=0).first().to_numpy()
                continue
            words = np.full((len(labels), len(indices)), None)
            words[outcomes, members] = own.to_numpy(dtype=object)
            wide |= {form.replace("\0", index): words[:, k] for k, index in enumerate(indices)}
            continue
        grid = np.full((len(labels), len(indices)), np.nan)
        grid[outcomes, members] = table._with_gaps([column])[:, 0]
        lowest, highest = np.fmin.reduce(grid, axis=1), np.fmax.reduce(grid, axis=1)
        if column in rest and not (lowest < highest).any():
            wide[column] = lowest
        elif column in forms or column in kept or not COUNTERS.search(column):
            wide |= {form.replace("\0", index): grid[:, k] for k, index in enumerate(indices)}
    frame = pd.DataFrame(wide, index=labels)
    times = [as_dates(frame[stamp]) if is_dated(frame[stamp]) else frame[stamp] for stamp in stamps]
    if all(own is not None and own.dtype.kind in "iufM" for own in times):
        frame = frame.iloc[np.lexsort([np.asarray(own) for own in reversed(times)])]
    elif table.blanks == "fill" and frame.isna().any(axis=None):
        text = (
            f"{table.origin}: {listing(stamps)} gives no sure order in time, so blanks are filled in the table's own "
            "order. If that is not oldest first, write dates as 2025-01-31."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=2)
    return replace(table, cells=frame, units={}, _asides=tuple(stamps), _is_labelled=True, _as_written=pd.Index(labels))


def _stamps(table: Table, rest: list[str], members: np.ndarray) -> list[str]:
    """The columns that say to which outcome a row belongs: its date, and such others as are needed beside that."""
    dated = [column for column in rest if is_dated(table.cells[column])]
    dated.sort(key=lambda column: not TIME_NAME.fullmatch(column))
    likely = [column for column in rest if column not in dated and COUNTERS.search(column)]
    # A number for every row would make each an outcome of its own.
    likely = [column for column in likely if not members.any() or table.cells[column].duplicated().any()]
    candidates = [*dated, *likely] or rest[: len(rest) == 1]
    if not candidates:
        raise InputError(
            f"{table.origin} is a long table, but no column says which rows belong together. Add a date, or a column "
            "named scenario."
        )
    for count in range(1, len(candidates)):
        if not table.cells[candidates[:count]].assign(**{"\0": members}).duplicated().any():
            return candidates[:count]
    return candidates


def _groups(table: Table, columns: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Each row's group by these columns, and the groups' names, in the order in which they first come."""
    parts = []
    for column in columns:
        codes, distinct = pd.factorize(table.cells[column], use_na_sentinel=False)
        own = pd.Series(distinct)
        dates = as_dates(own)
        names = np.array([shown(name) for name in (_keys(own) if dates is None else dates)], dtype=object)[codes]
        if (blank := names == "").any():
            place = f"{table.origin}, row {table.cells.index[blank.argmax()]}"
            raise InputError(f"{place}: a long table needs {listing([column])} in every row.")
        parts.append(names)
    codes, distinct = pd.factorize(pd.Series(map(",".join, zip(*parts, strict=True)), dtype=object))
    return codes, list(distinct)
