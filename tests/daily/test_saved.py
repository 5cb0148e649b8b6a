"""A policy in a file, and the commands that use it."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from daily_models import days, shop, weeks
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge

import hedgerow as hr
from hedgerow.cli.main import main

ROOT = Path(__file__).parents[2]
MODEL = ROOT / "examples/canteen/model.py"
KEPT = Path(__file__).with_name("policy-format-2.json")


def table_of(count, seed=0):
    return days(count, seed).assign(weekday=weeks(count).weekday, left=np.arange(count) % 9)


def problem_of(table, **options):
    return hr.Problem(shop(leftover=True), table, 0.8, **{"given": ["bookings", "weekday", "left"], **options})


@pytest.mark.parametrize("method", [hr.Robust(hr.Box()), hr.Wasserstein(norm=np.inf)], ids=["set", "samples"])
def test_a_loaded_policy_decides_as_it_did_with_no_fit(method, tmp_path, monkeypatch):
    best, new = hr.calibrate(problem_of(table_of(200)), method), table_of(200)[:20]
    hr.save_decision(best, tmp_path / "policy.json")
    monkeypatch.setattr("hedgerow.forecasts.forecast.regress", None)
    other = problem_of(table_of(12, 1), given=["left", "weekday", "bookings"])
    loaded = hr.load_decision(other, tmp_path / "policy.json")
    assert loaded.policy.table(new).equals(best.policy.table(new)) and loaded.details["certified"]


def test_the_first_format_of_a_policy_still_opens():
    policy = hr.load_decision(problem_of(table_of(12)), KEPT).policy
    assert policy({"bookings": 100, "weekday": "Sat", "left": 4})["order"] == pytest.approx(146.354822)


def test_a_users_forecaster_is_fitted_again_from_its_settings(tmp_path):
    solution = hr.solve(problem_of(table_of(60), forecaster=RandomForestRegressor(5)), hr.Robust(size=1))
    with pytest.warns(hr.HedgerowWarning, match="cannot be stored as plain data.*from its settings"):
        hr.save_decision(solution, tmp_path / "policy.json")
    loaded = hr.load_decision(problem_of(table_of(12, 1)), tmp_path / "policy.json")
    assert loaded.policy.table(table_of(60)).equals(solution.policy.table(table_of(60)))


def test_a_forecaster_that_is_code_comes_from_the_problem(tmp_path):
    class Mine(Ridge):
        pass

    solution = hr.solve(problem := problem_of(table_of(60), forecaster=Mine()), hr.Robust(size=1))
    with pytest.warns(hr.HedgerowWarning, match="the problem's own forecaster"):
        hr.save_decision(solution, path := tmp_path / "policy.json")
    assert hr.load_decision(problem, path).values == solution.values
    with pytest.raises(hr.InputError, match="must fit its Mine again"):
        hr.load_decision(problem.changed(forecaster=None), path)
    with pytest.warns(hr.HedgerowWarning, match="does not forecast as it did"):
        hr.load_decision(problem.changed(forecaster=Mine(alpha=1e6)), path)


def test_a_changed_model_or_file_is_noticed(tmp_path):
    problem = problem_of(table_of(12))
    with pytest.raises(hr.InputError, match="for the targets"):
        hr.load_decision(problem.changed(reliability=0.99), KEPT)
    problem.model.cost.set_value(2 * problem.model.order)
    with pytest.warns(hr.HedgerowWarning, match="model has changed"):
        assert not hr.load_decision(problem.update(), KEPT).details["certified"]
    record = json.loads(KEPT.read_text(encoding="utf-8"))
    record["policy"]["daily"]["factors"] = [0.1]
    (tmp_path / "policy.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.raises(hr.InputError, match="damaged"):
        hr.load_decision(problem, tmp_path / "policy.json")


def test_a_policy_can_be_monitored(tmp_path):
    path, problem, new = shutil.copy(KEPT, tmp_path), problem_of(table_of(12)), table_of(100, 2)
    assert not hr.monitor(problem, path, new).alarm
    assert hr.monitor(problem, path, new.assign(demand=new.demand + 40)).alarm


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    shutil.copytree(MODEL.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/each-day.md").read_text(encoding="utf-8").replace("\\\n", "")
    steps = re.findall(r"```console\n\$ hedgerow (.*)\n([^`]*)```", page)
    assert [command.split()[0] for command, _ in steps] == ["solve", "decide", "backtest"]
    for command, shown in steps:
        assert main(shlex.split(command)) == 0
        assert shown in capsys.readouterr().out
    assert "Running reliability" in Path("backtest.html").read_text(encoding="utf-8")

    Path("days.csv").unlink()
    decide = ["decide", "model.py", "policy.json", "--json", "--data"]
    Path("week.csv").write_text("weekday,temperature\nSat,17\nMon,60\n", encoding="utf-8")
    assert main([*decide, "week.csv", "--csv", "orders.csv"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert len(found["days"]) == 2 and not found["certified"] and "'temperature' is 60" in found["warnings"][0]
    assert f"{found['variables']['order[soup]']:.6g}" in steps[1][1]
    Path("week.csv").write_text("weekday\nSat\n", encoding="utf-8")
    assert main([*decide, "week.csv"]) == 2 and "no column 'temperature'" in capsys.readouterr().err
    assert main([*decide, "tomorrow.csv", "--csv", "tomorrow.csv"]) == 2
