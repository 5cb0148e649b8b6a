"""Two-stage models for tests, with oracles that use SciPy alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import optimize

CROPS = ["wheat", "corn", "beets"]
YIELDS = pd.DataFrame([[2, 2.4, 16], [2.5, 3, 20], [3, 3.6, 24]], columns=[f"crop[{name}]" for name in CROPS])
LATER = ["bought", "sold", "surplus"]


def farmer():
    """Birge and Louveaux, Section 1.1, as a cost. They give -108,390, a VSS of 1,150 and an EVPI of 7,015.56."""
    m = pyo.ConcreteModel()
    m.crop, m.acres = pyo.Param(CROPS, mutable=True), pyo.Var(CROPS, bounds=(0, None))
    m.bought, m.sold = pyo.Var(CROPS[:2], bounds=(0, None)), pyo.Var(CROPS, bounds=(0, 6000))
    m.surplus = pyo.Var(bounds=(0, None))
    m.field = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
    kept = {"wheat": 200 - m.bought["wheat"], "corn": 240 - m.bought["corn"], "beets": m.surplus}
    m.grown = pyo.Constraint(CROPS, rule=lambda m, c: m.sold[c] + kept[c] <= m.crop[c] * m.acres[c])
    prices = [150, 230, 260, 238, 210, -170, -150, -36, -10]
    amounts = [*m.acres.values(), *m.bought.values(), *m.sold.values(), m.surplus]
    m.cost = pyo.Objective(expr=sum(price * amount for price, amount in zip(prices, amounts, strict=True)))
    return m


def kiosk(whole=False):
    """Buy papers at 2, and sell at 5 as many as are asked for."""
    m = pyo.ConcreteModel()
    m.asked, m.papers = pyo.Param(mutable=True), pyo.Var(bounds=(0, 300))
    m.sales = pyo.Var(bounds=(0, 300), within=pyo.Integers if whole else pyo.Reals)
    m.market, m.shelf = pyo.Constraint(expr=m.sales <= m.asked), pyo.Constraint(expr=m.sales <= m.papers)
    m.profit = pyo.Objective(expr=5 * m.sales - 2 * m.papers, sense=pyo.maximize)
    return m


def takings(papers, asked):
    return 5 * np.minimum(papers, asked) - 2 * papers


def pooled(markets=3, fare=0.0):
    """One store serves several markets once their needs are known."""
    m = pyo.ConcreteModel()
    m.need, m.store = pyo.Param(range(markets), mutable=True), pyo.Var(bounds=(0, 2000))
    m.sent = pyo.Var(range(markets), bounds=(0, 1000))
    m.met = pyo.Constraint(range(markets), rule=lambda m, j: m.sent[j] >= m.need[j])
    m.held = pyo.Constraint(expr=sum(m.sent.values()) <= m.store)
    m.cost = pyo.Objective(expr=m.store + fare * sum(m.sent.values()) if fare else m.store)
    return m


@dataclass
class Random:
    """min c'x + q'y subject to T x + W y >= h + H u, with x in [0, 5] and y in [0, 60]."""

    c: np.ndarray
    q: np.ndarray
    t: np.ndarray
    w: np.ndarray
    h: np.ndarray
    moves: np.ndarray

    @classmethod
    def drawn(cls, seed, depth=3, rows=4):
        rng = np.random.default_rng(seed)
        w = np.c_[rng.uniform(-0.3, 1, (rows, 2)), np.eye(rows)]
        q = np.r_[rng.uniform(1, 3, 2), np.full(rows, 6.0)]
        return cls(
            rng.uniform(0.5, 2, 3),
            q,
            rng.uniform(0, 1, (rows, 3)),
            w,
            rng.uniform(2, 6, rows),
            rng.normal(size=(rows, depth)),
        )

    def model(self, whole=False):
        m = pyo.ConcreteModel()
        m.u, m.x = pyo.Param(range(self.moves.shape[1]), mutable=True), pyo.Var(range(3), bounds=(0, 5))
        m.y = pyo.Var(range(len(self.q)), bounds=(0, 60), within=pyo.Integers if whole else pyo.Reals)

        def dot(numbers, members):
            return sum(float(number) * members[k] for k, number in enumerate(numbers))

        m.row = pyo.Constraint(
            range(len(self.h)),
            rule=lambda m, i: dot(self.t[i], m.x) + dot(self.w[i], m.y) >= self.h[i] + dot(self.moves[i], m.u),
        )
        m.cost = pyo.Objective(expr=dot(self.c, m.x) + dot(self.q, m.y))
        return m

    def optimum(self, outcomes, weights=None, whole=False):
        """The extensive form: of the mean with weights, and of the worst case without."""
        n, width = len(outcomes), len(self.q)
        rows = np.c_[np.tile(self.t, (n, 1)), np.kron(np.eye(n), self.w), np.zeros(n * len(self.h))]
        tops = np.c_[np.zeros((n, 3)), -np.kron(np.eye(n), self.q), np.ones(n)]
        cost = np.r_[self.c, np.zeros(n * width), 1] if weights is None else np.r_[self.c, np.kron(weights, self.q), 0]
        limits = optimize.LinearConstraint(
            np.r_[rows, tops], np.r_[(self.h + outcomes @ self.moves.T).ravel(), np.zeros(n)]
        )
        bounds = optimize.Bounds(0, np.r_[np.full(3, 5), np.full(n * width, 60), np.inf])
        integer = np.r_[0, 0, 0, np.full(n * width, whole), 0]
        return optimize.milp(
            cost, constraints=limits, bounds=bounds, integrality=integer, options={"mip_rel_gap": 1e-9}
        ).fun


def hydro():
    """Six periods of hydro-thermal scheduling: the GAMS library's `hydro`, with the uncertain data, the roles and the
    dear second period that the documentation of PyROS gives it. Returns the model, its controls and its states."""
    m, periods = pyo.ConcreteModel(), range(1, 7)
    m.data = pyo.Param(range(4), mutable=True, initialize=dict(enumerate([82.8 * 0.0016, 4.97, 4.97, 1800])))
    m.thermal = pyo.Var(periods, bounds=(150, 1500), initialize=150)
    m.water = pyo.Var(periods, bounds=(0, 1000), initialize=0)
    m.loss, m.flow = (pyo.Var(periods, bounds=(0, None), initialize=0) for _ in range(2))
    m.lake = pyo.Var(
        range(7),
        bounds=lambda m, t: (60e3, 120e3) if t else (100e3, 100e3),
        initialize=lambda m, t: 60e3 if t else 100e3,
    )
    loads = dict(zip(periods, [1200, 1500, 1100, m.data[3], 950, 1300], strict=True))
    m.served = pyo.Constraint(periods, rule=lambda m, t: m.thermal[t] + m.water[t] - m.loss[t] >= loads[t])
    m.stored = pyo.Constraint(periods, rule=lambda m, t: m.lake[t] == m.lake[t - 1] + 12 * (2000 - m.flow[t]))
    m.lost = pyo.Constraint(periods, rule=lambda m, t: m.loss[t] == 8e-5 * m.water[t] ** 2)
    m.turbine = pyo.Constraint(
        periods, rule=lambda m, t: m.flow[t] == 330 + {2: m.data[1], 5: m.data[2]}.get(t, 4.97) * m.water[t]
    )
    fuel = (
        (m.data[0] if t == 1 else 0.13248) * m.thermal[t] ** 2 + 662.4 * (82.8 if t == 2 else 1) * m.thermal[t]
        for t in periods
    )
    m.cost = pyo.Objective(expr=248_400 + sum(fuel))
    controls = [*(f"thermal[{t}]" for t in range(1, 5)), "flow[2]", "flow[3]"]
    return m, controls, ["water", "loss", *(f"lake[{t}]" for t in range(6))]
