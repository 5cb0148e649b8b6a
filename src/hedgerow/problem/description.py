"""Reading a user's description of the uncertain Params. Labelled data is matched by label, never by position."""

import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.problem.history import History
from hedgerow.problem.names import ParamIndex, in_order, loose, matched
from hedgerow.problem.sources import Description, Distribution, Listed, Samples, Scenarios, Source
from hedgerow.problem.timing import Stages, stage_seen
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.tables.labels import dated_copies, index_labels, is_plain, places, row_keys, row_labels, with_levels
from hedgerow.tables.layouts import widened
from hedgerow.tables.limits import require_shape
from hedgerow.tables.read import TableLike, read_table
from hedgerow.tables.summaries import warn_of_total
from hedgerow.tables.table import Table

Uncertain: TypeAlias = TableLike | Scenarios | Mapping[Any, Any]
_TABLES = (str, os.PathLike, pd.DataFrame, Table)


@dataclass(frozen=True, eq=False)
class _Rows:
    """Samples, with what the user called their rows, and the table that they came from."""

    samples: Samples
    labels: pd.Index | None
    table: Table | None = None
    columns: Sequence[str] = ()

    @cached_property
    def keys(self) -> pd.Index | None:
        return self.labels if self.table is None else row_keys(self.table, self.columns)

    @property
    def checked(self) -> Samples:
        """The samples, with the copies that their dates show."""
        warn_of_total(self.samples.names, self.samples.values)
        return replace(self.samples, origins=dated_copies(self.labels, self.samples.values))

    @property
    def dropped(self) -> tuple[int, ...]:
        return () if self.table is None else self.table._dropped


def read_uncertainty(uncertain: Uncertain, index: ParamIndex, observed: Stages | None = None) -> Uncertainty:
    """Match a table, or a dict from names to descriptions, with the model's mutable Params. `observed` tells a
    history which index is time."""

    @cache
    def stages() -> dict[str, float]:
        params = [param for key in cast(Mapping[Any, Any], uncertain) for param in _members(key, index)]
        return {params[k].name: stage for k, stage in stage_seen(observed, params).items()}

    sources: list[Source]
    if isinstance(uncertain, Mapping):
        sources = _merge_samples([_source(key, given, index, stages) for key, given in uncertain.items()])
    elif isinstance(given := uncertain.outcomes if isinstance(uncertain, Scenarios) else uncertain, _TABLES):
        table = wide_table(given, index)
        if isinstance(uncertain, Scenarios):
            table, probabilities = _apart(table, uncertain.probabilities)
            sources = [_listed(_table_rows(table, index), probabilities)]
        else:
            sources = [_table_rows(table, index).checked]
        if left := index.siblings(sources[0].names):
            text = f"{table.origin} has no column for {listing(left)}, so the model's own value counts as certain."
            warnings.warn(text, HedgerowWarning, stacklevel=3)
    elif isinstance(uncertain, Scenarios):
        if not isinstance(given, Mapping):
            raise InputError(
                "Scenarios need a table, or a dict from names to values, to say which Params they are for; got "
                f"{type(given).__name__}."
            )
        sources = [_listed(_named_rows(given, index), uncertain.probabilities)]
    else:
        raise InputError(f"uncertain must be a file, a DataFrame or a dict; got {type(given).__name__}.")
    uncertainty = Uncertainty(tuple(sources))
    if not uncertainty.names:
        raise InputError("uncertain names no Param.")
    if repeated := _repeated(uncertainty.names):
        raise InputError(f"{listing(repeated)} is described more than once.")
    return uncertainty


def read_rows(given: Any, index: ParamIndex, names: tuple[str, ...]) -> tuple[np.ndarray, pd.Index | None]:
    """Samples of exactly these Params, with their columns in this order, and the labels of a table's rows."""
    if not isinstance(given, (*_TABLES, Mapping)):
        return read_uncertainty(given, index).in_order(names), None
    rows = _named_rows(given, index) if isinstance(given, Mapping) else _table_rows(wide_table(given, index), index)
    return Uncertainty((rows.samples,)).in_order(names), rows.labels


def wide_table(source: TableLike, index: ParamIndex, family: str = "", given: Sequence[str] = ()) -> Table:
    """The table with a column for each Param, if it came long or with two header rows. `given` names further
    columns, or families of them."""
    table, others = read_table(source), set(map(loose, given))
    plain = set(map(loose, table.columns))

    def is_member(name: str) -> bool:
        # In a long table a given column may be the key, or have a value for each key.
        if name not in index and loose(name) in others - plain:
            return True
        try:
            return name in index and len(members := index.members(name)) == 1 and _is_called(members[0], name, index)
        except InputError:
            return True  # It is meant for a Param, and the reason why it cannot serve comes later.

    return widened(table, is_member, family, given)


