"""Long tables, two header rows and blank cells give what the plain table gives."""

import io
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hedgerow as hr

DAYS = pd.date_range("2025-01-10", periods=8, name="day")
WIDE = pd.DataFrame(np.random.default_rng(0).normal(100, 10, (8, 2)).round(2), DAYS, ["north", "south"])


def model(places=("north", "south")):
    m = pyo.ConcreteModel()
    m.demand, m.price = pyo.Param(places, mutable=True), pyo.Param(mutable=True, initialize=1)
    m.stock = pyo.Var()
    m.cover = pyo.Constraint(expr=m.stock >= m.price + sum(m.demand[k] for k in places))
    m.cost = pyo.Objective(expr=m.stock)
    return m


def samples(data, places=("north", "south")):
    table = hr.Problem(model(places), data).uncertainty.table
    return dict(zip(table.names, table.values.T.tolist(), strict=True))


def expected(places=("north", "south")):
    names = [member.name for member in map(model(places).demand.__getitem__, places)]
    return dict(zip(names, WIDE.to_numpy().T.tolist(), strict=True))


def long(places=("north", "south")):
    return WIDE.set_axis(places, axis="columns").reset_index().melt("day", var_name="place", value_name="demand")


@pytest.fixture
def saved(tmp_path):
    def write(text):
        (tmp_path / "rows.csv").write_text(text)
        return tmp_path / "rows.csv"

    return write


@given(
    st.sampled_from([("north", "south"), (309, 122), (1, 2), ("New York", "N")]),
    st.permutations(["day", "place", "demand"]),
    st.sampled_from(["frame", "indexed", "csv", "european", "xlsx", "parquet"]),
    st.integers(0, 99),
)
def test_a_long_table_is_a_wide_one(tmp_path_factory, places, order, form, seed):
    table, path = long(places)[order].sample(frac=1, random_state=seed), tmp_path_factory.getbasetemp() / "long.xlsx"
    indexed = table.set_index(["day", "place"])
    {
        "csv": lambda: path.write_text(table.to_csv(index=False)),
        "european": lambda: path.write_text(table.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")),
        "xlsx": lambda: table.to_excel(path, index=False),
        "parquet": lambda: indexed.to_parquet(path),
    }.get(form, dict)()
    assert samples({"frame": table, "indexed": indexed}.get(form, path), places) == expected(places)


def test_other_forms_of_long_table():
    table = long()
    named = table.assign(place="demand[" + table["place"] + "]").rename(columns={"demand": "value"})
    numbered = table.drop(columns="day").assign(scenario=[*range(8)] * 2)[::-1]
    hourly = table.assign(day=[*DAYS[:2].repeat(4)] * 2, hour=[1, 2, 3, 4] * 4)[::-1]
    remarked = table.assign(id=range(16), note=list("abcdefghijklmnop"))
    for data in (named, numbered, hourly, remarked, {"demand": table.rename(columns={"demand": "value"})}):
        assert samples(data) == expected()
    assert samples(table.assign(price=[*range(8)] * 2)) == expected() | {"price": [*range(8)]}
    pairs = [("a", 1), ("b", 1)]
    assert samples(table.assign(size=1, place=["a"] * 8 + ["b"] * 8).iloc[:, ::-1], pairs) == expected(pairs)
    known = hr.Problem(model(), hr.Scenarios(table.assign(p=[0.3, *[0.1] * 7] * 2), "p")).uncertainty
    assert known.listed.weights == pytest.approx([0.3, *[0.1] * 7])


def test_a_wide_table_of_small_counts_is_not_taken_for_a_long_one():
    counts = pd.DataFrame({"day": DAYS, "1": [1, 2] * 4, "2": [2, 2, 1, 1] * 2})
    for table in (counts, counts.rename(columns={"1": 1, "2": 2})):
        assert samples({"demand": table}, (1, 2)) == {"demand[1]": [1, 2] * 4, "demand[2]": [2, 2, 1, 1] * 2}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: pd.concat([t, t[:1]], ignore_index=True), "rows 0 and 16 both give 'north' for 2025-01-10"),
        (
            lambda t: t.drop(index=9),
            r"row 2025-01-11, column 'demand\[south\]': the value is missing.* 1 of the 8 rows",
        ),
        (lambda t: t.replace("south", "suoth"), r"Did you mean 'demand\[south\]'"),
        (lambda t: t.assign(place=t["place"].mask(t.index == 3)), "row 3: a long table needs 'place'"),
        (lambda t: t.assign(demand=t["demand"].astype(object).mask(t.index == 3, "lots")), "row 3, column 'demand'"),
        (lambda t: t.drop(columns="day"), "no column says which rows belong together"),
    ],
)
def test_a_long_tables_faults_are_named(change, message):
    with pytest.raises(hr.InputError, match=message):
        samples(change(long()))


