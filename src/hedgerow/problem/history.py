"""Params that are the next values of one long series, or of several."""

import datetime
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing, require_count
from hedgerow.problem.autoregression import Continuation, fit_series
from hedgerow.problem.names import loose
from hedgerow.problem.sources import Description, Distribution
from hedgerow.tables.dates import agreed_order, is_dated, time_of
from hedgerow.tables.labels import CALENDAR, row_labels, shown
from hedgerow.tables.read import read_table
from hedgerow.tables.table import Table
from hedgerow.tables.units import without_unit


@dataclass(frozen=True, eq=False)
class History(Description):
    """A series whose next values the Params are, in the order of their index. The first follows its last row.

    A seasonal vector autoregression is fitted to it, which keeps the season, the memory, the sign and the ties between
    columns. Every method and `validate` then draw whole paths from that. It needs statsmodels.

    Attributes:
        series: Values in even steps from the oldest to the newest: an array, a Series, a DataFrame or a file. Each
            column of a table names a Param, such as `price`, or the rest of its index, such as `north` or
            `inflow[north]` for `inflow[north,t]`.
        period: The number of rows after which the season repeats, such as 52 for weeks.
    """

    series: Any
    period: int | None = None

    def __post_init__(self) -> None:
        if self.period is not None:
            require_count("period", self.period, 1)

    def source(self, params: list[Any]) -> Distribution:
        return self._source(params, lambda _: None)

    def _source(self, params: list[Any], stage: Callable[[Any], Any]) -> Distribution:
        """`stage` says when a Param is seen."""
        names = tuple(param.name for param in params)
        origin = f"The history of {listing(dict.fromkeys(param.parent_component().name for param in params))}"
        labels, values = _read(self.series, origin)
        columns, times = _placed(params, labels, values.shape[1], origin, stage)
        used, first, places = np.unique(columns, return_index=True, return_inverse=True)
        called = [labels[k] for k in used] if labels else [params[k].parent_component().name for k in first]
        steps, model = _steps(times, origin), fit_series(values[:, used], self.period or 1, called)
        return Distribution(names, Continuation(model, steps, places))


