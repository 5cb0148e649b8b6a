"""The development plan (Eqs. 6.20 to 6.30 and 6.44), with the values of Table A.29. Volumes are in millions of m3."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from hedgerow.sets.polytope import drawable

WELLS, PROCESSING, STEAM_LIMIT = 6, 5.25, 16.0
AREA_COST, CAPITAL, FUEL = 78, 300, 0.3023
DISCOUNT, ROYALTY, BARRELS = 0.06, 0.1, 6.2898
PERTURBATION, PRICE_FLOOR = 0.1, 10
RESERVOIRS = hr.Interval(-PERTURBATION, PERTURBATION)

OWN_RESERVOIR = {"oil": lambda i, t: [f"excess[{i}]"]}
"""An area's oil need read nothing else. The price is positive and in no constraint, so the most oil is always best.
And rules in each area's own reservoir already reach the largest total at both extremes, whose mean is the rule's."""
WITH_PRICES = {"oil": lambda i, t: [f"excess[{i}]", *(f"shock[{s}]" for s in range(1, t))]}
"""As in the source, an area's oil also reads every price so far."""


@dataclass(frozen=True, eq=False)
class Field:
    """`profiles` has each area's oil and steam by its `age`. The price is `expected + response @ shocks`."""

    profiles: pd.DataFrame
    expected: np.ndarray
    response: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        """Areas and years."""
        return self.profiles["area"].max(), len(self.expected)

    def model(self, cautious: bool) -> Any:
        m = pyo.ConcreteModel()
        m.areas, m.years = pyo.RangeSet(self.profiles["area"].max()), pyo.RangeSet(len(self.expected))
        m.excess, m.shock = (pyo.Param(index, mutable=True, initialize=0) for index in (m.areas, m.years))
        m.drill, m.oil = (
            pyo.Var(m.areas, m.years, within=pyo.Binary),
            pyo.Var(m.areas, m.years, within=pyo.NonNegativeReals),
        )
        profiles = {area: own[["oil", "steam"]].to_dict("list") for area, own in self.profiles.groupby("area")}

        def running(name: str, i: int, t: int) -> Any:
            return sum(amount * m.drill[i, t - age] for age, amount in enumerate(profiles[i][name][:t]))

        steam = {t: sum(running("steam", i, t) for i in m.areas) for t in m.years}
        m.once = pyo.Constraint(m.areas, rule=lambda m, i: sum(m.drill[i, :]) <= 1)
        m.capital = pyo.Constraint(m.years, rule=lambda m, t: sum(m.drill[:, t]) <= CAPITAL // AREA_COST)
        m.steam = pyo.Constraint(m.years, rule=lambda m, t: steam[t] <= STEAM_LIMIT)
        m.processing = pyo.Constraint(m.years, rule=lambda m, t: sum(m.oil[:, t]) <= PROCESSING)

        @m.Constraint(m.areas, m.years)
        def flow(m: Any, i: int, t: int) -> Any:
            # An area's first year is decided blind, so it must suit the poorest reservoir. Saying so changes no policy,
            # but stops a fractional drilling plan from peeking, which would loosen the bound by over 1%.
            blind = profiles[i]["oil"][0] * m.drill[i, t] if cautious else 0
            return m.oil[i, t] <= (1 + m.excess[i]) * (running("oil", i, t) - blind) + (1 - PERTURBATION) * blind

        largest = {i: (1 + PERTURBATION) * max(profiles[i]["oil"]) for i in m.areas}
        for (i, _), oil in m.oil.items():
            oil.setub(largest[i])

        def cash(t: int) -> Any:
            return self._revenue(m, t) * sum(m.oil[:, t]) - AREA_COST * sum(m.drill[:, t]) - FUEL * steam[t]

        m.value = pyo.Objective(expr=sum(cash(t) / (1 + DISCOUNT) ** t for t in m.years), sense=pyo.maximize)
        return m

    def shocks(self, budget: int, confidence: int) -> hr.Intersection:
        """Eq. 6.43."""
        reach = stats.norm.ppf(0.5 + confidence / 200)
        floor = hr.Polyhedron(-self.response, self.expected - PRICE_FLOOR)
        return hr.Budget(budget, scale=reach) & floor

    def outcomes(self, budget: int, confidence: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Uniform draws from the set: each area's excess, then each year's shock."""
        sets = drawable(self.operation(np.eye(*self.shape), budget, confidence).uncertainty)
        return sets.scenarios(count, rng)

    def problem(self, budget: int, confidence: int, cautious: bool = True) -> hr.Problem:
        """Drilling is planned in advance, and shows an area's reservoir to the next year."""
        m = self.model(cautious)
        return hr.Problem(
            m,
            {"excess": RESERVOIRS, "shock": self.shocks(budget, confidence)},
            observed={"shock": lambda t: t + 1},
            decided={"oil": lambda i, t: t},
            revealed={"excess": lambda i, t: sum(m.drill[i, s] for s in range(1, t))},
        )

    def operation(self, drill: np.ndarray, budget: int, confidence: int) -> hr.Problem:
        """The oil of a fixed drilling plan, which is small enough for a rule that reads every price so far.

        Only the years in which an area runs have a variable. The objective is that of the whole plan.
        """
        m, limits, years = pyo.ConcreteModel(), self.spread("oil", drill), len(self.expected)
        m.areas, m.years = pyo.RangeSet(len(drill)), pyo.RangeSet(years)
        m.excess, m.shock = (pyo.Param(index, mutable=True, initialize=0) for index in (m.areas, m.years))
        m.running = pyo.Set(initialize=list(map(tuple, (1 + np.argwhere(limits > 0)).tolist())))
        m.oil = pyo.Var(m.running, within=pyo.NonNegativeReals)
        m.flow = pyo.Constraint(m.running, rule=lambda m, i, t: m.oil[i, t] <= (1 + m.excess[i]) * limits[i - 1, t - 1])
        totals = {t: sum(m.oil[:, t]) for t in m.years if limits[:, t - 1].any()}
        m.processing = pyo.Constraint(list(totals), rule=lambda m, t: totals[t] <= PROCESSING)
        revenue = sum(self._revenue(m, t) * total / (1 + DISCOUNT) ** t for t, total in totals.items())
        costs = self.cash(drill, np.zeros(years), np.zeros(years)).sum()
        m.value = pyo.Objective(expr=revenue + costs, sense=pyo.maximize)
        seen = np.where(drill.any(axis=1), 2 + drill.argmax(axis=1), years + 1).tolist()
        return hr.Problem(
            m,
            {"excess": RESERVOIRS, "shock": self.shocks(budget, confidence)},
            observed={"shock": lambda t: t + 1, "excess": lambda i: seen[i - 1]},
            decided={"oil": lambda i, t: t},
        )

    def _revenue(self, m: Any, t: int) -> Any:
        """For a unit of oil in year t."""
        price = self.expected[t - 1] + sum(float(self.response[t - 1, s - 1]) * m.shock[s] for s in range(1, t + 1))
        return (1 - ROYALTY) * BARRELS * price

    def spread(self, name: str, drill: np.ndarray) -> np.ndarray:
        """The oil capacity or steam of each area in each year, for a drilling plan of shape (areas, years)."""
        profiles = [own[name].to_numpy() for _, own in self.profiles.groupby("area")]
        return np.array([np.convolve(row, profile)[: len(row)] for row, profile in zip(drill, profiles, strict=True)])

    def cash(self, drill: np.ndarray, oil: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The discounted cash flow of each year. `oil` is the field's total, and shares the shape of `shocks`."""
        costs = AREA_COST * drill.sum(axis=0) + FUEL * self.spread("steam", drill).sum(axis=0)
        revenue = (1 - ROYALTY) * BARRELS * (self.expected + shocks @ self.response.T) * oil
        return (revenue - costs) / (1 + DISCOUNT) ** np.arange(1, len(costs) + 1)
