"""A two-product plan with two resources: max 8 x_1 + 12 x_2 subject to usage @ x <= (140, 72) (Yuan 2017, Eq. 3.35)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

USAGE = np.array([[10.0, 20.0], [6.0, 8.0]])
AVAILABLE = (140, 72)


def model() -> Any:
    m = pyo.ConcreteModel("product mix")
    m.usage = pyo.Param([1, 2], [1, 2], mutable=True, initialize=lambda m, i, j: USAGE[i - 1, j - 1])
    m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.resource = pyo.Constraint([1, 2], rule=lambda m, i: sum(m.usage[i, j] * m.x[j] for j in m.x) <= AVAILABLE[i - 1])
    m.profit = pyo.Objective(expr=8 * m.x[1] + 12 * m.x[2], sense=pyo.maximize)
    return m