@pytest.mark.parametrize(
    ("top", "places"),
    [
        ("day,demand,demand\n,north,south", ("north", "south")),
        ("day,demand,\n,north,south", ("north", "south")),
        (",demand (t),\nday,north,south", ("north", "south")),
        ("Sales\n\n,demand,demand\nday,north,south\n,t,t", ("north", "south")),
        (",north,south\nday,demand,demand", ("north", "south")),
        ("day,demand,\n,309,122", (309, 122)),
        ("day,demand,demand\n,1,2", (1, 2)),
        ("day,demand,demand\n,N,W", ("N", "W")),
    ],
)
def test_two_header_rows_name_a_param_and_its_index(saved, top, places):
    assert samples(saved(f"{top}\n{WIDE.to_csv(header=False)}"), places) == expected(places)


@pytest.mark.parametrize("places", [("north", "south"), (309, 122)])
@pytest.mark.parametrize("index", [DAYS, DAYS.rename(None), pd.RangeIndex(8)], ids=["named", "dates", "plain"])
def test_two_levels_of_columns_as_pandas_saves_them(tmp_path, places, index):
    frame = pd.concat({"demand": WIDE.set_axis(places, axis="columns")}, axis="columns").set_axis(index)
    frame["price", ""] = WIDE["north"].to_numpy() / 2
    frame.to_csv(tmp_path / "rows.csv")
    frame.to_excel(tmp_path / "rows.xlsx")
    for data in (frame, tmp_path / "rows.csv", tmp_path / "rows.xlsx"):
        assert samples(data, places) == expected(places) | {"price": (WIDE["north"] / 2).tolist()}


def test_a_title_is_not_a_header_and_data_is_not_one_either(saved):
    assert samples(saved("price\ndemand[1],demand[2]\n1,2\n3,4\n"), (1, 2)) == {
        "demand[1]": [1, 3],
        "demand[2]": [2, 4],
    }
    with pytest.warns(hr.HedgerowWarning, match="column 2 holds numbers"):
        assert hr.read_table(saved("a,,b\n1,2,5\n4,9,6\n")).numbers(["a", "b"]).tolist() == [[1, 5], [4, 6]]


GAPS = "day,demand[north],demand[south],note\nMon,,5,\nTue,2,6,wet\nWed,3,n/a,\nThu,4,8,\n"


@pytest.mark.parametrize(
    ("blanks", "north", "south"),
    [("drop", [2, 4], [6, 8]), ("fill", [2, 2, 3, 4], [5, 6, 6, 8]), (0, [0, 2, 3, 4], [5, 6, 0, 8])],
)
def test_blanks_are_dropped_or_filled_and_counted(saved, blanks, north, south):
    for source in (saved(GAPS), pd.read_csv(io.StringIO(GAPS))):
        with pytest.raises(hr.InputError, match=r"2 of the 4 rows.*--blanks"):
            samples(source)
        with pytest.warns(hr.HedgerowWarning, match="2 of the 4 rows"):
            assert samples(hr.read_table(source, blanks=blanks)) == {"demand[north]": north, "demand[south]": south}


def test_blanks_in_other_shapes(saved):
    with pytest.warns(hr.HedgerowWarning, match="1 of the 3 rows, the first being row 3"):
        assert hr.read_table(saved("a\n1\n\n2\n"), blanks="fill").numbers(["a"]).ravel().tolist() == [1, 1, 2]
    with pytest.warns(hr.HedgerowWarning, match="1 of the 8 rows"):
        assert samples(hr.read_table(long()[:-1], blanks="drop")) == {k: own[:-1] for k, own in expected().items()}
    for text, blanks, message in [
        ("a,b\n1,\n2,lots\n", "drop", "'lots' is not a finite"),
        ("a,b\n1,\n2,inf\n", "drop", "'inf' is not a finite"),
        ("a,b\n1,\n,2\n", "drop", "would leave nothing"),
        ("a,b\n1,\n2,\n", "fill", "'b' has no value at all"),
        ("a,b\n1,2\n", "mean", "must be 'drop', 'fill' or a number"),
    ]:
        with pytest.raises(hr.InputError, match=message):
            hr.read_table(saved(text), blanks=blanks).numbers(["a", "b"])


