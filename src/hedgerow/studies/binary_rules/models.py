"""The two-stage example of Eq. 3.3 and the inventory of Eq. 3.21."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr

CONFIGURATIONS = {1: (2, 3, 4), 2: (3, 5, 6)}
"""Table 3.6: the number of lots, the unit price of one that arrives at once, and the holding cost."""
EARLY_PRICE = 2


def example() -> hr.Problem:
    m = pyo.ConcreteModel()
    m.xi = pyo.Param([1, 2], mutable=True)
    m.y = pyo.Var([1, 2], within=pyo.Binary)
    m.first = pyo.Constraint(expr=2 * m.y[1] <= 1 + 2 * m.xi[1])
    m.second = pyo.Constraint(expr=3 * m.y[1] + 2 * m.y[2] <= 1 + 2 * m.xi[1] + m.xi[2])
    m.cost = pyo.Objective(expr=-m.y[1] - m.y[2])
    return hr.Problem(m, {"xi": hr.Interval(0, [3, 6])}, observed={"xi": lambda t: t}, decided={"y": lambda t: t})


def inventory(periods: int, configuration: int, demand: Mapping[str, Sequence[float]]) -> hr.Problem:
    """Lots are ordered `early`, before anything is seen, or `late`, after the period's demand."""
    lots, late_price, holding = CONFIGURATIONS[configuration]
    size = 15 / lots
    m = pyo.ConcreteModel()
    m.periods, m.lots = pyo.RangeSet(periods), pyo.RangeSet(lots)
    m.demand = pyo.Param(m.periods, mutable=True)
    m.early, m.late = (pyo.Var(m.lots, m.periods, within=pyo.Binary) for _ in range(2))
    m.planned = pyo.Expression(m.periods, rule=lambda m, t: size * sum(m.early[n, s] for n, s in m.early if s <= t))
    m.stock = pyo.Expression(
        m.periods,
        rule=lambda m, t: m.planned[t] + sum(size * sum(m.late[:, s]) - m.demand[s] for s in range(1, t + 1)),
    )
    m.served = pyo.Constraint(m.periods, rule=lambda m, t: m.stock[t] >= 0)
    m.budget = pyo.Constraint(m.periods, rule=lambda m, t: m.planned[t] <= 10 * t)
    late = late_price * size * sum(m.late[:, :])
    m.cost = pyo.Objective(expr=EARLY_PRICE * m.planned[periods] + late + holding * sum(m.stock[:]))
    bounds = hr.Interval(np.resize(demand["lower"], periods), np.resize(demand["upper"], periods))
    return hr.Problem(m, {"demand": bounds}, observed={"demand": lambda t: t}, decided={"late": lambda n, t: t})
