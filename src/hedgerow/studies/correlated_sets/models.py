"""The production plan of Section 4.4, and the covering problem of Eq. 4.74."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

# Table 4.1, by period
PRICE = (180, 180, 250, 270, 300, 320)
COST = np.array([20.0, 25, 30, 40, 50, 60])
CAPACITY = (1500, 2000, 2200, 3000, 2700, 2500)
DEMAND = (1100, 1500, 1800, 1600, 2300, 2500)
STORAGE_COST = 2
STOCK = 500
BUDGET = 400_000


def production() -> Any:
    periods = range(len(PRICE))
    m = pyo.ConcreteModel("production")
    m.cost = pyo.Param(periods, mutable=True)
    m.make = pyo.Var(periods, bounds=lambda m, t: (0, CAPACITY[t]))
    m.sell = pyo.Var(periods, bounds=lambda m, t: (0, DEMAND[t]))
    m.store = pyo.Var(periods, within=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(
        periods, rule=lambda m, t: (m.store[t - 1] if t else STOCK) + m.make[t] == m.store[t] + m.sell[t]
    )
    m.closing = pyo.Constraint(expr=m.store[periods[-1]] == STOCK)
    m.budget = pyo.Constraint(expr=sum(m.cost[t] * m.make[t] + STORAGE_COST * m.store[t] for t in periods) <= BUDGET)
    m.sales = pyo.Objective(expr=sum(PRICE[t] * m.sell[t] for t in periods), sense=pyo.maximize)
    return m


DEMAND_MEAN = np.array([1.0, 2.0])
DEMAND_DEVIATION = np.array([0.1, 0.2])


def covering() -> Any:
    m = pyo.ConcreteModel("covering")
    m.demand = pyo.Param([1, 2], mutable=True)
    m.x = pyo.Var([1, 2], bounds={1: (0, 2), 2: (0, 5)})
    m.both = pyo.Constraint(expr=m.x[1] + m.x[2] >= m.demand[1] + m.demand[2])
    m.second = pyo.Constraint(expr=m.x[2] >= m.demand[2])
    m.cost = pyo.Objective(expr=m.x[1] + 2 * m.x[2])
    return m
