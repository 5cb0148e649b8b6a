"""Time and peak memory of one million samples on 100 rows: `python benchmarks/validation.py`."""

import resource
import time

import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr

ROWS = range(100)

model = pyo.ConcreteModel()
model.demand = pyo.Param(ROWS, mutable=True)
model.stock = pyo.Var(ROWS)
model.cover = pyo.Constraint(ROWS, rule=lambda m, i: m.stock[i] >= m.demand[i])
model.cost = pyo.Objective(expr=sum(model.stock.values()))
solution = hr.solve(hr.Problem(model, {"demand": stats.norm()}), hr.Robust(size=3))

began = time.perf_counter()
check = hr.validate(solution, samples=1_000_000)
seconds = time.perf_counter() - began
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # kibibytes on Linux
print(f"{seconds:.1f} s, {peak:.0f} MB; estimate {check.estimate:.4f}, exact {stats.norm.cdf(3) ** len(ROWS):.4f}")
