import pandas as pd
import pytest

from hedgerow.tables.dates import as_dates

HOURS = pd.date_range("2025-01-10", periods=30, freq="7h")
MONTHS = pd.date_range("2025-01-01", periods=30, freq="MS")
TIMED = ["%m/%d/%Y %I:%M %p", "%Y-%m-%d %H:%M UTC", "%Y-%m-%d %I:%M:%S %p", "%d.%m.%y %H:%M", "%d/%m/%Y, %H:%M +0000"]


@pytest.mark.parametrize(
    ("dates", "form"), [*((HOURS, form) for form in TIMED), *((MONTHS, form) for form in ["%b %Y", "%B-%Y", "%Y/%m"])]
)
def test_dates_are_read_as_they_were_written(dates, form):
    assert list(as_dates(pd.Series(dates.strftime(form)))) == list(dates)


@pytest.mark.parametrize("cells", [["01/02/2025 10:00 AM", "02/01/2025 10:00 AM"], ["01/13/2025 10:00 XYZT"]])
def test_dates_that_are_in_doubt_are_not_guessed(cells):
    assert as_dates(pd.Series(cells)) is None
