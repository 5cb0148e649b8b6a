"""Six processes that make one product from four chemicals (Motamed Nasab 2020, Sections 2.5 and 4.6).

Amounts are in kton and money in millions of dollars. The tables are those of the thesis's appendix, A.1 to A.10.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

BUYING = 0.1 * np.array([
    [22.98, 34.67, 27.89, 25.62, 32.42, 28.64, 31.00],
    [60.23, 75.21, 79.25, 62.10, 65.42, 72.20, 78.80],
    [18.36, 34.81, 15.12, 16.40, 32.60, 21.80, 28.20],
    [17.44, 21.89, 27.74, 22.40, 19.40, 25.60, 19.40],
])  # fmt: skip
SELLING = 0.1 * np.array([58.03, 55.14, 48.58, 49.10, 53.20, 52.50, 57.80])
EXPANDING = 0.1 * np.array([
    [11.52, 6.82, 9.24, 7.80, 8.40, 10.20, 9.80],
    [10.08, 9.35, 5.34, 7.60, 6.50, 8.20, 9.80],
    [11.91, 7.40, 9.25, 8.20, 7.60, 9.60, 11.00],
    [4.89, 10.10, 8.61, 6.80, 7.40, 9.84, 8.40],
    [7.78, 7.13, 11.81, 8.30, 9.70, 7.90, 11.20],
    [6.69, 5.82, 6.74, 5.92, 6.10, 6.80, 6.50],
])  # fmt: skip
FIXED = np.array([
    [34, 58.4, 47.9, 42, 56, 36, 62],
    [31.6, 38.2, 35.2, 32.4, 35.1, 33.8, 34.6],
    [46.8, 23.8, 41.3, 25.4, 45.6, 34.2, 38.2],
    [33.8, 30.7, 40.1, 31.4, 38.6, 34.2, 40.3],
    [43.9, 22.6, 20.1, 34.6, 22.8, 42.4, 38.6],
    [26.9, 20.3, 29.1, 22.4, 30.8, 28.6, 24.2],
])  # fmt: skip
OPERATING = 0.001 * np.array([
    [50, 50, 30, 40, 30, 50, 40],
    [30, 30, 40, 30, 40, 40, 30],
    [30, 40, 30, 30, 40, 30, 50],
    [30, 50, 30, 50, 30, 40, 40],
    [20, 50, 60, 30, 40, 60, 50],
    [50, 50, 30, 40, 50, 40, 30],
])  # fmt: skip
AVAILABLE = np.array([
    [370, 330, 390, 340, 350, 40, 360],
    [680, 360, 320, 350, 440, 500, 660],
    [450, 580, 280, 300, 500, 540, 290],
    [680, 390, 460, 400, 480, 660, 540],
])  # fmt: skip
DEMAND = np.array([91.0, 40, 94, 44, 64, 93, 52])
BUDGET = np.array([400, 70.8, 82.3, 74.6, 81.2, 86.4, 71.8])
YIELDS = (0.89, 1.0, 1.0, 0.65)
"""Of the product, in the first four processes."""
NET_USE = np.array([
    [1.22, 0, 0.65, -1],
    [0, 0.52, -1.06, 0],
    [0, 0, 0, 0.7],
    [0.68, 0, -1, 0.79],
    [0, 0.82, -1, 0],
    [1.07, -1, 0, 0],
])  # fmt: skip
"""What each process uses of each chemical, less what it makes."""
LARGEST_EXPANSION = 100.0


def network(periods: int, expansions: int, initial: float, delay: int) -> Any:
    """The variables and balances. Expansions are made in the first `expansions` periods, and serve `delay` later.

    Indices start at 1. `spent[t]` is the investment, and `cost` is all the costs. The caller adds sales and budgets.
    """
    m = pyo.ConcreteModel()
    m.processes, m.chemicals = pyo.RangeSet(len(FIXED)), pyo.RangeSet(len(BUYING))
    m.periods, m.building = pyo.RangeSet(periods), pyo.RangeSet(expansions)
    m.expand = pyo.Var(m.processes, m.building, within=pyo.Binary)
    m.added = pyo.Var(m.processes, m.building, within=pyo.NonNegativeReals)
    m.run = pyo.Var(m.processes, m.periods, within=pyo.NonNegativeReals)
    m.bought = pyo.Var(m.chemicals, m.periods, bounds=lambda m, j, t: (0, AVAILABLE[j - 1, t - 1]))
    m.size = pyo.Constraint(
        m.processes, m.building, rule=lambda m, i, t: m.added[i, t] <= LARGEST_EXPANSION * m.expand[i, t]
    )
    m.capacity = pyo.Constraint(
        m.processes,
        m.periods,
        rule=lambda m, i, t: m.run[i, t] <= initial + sum(m.added[i, s] for s in m.building if s <= t - delay),
    )
    m.balance = pyo.Constraint(
        m.chemicals,
        m.periods,
        rule=lambda m, j, t: m.bought[j, t] == sum(NET_USE[i - 1, j - 1] * m.run[i, t] for i in m.processes),
    )
    m.spent = pyo.Expression(
        m.building,
        rule=lambda m, t: sum(
            EXPANDING[i - 1, t - 1] * m.added[i, t] + FIXED[i - 1, t - 1] * m.expand[i, t] for i in m.processes
        ),
    )
    buying = sum(BUYING[j - 1, t - 1] * m.bought[j, t] for j, t in m.bought)
    m.cost = pyo.Expression(
        expr=buying + sum(OPERATING[i - 1, t - 1] * m.run[i, t] for i, t in m.run) + sum(m.spent[:])
    )
    return m


def in_period(*index: int) -> int:
    """The stage of a Param or variable whose last index is its period."""
    return index[-1]
