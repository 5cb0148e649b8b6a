"""Small models for tests, none of them from the publications."""

import numpy as np
import pyomo.environ as pyo


def packing(usage, profit, capacity, domain=pyo.NonNegativeReals, bounds=(None, 50)):
    """max profit'x subject to usage x <= capacity, with `usage` mutable."""
    usage = np.atleast_2d(np.asarray(usage, dtype=float))
    rows, items = map(range, usage.shape)
    m = pyo.ConcreteModel()
    m.usage = pyo.Param(rows, items, mutable=True, initialize=lambda m, i, j: usage[i, j])
    m.x = pyo.Var(items, within=domain, bounds=bounds)
    m.limit = pyo.Constraint(rows, rule=lambda m, i: sum(m.usage[i, j] * m.x[j] for j in items) <= capacity[i])
    m.profit = pyo.Objective(expr=sum(profit[j] * m.x[j] for j in items), sense=pyo.maximize)
    return m


def stocking(count=1, cost=None, most=None):
    """min cost'stock subject to stock >= demand."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(range(count), mutable=True)
    m.stock = pyo.Var(range(count), bounds=(None, most))
    m.cover = pyo.Constraint(range(count), rule=lambda m, i: m.stock[i] >= m.demand[i])
    m.cost = pyo.Objective(expr=sum((cost or [1] * count)[i] * m.stock[i] for i in range(count)))
    return m


def decision(solution, name="x"):
    return np.array([value for key, value in solution.values.items() if key.startswith(f"{name}[")])
