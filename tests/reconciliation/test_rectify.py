import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import minimize

import hedgerow as hr

STREAMS = ["feed", "mixed", "top", "bottom", "recycle", "product", "side"]
PLANT = pd.DataFrame(
    {
        "stream": STREAMS,
        "from": [None, "mixer", "column", "column", "drum", "drum", "column"],
        "to": ["mixer", "column", None, "drum", "mixer", None, "mixer"],
    }
)
MATRIX = np.array([[1, -1, 0, 0, 1, 0, 1], [0, 1, -1, -1, 0, 0, -1], [0, 0, 0, 1, -1, -1, 0]])
FLOWS = np.array([10.0, 16, 6, 8, 4, 4, 2])
seeds = st.integers(0, 10**6)


def readings(seed, rows=30, **biases):
    table = pd.DataFrame(np.random.default_rng(seed).normal(FLOWS, 0.02 * FLOWS, (rows, 7)), columns=STREAMS)
    return table + pd.Series(biases).reindex(STREAMS, fill_value=0).astype(float)


def as_model(factors):
    m = pyo.ConcreteModel()
    for name in STREAMS:
        m.add_component(name, pyo.Var())
    flows = [m.component(name) / factor for name, factor in zip(STREAMS, factors, strict=True)]
    m.balance = pyo.Constraint(
        range(3), rule=lambda m, i: sum(int(a) * flow for a, flow in zip(MATRIX[i], flows, strict=True)) == 0
    )
    return m


@given(seeds)
def test_with_no_bias_the_result_is_weighted_least_squares(seed):
    table = readings(seed)
    result, means, variance = hr.rectify(PLANT, table), table.mean().to_numpy(), np.diag(table.var() / len(table))
    gain = variance @ MATRIX.T @ np.linalg.inv(MATRIX @ variance @ MATRIX.T) @ MATRIX
    assume(not result.biases)  # How often clean data raise an alarm has its own test.
    assert list(result.reconciled.values()) == pytest.approx(means - gain @ means)
    assert list(result.errors.values()) == pytest.approx(np.sqrt(np.diag(variance - gain @ variance)))
    assert np.abs(result.samples @ MATRIX.T).max(axis=None) < 1e-9


@given(seeds, st.sampled_from(STREAMS), st.floats(0, 1))
def test_units_and_column_order_change_no_verdict(seed, stream, bias):
    rng, table = np.random.default_rng(seed), readings(seed, **{stream: bias})
    factors = 10.0 ** rng.integers(-5, 6, 7)
    plain, other = hr.rectify(PLANT, table), hr.rectify(as_model(factors), (table * factors)[rng.permutation(STREAMS)])
    assert (set(other.biases), other.equivalent_sets) == (set(plain.biases), plain.equivalent_sets)
    assert other.log_odds == pytest.approx(plain.log_odds, rel=1e-6, abs=1e-6)
    assert list(other.reconciled.values()) / factors == pytest.approx(list(plain.reconciled.values()))


@pytest.mark.parametrize("rows", [3, 8, 100])
def test_clean_data_seldom_raise_an_alarm(rows):
    assert np.mean([bool(hr.rectify(PLANT, readings(seed, rows)).biases) for seed in range(200)]) < 0.05


def test_streams_that_join_the_same_units_are_equivalent():
    result = hr.rectify(PLANT, readings(0, mixed=2))
    assert result.equivalent_sets == [["mixed"], ["side"]]
    assert hr.rectify(PLANT, readings(0, top=2)).equivalent_sets == []


def test_three_biases_are_found_among_200_streams():
    rng, flows = np.random.default_rng(0), {}
    while len(flows) < 200:
        path, amount = ["", *map(str, np.sort(rng.choice(60, 3, replace=False))), ""], rng.uniform(5, 20)
        for pair in itertools.pairwise(path):
            flows[pair] = flows.get(pair, 0) + amount
    plant = pd.DataFrame(flows.keys(), columns=["from", "to"]).assign(stream=[f"s{k}" for k in range(len(flows))])
    truth = np.array(list(flows.values()))
    table = pd.DataFrame(rng.normal(truth, 0.02 * truth, (50, len(truth))), columns=plant["stream"])
    biases = {f"s{k}": 0.3 * truth[k] for k in (1, 50, 120)}
    result = hr.rectify(plant, table + pd.Series(biases).reindex(table.columns, fill_value=0))
    assert sorted(biases) in [sorted(own) for own in result.equivalent_sets or [result.biases]]


