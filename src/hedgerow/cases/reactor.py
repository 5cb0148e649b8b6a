"""A cooled stirred reactor whose constraints are nonlinear in the uncertainty (Yang 2023, Eqs. 4.30 and 4.31).

Volumes are in m3, areas in m2, temperatures in K, flows in m3/h, and the cost in dollars a year.
"""

from typing import Any

import pyomo.environ as pyo
from scipy import stats

from hedgerow.problem.problem import Problem

NORMALS = {
    "feed": (45.36, 0.1),
    "inlet": (333, 0.02),
    "coolant": (300, 0.03),
    "rate": (9.81, 0.1),
    "transfer": (1635, 0.1),
}
"""Each uncertain Param's mean and standard deviation."""
HEAT_CAPACITY, WATER_CAPACITY = 167.4, 4.19
CONCENTRATION, ACTIVATION, REACTION_HEAT = 32.04, 560, 23260
APPROACH = 11.1


def _state(m: Any, feed: Any, inlet: Any, coolant: Any, rate: Any, transfer: Any) -> tuple[Any, Any, Any]:
    """The conversion, the heat removed, and the temperature of the recycle."""
    reacting = m.volume * rate * CONCENTRATION * pyo.exp(-ACTIVATION / m.temperature)
    conversion = reacting / (feed + reacting)
    heat = feed * (REACTION_HEAT * conversion - HEAT_CAPACITY * (m.temperature - inlet))
    return conversion, heat, 2 * heat / (m.area * transfer) - (m.temperature - m.outlet) + coolant


def problem(reliability: float = 0.95) -> Problem:
    m = pyo.ConcreteModel("reactor")
    for name in NORMALS:
        m.add_component(name, pyo.Param(mutable=True))
    m.volume = pyo.Var(bounds=(1, 20), initialize=6)
    m.area = pyo.Var(bounds=(1, 20), initialize=7.5)
    m.temperature = pyo.Var(bounds=(311, 389), initialize=385)
    m.outlet = pyo.Var(bounds=(301, 355), initialize=350)
    conversion, _, recycle = _state(m, *map(m.component, NORMALS))
    m.converts = pyo.Constraint(expr=conversion >= 0.9)
    m.cools = pyo.Constraint(expr=recycle <= m.temperature)
    m.cold_end = pyo.Constraint(expr=recycle >= m.coolant + APPROACH)
    m.warms = pyo.Constraint(expr=m.coolant <= m.outlet)
    m.recycle = pyo.Constraint(expr=(311, recycle, 389))
    m.hot_end = pyo.Constraint(expr=m.outlet + APPROACH <= m.temperature)
    # As in the source, the flows are costed at the mean of every Param.
    _, heat, recycle = _state(m, *(mean for mean, _ in NORMALS.values()))
    water = heat / (WATER_CAPACITY * (m.outlet - NORMALS["coolant"][0]))
    pumped = heat / (HEAT_CAPACITY * (m.temperature - recycle))
    m.cost = pyo.Objective(expr=691.2 * m.volume**0.7 + 873.6 * m.area**0.6 + 1.76 * water + 7.056 * pumped)
    return Problem(m, {name: stats.norm(*moments) for name, moments in NORMALS.items()}, reliability)
