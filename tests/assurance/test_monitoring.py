"""A monitor counts each row once, however the rows are handed to it."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from models import stocking
from scipy import stats

import hedgerow as hr


@pytest.fixture
def check(tmp_path):
    problem, path = hr.Problem(stocking(), {"demand": stats.norm()}), tmp_path / "plan.json"
    hr.save_decision(hr.solve(problem, hr.Robust(size=2)), path)

    def run(values, index=None, **options):
        return hr.monitor(problem, path, pd.DataFrame({"demand[0]": values}, index, dtype=float), **options)

    return run


def test_new_rows_that_tie_with_old_ones_are_checked(check):
    check([0] * 30)
    found = check([5] * 60 + [0] * 12)
    assert (found.alarm, found.rows) == (True, 102)
    assert check([0] * 5 + [1]).new_rows == 6


def test_a_match_that_could_be_chance_is_a_guess_with_a_warning(check):
    check([0] * 30)
    with pytest.warns(hr.HedgerowWarning, match="taken as checked already"):
        assert check([0] * 30 + [1]).new_rows == 1
    with pytest.warns(hr.HedgerowWarning, match="taken as new"):
        assert check([0] * 30).new_rows == 30
    assert check([0] * 30, all_new=True).new_rows == 30


@pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")
def test_dates_settle_which_rows_are_new(check):
    days = pd.date_range("2025-01-01", periods=90)
    windows = [days[:30], days[30:60], days[30:60], days[:70][::-1], days[65:]]
    assert [check(0, own).new_rows for own in windows] == [30, 30, 0, 10, 20]


@pytest.mark.parametrize("kind", ["readings", "counts"])
def test_growing_and_moving_tables_count_each_row_once(check, kind):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=900) if kind == "readings" else rng.poisson(4, 900)
    windows = [(0, 20), (0, 21), (0, 21), (21, 22), (0, 400), (390, 420), (420, 500), (0, 20), (100, 900)]
    assert [check(rows[start:stop]).rows for start, stop in windows] == [20, 21, 21, 22, 400, 420, 500, 500, 900]


def test_print_options_do_not_matter_and_an_earlier_releases_record_is_continued(tmp_path):
    rows = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 8)), columns=[f"demand[{k}]" for k in range(8)])
    problem, path = hr.Problem(stocking(8), {"demand": stats.norm()}), tmp_path / "plan.json"
    hr.save_decision(hr.solve(problem, hr.Robust(size=3)), path)
    printed = [np.array2string(row, precision=10) for row in rows.to_numpy()[38:50]]
    state = {"rows": 50, "last": [hashlib.sha256(text.encode()).hexdigest()[:12] for text in printed]}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"monitoring": state}))
    with np.printoptions(linewidth=200, sign="+", floatmode="fixed", formatter={"float": "{:.1f}".format}):
        assert hr.monitor(problem, path, rows).rows == 60


@pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")
def test_no_edit_of_the_past_makes_a_dated_table_count_again(check):
    rng = np.random.default_rng(0)
    rows = pd.Series(rng.normal(size=60), pd.date_range("2025-01-01", periods=60))
    check(rows[:30], rows.index[:30])
    edits = [lambda own: own.round(1), lambda own: own.drop(own.index[-2]), lambda own: own.drop(own.index[9]), abs]
    for end in range(31, 50):
        own = edits[rng.integers(len(edits))](rows[:end])
        assert check(own, own.index).rows == end


@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("revised", [10, 29])
def test_a_revised_row_is_passed_over_with_a_warning(check, is_dated, revised):
    rows = np.random.default_rng(0).normal(size=33).round(2)
    days = pd.date_range("2025-01-01", periods=33) if is_dated else pd.RangeIndex(33)
    check(rows[:30], days[:30])
    rows[revised] += 0.005
    with pytest.warns(hr.HedgerowWarning, match="passed over"):
        assert check(rows, days).new_rows == 3
