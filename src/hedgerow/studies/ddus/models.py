"""Stand-ins for the three case studies, with the sets of Eqs. 8 to 10.

Each function returns a model and its set. With `static`, every indicator is 1 and each right side is at its loosest.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr

Case = tuple[Any, tuple[str, ...], hr.DependentSet]
Data = Mapping[str, Any]


def capacity(data: Data, size: float, shape: float, static: bool) -> Case:
    """Units 1 and 2 make an intermediate, which can be stored or bought, and unit 3 turns it into the product."""
    m = pyo.ConcreteModel()
    m.units, m.periods = pyo.RangeSet(3), pyo.RangeSet(data["periods"])
    nominal, most = dict(enumerate(data["yields"], 1)), data["largest_feed"]
    m.rate = pyo.Param(m.units, m.periods, mutable=True, initialize=lambda m, i, t: nominal[i])
    m.demand = pyo.Param(mutable=True, initialize=data["demand"])
    m.install, m.operate = pyo.Var([1, 2], within=pyo.Binary), pyo.Var(m.units, m.periods, within=pyo.Binary)
    m.feed, m.bought = pyo.Var(m.units, m.periods, bounds=(0, most)), pyo.Var(m.periods, bounds=(0, most))
    m.sold = pyo.Var(within=pyo.NonNegativeReals)
    m.running = pyo.Constraint(m.units, m.periods, rule=lambda m, i, t: m.feed[i, t] <= most * m.operate[i, t])
    m.installed = pyo.Constraint([1, 2], m.periods, rule=lambda m, i, t: m.operate[i, t] <= m.install[i])
    gained = {t: m.bought[t] + sum(m.rate[i, t] * m.feed[i, t] for i in (1, 2)) - m.feed[3, t] for t in m.periods}
    m.stock = pyo.Constraint(m.periods, rule=lambda m, t: sum(gained[s] for s in range(1, t + 1)) >= 0)
    m.made = pyo.Constraint(expr=m.sold <= sum(m.rate[3, t] * m.feed[3, t] for t in m.periods))
    m.market = pyo.Constraint(expr=m.sold <= m.demand)
    running = sum(
        (1 + data["inflation"]) ** t
        * (data["feed_costs"][i - 1] * m.feed[i, t] + data["running_cost"] * m.operate[i, t])
        for i, t in m.feed
    )
    fixed = sum(cost * m.install[i] for i, cost in enumerate(data["installing"], 1))
    buying = sum((1 + data["inflation"]) ** t * data["buying"] * m.bought[t] for t in m.periods)
    m.profit = pyo.Objective(expr=data["price"] * m.sold - running - fixed - buying, sense=pyo.maximize)
    floor = {i: (1 - size * shape) * nominal[i] for i in m.units}
    rows = [
        sum((1 if static else m.operate[i, t]) * (m.rate[i, t] - floor[i]) for t in m.periods) >= 0 for i in m.units
    ]
    centre = np.r_[np.repeat(data["yields"], data["periods"]), data["demand"]]
    return m, ("rate", "demand"), hr.DependentSet((1 - size) * centre, (1 + size) * centre, rows)


def oil(data: Data, size: float, shape: float, static: bool) -> Case:
    """A field's technology sets its deliverability, a share of which feeds the platform's contract each year."""
    m = pyo.ConcreteModel()
    rates = np.outer(data["deliverabilities"], data["technology_gains"])
    m.fields, m.technologies, m.years = (pyo.RangeSet(0, n - 1) for n in (*rates.shape, data["years"]))
    m.deliverability = pyo.Param(m.fields, mutable=True, initialize=lambda m, f: float(rates[f].mean()))
    m.reserve = pyo.Param(m.fields, mutable=True, initialize=dict(enumerate(data["reserves"])))
    m.drill = pyo.Var(m.fields, m.technologies, within=pyo.Binary)
    m.opened = pyo.Var(m.fields, m.years, bounds=(0, 1))
    m.drawn = pyo.Var(m.fields, m.years, within=pyo.NonNegativeReals)
    m.sold, m.platform = pyo.Var(m.years, within=pyo.NonNegativeReals), pyo.Var(within=pyo.NonNegativeReals)
    drilled = {f: sum(m.drill[f, :]) for f in m.fields}
    planned = {f: sum(float(rates[f, k]) * m.drill[f, k] for k in m.technologies) for f in m.fields}
    m.one = pyo.Constraint(m.fields, rule=lambda m, f: drilled[f] <= 1)
    m.well = pyo.Constraint(m.fields, m.years, rule=lambda m, f, t: m.opened[f, t] <= drilled[f])
    m.flow = pyo.Constraint(
        m.years,
        rule=lambda m, t: (
            m.sold[t] <= (1 - data["decline"]) ** t * sum(m.deliverability[f] * m.opened[f, t] for f in m.fields)
        ),
    )
    m.handled = pyo.Constraint(m.years, rule=lambda m, t: m.sold[t] <= m.platform)
    m.sourced = pyo.Constraint(m.years, rule=lambda m, t: m.sold[t] <= sum(m.drawn[:, t]))
    m.left = pyo.Constraint(m.fields, rule=lambda m, f: sum(m.drawn[f, :]) <= m.reserve[f] * drilled[f])
    wells = sum((data["field_costs"][f] + data["technology_costs"][k]) * m.drill[f, k] for f, k in m.drill)
    revenue = sum(data["price"] * m.sold[t] / (1 + data["discount"]) ** (t + 1) for t in m.years)
    m.value = pyo.Objective(expr=revenue - wells - data["platform_cost"] * m.platform, sense=pyo.maximize)
    if static:
        rows = [sum(m.deliverability[f] for f in m.fields) >= (1 - size * shape) * rates.min(axis=1).sum()]
    else:
        flows = {f: drilled[f] * m.deliverability[f] for f in m.fields}
        rows = [sum(flows.values()) >= (1 - size * shape) * sum(planned.values())]
        rows += [flows[f] >= (1 - size) * planned[f] for f in m.fields]
        rows += [flows[f] <= (1 + size) * planned[f] for f in m.fields]
    lower, upper = (np.r_[ends, data["reserves"]] for ends in (rates.min(axis=1), rates.max(axis=1)))
    return m, ("deliverability", "reserve"), hr.DependentSet((1 - size) * lower, (1 + size) * upper, rows)


def trials(data: Data, size: float, shape: float, static: bool) -> Case:
    """A drug earns if it is approved, which the set forces once all three of its trials succeed. Delay costs sales."""
    m = pyo.ConcreteModel()
    chances, lengths = np.array(data["chances"]), data["durations"]
    m.drugs, m.phases, m.periods = (pyo.RangeSet(0, n - 1) for n in (*chances.shape, data["periods"]))
    m.success = pyo.Param(m.drugs, m.phases, mutable=True, initialize=1)
    m.approved = pyo.Param(m.drugs, mutable=True, initialize=1)
    starts = [
        (j, t) for j in m.phases for t in m.periods if sum(lengths[:j]) <= t <= data["periods"] - sum(lengths[j:])
    ]
    m.start, m.tried = pyo.Var(m.drugs, starts, within=pyo.Binary), pyo.Var(m.drugs, m.phases, within=pyo.Binary)
    m.once = pyo.Constraint(m.drugs, m.phases, rule=lambda m, i, j: m.tried[i, j] == sum(m.start[i, j, :]))
    m.order = pyo.Constraint(
        m.drugs,
        [(j, t) for j, t in starts if j],
        rule=lambda m, i, j, t: (
            m.start[i, j, t] <= sum(m.start[i, k, s] for k, s in starts if k == j - 1 and s + lengths[k] <= t)
        ),
    )
    m.staff = pyo.Constraint(
        m.periods,
        rule=lambda m, t: (
            sum(data["staff"][j] * m.start[i, j, s] for i, j, s in m.start if s <= t < s + lengths[j])
            <= data["staff_limit"]
        ),
    )
    last = len(lengths) - 1
    sales = sum(
        data["revenues"][i] * (1 - data["delay_loss"] * (t - sum(lengths[:last]))) * m.approved[i] * m.start[i, j, t]
        for i, j, t in m.start
        if j == last
    )
    m.value = pyo.Objective(expr=sales - sum(data["costs"][j] * m.tried[i, j] for i, j in m.tried), sense=pyo.maximize)
    needed = 1 - 5 * (1 - chances) * size
    rows = [
        sum((1 if static else m.tried[i, j]) * (m.success[i, j] - float(needed[i, j])) for i in m.drugs) >= 0
        for j in m.phases
    ]
    rows += [m.approved[i] >= sum(m.success[i, j] for j in m.phases) - last for i in m.drugs]
    return m, ("success", "approved"), hr.DependentSet(0, 1, rows, binary=["success", "approved"])


CASES = {"capacity": capacity, "oil": oil, "trials": trials}
