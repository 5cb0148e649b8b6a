"""The blending problem of Pagnoncelli, Ahmed and Shapiro (2009), whose true probability has a closed form.

min x_1 + x_2 subject to P(w_1 x_1 + x_2 >= 7 and w_2 x_1 + x_2 >= 4) >= p, with w_1 ~ U[1, 4] and w_2 ~ U[1/3, 1].
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import stats

from hedgerow.problem.problem import Problem

LOWER = np.array([1, 1 / 3])
UPPER = np.array([4.0, 1.0])
DEMAND = np.array([7.0, 4.0])


def model() -> Any:
    m = pyo.ConcreteModel("blending")
    m.content = pyo.Param([1, 2], mutable=True)
    m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.demand = pyo.Constraint([1, 2], rule=lambda m, i: m.content[i] * m.x[1] + m.x[2] >= DEMAND[i - 1])
    m.cost = pyo.Objective(expr=m.x[1] + m.x[2])
    return m


def distribution() -> Any:
    return stats.uniform(LOWER, UPPER - LOWER)


def problem(reliability: float = 0.9) -> Problem:
    return Problem(model(), {"content": distribution()}, reliability)


def probability(values: Mapping[str, float]) -> float:
    """The exact probability that a decision meets both demands."""
    shortfall = DEMAND - values["x[2]"]
    if values["x[1]"] < 1e-7:
        return float((shortfall <= 1e-6).all())
    return float(np.prod(np.clip((UPPER - shortfall / values["x[1]"]) / (UPPER - LOWER), 0, 1)))


def optimum(reliability: float) -> float:
    """The least cost at this reliability (Yuan 2017, Eqs. 3.43 and 3.44)."""
    if reliability <= 0.5:
        return (18 + 2 * (9 + 28 * reliability)) / (9 + 8 * reliability)
    return (9 + 41 - 36 * reliability) / (11 - 9 * reliability)
