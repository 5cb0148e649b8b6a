import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from horizon_models import flows, lake

import hedgerow as hr
from hedgerow.cli.main import main

MONTHS = np.arange(600)


def futures(series, period=None, names=("flow",), steps=12, index=()):
    m = pyo.ConcreteModel()
    for name in names:
        m.add_component(name, pyo.Param(*index, range(steps), mutable=True))
    m.x = pyo.Var()
    params = [m.component(name)[at] for name in names for at in m.component(name).index_set()]
    m.cost = pyo.Objective(expr=m.x * sum(params))
    known = hr.Problem(m, {tuple(names): hr.History(series, period)}).uncertainty
    paths = known.outcomes(0, 4000, np.random.default_rng(0))
    assert (known.limits[0] <= paths).all() and (paths <= known.limits[1]).all()
    return pd.DataFrame(paths, columns=known.names)


def test_the_season_goes_on_from_the_last_row():
    season = np.exp(np.sin(2 * np.pi * np.arange(612) / 12))
    paths = futures((season[:600] * flows(600, 0))[:597], 12)
    assert paths.median().to_numpy() == pytest.approx(12 * season[597:609], rel=0.15) and (paths > 0).all(axis=None)


def test_the_memory_starts_from_the_last_value():
    logs = np.log(futures(np.append(flows(3000, 0.8), 12 * np.e)) / 12)
    assert logs.mean().to_numpy() == pytest.approx(0.8 ** np.arange(1, 13), abs=0.08)
    assert logs["flow[10]"].corr(logs["flow[11]"]) == pytest.approx(0.8, abs=0.04)


def test_columns_are_matched_by_name_and_keep_their_ties_and_signs():
    wet, noise = flows(600, 0.5), np.random.default_rng(1).normal(size=600)
    table = pd.DataFrame({"price": 0.3 * noise - np.log(wet / 12), "rain": (wet - 12).clip(0), "flow": wet})
    paths = futures(table, names=("flow", "rain", "price"))
    assert np.log(paths["flow[5]"]).corr(paths["price[5]"]) == pytest.approx(
        np.log(table.flow).corr(table.price), abs=0.05
    )
    assert paths["price[5]"].min() < 0 == paths["rain[5]"].min()
    regions = futures(pd.DataFrame({"south": 100 * wet, "flow[north]": wet}), index=(["north", "south"],))
    assert regions["flow[south,3]"].to_numpy() == pytest.approx(100 * regions["flow[north,3]"].to_numpy())


def test_the_sun_stays_down_at_night():
    paths = futures(np.tile([0, 0, 1, 3, 1, 0], 100) * flows(600, 0.3), 6, steps=6)
    assert (paths.max() == 0).tolist() == [True, True, False, False, False, True]


def test_dated_rows_are_put_in_order(tmp_path):
    series = pd.Series(flows(100, 0.8), pd.date_range("2020-01-06", periods=100, freq="7D"), name="flow (GWh)")
    series[::-1].to_csv(tmp_path / "flow.csv", index_label="week")
    for given in (tmp_path / "flow.csv", series[::-1]):
        assert futures(given).to_numpy() == pytest.approx(futures(series.to_numpy()).to_numpy())
    with pytest.warns(hr.HedgerowWarning, match="gap"):
        futures(series.drop(series.index[40]))
    series.mask(series.index == series.index[0]).to_csv(tmp_path / "flow.csv", index_label="week", na_rep="n/a")
    with pytest.raises(hr.InputError, match=r"2020-01-06|row 2"):
        futures(tmp_path / "flow.csv")


def test_a_trend_is_pointed_out():
    with pytest.warns(hr.HedgerowWarning, match="trend"):
        futures(MONTHS + flows(600, 0))


@pytest.mark.parametrize(
    ("series", "period", "reason"),
    [
        (flows(60, 0), 52, "at least 104 rows"),
        (np.append(flows(60, 0), np.nan), None, "row 61"),
        (flows((60, 2), 0), None, "has 2 column"),
        (pd.DataFrame({"a": flows(60, 0), "b": flows(60, 0, 1)}), None, "a column for each of 'flow'"),
        (flows(60, 0), 0, "period"),
    ],
)
def test_bad_histories(series, period, reason):
    with pytest.raises(hr.InputError, match=reason):
        futures(series, period)


def test_rules_and_validation_take_a_history():
    rule = hr.solve(lake(3, hr.History(flows(300, 0.7))), hr.Affine())
    assert hr.validate(rule, samples=500).estimate > 0.9


def test_from_the_command_line(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lake.py").write_text(
        "import hedgerow as hr\nfrom horizon_models import lake\nproblem = lake(3, hr.Scenarios([0, 30]))\n"
    )
    pd.DataFrame({"inflow": flows(200, 0.7)}).to_csv("past.csv", index=False)
    command = "solve lake.py --method sddp --data past.csv --history inflow --json --save plan.json --option nodes=3"

    def run(more):
        assert main(f"{command} {more}".split()) == 0
        return json.loads(capsys.readouterr().out)

    first = run("--option rounds=1 --fan level --figure fan.png")
    second = run("--option rounds=5 --start plan.json")
    assert first["bound_for"] == "discretised" and second["bound"] >= first["bound"]
    assert second["reliability"]["certified"] and (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    assert main(f"{command} --start plan.json --ambiguity kl=0.1".split()) == 2
    assert "other risk or ambiguity" in capsys.readouterr().err


@pytest.mark.parametrize("sites", [2, 3])
def test_observed_says_which_index_is_time(sites):
    m, levels = pyo.ConcreteModel(), 100 * np.arange(1, sites + 1)
    m.flow, m.x = pyo.Param([1, 2], range(1, sites + 1), mutable=True), pyo.Var()
    m.cost = pyo.Objective(expr=m.x * sum(m.flow[at] for at in m.flow.index_set()))
    table = pd.DataFrame(levels + np.random.default_rng(0).normal(0, 0.01, (60, sites)), columns=levels // 100)
    known = {"flow": hr.History(table)}
    problem = hr.Problem(m, known, observed={"flow": lambda t, site: t})
    assert problem.uncertainty.mean == pytest.approx(np.tile(levels, 2), abs=0.1)
    with pytest.raises(hr.InputError, match="more than one index as time"):
        hr.Problem(m, known, observed={"flow": lambda t, site: t + site})
    with pytest.warns(hr.HedgerowWarning, match="more than one index as time"):
        hr.Problem(m, known)
