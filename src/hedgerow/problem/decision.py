"""Every answer is a decision that can be evaluated: outcomes in, each row's excess and the cost out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.errors import NotApplicableError
from hedgerow.problem.expressions import Expression, addends, translate
from hedgerow.problem.problem import Problem

NOISE = 1e-6
"""The share of a sum's terms that a solver's last digits may come to."""
OF_SPREAD = 1e-3


def tolerance(sizes: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """How far a row may exceed 0. That covers a solver's last digits, but never a thousandth of the row's real
    spread."""
    return np.minimum(NOISE * sizes, np.where(spreads > 0, OF_SPREAD * spreads, np.inf))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`excess` has the shape (rows, n), for the decision's `rows` or the `chosen` ones. NaN means undefined."""

    excess: np.ndarray
    costs: np.ndarray
    unsolved: np.ndarray
    """The outcomes for which the decision gives no values."""
    chosen: np.ndarray | None = None


class Decision(ABC):
    """`rows` are the problem's, then any bounds of variables that adapt. Rows that share a label are reported as
    one."""

    chunk: int | None = None
    """How many outcomes make a piece of work for a worker. None keeps them all in this process."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.rows = problem, problem.row_names
        self.labels = self.rows
        self._curved = np.flatnonzero(~problem.sides.linear).tolist()
        self.width = len(self.rows) + 1
        """About how many numbers the evaluation of one outcome takes."""

    @abstractmethod
    def costs(self, outcomes: np.ndarray) -> np.ndarray:
        """NaN where the cost is undefined."""

    @abstractmethod
    def evaluate(self, outcomes: np.ndarray) -> Evaluation:
        """For outcomes of shape (n, d). Rows that are not chosen are far from failing at all of them."""

    @abstractmethod
    def scales(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size of each row's terms at these outcomes, and the spread that they give it, less a solver's noise."""

    def realised(self) -> dict[int, Any]:
        """The variables' values by `id`, for the sources that depend on them."""
        raise NotApplicableError("Params that depend on the decision can be drawn only for a fixed plan.")

    def _memo(self, variables: np.ndarray, outcomes: np.ndarray) -> dict[int, Any]:
        return self.problem.decision(variables) | dict(zip(self.problem.instance.positions, outcomes.T, strict=True))

    def _computed(self, expression: Expression, variables: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(translate(expression, self._memo(variables, outcomes)), len(outcomes))

    def _addends(self, k: int, variables: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        """The terms of a row that is not linear, shape (terms, n)."""
        memo, terms = self._memo(variables, outcomes), addends(self.problem.rows[k].expression)
        with np.errstate(all="ignore"):
            values = np.array([np.broadcast_to(translate(term, memo), len(outcomes)) for term in terms], dtype=float)
        return np.where(np.isfinite(values), values, 0)


def spread_of(values: np.ndarray) -> np.ndarray:
    """Along the last axis, the standard deviation, or less if a few wild values have made that large."""
    values = values - values[..., :1]
    ordered, edge, deviation = np.sort(values), values.shape[-1] // 6, values.std(axis=-1)
    middle = ordered[..., -1 - edge] - ordered[..., edge]
    return np.where(middle > 1e-9 * deviation, np.minimum(middle, deviation), deviation)


class FixedPlan(Decision):
    """Every variable is fixed beforehand, so the rows that are affine in the Params are one matrix product."""

    def __init__(self, problem: Problem, point: np.ndarray) -> None:
        super().__init__(problem)
        self.point, matrix = point, problem.sides.terms.given(point)
        self._general = [k for k in self._curved if problem.rows[k].affine is None]
        if affine := [k for k in self._curved if k not in self._general]:
            memo, depth = problem.decision(point), len(problem.names)
            parts = [(k, j, part) for k in affine for j, part in problem.rows[k].form.coefficients.items()]
            rows, columns, entries = zip(
                *parts, *((k, depth, problem.rows[k].form.offset) for k in affine), strict=True
            )
            with np.errstate(all="ignore"):
                values = np.array([translate(entry, memo) for entry in entries], dtype=float)
            matrix = matrix + sparse.csr_array((values, (rows, columns)), shape=matrix.shape)
        self.slopes, self.offsets = matrix[:, :-1], matrix[:, [-1]].toarray().ravel()

    def realised(self) -> dict[int, Any]:
        return self.problem.decision(self.point)

    @cached_property
    def _matrix(self) -> Any:
        return self.slopes.toarray() if self.slopes.nnz > 0.1 * np.prod(self.slopes.shape) else self.slopes

    def at(self, outcomes: np.ndarray) -> np.ndarray:
        """Outcomes of shape (n, d) give the rows' values, shape (rows, n)."""
        values = self._matrix @ outcomes.T
        values += self.offsets[:, None]
        for k in self._general:
            values[k] = self._computed(self.problem.rows[k].expression, self.point, outcomes)
        return values

    def near(self, outcomes: np.ndarray, levels: np.ndarray | float = 0.0) -> np.ndarray:
        """The affine rows that can reach their level in the box round these outcomes. In a large model they are few."""
        least, most = outcomes.min(axis=0), outcomes.max(axis=0)
        reach = self.offsets + self._matrix @ ((least + most) / 2) + abs(self._matrix) @ ((most - least) / 2)
        return np.flatnonzero(~(reach < levels))

    def costs(self, outcomes: np.ndarray) -> np.ndarray:
        if (cost := self.problem.reading.cost) is None:
            return self._computed(self.problem.instance.cost, self.point, outcomes)
        slopes = cost.given(self.point).toarray()[0]
        return outcomes @ slopes[:-1] + slopes[-1]

    def evaluate(self, outcomes: np.ndarray) -> Evaluation:
        costs, unsolved = self.costs(outcomes), np.zeros(len(outcomes), dtype=bool)
        if self._general or len(self.rows) < 10 * outcomes.shape[1]:
            return Evaluation(self.at(outcomes), costs, unsolved)
        near = self.near(outcomes)
        return Evaluation(self._matrix[near] @ outcomes.T + self.offsets[near, None], costs, unsolved, near)

    def deviations(self) -> np.ndarray:
        """The standard deviation of each affine row."""
        variances = (self.slopes @ self.problem.uncertainty.covariance).multiply(self.slopes).sum(axis=1)
        return np.sqrt(np.maximum(variances, 0))

    def scales(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms, typical = self.problem.sides.terms, self._typical()
        is_dust = np.abs(self.point) < NOISE / 10 * typical
        sizes = terms.given(np.where(is_dust & (self.point != 0), typical, self.point), absolute=True)
        slopes = terms.given(np.where(is_dust, 0, self.point))
        # A slope whose terms cancel is a solver's way to write 0.
        slopes.data[np.abs(slopes.data) <= NOISE * terms.given(self.point, absolute=True).data] = 0
        size = sizes @ np.append(np.median(np.abs(outcomes), axis=0), 1)
        spread = spread_of(slopes[:, :-1] @ (outcomes - outcomes[0]).T)
        # A spread that the outcomes cannot even show is still there.
        known = self.problem.uncertainty
        unseen = np.where(known.deviations < 1e-14 * np.abs(known.mean), known.deviations, 0)
        spread = np.maximum(spread, abs(slopes) @ np.append(unseen, 0)) if unseen.any() else spread
        for k in self._curved:
            values = self._addends(k, self.point, outcomes)
            size[k], spread[k] = np.median(np.abs(values).sum(axis=0)), spread_of((values - values[:, :1]).sum(axis=0))
            spread[k] *= spread[k] > NOISE * spread_of(values).sum()  # Terms that cancel leave only rounding.
        return size, spread

    def _typical(self) -> np.ndarray:
        """For each continuous variable, the least value at which it would match the rest of a row, or a bound."""
        problem, reading = self.problem, self.problem.reading
        # A row that varies cannot vouch for itself.
        typical = reading.matching(self.point, problem.uncertainty.mean, ~problem.sides.varies)
        bounds = np.abs(np.c_[reading.lower, reading.upper])
        bounded = np.minimum(typical, np.where(bounds > 0, bounds, np.inf).min(axis=1))
        return np.where(np.isfinite(typical) & ~reading.integer, bounded, 0)


class Adaptive(Decision):
    """`decide` gives every variable for each outcome, shape (n, variables), with NaN where it finds no values."""

    def __init__(self, problem: Problem, decide: Callable[[np.ndarray], np.ndarray]) -> None:
        super().__init__(problem)
        reading, self.decide = problem.reading, decide
        self.width += len(reading.names) + len(problem.sides.terms.values)
        self._bounded, sides = np.nonzero(
            np.isfinite(np.c_[reading.lower, reading.upper]) & problem.timing.adapts[:, None]
        )
        self._signs = 2.0 * sides[:, None] - 1
        self._ends = np.where(sides, reading.upper[self._bounded], reading.lower[self._bounded])[:, None]
        pairs = zip(self._bounded.tolist(), sides.tolist(), strict=True)
        self.labels = self.rows = self.rows + [f"{reading.names[j]} ({('lower', 'upper')[s]} bound)" for j, s in pairs]

    def report_by_constraint(self) -> None:
        """Give both sides of a range, and both bounds of a variable, one label."""
        reading = self.problem.reading
        self.labels = [reading.lines[i].name for i in self.problem.sides.lines]
        self.labels += [f"{reading.names[j]} (bounds)" for j in self._bounded]

    def costs(self, outcomes: np.ndarray) -> np.ndarray:
        return self._costs(self.cheapest(outcomes), outcomes)

    def cheapest(self, outcomes: np.ndarray) -> np.ndarray:
        """As `decide`, for a decision that may otherwise stop at any values that meet the rows."""
        return self.decide(outcomes)

    def _costs(self, points: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        if (cost := self.problem.reading.cost) is None:
            costs = self._computed(self.problem.instance.cost, points.T, outcomes)
        else:
            costs = _product(cost.factored(points, outcomes))[0]
        return np.where(np.isnan(points).any(axis=1), np.nan, costs)

    def evaluate(self, outcomes: np.ndarray) -> Evaluation:
        problem, points = self.problem, self.decide(outcomes)
        excess = _product(problem.sides.terms.factored(points, outcomes))
        for k in self._curved:
            excess[k] = self._computed(problem.rows[k].expression, points.T, outcomes)
        beyond = self._signs * (points.T[self._bounded] - self._ends)
        return Evaluation(np.r_[excess, beyond], self._costs(points, outcomes), np.isnan(points).any(axis=1))

    def scales(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = self.decide(outcomes)
        if not (solved := ~np.isnan(points).any(axis=1)).any():
            return np.zeros(len(self.rows)), np.zeros(len(self.rows))
        points, outcomes = points[solved], outcomes[solved]
        # A variable that a solver holds still, or at 0, differs from that by a share of what its like come to.
        largest = np.abs(points).max(axis=0)
        like = self._neighbours(largest, np.abs(outcomes).max(axis=0))
        is_dust = (largest <= NOISE / 10 * like) & ~self.problem.reading.integer
        typical = np.where(is_dust & ((largest > 0) | self.problem.timing.adapts), like, largest)
        steady = np.where(is_dust, 0, np.where(np.ptp(points, axis=0) <= 1e-3 * NOISE * largest, points[0], points))
        matrix, products = self.problem.sides.terms.factored(steady, outcomes)
        # A variable that follows a Param can hold their product still, but for rounding.
        is_held = np.ptp(products, axis=1) <= 1e-3 * NOISE * np.abs(products[:, 0])
        is_held &= np.append(np.ptp(steady, axis=0) > 0, False)[self.problem.sides.terms.product_columns]
        products[is_held] = products[is_held, :1]
        _, sizes = self.problem.sides.terms.factored(typical[None], np.median(np.abs(outcomes), axis=0)[None])
        size, swing = abs(matrix) @ sizes[:, 0], abs(matrix) @ spread_of(products)
        spread = spread_of(matrix @ (products - products[:, :1]))
        for k in self._curved:
            values = self._addends(k, steady.T, outcomes)
            size[k], swing[k] = np.median(np.abs(values).sum(axis=0)), spread_of(values).sum()
            spread[k] = spread_of((values - values[:, :1]).sum(axis=0))
            size[k] = size[k] or np.abs(self._addends(k, typical[:, None], outcomes[:1])).sum()
        # Where the variables follow the outcome, what is left of a row's spread may be noise; its terms' is real.
        spread = np.where(spread > 1e3 * NOISE * swing, spread, swing)
        own = typical[self._bounded] + np.abs(self._ends[:, 0])
        return np.r_[size, own], np.r_[spread, spread_of(steady.T[self._bounded])]

    def _neighbours(self, variables: np.ndarray, params: np.ndarray) -> np.ndarray:
        """For each variable, the least value at which it would match a row that others keep busy; or else 0."""
        terms = self.problem.sides.terms
        factors = np.abs(terms.values) * np.append(params, 1)[terms.params]
        sizes = np.bincount(terms.rows, factors * np.append(variables, 1)[terms.columns], len(terms))
        found, kept = np.full(len(variables) + 1, np.inf), factors > 0
        values = sizes[terms.rows[kept]] / factors[kept]
        largest = np.zeros(len(found))
        np.maximum.at(largest, terms.columns[kept], values)
        is_busy = values > 1e3 * NOISE * largest[terms.columns[kept]]
        np.minimum.at(found, terms.columns[kept][is_busy], values[is_busy])
        return np.where(np.isfinite(found), found, 0)[:-1]


def _product(factors: tuple[sparse.csr_array, np.ndarray]) -> np.ndarray:
    return factors[0] @ factors[1]
