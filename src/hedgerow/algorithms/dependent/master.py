"""The mixed-integer counterpart: a dual for each uncertain row, with its products linearised exactly.

For a row c_0(x) + c(x)'u <= 0 and the set's rows h_r(w)'u + b_r(w) <= 0, duality gives

    c_0 - sum_r y_r b_r + sum_k max(e_k lower_k, e_k upper_k) <= 0,   e = c - sum_r y_r h_r,   0 <= y_r <= price_r.

The bound on y lets Glover's inequalities replace each product y_r w_j. It amounts to letting the adversary break row r
at that price, so too small a bound is cautious and never unsafe. Binary Params have no dual: the row is written for
each *pattern* of their values that a search has found, and a pattern outside the set pays the price that frees it.
"""

import math

import numpy as np

from hedgerow.algorithms.dependent.region import DependentRegion
from hedgerow.algorithms.rules.linear import LinearModel, LinearRow
from hedgerow.algorithms.rules.ranges import span
from hedgerow.errors import InputError
from hedgerow.problem.dependence import NONE
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.program import Program

SMALLEST_STEP = 1e-4
"""As a share of a row's least coefficient, the smallest violation that puts a pattern outside the set."""


def derived_prices(
    row: LinearRow, region: DependentRegion, model: LinearModel, ranges: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """For each linked row of the set, twice the most that the adversary could gain by breaking it by one unit."""
    _, linked = region.near(row.params)
    widths, gains = region.upper - region.lower, np.zeros(len(region.names))
    for k in row.params & {k for own in linked for k in own.params}:
        slope = {j: factors[k] for j, factors in row.terms.items() if k in factors}
        if not math.isfinite(largest := max(map(abs, span(slope, *ranges)))):
            loose = next(j for j in slope if j != NONE and not math.isfinite(ranges[1][j] - ranges[0][j]))
            raise InputError(
                f"In {row.name!r}, {model.names[loose]!r} multiplies {region.names[k]!r}, whose set depends on the "
                "decisions, so it needs both bounds."
            )
        gains[k] = largest * widths[k]
    prices = []
    for own in linked:
        moves = [abs(f) * widths[k] for factors in own.terms.values() for k, f in factors.items() if k != NONE]
        least, group = min((move for move in moves if move), default=1.0), region.groups[min(own.params)]
        if region.binary[region.groups == group].any():
            step = np.gcd.reduce([round(1e6 * f) for factors in own.terms.values() for f in factors.values()]) / 1e6
            prices.append(2 * gains.sum() / max(step, SMALLEST_STEP * least))
        else:
            prices.append(2 * gains[region.groups == group].max() / least)
    return np.array(prices)


class Master:
    """The model's variables and its certain rows. The last of the first columns, `bound`, is for a worst-case cost."""

    def __init__(self, model: LinearModel, region: DependentRegion) -> None:
        self._region, self._builder = region, ProgramBuilder()
        for ends in zip(model.lower, model.upper, model.integer, strict=True):
            self._builder.columns((1,), *ends)
        self.bound = self._column(-math.inf, math.inf)
        for row in model.rows:
            if not row.params:
                self._require({j: factors[NONE] for j, factors in row.terms.items()}, row.lower, row.upper)

    def build(self, cost: dict[int, float]) -> Program:
        vector = np.zeros(self.bound + 2)
        vector[list(cost)] = list(cost.values())
        return self._builder.build(vector[:-1], vector[-1])

    def protect(self, row: LinearRow, linked: list[LinearRow], prices: np.ndarray, pattern: np.ndarray) -> None:
        """Make the row hold on the set, with the binary Params at their values in `pattern`."""
        region, fixed = self._region, {k: float(pattern[k]) for k in np.flatnonzero(self._region.binary).tolist()}
        slopes: dict[int, dict[int, float]] = {NONE: {}}

        def add(column: int, factors: dict[int, float], sign: float) -> None:
            for k, factor in factors.items():
                own = slopes.setdefault(k, {})
                own[column] = own.get(column, 0.0) + sign * factor

        for j, factors in row.at(fixed).terms.items():
            add(j, factors, 1.0)
        for own, price in zip(linked, prices.tolist(), strict=True):
            terms = {j: factors for j, factors in own.at(fixed).terms.items() if any(factors.values())}
            if _always_holds(terms) or not price:
                continue
            dual = self._column(0.0, 1.0)
            for j, factors in terms.items():
                add(dual if j == NONE else self._product(dual, j), factors, -price)
        total = slopes.pop(NONE)
        for k, slope in slopes.items():
            total[largest := self._column(-math.inf, math.inf)] = 1.0
            for end in (region.lower[k], region.upper[k]):
                self._require({column: end * factor for column, factor in slope.items()} | {largest: -1.0})
        self._require(total)

    def _column(self, lower: float, upper: float) -> int:
        return int(self._builder.columns((1,), lower, upper)[0])

    def _require(self, terms: dict[int, float], lower: float = -math.inf, upper: float = 0.0) -> None:
        self._builder.add(
            self._builder.rows((1,), lower, upper), np.array(list(terms), dtype=int), list(terms.values())
        )

    def _product(self, dual: int, binary: int) -> int:
        product = self._column(0.0, 1.0)
        self._require({product: 1.0, binary: -1.0})
        self._require({product: 1.0, dual: -1.0})
        self._require({product: -1.0, dual: 1.0, binary: 1.0}, upper=1.0)
        return product


def _always_holds(terms: dict[int, dict[int, float]]) -> bool:
    """Whether a row with no Params left holds at every binary decision."""
    if any(k != NONE for factors in terms.values() for k in factors):
        return False
    return sum(factors[NONE] if j == NONE else max(factors[NONE], 0) for j, factors in terms.items()) <= 1e-9