def _is_called(member: Any, name: str, index: ParamIndex) -> bool:
    """The name of an indexed Param also finds its only member, but is not that member's own."""
    return loose(index.plain(name)) == loose(member.name)


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _table_rows(table: Table, index: ParamIndex) -> _Rows:
    columns = table.data_columns(index.__contains__, index.besides(table.columns))
    names = []
    for column in columns:
        try:
            members = index.members(column)
        except InputError as error:
            advice = "" if column in index else " To leave it out, use --ignore, or ignore= in read_table."
            raise InputError(f"{table.origin}: the column {error}{table.advice}{advice}") from None
        if len(members) != 1:
            raise InputError(
                f"{table.origin}: the column {column!r} names an indexed Param. "
                f"Give each member a column: {listing(member.name for member in members)}."
            )
        names.append(members[0].name)
    if twice := _repeated(names):
        repeated = [column for column, name in zip(columns, names, strict=True) if name == twice[0]]
        raise InputError(f"{table.origin}: the columns {listing(repeated)} name the same Param.")
    return _rows(tuple(names), table, columns)


def _rows(names: tuple[str, ...], table: Table, columns: list[str]) -> _Rows:
    table = table._completed(columns)
    return _Rows(Samples(names, table.numbers(columns)), row_labels(table), table, columns)


def _members(key: Any, index: ParamIndex) -> list[Any]:
    keys = key if isinstance(key, tuple) else (key,)
    return [member for part in keys for member in index.members(str(getattr(part, "name", part)))]


def _source(key: Any, given: Any, index: ParamIndex, stages: Callable[[], dict[str, float]]) -> Source | _Rows:
    params = _members(key, index)
    names = tuple(param.name for param in params)
    if isinstance(given, History):
        return given._source(params, lambda param: stages().get(param.name, np.inf))
    if isinstance(given, Description):
        return given.source(params)
    if isinstance(given, Scenarios):
        outcomes, probabilities = _stacked(given.outcomes, names), given.probabilities
        if isinstance(outcomes, _TABLES) and isinstance(probabilities, str):
            outcomes, probabilities = _apart(wide_table(outcomes, index), probabilities)
        return _listed(_samples(names, outcomes, index), probabilities)
    if hasattr(given, "rvs") or hasattr(given, "icdf"):
        return Distribution(names, _law_in_order(given, names))
    return _samples(names, _stacked(given, names), index)


def _law_in_order(law: Any, names: tuple[str, ...]) -> Any:
    """SciPy takes the labels off a Series that is one of a distribution's arguments."""
    arguments, keywords = getattr(law, "args", ()), getattr(law, "kwds", {})
    if not any(isinstance(part, pd.Series) for part in (*arguments, *keywords.values())):
        return law
    ordered = partial(in_order, names=names, what="An argument of the distribution")
    return law.dist(*map(ordered, arguments), **{name: ordered(part) for name, part in keywords.items()})


def _apart(table: Table, probabilities: Any) -> tuple[Table, Any]:
    if not isinstance(probabilities, str):
        return table, probabilities
    values = replace(table, blanks=None).numbers([probabilities])[:, 0]
    return replace(table.without([probabilities]), _as_written=None), values


