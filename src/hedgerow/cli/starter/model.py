"""The model, written as if the demand were known."""

import pyomo.environ as pyo

PRICES = {"bread": 1.0, "cake": 2.5}


def model() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(list(PRICES), mutable=True)
    m.stock = pyo.Var(list(PRICES), within=pyo.NonNegativeReals)
    m.served = pyo.Constraint(list(PRICES), rule=lambda m, good: m.stock[good] >= m.demand[good])
    m.cost = pyo.Objective(expr=sum(price * m.stock[good] for good, price in PRICES.items()))
    return m
