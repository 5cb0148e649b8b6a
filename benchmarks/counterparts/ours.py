"""The four families as a user of Hedgerow writes them."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr


def budget_lp(data: dict[str, Any]) -> hr.Solution:
    m, rows = pyo.ConcreteModel(), range(len(data["b"]))
    m.x = pyo.Var(range(data["n"]), bounds=(0, data["upper"]))
    m.a = pyo.Param(rows, range(len(data["a"][0])), mutable=True, initialize=lambda m, i, k: data["a"][i][k])
    m.row = pyo.Constraint(
        rows, rule=lambda m, i: sum(m.a[i, k] * m.x[j] for k, j in enumerate(data["cols"][i])) <= data["b"][i]
    )
    m.profit = pyo.Objective(expr=sum(c * m.x[j] for j, c in enumerate(data["c"])), sense=pyo.maximize)
    # Each row meets its own worst case, so one budget over all the Params is a budget for each row.
    budget = hr.Budget(data["gamma"], scale=np.ravel(data["dev"]))
    return hr.solve(hr.Problem(m, {"a": budget}), hr.Robust())


def inventory(data: dict[str, Any]) -> hr.Solution:
    m = pyo.ConcreteModel()
    m.plants, m.t = pyo.RangeSet(0, len(data["cost"]) - 1), pyo.RangeSet(0, data["periods"] - 1)
    m.demand = pyo.Param(m.t, mutable=True, initialize=dict(enumerate(data["demand"])))
    m.made = pyo.Var(m.plants, m.t, bounds=(0, data["period_cap"]))
    m.total = pyo.Constraint(m.plants, rule=lambda m, i: sum(m.made[i, t] for t in m.t) <= data["total_cap"])

    def stock(m: Any, t: int) -> Any:
        change = sum(sum(m.made[i, s] for i in m.plants) - m.demand[s] for s in range(t + 1))
        return data["v_min"], data["v0"] + change, data["v_max"]

    m.stock = pyo.Constraint(m.t, rule=stock)
    m.cost = pyo.Objective(expr=sum(data["cost"][i][t] * m.made[i, t] for i, t in m.made))
    box = hr.Box(data["theta"], scale=data["demand"])
    stages = {"observed": {"demand": lambda t: t + 1}, "decided": {"made": lambda i, t: t}}
    return hr.solve(hr.Problem(m, {"demand": box}, objective="worst", **stages), hr.Affine())


def newsvendor(data: dict[str, Any]) -> hr.Solution:
    m = pyo.ConcreteModel()
    m.order, m.demand = pyo.Var(bounds=(0, None)), pyo.Param(mutable=True)
    m.cost = pyo.Objective(
        expr=hr.maximum(data["holding"] * (m.order - m.demand), data["backlog"] * (m.demand - m.order))
    )
    ball = hr.Wasserstein(size=data["radius"], support=hr.Interval(0, data["d_max"]), scale=False)
    return hr.solve(hr.Problem(m, {"demand": data["samples"]}, objective="worst"), ball)


def portfolio(data: dict[str, Any]) -> hr.Solution:
    m, assets, rho, alpha = pyo.ConcreteModel(), range(len(data["samples"][0])), data["rho"], data["alpha"]
    m.x, m.tau, m.r = pyo.Var(assets, bounds=(0, None)), pyo.Var(), pyo.Param(assets, mutable=True)
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
    gain = sum(m.r[j] * m.x[j] for j in assets)
    m.loss = pyo.Objective(
        expr=hr.maximum(rho * m.tau - gain, rho * (1 - 1 / alpha) * m.tau - (1 + rho / alpha) * gain)
    )
    ball = hr.Wasserstein(size=data["radius"], norm=1, support=hr.Interval(-1, np.inf), scale=False)
    return hr.solve(hr.Problem(m, {"r": data["samples"]}, objective="worst"), ball)


def summary(solution: hr.Solution) -> tuple[float | None, int]:
    return solution.objective, solution.model.nvariables()
