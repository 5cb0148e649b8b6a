"""Telling a column of dates from other text, and putting it in time order."""

import datetime
import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, listing

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_NAMED_MONTH = rf"(?:(\w+,? )?(\d\d?\.?[- ][A-Za-z]{{3,}}|[A-Za-z]{{3,}}\.? \d\d?),?[- ]\d\d|\d\d?{_MONTH}\d{{4}})"
TIME_NAME = re.compile(r"(?i)date|day|time|datetime|timestamp")
MONTH_AND_YEAR = _MONTH + r"[a-z]*\.?[- ]\d{4}$"
_DATE = re.compile(rf"\d{{4}}[-/.]\d\d?([-/.]\d\d?|$)|\d\d?[-/.]\d\d?[-/.]\d\d|{_NAMED_MONTH}|{MONTH_AND_YEAR}")
_PERIOD_NAME = re.compile(rf"{TIME_NAME.pattern}|hour|week|month|quarter|year|period")
_PERIOD = rf"\d\d?[-/]\d{{4}}$|{_MONTH}\w*\W?\d\d$|\d*\W?[QW]\d\d?\W\d+$|\d{{4}}\W?[QWM]\d\d?$"
_ZONE = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)\s*$"
_DAY_AND_MONTH = re.compile(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)(?!\d)")
_TIME = r"^(\S+?),?[ T](\d\d?:.*)$"


def is_dated(cells: pd.Series) -> bool:
    """Whether the cells are dates, or text that is written like them. A stray cell does not change that."""
    first = cells.dropna().head(20)
    return sum(map(is_date, first)) > 0.8 * len(first)


def is_date(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_DATE.match(cell.strip())) and not re.fullmatch(r"\d+\.\d+", cell.strip())
    return isinstance(cell, datetime.date | pd.Period)


def as_dates(cells: pd.Series) -> pd.DatetimeIndex | None:
    """The cells as instants, in UTC if they name a zone. None if one is no date, or if day and month could be either
    way round."""
    if cells.isna().any() or not is_dated(cells):
        return None
    if isinstance(cells.dtype, pd.PeriodDtype):
        return pd.DatetimeIndex(cells.dt.to_timestamp())
    if pd.api.types.is_datetime64_any_dtype(cells):
        return pd.DatetimeIndex(pd.to_datetime(cells, utc=True)).tz_localize(None)
    text = cells.astype(str).str.strip()
    readings: list[pd.DatetimeIndex] = []
    for dates in _readings(text):
        if not dates.hasnans and not any(map(dates.equals, readings)):
            readings.append(dates)
    return readings[0] if len(readings) == 1 else None


def time_of(cells: pd.DataFrame) -> pd.Series | None:
    """The dates that put the rows in order. Of several, those in the index or under a name such as `date`; or else
    those that the rows follow."""
    dated = [own for _, own in cells.items() if is_dated(own)]
    if cells.index.nlevels == 1 and cells.index.name is None and is_dated(index := cells.index.to_series(name="date")):
        dated.append(index)
    if (
        len(dated) < 2
        or (named := next((own for own in dated if TIME_NAME.fullmatch(str(own.name))), None)) is not None
    ):
        return named if len(dated) > 1 else next(iter(dated), None)
    read = [(own, dates) for own in dated if (dates := as_dates(own)) is not None]
    ordered = (own for own, dates in read if dates.is_monotonic_increasing or dates.is_monotonic_decreasing)
    chosen = next(ordered, dated[0])
    order = next((dates.argsort() for own, dates in read if own is chosen), slice(None))
    if others := [own.name for own, dates in read if own is not chosen and not dates[order].is_monotonic_increasing]:
        text = (
            f"The dates in {chosen.name!r} are taken as the rows' order in time, though {listing(others)} gives "
            "another. To settle it, name the right column date."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=2)
    return chosen


def unread_time(cells: pd.DataFrame) -> pd.Series | None:
    """A column or the index that seems to tell the time in a form that is not read, and may not run forwards."""
    for own in [*(own for _, own in cells.items()), *([cells.index.to_series()] if cells.index.nlevels == 1 else [])]:
        is_named = bool(_PERIOD_NAME.fullmatch(str(own.name)))
        if (pd.api.types.is_float_dtype(own) and not is_named) or len(own) < 2 or not own.is_unique:
            continue
        text = own.astype(str).str.strip()
        if (numbers := pd.to_numeric(text, errors="coerce")).notna().all():
            is_stamp = text.str.fullmatch(r"(19|20)\d\d(0\d|1[012])([0-3]\d\d*)?").all()
            if (is_named or is_stamp) and not numbers.is_monotonic_increasing:
                return own
        elif (is_named and text.str.contains(r"\d{4}").all()) or text.str.match(_PERIOD).all():
            return own
    return None


def agreed_order(cells: pd.Series) -> np.ndarray | None:
    """The order of dates that read several ways, if it is the same under each."""
    orders = [dates.argsort(kind="stable") for dates in _readings(cells.astype(str).str.strip()) if not dates.hasnans]
    return orders[0] if orders and all(np.array_equal(own, orders[0]) for own in orders) else None


def oldest_first(cells: pd.DataFrame) -> np.ndarray:
    """The rows in time order, if each has a date of its own or they stand newest first. Otherwise as they stand."""
    rows, dates = np.arange(len(cells)), None if (own := time_of(cells)) is None else as_dates(own)
    if dates is None or dates.is_monotonic_increasing:
        return rows
    return rows[::-1] if dates.is_monotonic_decreasing else dates.argsort() if dates.is_unique else rows


def wall_clock(cells: pd.Series) -> pd.Series:
    """The dates without their zone, so that each has the weekday and the hour of its own place."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return cells.dt.tz_localize(None)
    return cells.astype(str).str.replace(_ZONE, r"\1", regex=True).where(cells.notna())


def _readings(text: pd.Series) -> Iterator[pd.DatetimeIndex]:
    """The instants under each form that the cells could have."""
    if text.str.match(f"{_NAMED_MONTH}|{MONTH_AND_YEAR}").all():
        yield _parsed(text, "mixed")  # No one cell shows the form: May is both a month's name and its abbreviation.
        return
    if not (iso := _parsed(text, "ISO8601")).hasnans:
        yield iso
        return
    first = text.iloc[0]
    if found := _DAY_AND_MONTH.match(first):
        year = "%Y" if len(found[2]) == 4 else "%y"
        forms = [found[1].join(parts) for parts in (("%d", "%m", year), ("%m", "%d", year))]
    else:
        forms = [first[4:5].join(["%Y", "%m", "%d"][:count]) for count in (3, 2)]
    # The time is read apart from the day, since it may be on a 12-hour clock, name a zone, or be left out at midnight.
    parts = text.str.extract(_TIME)
    times = _parsed("2000-01-01 " + parts[1].fillna("00:00"), "mixed") - pd.Timestamp("2000-01-01")
    for form in forms:
        yield _parsed(parts[0].fillna(text), form) + times


def _parsed(text: pd.Series, form: str) -> pd.DatetimeIndex:
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)  # pandas would drop a zone that it does not know
        try:
            return pd.DatetimeIndex(pd.to_datetime(text, format=form, errors="coerce", utc=True)).tz_localize(None)
        except FutureWarning:
            return pd.DatetimeIndex([pd.NaT] * len(text))
