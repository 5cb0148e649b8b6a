"""How many loaves should a baker make? Unsold bread is wasted, and the shelves should seldom run bare.

hedgerow solve examples/newsvendor/model.py --data examples/newsvendor/sales.csv --method saa --reliability 0.9
"""

import pyomo.environ as pyo

import hedgerow as hr

COST = {"white": 0.9, "rye": 1.3, "seeded": 1.5}  # to bake one loaf
PRICE = {"white": 2.4, "rye": 3.2, "seeded": 3.8}
OVEN = 520  # loaves a day

model = pyo.ConcreteModel("bakery")
model.demand = pyo.Param(list(COST), mutable=True)
model.bake = pyo.Var(list(COST), within=pyo.NonNegativeReals)

model.oven = pyo.Constraint(expr=sum(model.bake.values()) <= OVEN)
model.served = pyo.Constraint(list(COST), rule=lambda m, loaf: m.bake[loaf] >= m.demand[loaf])
# What is sold is the smaller of what was baked and what was wanted. Python's max cannot compare Pyomo expressions.
unsold = {loaf: hr.maximum(0, model.bake[loaf] - model.demand[loaf]) for loaf in COST}
model.profit = pyo.Objective(
    expr=sum((PRICE[loaf] - COST[loaf]) * model.bake[loaf] - PRICE[loaf] * unsold[loaf] for loaf in COST),
    sense=pyo.maximize,
)
