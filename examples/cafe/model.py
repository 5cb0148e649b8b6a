"""Cook soup and pies in the morning. Once the orders are in, sell what there is, or buy more in at a higher price.

hedgerow solve examples/cafe/model.py --data examples/cafe/orders.csv --method scenario --recourse sold,bought_in
"""

import pyomo.environ as pyo

PRICE, COOKED, BOUGHT_IN = {"soup": 6, "pie": 9}, {"soup": 1.5, "pie": 4}, {"soup": 7, "pie": 8}
MINUTES = {"soup": 1, "pie": 3}

model = pyo.ConcreteModel()
model.orders = pyo.Param(list(PRICE), mutable=True)
model.cook, model.bought_in, model.sold = (pyo.Var(list(PRICE), within=pyo.NonNegativeReals) for _ in range(3))
model.kitchen = pyo.Constraint(expr=sum(MINUTES[dish] * model.cook[dish] for dish in PRICE) <= 300)
model.ordered = pyo.Constraint(list(PRICE), rule=lambda m, dish: m.sold[dish] <= m.orders[dish])
model.there = pyo.Constraint(list(PRICE), rule=lambda m, dish: m.sold[dish] <= m.cook[dish] + m.bought_in[dish])
outlay = sum(COOKED[dish] * model.cook[dish] + BOUGHT_IN[dish] * model.bought_in[dish] for dish in PRICE)
model.profit = pyo.Objective(expr=sum(PRICE[dish] * model.sold[dish] for dish in PRICE) - outlay, sense=pyo.maximize)
