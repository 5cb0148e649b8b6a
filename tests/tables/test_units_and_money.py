import numpy as np
import pandas as pd
import pytest
from models import stocking

import hedgerow as hr

FILES = {
    "units under the header": "when,demand[0]\n,t/h\nMon,-5\nTue,1200.5\n",
    "units under every name": "when,demand[0]\ndate,[m³/h]\nMon,-5\nTue,1200.5\n",
    "a unit in round brackets": "when,demand[0] (kg/(m2 h))\nMon,-5\nTue,1200.5\n",
    "a unit in square brackets": "when,demand[0] [kg]\nMon,-5\nTue,1200.5\n",
    "dollars": 'when,demand[0]\nMon,-$5.00\nTue,"$1,200.50"\n',
    "an accountant's dollars": 'when,demand[0]\nMon,($5.00)\nTue," $ 1,200.50 "\n',
    "a ledger's minus sign": "when;demand[0]\nMon;5,00-\nTue;1.200,50\n",
    "euros": "when;demand[0]\nMon;(5,00 €)\nTue;1.200,50\u00a0€\n",
}


def read(path):
    return hr.Problem(stocking(), path).uncertainty.table.values[:, 0].tolist()


@pytest.mark.parametrize("kind", FILES)
def test_units_and_money_are_read(kind, tmp_path):
    (tmp_path / "data.csv").write_text(FILES[kind], encoding="utf-8")
    assert read(tmp_path / "data.csv") == [-5, 1200.5]


def test_a_workbook_may_have_a_row_of_units(tmp_path):
    pd.DataFrame({"demand[0]": ["MW", -5, 1200.5]}).to_excel(tmp_path / "data.xlsx", index=False)
    assert read(tmp_path / "data.xlsx") == [-5, 1200.5]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["lots", "4"], "'lots'"),
        (["4", "(-5)"], r"row 3.*'\(-5\)'"),
        (["4", "kg"], "row 3.*'kg'"),
        (["$4", "€5"], "row 3.*one currency"),
    ],
)
def test_an_unreadable_cell_is_still_named(cells, message, tmp_path):
    (tmp_path / "data.csv").write_text(
        "day,demand[0]\n" + "".join(f"d{k},{cell}\n" for k, cell in enumerate(cells)), encoding="utf-8"
    )
    with pytest.raises(hr.InputError, match=message):
        read(tmp_path / "data.csv")


def test_numbers_that_are_left_out_are_mentioned(tmp_path):
    model = stocking(2)
    model.demand[1] = 3
    (tmp_path / "data.csv").write_text("7\n\nday,demand[0],south\n1,5,4 t\n2,6,9 t\n3,2,1 t\n")
    with pytest.warns(hr.HedgerowWarning) as heard:
        hr.Problem(model, tmp_path / "data.csv")
    said = " ".join(str(warning.message) for warning in heard)
    assert "row 1 holds numbers but lies above the header" in said
    assert "'south' is left out" in said
    assert "'day'" not in said


def splitter(tmp_path, first, second):
    (tmp_path / "plant.csv").write_text(
        f"stream,from,to\nfeed,,{first}\nmiddle,{first},{second}\ntop,{second},\nside,{first},\n"
    )
    return tmp_path / "plant.csv"


@pytest.mark.parametrize("labels", [("1.1", "1.10"), ("01", "1"), ("1e1", "10")])
def test_a_plants_units_are_names_and_not_numbers(labels, tmp_path):
    readings = pd.DataFrame({"feed (t/h)": [10.0], "side [t/h]": [4.0]})
    assert hr.rectify(splitter(tmp_path, *labels), readings, noise=0.1).reconciled["top"] == pytest.approx(6)


def test_flows_in_different_units_are_not_balanced(tmp_path):
    with pytest.raises(hr.InputError, match="is in t/h but 'side \\(kg/h\\)' is in kg/h"):
        hr.rectify(splitter(tmp_path, "a", "b"), pd.DataFrame({"feed (t/h)": [10.0], "side (kg/h)": [4e3]}), noise=0.1)


def test_an_exact_flow_is_never_moved_or_flagged(tmp_path):
    readings = pd.DataFrame({"feed": [50.0], "side": [21.0], "top": [30.5]})
    plant = hr.rectify(splitter(tmp_path, "a", "b"), readings, noise={"feed": 0, "side": 1, "top": np.sqrt(2)})
    assert [plant.reconciled[name] for name in readings] == pytest.approx([50, 20.5, 29.5])
    assert (plant.errors["feed"], plant.biases) == (0, {})
    with pytest.raises(hr.NoSolutionError, match="exact flows"):
        hr.rectify(splitter(tmp_path, "a", "b"), readings, noise=0)


def test_a_row_of_dashes_under_the_header_is_units_and_is_announced(tmp_path):
    (path := tmp_path / "shares.csv").write_text("date,a,b\n,-,-\n2024-01-01,1,2\n2024-01-02,3,4\n")
    with pytest.warns(hr.HedgerowWarning, match="row of dashes"):
        assert hr.read_table(path).numbers(["a", "b"]).tolist() == [[1, 2], [3, 4]]
