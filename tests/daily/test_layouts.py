"""The same days give the same decisions, however their table is laid out."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from sklearn.linear_model import LinearRegression

import hedgerow as hr

DATES = pd.date_range("2024-01-01", periods=120)
quiet = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")


def stores(most=None):
    m = pyo.ConcreteModel()
    m.d, m.stock = pyo.Param(["a", "b"], mutable=True), pyo.Param(mutable=True, initialize=0)
    m.x = pyo.Var(["a", "b"], bounds=(0, most))
    m.cover = pyo.Constraint(["a", "b"], rule=lambda m, k: m.x[k] + m.stock >= m.d[k])
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m


def wide(seed=0):
    rng = np.random.default_rng(seed)
    sky, t = rng.choice(["sun", "rain"], (120, 2)), rng.uniform(0, 9, (120, 2)).round(2)
    d = (100 + 100 * (sky == "sun") + 3 * t + rng.normal(size=(120, 2)).cumsum(axis=0)).round(2)
    parts = {"sky": sky, "t": t, "d": d}
    return pd.DataFrame(
        {"date": DATES} | {f"{n}[{k}]": own[:, j] for n, own in parts.items() for j, k in enumerate("ab")}
    )


def long(table):
    parts = [{"place": k} | {n: table[f"{n}[{k}]"] for n in ("sky", "t", "d")} for k in "ab"]
    return pd.concat(pd.DataFrame({"date": table["date"]} | own) for own in parts).reset_index(drop=True)


def problem(table, given=("sky", "t"), **model):
    return hr.Problem(stores(**model), table, 0.9, given=given, forecaster=LinearRegression())


LAYOUTS = {
    "newest first": lambda table: table[::-1],
    "shuffled": lambda table: table.sample(frac=1, random_state=0),
    "long": long,
    "another date": lambda table: table.assign(due=np.random.default_rng(0).permutation(DATES))[["due", *table]],
    "compact dates": lambda table: table.assign(date=table["date"].dt.strftime("%d%b%Y"))[::-1],
}


@quiet
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_back_test_with_blanks_does_not_depend_on_the_layout(layout, tmp_path):
    table = wide()
    table.loc[70::3, "t[a]"] = np.nan

    def orders(own):
        own.to_csv(path := tmp_path / "days.csv", index=False)
        run = hr.backtest(problem(hr.read_table(path, blanks="fill")), hr.Robust(size=1), start=80, every=40, step=0)
        return run.table[["x[a]", "x[b]"]].to_numpy()

    assert orders(LAYOUTS[layout](table)) == pytest.approx(orders(table), rel=1e-6)


@quiet
def test_two_header_rows_are_read_from_a_workbook_and_for_tomorrow(tmp_path):
    table = wide().set_index("date")[["t[a]", "t[b]", "d[a]", "d[b]"]]
    table.columns = pd.MultiIndex.from_tuples([("heat", ""), ("wind", ""), ("d", "a"), ("d", "b")])
    table.to_excel(tmp_path / "days.xlsx")
    policy = hr.solve(problem(tmp_path / "days.xlsx", ["heat", "wind"]), hr.Robust(size=1)).policy
    (tmp_path / "next.csv").write_text("date,heat,wind,d,\n,,,a,b\n2025-01-01,1,2,,\n")
    assert policy.table(tmp_path / "next.csv").iloc[0].to_dict() == pytest.approx(policy({"heat": 1, "wind": 2}))


def test_digits_in_text_are_codes():
    shop = np.random.default_rng(0).integers(0, 3, 90)
    d = np.array([100, 300, 200])[shop] + np.random.default_rng(1).normal(size=90)
    table = pd.DataFrame({"shop": np.array(["10", "20", "30"])[shop], "d[a]": d, "d[b]": d[::-1]})
    assert hr.solve(problem(table, "shop"), hr.Robust(size=0)).policy({"shop": "20"})["x[a]"] == pytest.approx(
        300, abs=1
    )


def test_a_param_that_was_not_given_and_a_changed_model_are_reported(tmp_path):
    solution = hr.solve(problem(wide(), "t"), hr.Robust(size=1))
    with pytest.warns(hr.HedgerowWarning, match="'stock' is not read"):
        solution.policy({"t": {"a": 1, "b": 2}, "stock": 50})
    with pytest.warns(hr.HedgerowWarning, match="plain data"):
        hr.save_decision(solution, path := tmp_path / "policy.json")
    assert not hr.load_decision(problem(wide(1), "t"), path).warnings
    with pytest.warns(hr.HedgerowWarning, match="The model has changed"):
        hr.load_decision(problem(wide(), "t", most=1000), path)
