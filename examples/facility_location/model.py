"""Which depots to open, and which towns each serves, so that none is overloaded in a week.

hedgerow solve examples/facility_location/model.py --data examples/facility_location/orders.csv --method ellipsoid
"""

import math

import pyomo.environ as pyo

TOWNS = {"Ashby": (0, 0), "Long Eaton": (30, 10), "Corby": (55, -25), "Derby": (12, 22), "Ely": (95, -30)}  # km
DEPOTS = {"west": (8, 8), "middle": (40, -5), "east": (80, -28), "north": (25, 25)}
RENT = {"west": 2100, "middle": 2600, "east": 1900, "north": 1700}  # a week
CAPACITY = {"west": 260, "middle": 340, "east": 240, "north": 200}  # pallets a week
HAULAGE = 0.4  # for one pallet over one km

model = pyo.ConcreteModel("depots")
model.pallets = pyo.Param(list(TOWNS), mutable=True)
model.opened = pyo.Var(list(DEPOTS), within=pyo.Binary)
model.share = pyo.Var(list(DEPOTS), list(TOWNS), bounds=(0, 1))

model.served = pyo.Constraint(list(TOWNS), rule=lambda m, town: sum(m.share[:, town]) == 1)
model.from_open = pyo.Constraint(model.share.index_set(), rule=lambda m, d, town: m.share[d, town] <= m.opened[d])
model.fits = pyo.Constraint(
    list(DEPOTS), rule=lambda m, d: sum(m.pallets[town] * m.share[d, town] for town in TOWNS) <= CAPACITY[d]
)
hauled = sum(math.dist(DEPOTS[d], TOWNS[town]) * model.pallets[town] * model.share[d, town] for d, town in model.share)
model.cost = pyo.Objective(expr=sum(RENT[d] * model.opened[d] for d in DEPOTS) + HAULAGE * hauled)
