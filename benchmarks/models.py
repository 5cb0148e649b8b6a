"""Models of any size."""

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr


def packing(rows: int, items: int, samples: int | None = None) -> hr.Problem:
    """Items use uncertain amounts of each resource. The problem knows their distribution, or `samples` of it."""
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.usage = pyo.Param(range(rows), range(items), mutable=True)
    m.x = pyo.Var(range(items), bounds=(0, 2))
    m.fits = pyo.Constraint(range(rows), rule=lambda m, i: sum(m.usage[i, j] * m.x[j] for j in m.x) <= 3 * items)
    m.profit = pyo.Objective(expr=sum(rng.uniform(1, 2) * m.x[j] for j in m.x), sense=pyo.maximize)
    law = stats.uniform(rng.uniform(1, 3, rows * items), 2)
    return hr.Problem(m, {"usage": law.rvs((samples, rows * items), rng) if samples else law}, 0.9)
