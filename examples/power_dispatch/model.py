"""Dispatch three generators against wind forecasts. Each takes up a share of the error, within its limits and a line's.

hedgerow solve examples/power_dispatch/model.py --data examples/power_dispatch/errors.csv --method wasserstein
"""

import pyomo.environ as pyo

LOAD = 900  # MW
FORECAST = {"coast": 140, "hills": 90}
UNITS = {  # least and most output in MW, then the cost of a MWh and of its square
    "coal": (150, 420, 24, 0.004),
    "gas": (60, 330, 38, 0.010),
    "peaker": (0, 150, 70, 0.030),
}
LINE = 560  # MW, from the coal plant and the coast to the load

model = pyo.ConcreteModel("dispatch")
model.error = pyo.Param(list(FORECAST), mutable=True)  # MW of wind above the forecast
model.planned = pyo.Var(list(UNITS), bounds=lambda m, unit: UNITS[unit][:2])
model.share = pyo.Var(list(UNITS), bounds=(0, 1))
model.surplus = pyo.Expression(expr=sum(model.error[farm] for farm in FORECAST))
model.output = pyo.Expression(list(UNITS), rule=lambda m, u: m.planned[u] - m.share[u] * m.surplus)

model.balance = pyo.Constraint(expr=sum(model.planned.values()) + sum(FORECAST.values()) == LOAD)
model.taken_up = pyo.Constraint(expr=sum(model.share.values()) == 1)
model.limits = pyo.Constraint(list(UNITS), rule=lambda m, u: (UNITS[u][0], m.output[u], UNITS[u][1]))
model.line = pyo.Constraint(expr=model.output["coal"] + FORECAST["coast"] + model.error["coast"] <= LINE)
model.cost = pyo.Objective(expr=sum(UNITS[u][2] * p + UNITS[u][3] * p**2 for u, p in model.planned.items()))
