"""The two technologies of Eq. 2.10 and the capacity expansion of Eq. 2.29. Yields are never seen."""

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.cases import process_network as data
from hedgerow.cases.process_network import in_period

YIELDS, INSTALLING, OUTSOURCING = np.array([1.0, 3.4]), {1: 1, 2: 3}, 7
DEMAND, HALF_WIDTHS = np.array([540.0, 615.0]), np.array([20.0, 75.0])
SPREAD = 0.2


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


def capacity(periods: int, expansions: int) -> hr.Problem:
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
    nominal = {"demand": data.DEMAND[:periods], "price": data.SELLING[:periods], "rate": np.array(data.YIELDS)}
    return hr.Problem(
        m,
        {name: hr.Interval((1 - SPREAD) * value, (1 + SPREAD) * value) for name, value in nominal.items()},
        observed={"demand": in_period, "price": in_period},
        decided=dict.fromkeys(["expand", "added", "run", "bought"], in_period),
    )
