"""Small models over several stages, with known answers."""

import numpy as np
import pyomo.environ as pyo
from scipy import signal

import hedgerow as hr


def last(*index):
    return index[-1]


def factory(demand=None, *, overtime=None, domain=pyo.NonNegativeReals, **arguments):
    """Birge and Louveaux's air conditioners. Demand is 100, then twice 100 or 300, and the optimum is 62,500."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param([2, 3], mutable=True)
    m.regular, m.stock = (pyo.Var([1, 2, 3], domain=domain, bounds=(0, most)) for most in (200, 100))
    m.overtime = pyo.Var([1, 2, 3], bounds=(0, overtime))
    m.flow = pyo.ConstraintList()
    for t, before, need in ((1, 0, 100), (2, m.stock[1], m.demand[2]), (3, m.stock[2], m.demand[3])):
        m.flow.add(before + m.regular[t] + m.overtime[t] - need == m.stock[t])
    m.cost = pyo.Objective(expr=sum(100 * m.regular[t] + 300 * m.overtime[t] + 50 * m.stock[t] for t in m.stock))
    known = demand or {f"demand[{t}]": hr.Scenarios([100, 300]) for t in (2, 3)}
    decided = dict.fromkeys(["regular", "overtime", "stock"], last)
    return hr.Problem(m, known, observed={"demand": last}, decided=decided, **arguments)


def lake(weeks, inflow):
    """A lake of 60 that starts half full. Each week needs 20, and the first 10 that it lacks cost 1, the rest 5."""
    m, horizon = pyo.ConcreteModel(), range(1, weeks + 1)
    m.inflow = pyo.Param(horizon, mutable=True)
    m.level, m.cheap, m.dear, m.spill = (pyo.Var(horizon, bounds=(0, most)) for most in (60, 10, 10, None))
    m.water = pyo.Constraint(
        horizon,
        rule=lambda m, t: (
            m.level[t] + m.spill[t] + 20 == (m.level[t - 1] if t > 1 else 30) + m.inflow[t] + m.cheap[t] + m.dear[t]
        ),
    )
    m.cost = pyo.Objective(expr=sum(m.cheap[t] + 5 * m.dear[t] for t in horizon))
    is_listed = isinstance(inflow, hr.Scenarios)
    known = {f"inflow[{t}]": inflow for t in horizon} if is_listed else {"inflow": inflow}
    decided = dict.fromkeys(["level", "cheap", "dear", "spill"], last)
    return hr.Problem(m, known, observed={"inflow": last}, decided=decided)


def lake_values(weeks, inflows, measure=np.mean):
    """The cost-to-go of each whole level before each week, by dynamic programming on whole inflows."""
    levels, bought = np.arange(61), np.arange(21)
    values = [np.zeros(61)]
    for _ in range(weeks):
        left = levels[:, None, None] + np.array(inflows)[:, None] + bought - 20
        costs = np.where(left < 0, np.inf, bought + 4 * (bought - 10).clip(0) + values[0][left.clip(0, 60)])
        values.insert(0, np.array([measure(own) for own in costs.min(axis=2)]))
    return values


def flows(shape, memory, seed=0):
    """Lognormal round 12, with this correlation from one value to the next."""
    shocks = np.random.default_rng(seed).standard_normal(shape) * np.sqrt(1 - memory**2)
    return 12 * np.exp(0.6 * signal.lfilter([1], [1, -memory], shocks))
