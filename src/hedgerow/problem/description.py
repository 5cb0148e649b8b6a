"""Reading a user's description of the uncertain Params. Labelled data is matched by label, never by position."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.problem.names import ParamIndex, in_order, matched
from hedgerow.problem.sources import Description, Distribution, Listed, Samples, Scenarios, Source
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.tables.limits import require_shape
from hedgerow.tables.read import TableLike, read_table
from hedgerow.tables.table import Table

Uncertain: TypeAlias = TableLike | Scenarios | Mapping[Any, Any]
_TABLES = (str, os.PathLike, pd.DataFrame, Table)


def read_uncertainty(uncertain: Uncertain, index: ParamIndex) -> Uncertainty:
    """Match a table, or a dict from names to descriptions, with the model's mutable Params."""
    sources: list[Source]
    if isinstance(uncertain, Mapping):
        sources = _merge_samples([_source(key, given, index) for key, given in uncertain.items()])
    elif isinstance(given := uncertain.outcomes if isinstance(uncertain, Scenarios) else uncertain, _TABLES):
        table = read_table(given)
        if isinstance(uncertain, Scenarios):
            table, probabilities = _apart(table, uncertain.probabilities)
            sources = [_listed(_table_source(table, index), probabilities)]
        else:
            sources = [_table_source(table, index)]
        if left := index.siblings(sources[0].names):
            text = f"{table.origin} has no column for {listing(left)}, so the model's own value counts as certain."
            warnings.warn(text, HedgerowWarning, stacklevel=3)
    else:
        raise InputError(f"uncertain must be a file, a DataFrame or a dict; got {type(given).__name__}.")
    uncertainty = Uncertainty(tuple(sources))
    if not uncertainty.names:
        raise InputError("uncertain names no Param.")
    if repeated := _repeated(uncertainty.names):
        raise InputError(f"{listing(repeated)} is described more than once.")
    return uncertainty


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _table_source(table: Table, index: ParamIndex) -> Samples:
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
    return Samples(tuple(names), table.numbers(columns))


def _source(key: Any, given: Any, index: ParamIndex) -> Source:
    keys = key if isinstance(key, tuple) else (key,)
    params = [member for part in keys for member in index.members(str(getattr(part, "name", part)))]
    names = tuple(param.name for param in params)
    if isinstance(given, Description):
        return given.source(params)
    if isinstance(given, Scenarios):
        outcomes, probabilities = given.outcomes, given.probabilities
        if isinstance(outcomes, _TABLES) and isinstance(probabilities, str):
            outcomes, probabilities = _apart(read_table(outcomes), probabilities)
        return _listed(_samples(names, outcomes, index), probabilities)
    if hasattr(given, "rvs") or hasattr(given, "icdf"):
        return Distribution(names, _law_in_order(given, names))
    return _samples(names, given, index)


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
    return table.without([probabilities]), table.numbers([probabilities])[:, 0]


def _listed(samples: Samples, probabilities: Any) -> Listed:
    count = len(samples.values)
    try:
        weights = np.full(count, 1 / count) if probabilities is None else np.array(probabilities, dtype=float)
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
    return Listed(samples.names, samples.values, weights / weights.sum())


def _samples(names: tuple[str, ...], given: Any, index: ParamIndex) -> Samples:
    if isinstance(given, _TABLES) and (not isinstance(given, str) or Path(given).suffix):
        table = read_table(given)
        if any(column in index for column in table.columns):
            samples = _table_source(table, index)
            if set(samples.names) != set(names):
                raise InputError(f"The table for {listing(names)} has the columns {listing(samples.names)}.")
            return samples
        columns = [column for column in table.columns if not table.is_label(column)]
        labels = list(given.columns) if isinstance(given, pd.DataFrame) and len(columns) == given.shape[1] else columns
        return Samples(names, table.numbers([columns[k] for k in matched(labels, names, table.origin)]))
    try:
        values = np.array(given, dtype=float)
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
        raise InputError(f"Sample {row} of {names[k]!r} is {values[row, k]}, not a finite number.")
    return Samples(names, values)


def _merge_samples(sources: list[Source]) -> list[Source]:
    tables = [source for source in sources if isinstance(source, Samples)]
    if len(tables) < 2:
        return sources
    if len({len(table.values) for table in tables}) > 1:
        counts = ", ".join(f"{table.names[0]!r} has {len(table.values)}" for table in tables)
        raise InputError(f"Samples are paired row by row, so all need the same number of rows: {counts}.")
    merged = Samples(tuple(name for table in tables for name in table.names), np.hstack([t.values for t in tables]))
    return [merged if s is tables[0] else s for s in sources if s is tables[0] or not isinstance(s, Samples)]
