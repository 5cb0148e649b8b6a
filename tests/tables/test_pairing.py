"""Rows keep their partners, their probabilities and their place in time, however they were saved."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr

NAMES = ["demand[n]", "demand[s]"]
DAYS = pd.date_range("2025-01-01", periods=4)


def problem(data, **options):
    m = pyo.ConcreteModel()
    m.demand, m.stock = pyo.Param(["n", "s"], mutable=True), pyo.Var()
    m.cover = pyo.Constraint(expr=m.stock >= m.demand["n"] + m.demand["s"])
    m.cost = pyo.Objective(expr=m.stock)
    return hr.Problem(m, data, **options)


def paired(*parts):
    return problem(dict(zip(NAMES, parts, strict=True))).uncertainty.table.values.tolist()


def saved(table, path, **options):
    (table.to_csv if path.suffix == ".csv" else table.to_parquet)(path, **options)
    return path


@pytest.mark.parametrize(
    ("labels", "suffix"),
    [
        (DAYS, ".csv"),
        (pd.Index(list("abcd")), ".csv"),
        (pd.Index(["Jan 2025", "Feb 2025", "Mar 2025", "Apr 2025"], name="date"), ".csv"),
        (pd.period_range("2025Q1", periods=4, freq="Q", name="quarter"), ".csv"),
        (
            pd.MultiIndex.from_product([["2025-01-01"], ["1:00", "2:00", "3:00", "4:00"]], names=["date", "time"]),
            ".csv",
        ),
        (pd.Index(list("abcd"), name="scenario"), ".parquet"),
    ],
)
def test_separate_files_are_paired_by_their_labels(tmp_path, labels, suffix):
    table = pd.DataFrame({"value": [1, 2, 6, 7]}, labels)
    one, other = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    assert paired(saved(table, one), saved(10 * table[::-1], other)) == [[1, 10], [2, 20], [6, 60], [7, 70]]
    with pytest.raises(hr.InputError, match="is in only one"):
        paired(saved(table[:3], one), saved(table[1:], other))


def test_a_shuffled_column_finds_its_frame_by_row_number():
    frame = pd.DataFrame({"name": list("abc"), "value": [1, 7, 3]})
    assert paired(frame, 10 * frame["value"][::-1]) == [[1, 10], [7, 70], [3, 30]]


@pytest.mark.filterwarnings("ignore:.*have a blank")
def test_dropping_blanks_never_shifts_one_table_against_another():
    def table(*values):
        return hr.read_table(pd.DataFrame({"value": values}), blanks="drop")

    assert paired(table(1, None, 6), table(10, None, 60)) == [[1, 10], [6, 60]]
    with pytest.raises(hr.InputError, match="sample 2 is dropped"):
        paired(table(1, None, 6, 7), table(10, 20, 60, None))


@pytest.mark.parametrize("chances", [[0.5, 0.2, 0.3], pd.Series([0.5, 0.2, 0.3]), "p"])
def test_probabilities_follow_a_long_table_as_it_is_written(chances):
    table = pd.DataFrame({"scenario": [3, 3, 1, 1, 2, 2], "place": list("nsnsns"), "demand": [6, 60, 1, 10, 2, 20]})
    table = table.assign(p=np.repeat([0.5, 0.2, 0.3], 2)) if isinstance(chances, str) else table
    assert hr.solve(problem(hr.Scenarios(table, chances)), hr.Nominal()).objective == pytest.approx(41.8)


def test_scenarios_may_be_a_dict():
    scenarios = hr.Scenarios({"demand[n]": [1, 2], "demand[s]": [3, 6]}, [0.75, 0.25])
    assert hr.solve(problem(scenarios), hr.Nominal()).objective == pytest.approx(5)


def test_a_series_may_be_indexed_by_day_and_place_and_saved_with_merged_cells(tmp_path):
    series = pd.Series([1, 10, 3, 30], pd.MultiIndex.from_product([DAYS[:2], ["n", "s"]], names=["day", "place"]))
    assert problem({"demand": series}).uncertainty.table.values.tolist() == [[1, 10], [3, 30]]
    series.rename("demand").to_excel(tmp_path / "t.xlsx")
    assert problem(tmp_path / "t.xlsx").uncertainty.table.values.tolist() == [[1, 10], [3, 30]]


def filled(days):
    table = pd.DataFrame({"date": np.repeat(days, 2), "place": list("nsnsns"), "demand": [6, 1, None, 1, 2, 1]})
    return problem(hr.read_table(table, blanks="fill")).uncertainty.table.values[:, 0].tolist()


@pytest.mark.filterwarnings("ignore:.*have a blank")
def test_a_long_table_is_filled_from_the_past_or_warns():
    assert filled(["03-Jan-25", "02-Jan-25", "01-Jan-25"]) == [2, 2, 6]
    with pytest.warns(hr.HedgerowWarning, match="no sure order in time"):
        filled(["03/01/2025", "02/01/2025", "01/01/2025"])


@pytest.mark.parametrize("header", ["date", ""])
@pytest.mark.parametrize(("row", "cause"), [(",12,40", "has no date"), ("#2025-01-03,700,3000", "commented out")])
def test_a_row_that_is_no_sample_is_refused(tmp_path, header, row, cause):
    days = "".join(f"2025-01-{day},5,10\n" for day in range(10, 16))
    (path := tmp_path / "t.csv").write_text(f"{header},demand[n],demand[s]\n{days}{row}\n")
    with pytest.raises(hr.InputError, match=f"row 8.*{cause}"):
        problem(path)


@pytest.fixture(scope="module")
def decision():
    rows = pd.DataFrame(np.random.default_rng(0).normal(100, 10, (300, 2)), columns=NAMES)
    return (own := problem(rows, reliability=0.9)), hr.calibrate(own, hr.Robust(hr.Box()))


def monitored(decision, path, given):
    """Thirty days, and then forty of which the last ten fail, with the newest first."""
    days = pd.DataFrame(np.random.default_rng(1).normal(90, 5, (40, 2)), pd.date_range(DAYS[0], periods=40), NAMES)
    days.iloc[30:] += 60
    hr.save_decision(decision[1], path)
    last = [hr.monitor(decision[0], path, given(table[::-1])) for table in (days[:30], days)][-1]
    return last.new_rows, last.alarm


@pytest.mark.parametrize("form", [dict, None])
def test_monitor_finds_the_new_rows_at_the_top(decision, tmp_path, form):
    def given(table):
        return dict(table.items()) if form is dict else saved(table, tmp_path / "t.csv", date_format=form)

    assert monitored(decision, tmp_path / "d.json", given) == (10, True)


def test_monitor_warns_of_unchecked_rows_at_the_top_of_an_undated_table(decision, tmp_path):
    with pytest.warns(hr.HedgerowWarning, match="10 or more above them were never checked"):
        monitored(decision, tmp_path / "d.json", lambda table: table.reset_index(drop=True))


def test_levels_are_matched_by_their_names():
    weeks = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["week", "day"])
    first = pd.Series([1.0, 2, 6, 7], weeks)
    for second in (10 * first, (10 * first).to_frame(NAMES[1])):
        assert paired(first, second.swaplevel().sort_index()) == [[1, 10], [2, 20], [6, 60], [7, 70]]
    outcomes = pd.DataFrame([[1.0, 1], [2, 1], [1, 2], [2, 2]], columns=NAMES)
    chances = pd.Series([0.1, 0.2, 0.6, 0.1], pd.MultiIndex.from_frame(outcomes))
    listed = problem(hr.Scenarios(outcomes, chances.swaplevel())).uncertainty.listed
    assert listed.mean.tolist() == pytest.approx([1.3, 1.7])


def test_probabilities_whose_labels_match_nothing_are_not_paired_in_silence():
    with pytest.warns(hr.HedgerowWarning, match="by position"):
        problem({"demand": hr.Scenarios([[1, 2], [3, 4], [5, 6]], pd.Series([0.7, 0.2, 0.1]).sort_values())})


@pytest.mark.parametrize("kind", ["arrow", "records"])
def test_columns_are_matched_by_name_in_any_container(kind):
    table = pd.DataFrame({NAMES[1]: [10.0, 20], NAMES[0]: [1.0, 2]})
    given = pytest.importorskip("pyarrow").table(table) if kind == "arrow" else table.to_records(index=False)
    own = problem({tuple(NAMES): given}).uncertainty
    assert own.in_order(tuple(NAMES)).tolist() == [[1, 10], [2, 20]]


@pytest.mark.parametrize("first", [">500,<7", "50 kg,70 kg", "50*,70*", "closed,closed"])
def test_a_faulty_first_row_is_not_taken_for_a_header(first, tmp_path):
    (path := tmp_path / "days.csv").write_text(f"date,{','.join(NAMES)}\n2025-01-01,{first}\n2025-01-02,1,2\n")
    with pytest.raises(hr.InputError, match="row 2"):
        problem(path)


@pytest.mark.parametrize("step", [1, -1])
def test_a_total_is_seen_under_any_label(step):
    table = pd.DataFrame([[1.0, 7], [9, 1], [3, 2], [4, 8]], list("abcd"), NAMES)
    table.loc["Gesamt"] = table.sum()
    with pytest.warns(hr.HedgerowWarning, match="the sum of all the others"):
        paired(*(table[name][::step] for name in NAMES))


def test_repeated_dates_show_copies_that_the_values_alone_do_not():
    rng = np.random.default_rng(0)
    days = pd.DataFrame(rng.poisson(3, (25, 2)), pd.date_range("2025-01-01", periods=25), NAMES)
    plan = hr.solve(problem({name: [20.0, 21] for name in NAMES}), hr.Scenario())
    with pytest.warns(hr.HedgerowWarning, match="seem to be copies"):
        assert not hr.validate(plan, days.sample(200, replace=True, random_state=1)).certified
    readings = pd.DataFrame(rng.poisson(3, (200, 2)), days.index.repeat(8), NAMES)
    assert hr.validate(plan, readings).certified


@pytest.mark.parametrize("rows", [80, 3000])
def test_a_loaded_decision_knows_the_rows_that_fitted_it(rows, tmp_path):
    old, new, fresh = (pd.DataFrame(np.random.default_rng(k).normal(size=(rows, 2)), columns=NAMES) for k in range(3))
    hr.save_decision(hr.solve(problem(old), hr.Scenario()), path := tmp_path / "plan.json")
    hr.save_decision(hr.load_decision(problem(new), path), path)
    plan = hr.load_decision(problem(new), path)
    assert [hr.validate(plan, table).independent for table in (old, old.round(3), fresh)] == [False, False, True]


def test_a_monitor_knows_its_rows_after_rounding_and_by_their_time(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), columns=NAMES)
    own, path = problem(table + 1), tmp_path / "plan.json"
    hr.save_decision(plan := hr.solve(own, hr.Scenario()), path)
    hr.monitor(own, path, table[:50])
    with pytest.warns(hr.HedgerowWarning, match="last digits"):
        assert hr.monitor(own, path, table.round(3)).new_rows == 30
    hr.save_decision(plan, path)
    timed = table[:3].assign(date="2025-01-01", time=["08:00", "09:00", "10:00"])
    assert [hr.monitor(own, path, timed[k : k + 1]).new_rows for k in range(3)] == [1, 1, 1]
