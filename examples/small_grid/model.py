"""Dispatch three generators on a ring of six buses, and share out two wind farms' errors with no line overloaded.

hedgerow solve examples/small_grid/model.py --data examples/small_grid/wind.csv --method ellipsoid
"""

import numpy as np
import pyomo.environ as pyo

LOADS = [0, 90, 0, 140, 0, 120]
LINES = {(0, 1): 120, (1, 2): 80, (2, 3): 90, (3, 4): 90, (4, 5): 80, (5, 0): 110, (1, 4): 45}
"""Each line's limit in MW. All have the same reactance."""
GENERATORS = {0: (260, 20), 2: (120, 35), 4: (150, 50)}
"""By bus: the capacity in MW, and the cost of a MWh."""
WIND = {"coast": (1, 30), "ridge": (5, 25)}
"""Each farm's bus and forecast."""

incidence = np.array([np.eye(6)[start] - np.eye(6)[end] for start, end in LINES])
FLOWS = dict(zip(LINES, (incidence @ np.linalg.pinv(incidence.T @ incidence)).tolist(), strict=True))
"""What one MW put in at each bus adds to a line."""

model = pyo.ConcreteModel()
model.surplus = pyo.Param(list(WIND), mutable=True)
model.output, model.share = pyo.Var(list(GENERATORS)), pyo.Var(list(GENERATORS), bounds=(0, 1))
actual = {bus: model.output[bus] - model.share[bus] * sum(model.surplus[farm] for farm in WIND) for bus in GENERATORS}
wind = {bus: forecast + model.surplus[farm] for farm, (bus, forecast) in WIND.items()}
injections = [actual.get(bus, 0) + wind.get(bus, 0) - load for bus, load in enumerate(LOADS)]

model.balance = pyo.Constraint(expr=sum(model.output.values()) + sum(mw for _, mw in WIND.values()) == sum(LOADS))
model.shared = pyo.Constraint(expr=sum(model.share.values()) == 1)
model.unit = pyo.Constraint(list(GENERATORS), rule=lambda m, bus: (0, actual[bus], GENERATORS[bus][0]))
flows = {line: sum(part * put for part, put in zip(FLOWS[line], injections, strict=True)) for line in LINES}
model.line = pyo.Constraint(list(LINES), rule=lambda m, *line: (-LINES[line], flows[line], LINES[line]))
model.cost = pyo.Objective(expr=sum(cost * model.output[bus] for bus, (_, cost) in GENERATORS.items()))
