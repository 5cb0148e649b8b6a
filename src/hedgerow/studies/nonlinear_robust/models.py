"""The illustration (Eq. 5.33), the exchangers (5.34), and a reactor with a separator (5.36) or a cooler (5.39)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr

TRANSFER = np.array([120.0, 80, 40])


def coefficient(t: Any, library: Any = np) -> Any:
    return 4.8 - 5 * library.sin(np.pi * library.sqrt(t)) / (1 + t**2)


def illustration() -> hr.Problem:
    m = pyo.ConcreteModel()
    m.t, m.x = pyo.Param(mutable=True), pyo.Var([1, 2], bounds={1: (-1, 1), 2: (0, 0.2)}, initialize=0.1)
    m.limit = pyo.Constraint(expr=coefficient(m.t, pyo) * m.x[1] ** 2 <= m.x[2])
    m.cost = pyo.Objective(expr=(m.x[1] - 2) ** 2 + (m.x[2] - 0.2) ** 2)
    return hr.Problem(m, {"t": hr.Interval(0, 0.5)})


def exchangers() -> hr.Problem:
    """A cold stream goes from 100 to 500 degrees. The rows are as printed, not as in the textbook."""
    m = pyo.ConcreteModel()
    m.transfer = pyo.Param([1, 2, 3], mutable=True)
    m.area = pyo.Var([1, 2, 3], bounds=lambda m, i: (100 if i == 1 else 1000, 10_000), initialize=3000)
    m.cold = pyo.Var([1, 2], bounds=(10, 1000), initialize={1: 180, 2: 250})
    m.hot = pyo.Var([1, 2, 3], bounds=(10, 1000), initialize={1: 220, 2: 230, 3: 350})
    cold, inlets = [100, m.cold[1], m.cold[2], 500], {1: 300, 2: 300, 3: 600}
    m.heat = pyo.Constraint([1, 2, 3], rule=lambda m, i: cold[i] - cold[i - 1] <= inlets[i] - m.hot[i])
    m.enough = pyo.Constraint(
        [1, 2, 3],
        rule=lambda m, i: (
            1e5 / m.transfer[i] * (cold[i] - cold[i - 1]) <= m.area[i] * (m.hot[i] - (1 if i == 1 else cold[i - 1]))
        ),
    )
    m.cost = pyo.Objective(expr=sum(m.area[:]))
    return hr.Problem(m, {"transfer": hr.Interval(0.7 * TRANSFER, 1.3 * TRANSFER)})


def separator(region: str, rates: Mapping[str, Any]) -> hr.Problem:
    """A turns to B and then to the product C, with D and E as waste. The regions are those of Eqs. 5.37 and 5.38."""
    m = pyo.ConcreteModel()
    m.k = pyo.Param(range(1, 5), mutable=True, initialize=dict(enumerate(rates["means"], 1)))
    m.volume = pyo.Var(bounds=(1, 100), initialize=20)
    m.recycled = pyo.Var(["ab", "de"], bounds=(0, 1), initialize={"ab": 0.9, "de": 0})
    m.flow, m.x = pyo.Var(bounds=(1, None), initialize=400), pyo.Var(list("abcde"), bounds=(0, None), initialize=0.2)
    held, lost = 10 * m.volume, {name: m.flow * (1 - m.recycled[name]) for name in m.recycled}
    m.balances = pyo.ConstraintList()
    for made, leaving in (
        (100 - held * (m.k[1] + m.k[3]) * m.x["a"], m.x["a"] * lost["ab"]),
        (held * (m.k[1] * m.x["a"] - (m.k[2] + m.k[4]) * m.x["b"]), m.x["b"] * lost["ab"]),
        (held * m.k[2] * m.x["b"], m.x["c"] * m.flow),
        (held * m.k[3] * m.x["a"], m.x["d"] * lost["de"]),
        (held * m.k[4] * m.x["b"], m.x["e"] * lost["de"]),
        (sum(m.x[:]), 1),
    ):
        m.balances.add(made == leaving)
    m.product = pyo.Constraint(expr=m.x["c"] * m.flow >= 40)
    m.cost = pyo.Objective(expr=10 * m.volume**2 + 5 * m.flow)
    deviation, freedom = rates["deviation"], rates["observations"] - 4
    covariance = deviation**2 * (rates["correlation"] + (1 - rates["correlation"]) * np.eye(4))
    regions = {
        "box": hr.Box(float(stats.t.ppf(0.975, freedom)), scale=deviation),
        "ellipsoid": hr.Ellipsoid(float(np.sqrt(4 * stats.f.ppf(0.95, 4, freedom))), covariance=covariance),
    }
    return hr.Problem(m, {"k": regions[region]}, objective="worst", states=["flow", "x"])


def cooler(controlled: bool) -> hr.Problem:
    """Underwood's mean stands for the logarithmic one, which is undefined where the cooler's two ends are equal."""
    m = pyo.ConcreteModel()
    m.feed, m.rate = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.volume, m.area = pyo.Var(bounds=(0.1, 100), initialize=6), pyo.Var(bounds=(0.1, 100), initialize=8)
    m.recycle, m.water = pyo.Var(bounds=(1, 2000), initialize=90), pyo.Var(bounds=(10, 50_000), initialize=2500)
    m.conversion, m.reactor = pyo.Var(bounds=(0.9, None), initialize=0.9), pyo.Var(bounds=(311, 389), initialize=385)
    m.hot_end, m.cold_end = pyo.Var(bounds=(11.1, None), initialize=30), pyo.Var(bounds=(11.1, None), initialize=40)
    returned, warmed = 300 + m.cold_end, m.reactor - m.hot_end
    duty, mean = m.recycle * 167.4 * (m.reactor - returned), ((m.hot_end ** (1 / 3) + m.cold_end ** (1 / 3)) / 2) ** 3
    reacted = m.rate * pyo.exp(-555.6 / m.reactor) * 32.04 * (1 - m.conversion) * m.volume
    m.mass = pyo.Constraint(expr=m.feed * m.conversion == reacted)
    m.heat = pyo.Constraint(expr=m.feed * (167.4 * (333 - m.reactor) + 23260 * m.conversion) / 1e5 == duty / 1e5)
    m.transfer = pyo.Constraint(expr=duty / 1e5 == 1635 * m.area * mean / 1e5)
    m.coolant = pyo.Constraint(expr=duty / 1e5 == 4.184 * m.water * (warmed - 300) / 1e5)
    m.warming, m.cooling = pyo.Constraint(expr=(300, warmed, 380)), pyo.Constraint(expr=returned <= m.reactor)
    m.cost = pyo.Objective(expr=cooler_cost(m))
    return hr.Problem(
        m,
        {"feed": hr.Interval(22.68, 68.04), "rate": hr.Interval(10.8, 13.2)},
        objective="worst",
        states=["conversion", "reactor", "hot_end", "cold_end"],
        controls=["recycle", "water"] if controlled else [],
    )


def cooler_cost(plant: Any) -> Any:
    """`plant` is the model, or a table of its values."""
    return 691.2 * plant.volume**0.7 + 873.6 * plant.area**0.6 + 1.76 * plant.water + 7.056 * plant.recycle


def add_feasibility_test(m: Any) -> None:
    """Eq. 5.32 for the cooler: the flows make the tightest limit as slack as it can be, whatever they cost."""
    m.cost.deactivate()
    m.slack, m.slacks = pyo.Var(initialize=0), pyo.ConstraintList()
    m.most_slack = pyo.Objective(expr=m.slack, sense=pyo.maximize)
    limits = [(state.lb, state, state.ub) for state in (m.conversion, m.reactor, m.hot_end, m.cold_end)]
    for lower, value, upper in [*limits, *((row.lb, row.body, row.ub) for row in (m.warming, m.cooling))]:
        for sign, limit in ((1, lower), (-1, upper)):
            if limit is not None:
                m.slacks.add(sign * (value - limit) >= m.slack)
