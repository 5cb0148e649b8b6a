import json
import runpy

import pandas as pd
import pytest

from hedgerow.cli.main import main


@pytest.fixture
def example(root):
    return root / "examples/refinery_feed"


def test_the_biased_meter_is_found(example, capsys):
    files = [str(example / "balances.csv"), str(example / "readings.csv")]
    assert main(["rectify", *files, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["biases"] == {"residue": pytest.approx(6, abs=0.5)}
    assert result["equivalent_sets"] == []
    assert result["reconciled"]["residue"] == pytest.approx(result["reconciled"]["cracked"])
    assert main(["rectify", *files]) == 0
    assert "Biased: residue" in capsys.readouterr().out


def test_a_pyomo_file_and_one_row_with_its_noise(tmp_path, capsys):
    lines = ["import pyomo.environ as pyo", "model = m = pyo.ConcreteModel()", "m.a, m.b = pyo.Var(), pyo.Var()"]
    (tmp_path / "plant.py").write_text("\n".join([*lines, "m.c = pyo.Constraint(expr=m.a == m.b)"]))
    (tmp_path / "row.csv").write_text("a,b\n10,11\n")
    files = [str(tmp_path / "plant.py"), str(tmp_path / "row.csv")]
    assert main(["rectify", *files]) == 2
    assert "--noise" in capsys.readouterr().err
    assert main(["rectify", *files, "--noise", "1", "--noise", "b=2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["reconciled"] == pytest.approx({"a": 10.2, "b": 10.2})


def test_raw_readings_reach_a_certified_decision(example):
    assert runpy.run_path(str(example / "plan.py"))["best"].certificate.certified


def test_one_workbook_can_hold_both_tables_and_the_csv_keeps_names_as_text(tmp_path, capsys):
    with pd.ExcelWriter(book := tmp_path / "plant.xlsx") as writer:
        pd.DataFrame({"IN": [9.0, 11], "-out": [13.0, 11]}).to_excel(writer, sheet_name="Readings", index=False)
        streams = pd.DataFrame({"Stream": ["in", "-out"], "From": ["", "tank"], "To": ["tank", ""]})
        streams.to_excel(writer, sheet_name="Streams", index=False, startrow=2)
    flags = ["--sheet", "readings", "--balances-sheet", "streams", "--csv", str(tmp_path / "out.csv")]
    assert main(["rectify", str(book), str(book), *flags]) == 0
    assert pd.read_csv(tmp_path / "out.csv", index_col="name")["reconciled"].to_dict() == pytest.approx(
        {"in": 11, "'-out": 11}
    )
