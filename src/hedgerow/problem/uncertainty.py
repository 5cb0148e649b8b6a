"""All the uncertain Params of a problem as one vector u, and how a user's description of them is read."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.problem.independence import order_warnings
from hedgerow.problem.names import ParamIndex
from hedgerow.problem.sources import Dependent, Description, Distribution, Samples, Source
from hedgerow.tables.limits import require_shape
from hedgerow.tables.read import TableLike, read_table
from hedgerow.tables.table import Table

Uncertain: TypeAlias = TableLike | Mapping[Any, Any]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Independent sources, in order. All samples form one source, as their rows belong together."""

    sources: tuple[Source, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for source in self.sources for name in source.names)

    @cached_property
    def mean(self) -> np.ndarray:
        return np.concatenate([source.mean for source in self.sources])

    @cached_property
    def covariance(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([source.covariance for source in self.sources]))

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = zip(*(source.limits for source in self.sources), strict=True)
        return np.concatenate(lower), np.concatenate(upper)

    @property
    def rows(self) -> int | None:
        """The number of samples, or None if outcomes can be drawn without limit."""
        return next((len(source.values) for source in self.sources if isinstance(source, Samples)), None)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt that the rows of the samples are independent."""
        tables = [source for source in self.sources if isinstance(source, Samples)]
        return tuple(text for table in tables for text in order_warnings(table.names, table.values))

    def spans(self) -> Iterator[tuple[Source, slice]]:
        """Each source with its place in u."""
        start = 0
        for source in self.sources:
            yield source, slice(start, start := start + len(source.names))

    @property
    def dependent(self) -> list[tuple[Dependent, slice]]:
        return [(source, span) for source, span in self.spans() if isinstance(source, Dependent)]

    def subset(self, rows: np.ndarray) -> "Uncertainty":
        """The same with only these rows of the samples."""
        return Uncertainty(
            tuple(replace(s, values=s.values[rows]) if isinstance(s, Samples) else s for s in self.sources)
        )

    def outcomes(self, start: int, stop: int, rng: np.random.Generator) -> np.ndarray:
        """Rows `start` to `stop` of the samples beside fresh draws of the rest, shape (stop - start, d)."""
        if len(self.sources) == 1 and isinstance(self.sources[0], Distribution):
            return self.sources[0].draw(stop - start, rng)
        values = np.empty((stop - start, len(self.names)), order="F")
        for source, span in self.spans():
            if isinstance(source, Samples):
                values[:, span] = source.values[start:stop]
            else:
                values[:, span] = source.draw(stop - start, rng)
        return values

    def scenarios(self, most: int, rng: np.random.Generator) -> np.ndarray:
        """All the samples, or `most` of them at random if there are more, or `most` draws."""
        if self.rows is not None and self.rows > most:
            return self.subset(np.sort(rng.choice(self.rows, most, replace=False))).outcomes(0, most, rng)
        return self.outcomes(0, self.rows or most, rng)


def read_uncertainty(uncertain: Uncertain, model: Any) -> Uncertainty:
    """Match a table, or a dict from names to descriptions, with the model's mutable Params."""
    index = ParamIndex(model)
    if isinstance(uncertain, Mapping):
        sources = _merge_samples([_source(key, given, index) for key, given in uncertain.items()])
    elif isinstance(uncertain, str | os.PathLike | pd.DataFrame | Table):
        sources = [_table_source(table := read_table(uncertain), index)]
        if left := index.siblings(sources[0].names):
            text = f"{table.origin} has no column for {listing(left)}, so the model's own value counts as certain."
            warnings.warn(text, HedgerowWarning, stacklevel=3)
    else:
        raise InputError(f"uncertain must be a file, a DataFrame or a dict; got {type(uncertain).__name__}.")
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
    if isinstance(given, pd.DataFrame) and all(str(column) in index for column in given.columns):
        samples = _table_source(read_table(given), index)
        if set(samples.names) != set(names):
            raise InputError(f"The table for {listing(names)} has the columns {listing(samples.names)}.")
        return samples
    if hasattr(given, "rvs") or hasattr(given, "icdf"):
        return Distribution(names, given)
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
