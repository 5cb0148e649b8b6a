import numpy as np
import pandas as pd
import pytest

import hedgerow as hr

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
