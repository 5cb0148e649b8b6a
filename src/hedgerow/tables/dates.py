"""Telling a column of dates from other text, and putting it in time order."""

import datetime
import re
import warnings

import pandas as pd
from pandas.tseries.api import guess_datetime_format

_NAMED_MONTH = r"(\w+,? )?(\d\d?\.?[- ][A-Za-z]{3,}|[A-Za-z]{3,}\.? \d\d?),?[- ]\d\d"
_DATE = re.compile(r"\d{4}[-/.]\d\d?([-/.]\d\d?|$)|\d\d?[-/.]\d\d?[-/.]\d\d|" + _NAMED_MONTH)
_ZONE = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)\s*$"
_SHORT_YEAR = re.compile(r"\d\d?([-/.])\d\d?\1\d\d")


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
    if pd.api.types.is_datetime64_any_dtype(cells):
        return pd.DatetimeIndex(pd.to_datetime(cells, utc=True)).tz_localize(None)
    text = cells.astype(str).str.strip()
    readings: list[pd.DatetimeIndex] = []
    for form in _forms(text):
        dates = pd.DatetimeIndex(pd.to_datetime(text, format=form, errors="coerce", utc=True)).tz_localize(None)
        if not dates.hasnans and not any(map(dates.equals, readings)):
            readings.append(dates)
    return readings[0] if len(readings) == 1 else None


def wall_clock(cells: pd.Series) -> pd.Series:
    """The dates without their zone, so that each has the weekday and the hour of its own place."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return cells.dt.tz_localize(None)
    return cells.astype(str).str.replace(_ZONE, r"\1", regex=True).where(cells.notna())


def _forms(text: pd.Series) -> list[str]:
    if text.str.match(_NAMED_MONTH).all():
        return ["mixed"]  # No one cell shows the form: May is both a month's name and its abbreviation.
    first = text.iloc[0]
    if re.match(r"\d{4}-", first):
        return ["ISO8601"]
    if short := _SHORT_YEAR.fullmatch(first):
        return [short[1].join(parts) for parts in (("%d", "%m", "%y"), ("%m", "%d", "%y"))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the order asked for does not fit
        orders = (False,) if re.match(r"\d{4}", first) else (False, True)
        return [form for dayfirst in orders if (form := guess_datetime_format(first, dayfirst=dayfirst))]