def test_sensors_that_nothing_checks_and_flows_that_nothing_settles_are_told():
    result = hr.rectify(PLANT, readings(0).drop(columns=["mixed", "side", "top"]))
    assert result.observable == {"mixed": False, "top": True, "side": False}
    assert result.redundant == {"feed": False, "bottom": True, "recycle": True, "product": True}
    assert "side" not in result.reconciled
    assert result.reconciled["top"] == pytest.approx(6, abs=0.1)


def test_nonlinear_balances_equal_a_general_solver_without_the_biased_sensor():
    m = pyo.ConcreteModel()
    m.flow, m.grade = pyo.Var(range(3), initialize=5), pyo.Var(range(3), initialize=0.5)
    m.drop = pyo.Var(range(2), initialize=20)

    def balances(flow, grade, drop):
        blend = flow[0] * grade[0] + flow[1] * grade[1] - flow[2] * grade[2]
        return [flow[0] + flow[1] - flow[2], blend, drop[0] - flow[0] ** 2, drop[1] - flow[2] ** 1.5]

    m.balance = pyo.Constraint(range(4), rule=lambda m, i: balances(m.flow, m.grade, m.drop)[i] == 0)
    names = [v.name for v in m.component_data_objects(pyo.Var)]
    truth = np.array([4, 5, 9, 0.9, 0.18, 0.5, 16, 27])
    table = pd.DataFrame(np.random.default_rng(0).normal(truth, 0.02 * truth, (40, 8)), columns=names)
    table["flow[0]"] += 1
    result, weights = hr.rectify(m, table), np.r_[0, 1 / table.var().iloc[1:]]
    oracle = minimize(
        lambda x: weights @ (x - table.mean().to_numpy()) ** 2,
        truth,
        constraints={"type": "eq", "fun": lambda x: balances(x[:3], x[3:6], x[6:])},
        tol=1e-12,
    )
    assert result.biases == {"flow[0]": pytest.approx(1, abs=0.05)}
    assert list(result.reconciled.values()) == pytest.approx(oracle.x, rel=1e-5)


def test_missing_readings_are_skipped_with_a_warning():
    table = readings(0, top=2).assign(side=np.nan)
    table.loc[:4, "feed"] = np.nan
    with pytest.warns(hr.HedgerowWarning, match=r"feed \(5\)"):
        result = hr.rectify(PLANT, table)
    assert (result.observable, len(result.samples)) == ({"side": True}, 25)
    assert result.noise["feed"] == pytest.approx(table["feed"].std())


def test_a_single_row_works_with_its_noise():
    assert list(hr.rectify(PLANT, readings(0, 1, top=3), noise="2%").biases) == ["top"]


@pytest.mark.parametrize(
    ("plant", "table", "message"),
    [
        (PLANT, readings(0, 1), "'feed' has one reading.*--noise"),
        (PLANT, readings(0).assign(top=6.0), "'top' always reads 6"),
        (PLANT, readings(0).rename(columns={"top": "topp"}), "Did you mean 'top'"),
        (PLANT, readings(0).assign(top=[np.inf] * 30), "column 'top'.*not a finite number"),
        (PLANT.replace({"to": {"drum": "drun"}}), readings(0), "'drun' has streams in only one direction"),
        (PLANT.replace({"stream": {"side": "top"}}), readings(0), "'top' more than once"),
        (PLANT.rename(columns={"from": "form"}), readings(0), "no column 'from'"),
    ],
)
def test_refusals_name_the_cause(plant, table, message):
    with pytest.raises(hr.InputError, match=message):
        hr.rectify(plant, table)


def test_balances_saved_with_a_title_and_numbered_units_give_the_same_result(tmp_path):
    numbered = PLANT.replace({"column": "2", "drum": "3"}).iloc[::-1]
    (tmp_path / "plant.csv").write_text("sep=;\nUnit 4;;\n;;\n" + numbered.to_csv(index=False, sep=";"))
    assert hr.rectify(tmp_path / "plant.csv", readings(0)).reconciled == pytest.approx(
        hr.rectify(PLANT, readings(0)).reconciled
    )
