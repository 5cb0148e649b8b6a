"""Compact counterparts derived on paper, in plain Pyomo: the practical limit for a general tool."""

from typing import Any

import pyomo.environ as pyo


def solved(model: Any, algorithm: str) -> Any:
    pyo.SolverFactory("highs").solve(model, options={"solver": algorithm})
    return model


def budget_lp(data: dict[str, Any]) -> Any:
    """Bertsimas and Sim's dual, without absolute values as x >= 0."""
    m, rows, places = pyo.ConcreteModel(), range(len(data["b"])), range(len(data["a"][0]))
    m.x = pyo.Var(range(data["n"]), bounds=(0, data["upper"]))
    m.price, m.excess = pyo.Var(rows, bounds=(0, None)), pyo.Var(rows, places, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for i, columns in enumerate(data["cols"]):
        used = sum(a * m.x[j] + m.excess[i, k] for k, (a, j) in enumerate(zip(data["a"][i], columns, strict=True)))
        m.rows.add(used + data["gamma"] * m.price[i] <= data["b"][i])
        for k, j in enumerate(columns):
            m.rows.add(m.price[i] + m.excess[i, k] >= data["dev"][i][k] * m.x[j])
    m.objective = pyo.Objective(expr=sum(c * m.x[j] for j, c in enumerate(data["c"])), sense=pyo.maximize)
    return m


def inventory(data: dict[str, Any]) -> Any:
    """Rules in the standardised demand z in [-1, 1]. Each slope is a rise less a fall, whose sum is then its size."""
    m, plants, periods = pyo.ConcreteModel(), range(len(data["cost"])), range(data["periods"])
    triples = [(i, t, s) for i in plants for t in periods for s in range(t)]
    m.base, m.rows = pyo.Var(plants, periods), pyo.ConstraintList()
    m.rise, m.fall = (pyo.Var(triples, bounds=(0, None)) for _ in range(2))
    m.parts = pyo.VarList(bounds=(0, None))
    slope = {key: m.rise[key] - m.fall[key] for key in triples}

    def reach(slopes: list[Any]) -> Any:
        parts = [(m.parts.add(), m.parts.add()) for _ in slopes]
        for (rise, fall), whole in zip(parts, slopes, strict=True):
            m.rows.add(rise - fall == whole)
        return sum(rise + fall for rise, fall in parts)

    def within(lower: float, middle: Any, spread: Any, upper: float) -> None:
        m.rows.add(middle - spread >= lower)
        m.rows.add(middle + spread <= upper)

    swing, cost = [data["theta"] * demand for demand in data["demand"]], data["cost"]
    for i in plants:
        for t in periods:
            within(0, m.base[i, t], sum(m.rise[i, t, s] + m.fall[i, t, s] for s in range(t)), data["period_cap"])
        spread = reach([sum(slope[i, t, s] for t in periods[s + 1 :]) for s in periods[:-1]])
        m.rows.add(sum(m.base[i, t] for t in periods) + spread <= data["total_cap"])
    for t in periods:
        stock = data["v0"] + sum(m.base[i, r] for i in plants for r in range(t + 1)) - sum(data["demand"][: t + 1])
        slopes = [sum(slope[i, r, s] for i in plants for r in range(s + 1, t + 1)) - swing[s] for s in range(t)]
        within(data["v_min"], stock, reach(slopes) + swing[t], data["v_max"])
    spread = reach([sum(cost[i][t] * slope[i, t, s] for i in plants for t in periods[s + 1 :]) for s in periods[:-1]])
    m.objective = pyo.Objective(expr=sum(cost[i][t] * m.base[i, t] for i, t in m.base) + spread)
    return m


def newsvendor(data: dict[str, Any]) -> Any:
    """Each sample either stays, or moves to an end of the support."""
    m, samples, top = pyo.ConcreteModel(), [demand for [demand] in data["samples"]], data["d_max"]
    m.order, m.price, m.loss = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var(range(len(samples)))
    m.rows = pyo.ConstraintList()
    for k, demand in enumerate(samples):
        m.rows.add(m.loss[k] >= data["holding"] * (m.order - demand))
        m.rows.add(m.loss[k] >= data["backlog"] * (demand - m.order))
        m.rows.add(m.loss[k] >= data["holding"] * m.order - m.price * demand)
        m.rows.add(m.loss[k] >= data["backlog"] * (top - m.order) - m.price * (top - demand))
    m.objective = pyo.Objective(expr=data["radius"] * m.price + sum(m.loss.values()) / len(samples))
    return m


def portfolio(data: dict[str, Any]) -> Any:
    """Under the 1-norm each return falls to its floor on its own, so all samples share the floors' multipliers."""
    m, samples, rho, alpha = pyo.ConcreteModel(), data["samples"], data["rho"], data["alpha"]
    assets, pieces = range(len(samples[0])), [(1, rho), (1 + rho / alpha, rho * (1 - 1 / alpha))]
    m.x, m.tau, m.price = pyo.Var(assets, bounds=(0, None)), pyo.Var(), pyo.Var(bounds=(0, None))
    m.loss, m.floor = pyo.Var(range(len(samples))), pyo.Var(range(len(pieces)), assets, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.x.values()) == 1)
    for p, (weight, shift) in enumerate(pieces):
        for j in assets:
            m.rows.add(m.floor[p, j] >= weight * m.x[j] - m.price)
        for k, returns in enumerate(samples):
            fall = sum((1 + r) * m.floor[p, j] - weight * r * m.x[j] for j, r in enumerate(returns))
            m.rows.add(m.loss[k] >= shift * m.tau + fall)
    m.objective = pyo.Objective(expr=data["radius"] * m.price + sum(m.loss.values()) / len(samples))
    return m


def summary(model: Any) -> tuple[float, int]:
    return pyo.value(model.objective), model.nvariables()