def _by_outcome(probabilities: Any, rows: _Rows) -> Any:
    """A Series or dict in the order of the outcomes. Its labels may be those of their rows, a column of their names,
    or the outcomes themselves, as after `value_counts`."""
    given = pd.Series(dict(probabilities)) if isinstance(probabilities, Mapping) else probabilities
    if (labels := index_labels(given)) is None:
        return _as_sorted(given, rows)
    labels = with_levels(with_levels(labels, rows.samples.names), () if rows.labels is None else rows.labels.names)
    table, known = rows.table, [] if rows.labels is None else [rows.labels]
    if not is_plain(labels) or isinstance(probabilities, Mapping):
        if isinstance(probabilities, Mapping) and known and is_plain(known[0]) and _are_values(labels, rows):
            known = []
        known += [pd.Index(table.cells[c]) for c in table.columns if c not in rows.samples.names] if table else []
        known += [pd.Index([tuple(row) if len(row) > 1 else row[0] for row in rows.samples.values.tolist()])]
    wanted = next((own for own in known if own.is_unique and set(own) == set(labels)), None)
    if wanted is None and table and not is_plain(labels) and (rows.labels is None or is_plain(rows.labels)):
        wanted = next((pd.Index(table.cells[c]) for c in table.columns if table.is_label(c)), None)
    if (wanted is None or is_plain(wanted)) and is_plain(labels) and _are_values(labels, rows):
        by_value = given.iloc[rows.samples.values[:, 0].astype(int)]
        if by_value.tolist() != given.tolist():
            text = (
                f"The probabilities of {listing(rows.samples.names)} are paired with the scenarios by position, but "
                "their index 0, 1, 2... could also mean the scenarios' values. Give a dict to pair them by value, "
                "or a list to pair them by position."
            )
            warnings.warn(text, HedgerowWarning, stacklevel=5)
    is_keyed = labels.nlevels > 1 or (labels.dtype.kind in "iuf" and not labels.is_monotonic_increasing)
    if wanted is None and is_keyed and (rows.labels is None or is_plain(rows.labels)):
        text = (
            f"The probabilities of {listing(rows.samples.names)} are paired with the scenarios by position, as their "
            "labels match nothing. Label the scenarios alike, or give a list."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=5)
    order = places(labels, rows.labels if wanted is None else wanted, "The probabilities", "the scenarios")
    return _as_sorted(given.to_numpy(), rows) if is_plain(labels) and wanted is None else given.to_numpy()[order]


def _as_sorted(probabilities: Any, rows: _Rows) -> Any:
    """Probabilities without labels follow the outcomes as they were written, and a long table's have been sorted."""
    if rows.table is None or rows.table._as_written is None:
        return probabilities
    written = rows.table._as_written.get_indexer(rows.table.cells.index)
    with suppress(TypeError, ValueError):  # What is no list of numbers is refused later.
        if (weights := _floats(probabilities)).shape == written.shape:
            return weights[written.argsort().argsort()]
    return probabilities


def _are_values(labels: pd.Index, rows: _Rows) -> bool:
    values = rows.samples.values
    return values.shape == (len(labels), 1) and set(values[:, 0].tolist()) == set(labels)


def _stacked(given: Any, names: tuple[str, ...]) -> Any:
    """Labelled rows or columns of any kind as a DataFrame. Anything else stays as it is."""
    if hasattr(given, "to_pandas") and hasattr(given, "columns"):
        return given.to_pandas()
    if isinstance(given, np.ndarray) and given.dtype.names:
        return pd.DataFrame(given)
    if isinstance(given, list | tuple) and given and set(getattr(given[0], "_fields", ())) & set(names):
        return pd.DataFrame(list(given))
    if not isinstance(given, list | tuple) or not any(isinstance(row, pd.Series | Mapping) for row in given):
        return given
    for k, row in enumerate(given):
        if not (isinstance(row, Mapping) or (isinstance(row, pd.Series) and row.index.is_unique)):
            raise InputError(
                f"Sample {k} of {listing(names)} needs a label of its own for each value, as some samples have labels."
            )
    titles = [getattr(row, "name", None) for row in given]
    return pd.DataFrame([dict(row.items()) for row in given], None if None in titles else titles)


def _floats(given: Any) -> np.ndarray:
    """A masked value is a missing one. Dates and complex numbers are not the numbers that NumPy would make of them."""
    values = np.ma.asarray(given if hasattr(given, "mask") or not hasattr(given, "__array__") else np.asarray(given))
    if values.dtype.kind in "cmM":
        raise TypeError
    return np.array(np.ma.filled(values.astype(float), np.nan))


def _listed(rows: _Rows, probabilities: Any) -> Listed:
    samples, probabilities = rows.samples, _by_outcome(probabilities, rows)
    count = len(samples.values)
    try:
        weights = np.full(count, 1 / count) if probabilities is None else _floats(probabilities)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.shape != (count,):
        raise InputError(f"The {count} scenarios of {listing(samples.names)} need one probability each.")
    if not (weights >= 0).all():
        raise InputError(
            f"Scenario {np.argmin(weights >= 0) + 1} has the probability {weights[np.argmin(weights >= 0)]}."
        )
    # Probabilities such as thirds come rounded.
    if not abs(weights.sum() - 1) <= 2e-3:
        raise InputError(f"The probabilities of {listing(samples.names)} add up to {weights.sum():.6g}, not to 1.")
    if abs(weights.sum() - 1) > 1e-6:
        text = f"The probabilities of {listing(samples.names)} add up to {weights.sum():.7g}, and are scaled to 1."
        warnings.warn(text, HedgerowWarning, stacklevel=4)
    return Listed(samples.names, samples.values, weights / weights.sum())


