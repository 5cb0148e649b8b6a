"""A new decision each day: its speed beside work by hand, and its quality on real data.

The real tables need HEDGEROW_REAL, a folder with `wind/` and `restaurant/`.
"""

import os
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor

import hedgerow as hr
from benchmarks.measure import agree, table

FOLDER = Path(os.environ.get("HEDGEROW_REAL", ""))
FARMS, START, EVERY, TRAINED = [309, 317, 303, 122], 2160, 168, 573
RUNS = 200


def _timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def _reserve(names: list[Any]) -> Any:
    m = pyo.ConcreteModel()
    m.shortfall, m.reserve = pyo.Param(names, mutable=True), pyo.Var(bounds=(0, None))
    m.covered = pyo.Constraint(expr=m.reserve >= sum(m.shortfall[k] for k in names))
    m.cost = pyo.Objective(expr=m.reserve)
    return m


def _by_hedgerow(hours: pd.DataFrame, farms: list[int]) -> np.ndarray:
    problem = hr.Problem(_reserve(farms), hours, given="forecast")
    return hr.backtest(problem, hr.Robust(), start=START, every=EVERY).table["reserve"].to_numpy()


def _boosted(inputs: np.ndarray, total: np.ndarray, later: np.ndarray) -> np.ndarray:
    return HistGradientBoostingRegressor(loss="quantile", quantile=0.95).fit(inputs, total).predict(later)


def _forest(inputs: np.ndarray, total: np.ndarray, later: np.ndarray) -> np.ndarray:
    forest = RandomForestRegressor(min_samples_leaf=20, oob_score=True, random_state=0).fit(inputs, total)
    return forest.predict(later) + np.quantile(total - forest.oob_prediction_, 0.95)


def _by_hand(week: Callable[..., np.ndarray], inputs: np.ndarray, total: np.ndarray) -> np.ndarray:
    starts = range(START, len(total), EVERY)
    return np.concatenate([week(inputs[:k], total[:k], inputs[k : k + EVERY]) for k in starts]).clip(0)


def _wind() -> Iterator[list[object]]:
    whole = pd.read_csv(FOLDER / "wind/shortfall.csv").merge(pd.read_csv(FOLDER / "wind/forecast.csv"))
    for farms in (FARMS, [317, 303], [309], [122]):
        hours = whole[["hour", *(f"{name}[{k}]" for name in ("shortfall", "forecast") for k in farms)]]
        inputs, total = hours.filter(like="forecast").to_numpy(), hours.filter(like="shortfall").sum(axis=1).to_numpy()
        ways = {"Hedgerow": _timed(_by_hedgerow, hours, farms)}
        ways["Boosted quantiles, by hand"] = _timed(_by_hand, _boosted, inputs, total)
        if farms is FARMS:
            ways["Forest and residuals, by hand"] = _timed(_by_hand, _forest, inputs, total)
        wind = inputs[START:].sum(axis=1)
        for way, (reserve, seconds) in ways.items():
            held = total[START:] <= reserve + 1e-6
            shares = [f"{own.mean():.1%}" for own in (held, held[wind > np.quantile(wind, 2 / 3)])]
            yield [", ".join(map(str, farms)), way, float(reserve.mean()), *shares, seconds]


def _restaurant() -> Iterator[list[object]]:
    known, sold = (pd.read_csv(FOLDER / f"restaurant/yaz_{name}.csv") for name in ("data", "target"))
    m, inputs = pyo.ConcreteModel(), pd.get_dummies(known.iloc[:, 1:])
    m.demand, m.order = pyo.Param(mutable=True), pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=hr.maximum(15 * (m.demand - m.order), 5 * (m.order - m.demand)))
    for dish, demand in sold.items():
        problem = hr.Problem(m, known.assign(demand=demand)[:TRAINED], given=list(known.columns[1:]))
        forest = RandomForestRegressor(min_samples_leaf=5, oob_score=True, random_state=0)
        errors = demand[:TRAINED] - forest.fit(inputs[:TRAINED], demand[:TRAINED]).oob_prediction_
        orders = (
            demand[:TRAINED].quantile(0.75),
            forest.predict(inputs[TRAINED:]) + errors.quantile(0.75),
            hr.solve(problem, hr.Scenario()).policy.table(known[TRAINED:])["order"],
        )
        shorts = (demand[TRAINED:] - order for order in orders)
        yield [dish, *(f"{np.maximum(15 * short, -5 * short).mean():.2f}" for short in shorts)]


