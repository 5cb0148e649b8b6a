"""Labelled rows are paired by label, and what is not a value is not data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import stocking

import hedgerow as hr

DAYS = pd.date_range("2025-01-10", periods=6)
FIRST = pd.Series([3.5, 1, 4, 1.5, 9, 2], DAYS)


def paired(first, second):
    return hr.Problem(stocking(2), {"demand[0]": first, "demand[1]": second}).uncertainty.table.values


@given(st.permutations(range(6)), st.sampled_from([DAYS, DAYS.date, list("abcdef"), range(6), range(10, 16)]))
def test_series_are_paired_by_label(order, labels):
    first = FIRST.set_axis(labels)
    for second in (10 * first.iloc[order], 10 * first.iloc[order].to_frame("demand[1]")):
        values = paired(first, second)
        assert sorted(values.tolist()) == sorted([own, 10 * own] for own in FIRST)


def test_files_are_paired_by_their_dates_however_they_are_written(tmp_path):
    (10 * FIRST[::-1]).to_csv(tmp_path / "b.csv", header=["load"], index_label="day", date_format="%d/%m/%Y")
    (10 * FIRST[::-1]).to_frame("load").to_parquet(tmp_path / "b.parquet")
    for second in (tmp_path / "b.csv", tmp_path / "b.parquet", 10 * FIRST.to_numpy(), pd.Series(10 * FIRST.to_numpy())):
        assert paired(FIRST, second).tolist() == [[own, 10 * own] for own in FIRST]


def test_labels_that_differ_are_refused():
    with pytest.raises(hr.InputError, match="'2025-01-10', '2025-01-16' is in only one"):
        paired(FIRST, FIRST.shift(1, freq="D"))
    with pytest.raises(hr.InputError, match="comes twice"):
        paired(FIRST.set_axis(list("aabbcc")), FIRST.set_axis(list("abcabc")))


@pytest.mark.parametrize(
    ("outcomes", "probabilities"),
    [
        (pd.DataFrame({"demand[0]": [100, 10]}, ["high", "low"]), pd.Series({"low": 0.02, "high": 0.98})),
        (pd.DataFrame({"demand[0]": [100, 10], "case": ["high", "low"]}), {"low": 0.02, "high": 0.98}),
        (pd.DataFrame({"demand[0]": [100, 10]}, [1, 0]), pd.Series([0.02, 0.98])),
        (pd.Series({"high": 100, "low": 10}), {"low": 0.02, "high": 0.98}),
        ([100, 10], pd.Series({10: 0.02, 100: 0.98})),
        ([100, 10], pd.Series([0.98, 0.02])),
    ],
)
def test_probabilities_are_matched_by_label(outcomes, probabilities):
    known = hr.Problem(stocking(), {"demand": hr.Scenarios(outcomes, probabilities)}).uncertainty
    assert known.mean == pytest.approx([98.2])


def test_probabilities_that_do_not_fit_are_not_used_in_silence():
    for outcomes in (
        pd.Series({"high": 100, "low": 10}),
        pd.DataFrame({"demand[0]": [100, 10], "case": ["high", "low"]}),
    ):
        with pytest.raises(hr.InputError, match="'high', 'hihg' is in only one"):
            hr.Problem(stocking(), {"demand": hr.Scenarios(outcomes, {"low": 0.02, "hihg": 0.98})})
    with pytest.warns(hr.HedgerowWarning, match=r"add up to 0\.999, and are scaled"):
        hr.Problem(stocking(), {"demand": hr.Scenarios([1, 2, 3], [0.333] * 3)})


def test_a_masked_value_or_a_date_is_not_a_sample():
    masked = np.ma.masked_equal([100.0, -9999, 99], -9999)
    for samples in (masked, list(masked[:, None]), hr.Scenarios(masked), hr.Scenarios([1, 2, 3], masked)):
        with pytest.raises(hr.InputError, match="nan"):
            hr.Problem(stocking(), {"demand": samples})
    with pytest.raises(hr.InputError, match="needs samples"):
        hr.Problem(stocking(), {"demand": DAYS.to_numpy()})
    assert hr.Problem(stocking(), {"demand": np.ma.array([1.0, 3])}).uncertainty.mean == [2]


def test_an_index_is_a_column_if_it_names_a_param(tmp_path):
    frame = pd.DataFrame({"demand[0]": [1.5, 2, 7], "demand[1]": [3.5, 9, 4], "code": [70, 12, 33]})
    (indexed := frame.set_index(["demand[1]", "code"])).to_parquet(tmp_path / "rows.parquet")
    for data in (indexed, tmp_path / "rows.parquet"):
        assert hr.solve(hr.Problem(stocking(2), data), hr.Scenario()).objective == pytest.approx(16)


@given(st.lists(st.permutations(range(3)), min_size=1, max_size=4), st.sampled_from([pd.Series, dict]))
def test_a_list_of_labelled_rows_is_read_by_label(orders, kind):
    rows = [kind({f"demand[{k}]": 10.0 * k for k in order}) for order in orders]
    for own in (rows, hr.Scenarios(rows)):
        known = hr.Problem(stocking(3), {"demand": own}).uncertainty
        assert dict(zip(known.names, known.mean.round(9), strict=True)) == {f"demand[{k}]": 10 * k for k in range(3)}
    with pytest.raises(hr.InputError, match="needs a label"):
        hr.Problem(stocking(3), {"demand": [*rows, [0, 10, 20]]})


@pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")
def test_an_index_that_could_be_positions_or_values_is_doubted():
    def mean(values, probabilities):
        return hr.Problem(stocking(), {"demand": hr.Scenarios(values, probabilities)}).uncertainty.mean[0]

    chances = pd.Series([0.5, 0.2, 0.3])
    with pytest.warns(hr.HedgerowWarning, match="by position"):
        assert mean([2, 0, 1], chances) == pytest.approx(1.3)
    for values, own in (([0, 1, 2], chances), ([2, 0, 1], dict(chances)), (pd.Series([2, 0, 1]), dict(chances))):
        assert mean(values, own) == pytest.approx(0.8)
