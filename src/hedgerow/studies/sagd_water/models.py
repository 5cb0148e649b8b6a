"""The plan of Eqs. 6.1 to 6.13 and 6.21 to 6.23, on a stand-in network. Flows are in m3 a day.

Produced water and make-up meet in one tank, pass the treatment plants to one feed tank, and then the generators, whose
blowdown returns to the first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from hedgerow.studies.sagd_water.reservoir import oil_rates, steam_oil_ratio

YEARS, STARTS, LIFE, STEAMED = 15, {1: 1, 2: 4, 3: 6}, 9, 6
SPREAD, LEAST_SHARE, RELIABILITY = 0.05, 0.9, 0.9
AGES = np.arange(LIFE) + 0.5


@dataclass(frozen=True)
class Errors:
    """A pad's yearly errors: uniform on [-1, 1], tied by a Gaussian copula."""

    correlation: float

    @property
    def mean(self) -> np.ndarray:
        return np.zeros(LIFE)

    @property
    def cov(self) -> np.ndarray:
        shared = 6 / np.pi * np.arcsin(self.correlation / 2)
        return (shared + (1 - shared) * np.eye(LIFE)) / 3

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        common, own = random_state.normal(size=(size, 1)), random_state.normal(size=(size, LIFE))
        return 2 * stats.norm.cdf(np.sqrt(self.correlation) * common + np.sqrt(1 - self.correlation) * own) - 1


def errors(correlation: float) -> dict[str, Errors]:
    return {f"pad[{i}].error": Errors(correlation) for i in STARTS}


def capacities(network: Mapping[str, Any]) -> np.ndarray:
    return network["well_length"] * oil_rates(AGES)["combined"].to_numpy()


def plan(network: Mapping[str, Any], correlation: float) -> hr.Problem:
    m = pyo.ConcreteModel()
    capacity, ratios = capacities(network), steam_oil_ratio(AGES) * (np.arange(LIFE) < STEAMED)
    m.years, m.pad = pyo.RangeSet(YEARS), pyo.Block(list(STARTS))
    for pad in m.pad.values():
        pad.error, pad.oil = pyo.Param(range(LIFE), mutable=True), pyo.Var(range(LIFE), within=pyo.NonNegativeReals)
        pad.most = pyo.Constraint(range(LIFE), rule=lambda p, a: p.oil[a] <= capacity[a] * (1 + SPREAD * p.error[a]))
        pad.least = pyo.Constraint(
            range(LIFE), rule=lambda p, a: p.oil[a] >= LEAST_SHARE * capacity[a] * (1 + SPREAD * p.error[a])
        )
    plants, generators = (dict(enumerate(network[name], 1)) for name in ("plants", "generators"))
    m.treated = pyo.Var(list(plants), m.years, bounds=lambda m, i, t: (0, plants[i][1]))
    m.fed = pyo.Var(list(generators), m.years, within=pyo.NonNegativeReals)
    m.on, m.switched = (
        pyo.Var(list(generators), m.years, within=pyo.Binary),
        pyo.Var(list(generators), m.years, bounds=(0, 1)),
    )
    m.makeup, m.recovered = (pyo.Var(m.years, within=pyo.NonNegativeReals) for _ in range(2))
    m.rows = pyo.ConstraintList()
    for t in m.years:
        working = [(m.pad[i].oil[t - start], t - start) for i, start in STARTS.items() if 0 <= t - start < LIFE]
        steam, fed = sum(quality * m.fed[i, t] for i, (quality, _, _) in generators.items()), sum(m.fed[:, t])
        m.rows.add(steam == sum(float(ratios[age]) * oil for oil, age in working))
        m.rows.add(m.recovered[t] <= network["water_oil_ratio"] * sum(oil for oil, _ in working))
        m.rows.add(m.makeup[t] + m.recovered[t] + fed - steam == sum(m.treated[:, t]))
        m.rows.add(sum(efficiency * m.treated[i, t] for i, (efficiency, _) in plants.items()) == fed)
        for i, (_, least, most) in generators.items():
            # A switch is the exclusive or of two years' states. As it costs, its two lower bounds are enough.
            change = m.on[i, t] - (m.on[i, t - 1] if t > 1 else 0)
            for row in (
                least * m.on[i, t] <= m.fed[i, t],
                m.fed[i, t] <= most * m.on[i, t],
                change <= m.switched[i, t],
                -change <= m.switched[i, t],
            ):
                m.rows.add(row)
    m.value = pyo.Objective(expr=sum(m.pad[:].oil[:]) - sum(m.makeup[:]) - sum(m.switched[:, :]), sense=pyo.maximize)
    groups = {f"pad {i}": hr.Group(f"pad[{i}]", RELIABILITY) for i in STARTS}
    return hr.Problem(m, errors(correlation), groups=groups)