def _network(rows: int, multiplied: bool) -> tuple[Any, pd.DataFrame]:
    """Each row covers a share of one of 20 demands. If `multiplied`, a Param also scales one of its variables."""
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.demand, m.x = pyo.Param(range(20), mutable=True), pyo.Var(range(rows // 2), bounds=(0, None))
    m.covered = pyo.ConstraintList()
    for k in range(rows):
        first, *others = (m.x[j] for j in rng.choice(len(m.x), 5, replace=False))
        supply = sum(rng.uniform(0.5, 1.5) * x for x in others) + first * (m.demand[k % 20] / 100 if multiplied else 1)
        m.covered.add(supply >= rng.uniform(0.2, 1) * m.demand[k % 20])
    m.cost = pyo.Objective(expr=sum(rng.uniform(1, 2) * x for x in m.x.values()))
    warmth = rng.normal(size=(500, 1))
    demands = 100 + warmth * rng.uniform(4, 8, 20) + rng.normal(0, 5, (500, 20))
    return m, pd.DataFrame(demands, columns=[f"demand[{k}]" for k in range(20)]).assign(warmth=warmth)


def _days() -> Iterator[list[object]]:
    for multiplied in (False, True):
        (model, past), method = _network(1000, multiplied), hr.Robust(size=2)
        policy = hr.solve(hr.Problem(model, past, given="warmth"), method).policy
        days = [{"warmth": warmth} for warmth in past["warmth"][:15]]
        warm, cold = statistics.median(_timed(policy, day)[1] for day in days), []
        for day in days[:3]:
            solution, seconds = _timed(
                lambda rows, m=model, how=method: hr.solve(hr.Problem(m, rows), how), policy.outcomes(day)
            )
            agree("A day", policy.solution(day).objective, solution.objective, 1e-5)
            cold.append(seconds)
        name = "multiply variables too" if multiplied else "move the rows' limits"
        yield [name, warm, statistics.median(cold), warm / statistics.median(cold)]


def _certificates() -> Iterator[list[object]]:
    """The true reliability is known, as the error is normal with a spread that grows with the forecast."""
    grid, found = np.linspace(50, 250, 101)[:-1] + 1, []
    for seed in range(RUNS):
        rng = np.random.default_rng(seed)
        forecast = rng.uniform(50, 250, 300)
        past = {"forecast": forecast, "shortfall[0]": forecast + (2 + 0.1 * forecast) * rng.standard_normal(300)}
        best = hr.calibrate(hr.Problem(_reserve([0]), past, 0.9, given="forecast"), hr.Robust())
        if best.certificate and best.certificate.certified:
            reserve = best.policy.table(pd.DataFrame({"forecast": grid}))["reserve"]
            found.append(stats.norm.cdf(reserve, grid, 2 + 0.1 * grid).mean())
    yield [RUNS, len(found), int((np.array(found) < 0.9).sum()), f"{np.mean(found):.1%}"]


def main() -> None:
    warnings.simplefilter("ignore", hr.HedgerowWarning)
    table(["The Params", "One day (s)", "A cold solve (s)", "Ratio"], _days())
    table(["Runs", "Certified", "Wrongly", "Mean true reliability"], _certificates())
    if "HEDGEROW_REAL" in os.environ:
        table(["Farms", "Way", "Mean reserve (MW)", "Held", "In the windiest third", "Seconds"], _wind())
        table(["Dish", "One order for all days", "Forest and residuals, by hand", "Hedgerow"], _restaurant())
