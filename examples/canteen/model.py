"""Order tomorrow's soup and salad, knowing the weekday and the forecast temperature.

hedgerow solve examples/canteen/model.py --data examples/canteen/days.csv --given weekday,temperature --method robust
"""

import pyomo.environ as pyo

COST = {"soup": 1.5, "salad": 2.5}

model = pyo.ConcreteModel()
model.demand = pyo.Param(list(COST), mutable=True)
model.order = pyo.Var(list(COST), within=pyo.NonNegativeReals)
model.enough = pyo.Constraint(list(COST), rule=lambda m, dish: m.order[dish] >= m.demand[dish])
model.cost = pyo.Objective(expr=sum(COST[dish] * model.order[dish] for dish in COST))