def _read(series: Any, origin: str) -> tuple[list[str] | None, np.ndarray]:
    """The columns' labels, if there are any, and the values from the oldest row to the newest."""
    if isinstance(series, pd.Series):
        return None, _read(series.to_frame("values"), origin)[1]
    if isinstance(series, str | os.PathLike | pd.DataFrame | Table):
        table = read_table(series)
        if dated := [column for column in table.columns if is_dated(pd.Series([column]))]:
            raise InputError(
                f"{table.origin}: the row for {dated[0]} reads as a header, as it has no number. Correct it."
            )
        columns = table.data_columns(lambda _: False, ())
        table = table._completed(columns)
        values = table.numbers(columns)
        return columns, values[_by_date(table, origin)]
    try:
        values = np.array(np.ma.filled(np.ma.asarray(series).astype(float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{origin} must be numbers, a table or a file; got {type(series).__name__}.") from None
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{origin} needs a row for each period; its shape is {values.shape}.")
    if not np.isfinite(values := values.reshape(len(values), -1)).all():
        raise InputError(f"{origin}: row {np.argmin(np.isfinite(values).all(axis=1)) + 1} is not a finite number.")
    return None, values


def _by_date(table: Table, origin: str) -> np.ndarray:
    """The rows' order: that of their dates, if they have any."""
    if not isinstance(dates := row_labels(table), pd.DatetimeIndex):
        return _undated_order(table, origin)
    if dates.has_duplicates:
        raise InputError(f"{origin} has more than one row for {shown(dates[dates.duplicated()][0])}.")
    ordered = dates[order := dates.argsort()]
    steps = np.diff(ordered.to_numpy()).astype(float)
    if len(steps) and len(gaps := np.flatnonzero(steps > 1.5 * np.median(steps))):
        text = (
            f"{origin} has {len(gaps):,} gap(s) in its dates, the first after {shown(ordered[gaps[0]])}. Its rows are "
            "taken as even steps, so a missing one shifts the season."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=7)
    return order


def _undated_order(table: Table, origin: str) -> np.ndarray:
    """That of dates which read several ways, or the table's own, unless a column such as `year` runs backwards."""
    rows = np.arange(len(table.cells))
    if (dates := time_of(table.cells)) is not None:
        if (order := agreed_order(dates)) is None:
            text = f"{origin}: its dates do not read one way only, so its rows are taken to stand oldest first."
            warnings.warn(text, HedgerowWarning, stacklevel=8)
        return rows if order is None else order
    counts = [own for name, own in table.cells.select_dtypes("number").items() if CALENDAR.search(str(name))]
    if counts and counts[0].is_monotonic_decreasing and counts[0].nunique() > 2:
        if not counts[0].is_unique:
            raise InputError(f"{origin}: {counts[0].name!r} runs backwards. Put the oldest row first.")
        return rows[::-1]
    return rows


def _placed(
    params: list[Any], labels: list[str] | None, count: int, origin: str, stage: Callable[[Any], Any]
) -> tuple[list[int], list[Any]]:
    """Each Param's column and its time. Time is the index that leaves the rest to fit the columns. Of several, it is
    the one along which the stage changes, or else the last."""
    fits: dict[Any, tuple[list[int], list[Any]]] = {}
    indices = [param.index() if isinstance(param.index(), tuple) else (param.index(),) for param in params]
    owners, found = [param.parent_component().name for param in params], []
    for place in range(-1, -1 - max(map(len, indices)), -1):
        places = [place % len(index) if len(index) >= -place else 0 for index in indices]
        keys = [(owner, *index[:k], *index[k + 1 :]) for owner, index, k in zip(owners, indices, places, strict=True)]
        series = list(dict.fromkeys(keys))
        found.append(series)
        if len(series) > count or (labels is None and len(series) < count):
            continue
        columns = list(range(count)) if labels is None or count == 1 else [_column(key, labels) for key in series]
        if None not in columns and len(set(columns)) == len(series):
            of_key = dict(zip(series, columns, strict=True))
            own = [of_key[key] for key in keys]
            fits.setdefault(tuple(own), (own, [index[k] for index, k in zip(indices, places, strict=True)]))
    if len(fitting := list(fits.values())) > 1:
        stages = [stage(param) for param in params]
        timed = [fit for fit in fitting if len(set(zip(fit[0], stages, strict=True))) > len(set(fit[0]))]
        doubt = f"{origin} fits its columns with more than one index as time, and observed does not say which it is."
        if len(timed) > 1:
            raise InputError(f"{doubt} Give the series names that are not periods, in the index and in the columns.")
        if not timed:
            warnings.warn(f"{doubt} The last of them is taken.", HedgerowWarning, stacklevel=7)
        fitting = timed or fitting
    if fitting:
        return fitting[0]
    wanted = listing(_spellings(key)[0] for key in found[0])
    given = f"the columns {listing(labels)}" if labels else f"{count} column(s)"
    raise InputError(f"{origin} needs a column for each of {wanted}, but has {given}.")


def _spellings(key: tuple[Any, ...]) -> list[str]:
    rest = ",".join(map(str, key[1:]))
    return [f"{key[0]}[{rest}]", rest] if rest else [key[0]]


def _column(key: tuple[Any, ...], labels: list[str]) -> Any:
    known = {loose(own): k for plain in (without_unit, str) for k, own in enumerate(map(plain, labels))}
    return next((known[loose(name)] for name in _spellings(key) if loose(name) in known), None)


def _steps(times: list[Any], origin: str) -> np.ndarray:
    """How many periods after the first each one comes. Numbers and dates are sorted, and names stay in their order."""
    distinct = list(dict.fromkeys(times))
    if all(isinstance(time, Real) for time in distinct):
        gaps = np.diff(distinct := sorted(distinct))
        if len(gaps) and not np.allclose(gaps, gaps[0]):
            k = int(np.argmin(np.isclose(gaps, gaps[0])))
            raise InputError(f"{origin} needs Params in even steps, but {distinct[k + 1]} follows {distinct[k]}.")
    elif all(isinstance(time, datetime.date) for time in distinct):
        distinct.sort()
    steps = {time: k for k, time in enumerate(distinct)}
    return np.array([steps[time] for time in times])
