"""The inventory of Eq. 4.3 and the plant of Eq. 4.32. `variant` says which variables adapt."""

from typing import Any

import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.cases import process_network as data
from hedgerow.cases.process_network import in_period
from hedgerow.problem.timing import Stages

ORDER_LIMITS = (50, 80, 60, 70, 50, 90, 40, 70, 80)
LOT, LOT_PRICES, ORDER_PRICE, HOLDING = 50, {1: 7, 2: 9}, 2, 5
DEMAND = (20, 100)
INITIAL_CAPACITY = 100.0
MOST_EXPANSIONS = 3
"""Eq. 4.32d's upper limit, which the source does not give. It binds only over five periods."""


def _adapting(variant: str, continuous: list[str], binary: list[str]) -> Stages:
    names = {"adaptive": continuous + binary, "static-continuous": binary, "static-binary": continuous, "static": []}
    return dict.fromkeys(names[variant], in_period)


def inventory(periods: int, variant: str = "adaptive") -> hr.Problem:
    """An order arrives a period later. A lot costs more, and arrives at once."""
    m = pyo.ConcreteModel()
    m.periods, m.ordering = pyo.RangeSet(periods), pyo.RangeSet(periods - 1)
    m.demand = pyo.Param(m.periods, mutable=True)
    m.order = pyo.Var(m.ordering, within=pyo.NonNegativeReals)
    m.lot = pyo.Var(list(LOT_PRICES), m.periods, within=pyo.Binary)
    m.ordered = pyo.Expression(m.periods, rule=lambda m, t: sum(m.order[s] for s in range(1, t)))
    m.stock = pyo.Expression(
        m.periods,
        rule=lambda m, t: m.ordered[t] + sum(LOT * sum(m.lot[:, s]) - m.demand[s] for s in range(1, t + 1)),
    )
    m.served = pyo.Constraint(m.periods, rule=lambda m, t: m.stock[t] >= 0)
    m.limit = pyo.Constraint(m.ordering, rule=lambda m, t: m.ordered[t + 1] <= sum(ORDER_LIMITS[:t]))
    lots = sum(LOT_PRICES[n] * LOT * m.lot[n, t] for n, t in m.lot)
    m.cost = pyo.Objective(expr=ORDER_PRICE * m.ordered[periods] + lots + HOLDING * sum(m.stock[:]))
    decided = _adapting(variant, ["order"], ["lot"])
    return hr.Problem(m, {"demand": hr.Interval(*DEMAND)}, observed={"demand": in_period}, decided=decided)


def plant(periods: int, variant: str = "adaptive") -> hr.Problem:
    """Demand and price each exceed their least values by a share that is seen at the start of the period."""
    m = data.network(periods, expansions=periods - 1, initial=INITIAL_CAPACITY, delay=1)
    m.demand, m.price = pyo.Param(m.periods, mutable=True), pyo.Param(m.periods, mutable=True)
    m.sold = pyo.Expression(m.periods, rule=lambda m, t: sum(y * m.run[i, t] for i, y in enumerate(data.YIELDS, 1)))
    m.served = pyo.Constraint(m.periods, rule=lambda m, t: m.sold[t] >= data.DEMAND[t - 1] * (1 + m.demand[t]))
    m.budget = pyo.Constraint(
        m.building, rule=lambda m, t: m.spent[t] <= data.BUDGET[t - 1] * (1 + m.price[t] + m.demand[t])
    )
    if variant == "static-binary":
        # Implied by the budget, but not by its relaxation.
        @m.Constraint(m.processes, m.building)
        def affordable(m: Any, i: int, t: int) -> Any:
            left = data.BUDGET[t - 1] * (1 + m.price[t] + m.demand[t]) - data.FIXED[i - 1, t - 1]
            return data.EXPANDING[i - 1, t - 1] * m.added[i, t] <= left * m.expand[i, t]

    least = sum(m.demand[t] for t in m.building) / len(m.building) - 0.75
    m.enough = pyo.Constraint(m.processes, rule=lambda m, i: sum(m.expand[i, :]) >= least)
    if periods - 1 > MOST_EXPANSIONS:
        m.few = pyo.Constraint(m.processes, rule=lambda m, i: sum(m.expand[i, :]) <= MOST_EXPANSIONS)
    revenue = sum(data.SELLING[t - 1] * (1 + m.price[t]) * m.sold[t] for t in m.periods)
    m.profit = pyo.Objective(expr=revenue - m.cost, sense=pyo.maximize)
    return hr.Problem(
        m,
        {"demand": hr.Interval(0, 1.5), "price": hr.Interval(0, 2)},
        observed={"demand": in_period, "price": in_period},
        decided=_adapting(variant, ["added", "run", "bought"], ["expand"]),
    )