def _samples(names: tuple[str, ...], given: Any, index: ParamIndex) -> _Rows:
    if isinstance(given, pd.Series) and given.index.nlevels > 1 and len(names) > 1:
        given = given.to_frame("value")
    if isinstance(given, _TABLES) and (not isinstance(given, str) or Path(given).suffix):
        families = {name.rpartition("[")[0] for name in names if name.endswith("]")}
        table = wide_table(given, index, families.pop() if len(families) == 1 and len(names) > 1 else "")
        if any(column in index for column in table.columns):
            rows = _table_rows(table, index)
            if set(rows.samples.names) != set(names):
                raise InputError(f"The table for {listing(names)} has the columns {listing(rows.samples.names)}.")
            return rows
        columns = [column for column in table.columns if not table.is_label(column)]
        labels = list(given.columns) if isinstance(given, pd.DataFrame) and len(columns) == given.shape[1] else columns
        return _rows(names, table, [columns[k] for k in matched(labels, names, table.origin)])
    try:
        values = _floats(given)
    except (TypeError, ValueError):
        raise InputError(
            f"{listing(names)} needs samples, a SciPy distribution or a set; got {type(given).__name__}."
        ) from None
    values = values[:, None] if values.ndim == 1 and len(names) == 1 else values
    if values.ndim != 2 or values.shape[1] != len(names) or not len(values):
        raise InputError(f"Samples of {listing(names)} need the shape (rows, {len(names)}); got {values.shape}.")
    require_shape(len(values), len(names), f"The table of {listing(names)}")
    if not np.isfinite(values).all():
        row, k = np.argwhere(~np.isfinite(values))[0]
        found = "masked, or nan" if np.ma.is_masked(given) else values[row, k]
        raise InputError(
            f"Sample {row} of {names[k]!r} is {found}, not a finite number. Correct it, or put the samples in a "
            "DataFrame and use read_table with blanks='drop' or 'fill'."
        )
    return _Rows(Samples(names, values), index_labels(given))


def _merge_samples(sources: list[Source | _Rows]) -> list[Source]:
    """All samples as one source."""
    parts = [source for source in sources if isinstance(source, _Rows)]
    kept = [source for source in sources if not isinstance(source, _Rows) or source is parts[0]]
    return [_paired(parts).checked if isinstance(source, _Rows) else source for source in kept]


def _named_rows(given: Mapping[Any, Any], index: ParamIndex) -> _Rows:
    sources = [_source(key, own, index, dict) for key, own in given.items()]
    parts = [source for source in sources if isinstance(source, _Rows)]
    if not parts or len(parts) < len(sources):
        raise InputError(f"The outcomes of {listing(map(str, given)) or 'the Params'} must be rows of numbers.")
    if repeated := _repeated((rows := _paired(parts)).samples.names):
        raise InputError(f"{listing(repeated)} is described more than once.")
    return rows


def _paired(parts: list[_Rows]) -> _Rows:
    """Side by side, in the order of the first that has labels."""
    if len(parts) == 1:
        return parts[0]
    lead = next((part for part in parts if part.keys is not None and not is_plain(part.keys)), parts[0])
    tables = [part.samples.values[_order(part, lead)] for part in parts]
    if len(set(map(len, tables))) > 1:
        counts = ", ".join(f"{part.samples.names[0]!r} has {len(part.samples.values)}" for part in parts)
        raise InputError(f"Samples are paired row by row, so all need the same number of rows: {counts}.")
    names = tuple(name for part in parts for name in part.samples.names)
    return _Rows(Samples(names, np.hstack(tables)), lead.labels, lead.table, lead.columns)


def _order(part: _Rows, lead: _Rows) -> np.ndarray | slice:
    """Where each of the lead's rows stands in the part."""
    own, wanted = part.keys, lead.keys
    # Two pieces of one DataFrame share its row numbers, though a Series has no column of names.
    numbers = [set(rows.labels) for rows in (part, lead) if rows.labels is not None and rows.labels.dtype.kind == "i"]
    if len(numbers) == 2 and numbers[0] == numbers[1] and not (part.table and lead.table):
        own, wanted = part.labels, lead.labels
    what = f"The samples of {lead.samples.names[0]!r}", f"the samples of {part.samples.names[0]!r}"
    order = places(own, wanted, *what)
    is_by_label = own is not None and wanted is not None and (own.equals(wanted) or not isinstance(order, slice))
    if not is_by_label and (lone := set(part.dropped) ^ set(lead.dropped)):
        raise InputError(
            f"{what[0]} and {what[1]} are paired by position, but sample {min(lone) + 1} is dropped for its blank from "
            "only one, which would shift the rest. Put them in one table, or fill the blanks."
        )
    return order
