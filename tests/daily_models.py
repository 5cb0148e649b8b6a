"""Small models and tables of past days, whose true distributions are known."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def shop(capacity=None, leftover=False, integer=False):
    model = pyo.ConcreteModel()
    model.demand, model.left = pyo.Param(mutable=True), pyo.Param(mutable=True) if leftover else 0
    model.order = pyo.Var(bounds=(0, capacity), within=pyo.Integers if integer else pyo.Reals)
    model.enough = pyo.Constraint(expr=model.order + model.left >= model.demand)
    model.cost = pyo.Objective(expr=model.order)
    return model


def seller():
    """Buys at 1 and sells at 4, so the best order is the demand's upper quartile."""
    model = pyo.ConcreteModel()
    model.demand, model.order, model.sold = (
        pyo.Param(mutable=True),
        pyo.Var(bounds=(0, None)),
        pyo.Var(bounds=(0, None)),
    )
    model.wanted = pyo.Constraint(expr=model.sold <= model.demand)
    model.there = pyo.Constraint(expr=model.sold <= model.order)
    model.profit = pyo.Objective(expr=4 * model.sold - model.order, sense=pyo.maximize)
    return model


def spread(bookings):
    return 1 + 0.12 * bookings


def days(count, seed=0, dated=False):
    """The demand is normal round the bookings, with a spread that grows with them."""
    rng = np.random.default_rng(seed)
    bookings = rng.uniform(40, 200, count)
    table = pd.DataFrame({"bookings": bookings, "demand": bookings + spread(bookings) * rng.standard_normal(count)})
    return table.assign(date=pd.date_range("2022-01-03", periods=count)) if dated else table


def weeks(count, seed=0):
    """Saturday is twice as busy. The table starts on a Monday."""
    rng, weekday = np.random.default_rng(seed), np.resize(WEEK, count)
    demand = np.where(weekday == "Sat", 200, 100) + rng.normal(0, 10, count)
    return pd.DataFrame({"date": pd.date_range("2022-01-03", periods=count), "weekday": weekday, "demand": demand})