def test_stray_quotes_swallow_no_rows_but_a_remark_may_have_several_lines(saved):
    for text in ('a,note\n1,ok\n2,"wet\n3,ok\n4,pipe 6"\n5,ok\n', 'note,a\nok,1\n"wet,2\npipe 6",3\nok,4\n'):
        with pytest.raises(hr.InputError, match="row 3: a quotation mark is not closed until row"):
            hr.read_table(saved(text))
    text = 'a,note\n1,ok\n2,"wet,\nand windy, too"\n3,ok\n'
    assert hr.read_table(saved(text)).numbers(["a"]).ravel().tolist() == [1, 2, 3]
    with pytest.raises(hr.InputError, match="row 6, column 'a'"):
        hr.read_table(saved(text + "x,ok\n")).numbers(["a"])


@pytest.mark.parametrize("far", [None, "a remark"])
def test_a_far_cell_costs_no_memory(tmp_path, far):
    sheet = (book := openpyxl.Workbook()).active
    for row in [["a", "b"], *([k, 2 * k] for k in range(200))]:
        sheet.append(row)
    sheet.cell(14_000, 16_384, far).number_format = "0.00"
    book.save(tmp_path / "rows.xlsx")
    tracemalloc.start()
    try:
        table = hr.read_table(tmp_path / "rows.xlsx")
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
    assert table.numbers(["b"], gaps=True)[:200, 0].tolist() == [2 * k for k in range(200)]


def test_a_small_file_cannot_spread_over_a_huge_grid(saved):
    with pytest.raises(hr.InputError, match="nearly all blank"):
        hr.read_table(saved(",".join(f"c{k}" for k in range(5000)) + "\n1" + "\n" * 40_000 + "2"))


@pytest.mark.parametrize("places", [("01", "02"), ("1.1", "1.10"), ("01", "1"), ("1e3", "2e3"), ("Shell", "Total")])
def test_keys_are_read_as_they_are_written(saved, places):
    assert samples(saved(long(places).to_csv(index=False)), places) == expected(places)


def test_padded_keys_still_name_numbers(saved):
    assert samples(saved(long(("01", "10")).to_csv(index=False)), (1, 10)) == expected((1, 10))


def test_a_total_that_recurs_is_refused_unless_the_model_has_that_key(saved):
    with pytest.raises(hr.InputError, match="Total"):
        samples(saved(long(("north", "Total")).to_csv(index=False)))
    with pytest.raises(hr.InputError, match="marks a summary"):
        samples(saved("day,demand[north],demand[south]\n" + "Mon,1,2\nTue,3,4\nTotal,4,6\n" * 2))


@pytest.mark.parametrize("word", ["All", "Total 2025", "Summe", "Max", "合計", "2025-01-12 Total"])
@pytest.mark.parametrize("place", [0, 3, 8])
def test_a_word_among_the_dates_marks_a_summary(saved, word, place):
    days = list(DAYS.astype(str))
    days.insert(place, word)
    frame = pd.DataFrame(1.5, pd.Index(days, name="day"), ["demand[north]", "demand[south]"])
    for source in (frame, frame.rename_axis(None), saved(frame.to_csv())):
        with pytest.raises(hr.InputError, match="marks a summary"):
            samples(source)


@pytest.mark.parametrize("word", ["n/a", "NA", "null", "#N/A"])
@pytest.mark.parametrize(("title", "label"), [("day", "2025-01-09"), ("", "Mon")])
def test_a_first_row_without_values_is_no_header(saved, word, title, label):
    text = f"{title},demand[north],demand[south]\n{label},{word},{word}\n{WIDE.to_csv(header=False)}"
    with pytest.warns(hr.HedgerowWarning, match="1 of the 9 rows"):
        assert samples(hr.read_table(saved(text), blanks="drop")) == expected()


@pytest.mark.parametrize("place", [0, 1, 2])
def test_formulas_that_were_never_calculated_are_refused_where_they_are_used(tmp_path, place):
    def workbook(rows):
        book = openpyxl.Workbook()
        for row in [["demand[north]", "demand[south]", "check"], *rows]:
            book.active.append(row)
        book.save(tmp_path / "rows.xlsx")
        return tmp_path / "rows.xlsx"

    rows = [[1, 10, "=1+1"], [3, 30, "=1+2"]]
    assert samples(hr.read_table(workbook(rows), ignore="check"))["demand[south]"] == [10, 30]
    rows.insert(place, ["=2*2", "=2*3"])
    with pytest.raises(hr.InputError, match=f"row {place + 2}.*needs recalculating"):
        samples(hr.read_table(workbook(rows), ignore="check", blanks=0))
