"""An alkylation plant whose regression models are uncertain (Yang 2023, Eqs. 4.35, 5.24 and 6.7), in $ a day."""

import pyomo.environ as pyo
from scipy import stats

from hedgerow.problem.problem import Problem

VARIABLES = {
    "olefin": (0, 2000, 1745),
    "recycle": (0, 16000, 12000),
    "acid": (0, 120, 110),
    "alkylate": (0, 5000, 3048),
    "makeup": (0, 2000, 1974),
    "strength": (85, 93, 89.2),
    "octane": (90, 95, 92.8),
    "ratio": (3, 12, 8),
    "dilution": (0.01, 4, 3.6),
    "performance": (145, 162, 145),
}
"""x_1 to x_10: the bounds, and the textbook's starting point."""
DISTRIBUTIONS = {
    "xi[1]": stats.norm(1.12, 0.028),
    "xi[2]": stats.uniform(0.1277, 0.1356 - 0.1277),
    "xi[3]": stats.uniform(0.0065, 0.0069 - 0.0065),
    "xi[4]": stats.norm(133, 3.325),
    "xi[5]": stats.uniform(2.91, 3.09 - 2.91),
}


def problem(low: float = 0.89, high: float = 1.12, reliability: float = 0.9) -> Problem:
    """Each regression must give between `low` and `high` times the quantity that it predicts."""
    m = pyo.ConcreteModel("alkylation")
    m.xi = xi = pyo.Param(range(1, 6), mutable=True)
    for name, (lower, upper, start) in VARIABLES.items():
        m.add_component(name, pyo.Var(bounds=(lower, upper), initialize=start))
    predictions = {
        "alkylate": m.olefin * (xi[1] + xi[2] * m.ratio - xi[3] * m.ratio**2),
        "performance": xi[5] * m.octane - xi[4],
        "octane": 86.35 + 1.098 * m.ratio - 0.038 * m.ratio**2 + 0.325 * (m.strength - 89),
        "dilution": 35.82 - 0.222 * m.performance,
    }
    m.floor = pyo.Constraint(list(predictions), rule=lambda m, n: predictions[n] >= low * m.component(n))
    m.ceiling = pyo.Constraint(list(predictions), rule=lambda m, n: predictions[n] <= high * m.component(n))
    m.volume = pyo.Constraint(expr=m.makeup == 1.22 * m.alkylate - m.olefin)
    m.acidity = pyo.Constraint(expr=m.strength == 98000 * m.acid / (m.alkylate * m.dilution + 1000 * m.acid))
    m.isobutane = pyo.Constraint(expr=m.ratio == (m.recycle + m.makeup) / m.olefin)
    costs = 5.04 * m.olefin + 0.035 * m.recycle + 10 * m.acid + 3.36 * m.makeup
    m.profit = pyo.Objective(expr=0.063 * m.alkylate * m.octane - costs, sense=pyo.maximize)
    return Problem(m, DISTRIBUTIONS, reliability)
