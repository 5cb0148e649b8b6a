"""Sizing five capacities against correlated demands, with a row for each cut of a network (Yang 2023, Eq. 5.22)."""

import numpy as np
import pyomo.environ as pyo
from scipy import stats

from hedgerow.problem.problem import Problem

COSTS = (0.4, 0.5, 0.6, 1.2, 1.8)
LIMITS = (1, 1, 1, 2, 3)
CUTS = ("5", "45", "145", "245", "345", "1245", "1345", "2345", "12345")
MEANS = (0.8, 1.5, 1.2, 0.5, 0.7)
DEVIATIONS = (0.2, 0.3, 0.6, 0.4, 0.3)
CORRELATIONS = (
    (1, -0.5, 0, 0.3, -0.5),
    (-0.5, 1, -0.8, 0, 0.2),
    (0, -0.8, 1, 0, 0.3),
    (0.3, 0, 0, 1, 0),
    (-0.5, 0.2, 0.3, 0, 1),
)


def problem(reliability: float = 0.9) -> Problem:
    m = pyo.ConcreteModel("network")
    m.nodes = pyo.RangeSet(5)
    m.demand = pyo.Param(m.nodes, mutable=True)
    m.x = pyo.Var(m.nodes, bounds=lambda m, i: (0, LIMITS[i - 1]))
    m.cut = pyo.Constraint(CUTS, rule=lambda m, cut: sum(m.demand[i] - m.x[i] for i in map(int, cut)) <= 0)
    m.cost = pyo.Objective(expr=sum(COSTS[i - 1] * m.x[i] for i in m.nodes))
    covariance = np.array(CORRELATIONS) * np.outer(DEVIATIONS, DEVIATIONS)
    return Problem(m, {"demand": stats.multivariate_normal(MEANS, covariance)}, reliability)
