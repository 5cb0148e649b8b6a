import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hedgerow as hr
from hedgerow.tables import limits

CLEAN = "coût,use[a,b]\n1.5,1234.25\n-2,0.125\n"
VALUES = [[1.5, 1234.25], [-2, 0.125]]


def read(tmp_path, content, columns=("coût", "use[a,b]"), **options):
    path = tmp_path / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return hr.read_table(path, **options).numbers(columns)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        'Assays, 2024\n\nid,date,COÛT, "use[a,b]",\n'
        '1,2024-01-02, 1.5 ,"1,234.25",\n,,,,\n\n2,2024-01-03,\u22122,.125,\n',
        "sep=;\ncoût;use[a,b]\n1,5;1.234,25\n-2;0,125\n",
        "coût\tuse[a,b]\n1,5\t1\u00a0234,25\n-2\t1,25E-1\n",
        ",coût,use[a,b]\n0,1.5,1234.25\n1,-2,0.125\n",
    ],
)
def test_saved_forms_give_the_clean_values(tmp_path, content):
    np.testing.assert_array_equal(read(tmp_path, content), VALUES)


def test_spreadsheets_and_parquet(tmp_path):
    frame = pd.DataFrame(VALUES, columns=["a", "b"])
    frame.to_parquet(tmp_path / "data.parquet")
    frame.assign(b=[1234.25, "0,125"]).to_excel(tmp_path / "data.xlsx", startrow=2, index=False)
    for name in ("data.parquet", "data.xlsx"):
        np.testing.assert_array_equal(hr.read_table(tmp_path / name).numbers(["a", "b"]), VALUES)


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "a\n1,5\n2,25\n", ["a"]).ravel().tolist() == [1.5, 2.25]


def test_a_doubtful_number_needs_the_option(tmp_path):
    content = "a;b\n1,234;5\n2,500;6\n"
    with pytest.raises(hr.InputError, match=r"row 2, column 'a': '1,234' could be 1234 or 1\.234.*--decimal"):
        read(tmp_path, content, ["a"])
    assert read(tmp_path, content, ["a"], decimal=",").ravel().tolist() == [1.234, 2.5]
    assert read(tmp_path, content, ["a"], decimal=".").ravel().tolist() == [1234, 2500]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n\n3,\n", "row 4, column 'b': the value is missing"),
        ("a,b\n1,2\n3,n/a\n", "row 3, column 'b': 'n/a' is not a finite number"),
        ("a,b\n1,inf\n", "row 2, column 'b': 'inf' is not a finite"),
        ("a,b\n1,2\n1,2,3\n", "row 3 has 3 cells"),
        ("a,b\n1,5,2,5\n", "row 2 has 4 cells"),
        ('a,b\n1,"2\n3,4\n', "row 2: a quotation mark"),
        ("day,a,b\nMon,1,2\nTue,3,4\nTotal,4,6\n", "row 4: 'Total' marks a summary"),
        ("a,a\n1,2\n", "more than one column named 'a'"),
        ("a,b\n", "no rows of data"),
        ("1,2\n3,4\n", "needs a header row"),
        ("", "needs a header row"),
        (b"PK\x03\x04broken", "damaged"),
        ("a,bb\n1,2\n", "no column 'b'. Did you mean 'bb'"),
    ],
)
def test_faults_name_the_place(tmp_path, content, message):
    with pytest.raises(hr.InputError, match=message):
        read(tmp_path, content, ["a", "b"])


@pytest.mark.parametrize("limit", ["rows", "columns", "cells"])
@pytest.mark.parametrize("kind", ["csv", "parquet", "excel"])
def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch, limit, kind):
    path = tmp_path / ("data.xlsx" if kind == "excel" else f"data.{kind}")
    getattr(pd.DataFrame(VALUES, columns=["a", "b"]), f"to_{kind}")(path, index=False)
    monkeypatch.setattr(limits, f"MOST_{limit.upper()}", 1)
    with pytest.raises(hr.InputError, match=f"{limit}, and the limit is 1"):
        hr.read_table(path)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(hr.InputError, match="larger than the limit of 2 GiB"):
        hr.read_table(tmp_path / "huge.csv")


@pytest.mark.parametrize(("cell", "message"), [("#N/A", "'#N/A' is not a finite"), (None, "the value is missing")])
def test_a_workbooks_faulty_cell_is_named(tmp_path, cell, message):
    pd.DataFrame({"a": [1, 2, 3], "b": [1.5, cell, 2.5]}).to_excel(tmp_path / "data.xlsx", index=False)
    with pytest.raises(hr.InputError, match=f"row 3, column 'b': {message}"):
        hr.read_table(tmp_path / "data.xlsx").numbers(["a", "b"])


def test_a_blank_in_a_single_column_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(hr.HedgerowWarning, match="row 3 is blank"):
        read(tmp_path, "a\n1\n\n2\n", ["a"])


@given(
    st.lists(st.tuples(*[st.integers(-(10**9), 10**9)] * 2), min_size=1, max_size=6),
    st.sampled_from([(";", ".", ","), ("\t", " ", ","), (";", "'", "."), ("\t", ",", "."), (",", "", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Prices\n\n"]),
)
def test_any_locales_numbers_read_back(tmp_path_factory, cents, locale, encoding, title):
    delimiter, thousands, decimal = locale
    marks = str.maketrans({",": thousands, ".": decimal})
    rows = [["coût", "b"], *([f"{value / 100:,.2f}".translate(marks) for value in row] for row in cents)]
    content = (title + "\r\n".join(map(delimiter.join, rows))).encode(encoding)
    np.testing.assert_allclose(read(tmp_path_factory.getbasetemp(), content, ["coût", "b"]), np.array(cents) / 100)
