import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hedgerow.cli.main import main

MODEL = """
import pyomo.environ as pyo
print("building")
model = pyo.ConcreteModel()
model.demand = pyo.Param(mutable=True)
model.stock = pyo.Var(bounds=(0, {most}))
model.cover = pyo.Constraint(expr=model.stock >= model.demand)
model.cost = pyo.Objective(expr=model.stock)
"""


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("demand\n8\n10\n12\n")

    def command(arguments, model=MODEL, most=99):
        (tmp_path / "model.py").write_text(model.format(most=most))
        code = main(["solve", "model.py", *arguments.split()])
        return code, *capsys.readouterr()

    return command


def test_the_example_is_certified_and_holds_on_its_rows(root):
    folder = root / "examples/animal_feed"
    command = [sys.executable, "-m", "hedgerow", "solve", "model.py", "--data", "assays.csv", "--method", "ellipsoid"]
    result = json.loads(subprocess.run([*command, "--json"], cwd=folder, capture_output=True, check=True).stdout)
    assert (result["status"], result["reliability"]["samples"]) == ("optimal", 960)
    assays, shares = pd.read_csv(folder / "assays.csv"), np.array(list(result["variables"].values()))
    protein, energy = (assays.filter(like=name) @ shares for name in ("protein", "energy"))
    assert 0.95 < (protein.between(17, 22) & (energy >= 12.4)).mean() < 0.995
    assert result["reliability"]["certified"] == (result["reliability"]["lower"] >= 0.95)


@pytest.mark.parametrize(
    ("method", "stock"), [("nominal", 10), ("box", 13), ("ellipsoid", 13), ("polyhedral", 13), ("joint-chance", 13)]
)
def test_a_given_size_uses_all_the_rows_and_certifies_nothing(run, method, stock):
    code, out, _ = run(f"--data data.csv --method {method} --size 1.5 --json")
    result = json.loads(out)
    assert (code, result["variables"]["stock"]) == (0, pytest.approx(stock))
    assert (result["reliability"]["samples"], result["reliability"]["certified"]) == (3, False)


def test_a_file_can_define_the_problem(run):
    model = MODEL + "import hedgerow as hr, scipy.stats\nproblem = hr.Problem(model, dict(demand=scipy.stats.norm(10)))"
    code, out, _ = run("--method box --reliability 0.8413 --export plan.lp", model)
    assert code == 0
    assert "stock  11.0" in out
    assert "target 84.13%" in out


def test_a_problem_with_only_sets_has_no_reliability(run):
    model = MODEL + "import hedgerow as hr\nproblem = hr.Problem(model, dict(demand=hr.Interval(1, 7)))"
    result = json.loads(run("--method robust --json", model)[1])
    assert (result["objective"], result["reliability"]["estimate"]) == (7, None)


def test_no_solution_exits_with_1(run):
    code, out, err = run("--data data.csv --method box --size 3 --json", most=11)
    assert (code, json.loads(out)["status"]) == (1, "infeasible")
    assert "infeasible at size 3" in err


@pytest.mark.parametrize(
    ("arguments", "model", "message"),
    [
        ("--method box", MODEL, "--data"),
        ("--method box --data absent.csv", MODEL, "Cannot read absent.csv"),
        ("--method elipsoid", MODEL, "Did you mean 'ellipsoid'"),
        ("--method box --data data.csv --size nan", MODEL, "The size must be"),
        ("--method box --data data.csv --size 1 --solver nowhere", MODEL, "'nowhere' is not installed"),
        ("--method box --data data.csv", "x = 1\ny = 1 / 0", "model.py, line 2: ZeroDivisionError"),
        ("--method box --data data.csv", "def (", "model.py, line 1: SyntaxError"),
        ("--method box --data data.csv", "x = 1", "must define `model`"),
        ("--method box --data data.csv", MODEL.replace("mutable=True", "initialize=1"), "mutable=True"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(run, arguments, model, message):
    code, out, err = run(arguments, model)
    [line] = [line for line in err.splitlines() if line != "building"]
    assert (code, out) == (2, "")
    assert message in line


def test_the_library_needs_neither_plotting_nor_the_pipeline():
    script = "import sys, hedgerow as hr; [getattr(hr, name) for name in hr.__all__]; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "pyomo" in loaded
    assert not {"torch", "matplotlib", "snakemake", "dvc", "ruamel"} & set(loaded)
