"""The flow network of Fig. 2.3, Pai and Fisher's equations, and Swartz's exchangers."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

STREAMS = [f"x{k}" for k in range(1, 8)]
NETWORK = pd.DataFrame({"stream": STREAMS, "from": [None, *"ABCCDD"], "to": [*"ABCADB", None]})
FLOWS = np.array([1.0, 2, 3, 1, 2, 1, 1])
EXACT = {"x[1]": 4.5124, "x[2]": 5.5819, "x[3]": 1.9260, "x[4]": 1.4560, "x[5]": 4.8545}

ENTHALPIES = {
    "A": (-6.8909, 0.0991, 1.1081e-4),
    "B": (-14.8538, 0.1333, 7.539e-5),
    "C": (-28.2807, 0.1385, 9.043e-5),
    "D": (-11.4172, 0.1229, 7.94e-5),
}
"""A stand-in: a + bT + cT^2 for each fluid."""
EXCHANGERS = [("A1", "A2", "B2", "B3"), ("A3", "A4", "B1", "B2"), ("A4", "A5", "C1", "C2"), ("A6", "A7", "D1", "D2")]
OPERATING_POINT = {
    "F[A1]": 968.38, "T[A1]": 466.33, "F[A3]": 406.71, "T[A3]": 481.79, "T[A4]": 530.09, "T[A5]": 616.21,
    "F[A6]": 561.71, "T[A7]": 614.38, "T[A8]": 615.15, "F[B1]": 253.20, "T[B1]": 618.11, "F[C1]": 308.10,
    "T[C1]": 694.99, "T[D1]": 667.86, "F[D2]": 680.88, "T[D2]": 558.33,
}  # fmt: skip
"""The measured variables, round which readings are simulated: Tjoa and Biegler's values in Table 2.7."""


def pai_fisher() -> Any:
    """The variables start at the nearest whole numbers."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1, 6), initialize={1: 5, 2: 6, 3: 2, 4: 1, 5: 5})
    m.u = pyo.Var(range(1, 4), initialize={1: 11, 2: 1, 3: 2})
    (x1, x2, x3, x4, x5), (u1, u2, u3) = m.x.values(), m.u.values()
    m.balances = pyo.ConstraintList()
    for balance in (
        0.5 * x1**2 - 0.7 * x2 + x3 * u1 + x2**2 * u1 * u2 + 2 * x3 * u3**2 - 255.8,
        x1 - 2 * x2 + 3 * x1 * x3 - 2 * x2 * u1 - x2 * u2 * u3 + 111.2,
        x3 * u1 - x1 + 3 * x2 + x1 * u2 - x3 * pyo.sqrt(u3) - 33.57,
        x4 - x1 - x3**2 + u2 + 3 * u3,
        x5 - 2 * x3 * u2 * u3,
        2 * x1 + x2 * x3 * u1 + u2 - u3 - 126.6,
    ):
        m.balances.add(balance == 0)
    return m


def exchangers() -> Any:
    m = pyo.ConcreteModel()
    m.streams = pyo.Set(
        initialize=[f"{fluid}{k + 1}" for fluid, n in zip("ABCD", (8, 3, 2, 2), strict=True) for k in range(n)]
    )
    m.F, m.T = pyo.Var(m.streams, initialize=500), pyo.Var(m.streams, initialize=550)
    heat = {s: m.F[s] * sum(factor * m.T[s] ** n for n, factor in enumerate(ENTHALPIES[s[0]])) for s in m.streams}
    m.balances = pyo.ConstraintList()
    pairs = [(m.F["A2"], m.F["A3"] + m.F["A6"]), (m.T["A2"], m.T["A3"]), (m.T["A2"], m.T["A6"])]
    pairs += [(m.F["A8"], m.F["A5"] + m.F["A7"]), (heat["A8"], heat["A5"] + heat["A7"])]
    for cold, warmed, hot, cooled in EXCHANGERS:
        pairs += [
            (m.F[cold], m.F[warmed]),
            (m.F[hot], m.F[cooled]),
            (heat[cold] + heat[hot], heat[warmed] + heat[cooled]),
        ]
    for entering, leaving in pairs:
        m.balances.add(entering == leaving)
    return m
