"""Motamed Nasab's inventory (2020, Eq. 4.3) and capacity planning (Eq. 2.29), with their data repeated to any horizon.

Each is built for the rules with the source's uniform distributions, or for SDDP with `cells` outcomes in their place.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from hedgerow.cases import process_network as plant
from hedgerow.cases.process_network import in_period

ORDER_LIMITS = (50, 80, 60, 70, 50, 90, 40, 70, 80)
LOT, LOT_PRICES, ORDER_PRICE, HOLDING = 50, {1: 7, 2: 9}, 2, 5
DEMAND = (20, 100)
SPREAD, EXPANSIONS = 0.2, 3


def midpoints(low: float, high: float, cells: int) -> Any:
    """Each cell's mean. By Jensen's inequality these understate the mean of a convex function."""
    return stats.rv_discrete(values=(low + (high - low) * (np.arange(cells) + 0.5) / cells, np.full(cells, 1 / cells)))


def edges(low: float, high: float, cells: int) -> Any:
    """Each cell's ends. By Edmundson and Madansky's inequality these overstate the mean of a convex function."""
    return stats.rv_discrete(values=(np.linspace(low, high, cells + 1), np.r_[0.5, np.ones(cells - 1), 0.5] / cells))


def inventory(stages: int, whole: bool, cells: int | None = None) -> hr.Problem:
    """An order arrives a period later. A lot costs more and arrives at once; unless `whole`, it is divisible."""
    m = pyo.ConcreteModel()
    m.periods, m.ordering = pyo.RangeSet(stages), pyo.RangeSet(stages - 1)
    m.demand = pyo.Param(m.periods, mutable=True)
    m.order = pyo.Var(m.ordering, within=pyo.NonNegativeReals)
    m.lot = pyo.Var(list(LOT_PRICES), m.periods, within=pyo.Binary if whole else pyo.UnitInterval)
    ordered = {t: sum(m.order[s] for s in range(1, t)) for t in m.periods}
    stock = {t: ordered[t] + sum(LOT * sum(m.lot[:, s]) - m.demand[s] for s in range(1, t + 1)) for t in m.periods}
    m.served = pyo.Constraint(m.periods, rule=lambda m, t: stock[t] >= 0)
    m.limit = pyo.Constraint(m.ordering, rule=lambda m, t: ordered[t + 1] <= int(np.resize(ORDER_LIMITS, t).sum()))
    lots = sum(LOT_PRICES[n] * LOT * m.lot[n, t] for n, t in m.lot)
    m.cost = pyo.Objective(expr=ORDER_PRICE * ordered[stages] + lots + HOLDING * sum(stock.values()))
    demand = midpoints(*DEMAND, cells) if cells else hr.Interval(*DEMAND)
    decided = dict.fromkeys(["order", "lot"], in_period)
    return hr.Problem(m, {"demand": demand}, observed={"demand": in_period}, decided=decided)


def planning(stages: int, whole: bool, cells: int | None = None) -> hr.Problem:
    """Six processes expand and run as each period's demand and price are seen. The yields are never seen.

    The demand must be met at every yield and the profit is a mean, so for SDDP the yields are their least in the one
    and their mean in the other. That is the same problem.
    """
    m = _network(stages, whole)
    m.demand, m.price = pyo.Param(m.periods, mutable=True), pyo.Param(m.periods, mutable=True)
    demands, prices, yields = np.resize(plant.DEMAND, stages), np.resize(plant.SELLING, stages), np.array(plant.YIELDS)
    if cells:
        least, mean = (1 - SPREAD) * yields, yields
        known = {m.demand[t].name: midpoints(*_range(demands[t - 1]), 2) for t in m.periods}
        known |= {m.price[t].name: edges(*_range(prices[t - 1]), cells) for t in m.periods}
    else:
        m.rate = pyo.Param(range(len(yields)), mutable=True)
        least = mean = m.rate
        known = {
            name: hr.Interval(*_range(at)) for name, at in [("demand", demands), ("price", prices), ("rate", yields)]
        }

    def made(rates: Any, t: int) -> Any:
        return sum(rates[i] * m.run[i, t] for i in range(len(yields)))

    m.served = pyo.Constraint(m.periods, rule=lambda m, t: made(least, t) >= m.demand[t])
    m.profit = pyo.Objective(expr=sum(m.price[t] * made(mean, t) for t in m.periods) - m.cost, sense=pyo.maximize)
    decided = dict.fromkeys(["expand", "added", "run"] if cells else ["run"], in_period)
    return hr.Problem(m, known, observed=dict.fromkeys(["demand", "price"], in_period), decided=decided)


def _range(nominal: Any) -> tuple[Any, Any]:
    return (1 - SPREAD) * nominal, (1 + SPREAD) * nominal


def _network(stages: int, whole: bool) -> Any:
    """The capacities, the supplies, the budgets and all the costs. What is bought follows from what is run."""
    m = pyo.ConcreteModel()
    m.processes, m.chemicals, m.periods = pyo.RangeSet(0, 5), pyo.RangeSet(0, 3), pyo.RangeSet(stages)
    m.expand = pyo.Var(m.processes, m.periods, within=pyo.Binary if whole else pyo.UnitInterval)
    m.added, m.run = (pyo.Var(m.processes, m.periods, within=pyo.NonNegativeReals) for _ in range(2))
    m.rows, cost = pyo.ConstraintList(), 0
    for t in m.periods:
        k = (t - 1) % len(plant.BUDGET)
        for i in m.processes:
            most = min((plant.BUDGET[k] - plant.FIXED[i, k]) / plant.EXPANDING[i, k], plant.LARGEST_EXPANSION)
            m.rows.add(m.added[i, t] <= most * m.expand[i, t])
            m.rows.add(m.run[i, t] <= sum(m.added[i, s] for s in range(1, t + 1)))
            cost += plant.OPERATING[i, k] * m.run[i, t]
        for j in m.chemicals:
            bought = sum(plant.NET_USE[i, j] * m.run[i, t] for i in m.processes)
            m.rows.add((0, bought, plant.AVAILABLE[j, k]))
            cost += plant.BUYING[j, k] * bought
        spent = sum(plant.EXPANDING[i, k] * m.added[i, t] + plant.FIXED[i, k] * m.expand[i, t] for i in m.processes)
        m.rows.add(spent <= plant.BUDGET[k])
        cost += spent
    m.few = pyo.Constraint(m.processes, rule=lambda m, i: sum(m.expand[i, :]) <= EXPANSIONS)
    m.cost = pyo.Expression(expr=cost)
    return m
