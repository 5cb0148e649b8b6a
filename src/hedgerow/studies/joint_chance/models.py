"""The two case studies of Section 3.5."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import stats

NORM_LIMIT = 100


def norm(variables: int, rows: int) -> Any:
    """Eq. 3.46: `square` stands for x^2, which makes each row affine in its chi-square weights."""
    m = pyo.ConcreteModel("norm")
    m.weight = pyo.Param(range(rows), range(variables), mutable=True)
    m.x = pyo.Var(range(variables), within=pyo.NonNegativeReals)
    m.square = pyo.Var(range(variables), within=pyo.NonNegativeReals)
    m.link = pyo.Constraint(range(variables), rule=lambda m, j: m.x[j] ** 2 <= m.square[j])
    m.limit = pyo.Constraint(
        range(rows), rule=lambda m, i: sum(m.weight[i, j] * m.square[j] for j in m.x) <= NORM_LIMIT
    )
    m.total = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    return m


def norm_optimum(reliability: float, variables: int, rows: int) -> float:
    """At the optimum all x_j are equal, and each row is a chi-square variable times x^2."""
    return float(variables * np.sqrt(NORM_LIMIT / stats.chi2.ppf(reliability ** (1 / rows), variables)))


def transport(costs: np.ndarray, capacity: float) -> Any:
    """Eq. 3.47. `costs` has a row for each supplier and a column for each customer."""
    suppliers, customers = map(range, costs.shape)
    m = pyo.ConcreteModel("transport")
    m.demand = pyo.Param(customers, mutable=True)
    m.ship = pyo.Var(suppliers, customers, within=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(suppliers, rule=lambda m, i: sum(m.ship[i, j] for j in customers) <= capacity)
    m.serve = pyo.Constraint(customers, rule=lambda m, j: sum(m.ship[i, j] for i in suppliers) >= m.demand[j])
    m.cost = pyo.Objective(expr=sum(costs[index] * m.ship[index] for index in m.ship))
    return m
