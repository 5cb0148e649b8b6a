import json

import numpy as np
import pytest

from hedgerow.cli.main import main

MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.demand = pyo.Param(mutable=True)
model.stock = pyo.Var(bounds=(0, {most}))
model.cover = pyo.Constraint(expr=model.stock**2 >= model.demand**{power})
model.cost = pyo.Objective(expr=model.stock)
"""
DEMAND = np.random.default_rng(0).normal(100, 10, 600)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("data.csv", DEMAND, header="demand", comments="")

    def command(name, arguments, most=999, power=1):
        (tmp_path / "model.py").write_text(MODEL.format(most=most, power=power))
        code = main([name, "model.py", "--data", "data.csv", "--reliability", "0.8", *arguments.split()])
        return code, *capsys.readouterr()

    return command


def test_the_json_leads_with_the_winner_and_explains_the_skipped(run):
    code, out, _ = run("compare", "--json --method scenario --method wasserstein --method nominal", power=2)
    result = json.loads(out)
    assert (code, result["best"], result["reliability"]["certified"]) == (0, "scenario", True)
    assert result["variables"]["stock"] > np.quantile(DEMAND, 0.8)
    assert [entry["method"] for entry in result["methods"]] == ["scenario", "nominal", "wasserstein"]
    assert "'cover' is not affine" in result["methods"][-1]["message"]


def test_no_decision_exits_with_1_and_a_bad_name_with_2(run):
    code, out, error = run("compare", "--method box", most=1)
    assert (code, "No method was certified" in out, "no method found" in error) == (1, True, True)
    code, _, error = run("compare", "--method wasserstien")
    assert (code, "Did you mean 'wasserstein'" in error) == (2, True)


def test_no_scale_measures_the_radius_in_the_datas_own_units(run):
    tail = np.sort(DEMAND)[-120:].mean()
    for flag, unit in [("--no-scale", 1), ("", DEMAND.std(ddof=1))]:
        result = json.loads(run("solve", f"--json --method wasserstein --size 0.5 {flag}")[1])
        assert result["objective"] ** 2 == pytest.approx(tail + 0.5 * unit / 0.2, rel=1e-6)
