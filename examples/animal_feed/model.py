"""The cheapest cattle feed whose protein, energy and fibre are within specification, though each delivery differs.

hedgerow solve examples/animal_feed/model.py --data examples/animal_feed/assays.csv --method ellipsoid
"""

import pyomo.environ as pyo

PRICE = {"barley": 210, "maize": 235, "soy": 420, "rapeseed": 300, "beet": 180}  # per tonne
FIBRE = {"barley": 5.3, "maize": 2.5, "soy": 6.0, "rapeseed": 13.0, "beet": 19.0}  # % by weight

model = pyo.ConcreteModel("animal feed")
model.ingredients = pyo.Set(initialize=list(PRICE))

# The uncertain quantities are mutable Params. The columns of assays.csv name them.
model.protein = pyo.Param(model.ingredients, mutable=True)  # % by weight
model.energy = pyo.Param(model.ingredients, mutable=True)  # MJ per kg

model.share = pyo.Var(model.ingredients, bounds=(0, 0.6))


def content(amounts):
    return sum(amounts[i] * model.share[i] for i in model.ingredients)


model.whole = pyo.Constraint(expr=sum(model.share.values()) == 1)
model.protein_range = pyo.Constraint(expr=(17, content(model.protein), 22))
model.enough_energy = pyo.Constraint(expr=content(model.energy) >= 12.4)
model.fibre_limit = pyo.Constraint(expr=content(FIBRE) <= 10)
model.cost = pyo.Objective(expr=content(PRICE))
