"""No command loses an input or an output."""

import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from hedgerow.cli.main import main

MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.need, model.spare = pyo.Param(mutable=True), pyo.Var(range(600), bounds=(1, 9))
model.add_component("=1+1", stock := pyo.Var())
model.cover = pyo.Constraint(expr=stock >= model.need)
model.cost = pyo.Objective(expr=stock + sum(model.spare.values()))
"""
SOLVE = ["solve", "model.py", "--data", "rows.csv", "--method", "nominal"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)
    Path("rows.csv").write_text("need\n1\n2\n6\n")


def test_an_output_never_replaces_a_file_that_was_read(capsys):
    inputs = {
        "o.cor": "NAME t\nROWS\n N OBJ\n G R\nCOLUMNS\n X OBJ 1 R 1\n Y OBJ 3 R 1\nRHS\n RHS R 5\nENDATA\n",
        "o.tim": "TIME t\nPERIODS\n X OBJ T1\n Y R T2\nENDATA\n",
        "o.sto": "STOCH t\nINDEP DISCRETE\n RHS R 10 T2 .5\n RHS R 20 T2 .5\nENDATA\n",
        "own.py": MODEL + "import hedgerow, plant_sizes\nproblem = hedgerow.Problem(model, 'rows.csv')\n",
        "plant_sizes.py": "LARGEST = 9\n",
        "rows.csv": Path("rows.csv").read_text(),
    }
    for name, text in inputs.items():
        Path(name).write_text(text)
    os.link("rows.csv", "linked.csv")
    pairs = [
        ("o.cor", "o.sto"),
        ("o.sto", "o.tim"),
        *(("own.py", n) for n in ("rows.csv", "linked.csv", "plant_sizes.py")),
    ]
    for model, output in pairs:
        assert main(["solve", model, "--method", "nominal", "--csv", output]) == 2
        assert "would overwrite" in capsys.readouterr().err
    assert {name: Path(name).read_text() for name in inputs} == inputs
    assert [main(["solve", "own.py", "--method", "nominal", "--csv", "plan.csv"]) for _ in range(2)] == [0, 0]


def test_a_closed_pipe_changes_neither_the_files_nor_the_exit_code():
    def piped(*words):
        reader, writer = os.pipe()
        os.close(reader)
        with os.fdopen(writer, "wb") as pipe:
            return subprocess.run([sys.executable, "-m", "hedgerow", *words], stdout=pipe, stderr=pipe).returncode

    assert piped(*SOLVE, "--json", "--save", "plan.json") == 0
    Path("new.csv").write_text("need\n" + "50\n" * 30)
    assert piped("monitor", "model.py", "plan.json", "--data", "new.csv") == 1


def test_a_table_is_written_as_its_name_promises(capsys):
    assert [main([*SOLVE, "--csv", f"plan.{kind}"]) for kind in ("xlsx", "tsv", "xls")] == [0, 0, 2]
    assert "written as .csv, .tsv or .xlsx" in capsys.readouterr().err
    cells = {name.value: (name.data_type, value.value) for name, value in openpyxl.load_workbook("plan.xlsx").active}
    assert (len(cells), cells["=1+1"], cells["spare[7]"]) == (602, ("s", 3), ("s", 1))
    assert "'=1+1\t3.0" in Path("plan.tsv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(("how", "mean"), [("drop", 4), ("fill", 3), ("10", 6)])
def test_blanks_are_offered_and_counted(capsys, how, mean):
    Path("rows.csv").write_text("day,need\nMon,1\nTue,\nWed,7\n")
    assert main(SOLVE) == 2
    assert "1 of the 3 rows. Correct them, or give --blanks" in capsys.readouterr().err
    assert main([*SOLVE, "--blanks", how, "--json"]) == 0
    out, error = capsys.readouterr()
    assert (json.loads(out)["variables"]["=1+1"], "1 of the 3 rows" in error) == (pytest.approx(mean), True)
