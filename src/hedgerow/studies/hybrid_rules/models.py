"""The two technologies of Eq. 2.10 and the capacity expansion of Eq. 2.29. Yields are never seen."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.cases import process_network as data
from hedgerow.cases.process_network import in_period

YIELDS, INSTALLING, OUTSOURCING = np.array([1.0, 3.4]), {1: 1, 2: 3}, 7
DEMAND, HALF_WIDTHS = np.array([540.0, 615.0]), np.array([20.0, 75.0])
SPREAD = 0.2
PATHS = {"lowest": 0.0, "nominal": 0.5, "highest": 1.0}
"""Where each period's demand and price lie in their ranges."""
ADAPTING = dict.fromkeys(["expand", "added", "run", "bought"], in_period)


def example() -> hr.Problem:
    """Capacity is installed before the period's demand is seen, and the shortfall is bought after."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param([1, 2], mutable=True)
    m.rate = pyo.Param([1, 2], mutable=True, initialize=dict(enumerate(YIELDS, 1)))
    m.installed = pyo.Var([1, 2], [1, 2], within=pyo.NonNegativeReals)
    m.outsourced = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.limit = pyo.Constraint([1, 2], rule=lambda m, t: sum(m.installed[:, t]) <= 100)
    made = {t: sum(m.rate[i] * m.installed[i, s] for i, s in m.installed if s <= t) for t in (1, 2)}
    m.served = pyo.Constraint([1, 2], rule=lambda m, t: made[t] + m.outsourced[t] >= m.demand[t])
    installing = sum(INSTALLING[i] * m.installed[i, t] for i, t in m.installed)
    m.cost = pyo.Objective(expr=installing + OUTSOURCING * sum(m.outsourced[:]))
    return hr.Problem(
        m,
        {"demand": hr.Interval(DEMAND - HALF_WIDTHS, DEMAND + HALF_WIDTHS), "rate": hr.Budget(1.5, scale=0.1 * YIELDS)},
        observed={"demand": in_period},
        decided={"installed": lambda i, t: t - 1, "outsourced": in_period},
    )


def _plant(periods: int, expansions: int) -> Any:
    """Each process may expand `expansions` times. All that is made is sold, so sales need no rule of their own."""
    m = data.network(periods, periods, initial=0.0, delay=0)
    m.demand, m.price = pyo.Param(m.periods, mutable=True), pyo.Param(m.periods, mutable=True)
    m.rate = pyo.Param(range(1, len(data.YIELDS) + 1), mutable=True)
    m.sold = pyo.Expression(m.periods, rule=lambda m, t: sum(m.rate[i] * m.run[i, t] for i in m.rate.index_set()))
    m.served = pyo.Constraint(m.periods, rule=lambda m, t: m.sold[t] >= m.demand[t])
    m.budget = pyo.Constraint(m.periods, rule=lambda m, t: m.spent[t] <= data.BUDGET[t - 1])
    # No expansion can pass what the budget leaves after its fixed cost. Saying so halves the relaxation's error.
    most = np.minimum((data.BUDGET - data.FIXED) / data.EXPANDING, data.LARGEST_EXPANSION)
    for i, t in m.size:
        m.size[i, t] = m.added[i, t] <= most[i - 1, t - 1] * m.expand[i, t]
    m.few = pyo.Constraint(m.processes, rule=lambda m, i: sum(m.expand[i, :]) <= expansions)
    m.profit = pyo.Objective(expr=sum(m.price[t] * m.sold[t] for t in m.periods) - m.cost, sense=pyo.maximize)
    return m


def _staged(m: Any, period: int | None = None) -> hr.Problem:
    """With a `period`, only its demand and price are uncertain."""
    periods = len(m.periods)
    spreads = SPREAD * (np.ones(periods) if period is None else np.eye(periods)[period - 1])
    nominal = {"demand": data.DEMAND[:periods], "price": data.SELLING[:periods], "rate": np.array(data.YIELDS)}
    reach = {name: value * (SPREAD if name == "rate" else spreads) for name, value in nominal.items()}
    return hr.Problem(
        m,
        {name: hr.Interval(value - reach[name], value + reach[name]) for name, value in nominal.items()},
        observed={"demand": in_period, "price": in_period},
        decided=ADAPTING,
    )


def capacity(periods: int, expansions: int, period: int | None = None) -> hr.Problem:
    return _staged(_plant(periods, expansions), period)


def nominal_binaries(periods: int, expansions: int) -> hr.Problem:
    """A relaxation of Hybrid 2, to be solved by an affine rule, that keeps only the binaries of the nominal path.

    An affine expansion is nowhere negative, so it is zero everywhere if it is zero on that path, the centre of the box.
    If not, it vanishes only where some period is at one particular end, so its fixed cost is paid on at least two
    thirds of the tree. Each row with a binary gains free slopes, so that it binds only at the centre. Averaging a
    rule over the demands and yields keeps its profit, so they stand at their means.
    """
    m = _plant(periods, expansions)
    m.slope = pyo.VarList()
    moves = [m.price[t] / data.SELLING[t - 1] - 1 for t in m.periods]
    for row, t in [*((row, t) for (_, t), row in m.size.items()), *((row, t) for t, row in m.budget.items())]:
        row.set_value(row.body + sum(m.slope.add() * move for move in moves[:t]) <= row.upper)
    m.profit.expr += sum(data.FIXED[i - 1, t - 1] * m.expand[i, t] for i, t in m.expand) / 3
    m.demand.store_values(dict(zip(m.periods, data.DEMAND, strict=False)))
    m.rate.store_values(dict(enumerate(data.YIELDS, 1)))
    prices = hr.Interval((1 - SPREAD) * data.SELLING[:periods], (1 + SPREAD) * data.SELLING[:periods])
    return hr.Problem(m, {"price": prices}, observed={"price": in_period}, decided=ADAPTING)


def following(periods: int, expansions: int, period: int, swing: float) -> hr.Problem:
    """Only this period is uncertain, and process 1 must then expand by `swing` more at the highest price than at the
    lowest."""
    m = _plant(periods, expansions)
    m.usual = pyo.Var()
    move = (m.price[period] / data.SELLING[period - 1] - 1) / (2 * SPREAD)
    m.follows = pyo.Constraint(expr=m.added[1, period] == m.usual + swing * move)
    return _staged(m, period)
