"""The stages and the smallest state of a model that is written as if the future were known.

A row belongs to the first stage that knows all its variables and Params. Its terms in earlier ones are linear forms in
the past, and a basis of those forms is the state. Each entry of that state is then one more row of the stage before,
so a pass from the last stage to the first finds lags and running sums alike.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.decisions.horizon.stages import Horizon, Stage, State
from hedgerow.problem.problem import Problem
from hedgerow.solvers.program import Program
from hedgerow.solvers.scaling import fitted

MOST_FACTORED = 1_000_000
"""A block of forms with more entries than this is taken as it is."""
MOST_APART, RANK = 30, 1e-12
NAMED_TERMS = 4


class _Terms(NamedTuple):
    """As in `Terms`, the last column and the last Param stand for 1."""

    rows: np.ndarray
    columns: np.ndarray
    params: np.ndarray
    values: np.ndarray

    def only(self, marked: np.ndarray) -> "_Terms":
        return _Terms(*(part[marked] for part in self))


def timetable(problem: Problem, apart: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The stage of each variable and of each Param, counted from 0. Variables that see the same share a stage.

    A stage that decides nothing joins the next, unless they are kept `apart`, as a nested measure needs.
    """
    timing = problem.timing
    moments = np.unique(timing.observed[np.isfinite(timing.observed)])
    known = np.searchsorted(moments, timing.decided, side="right") * timing.staged
    levels = np.arange(len(moments) + 1) if apart else np.unique(np.r_[0, known])
    return np.searchsorted(levels, known), np.searchsorted(levels, np.searchsorted(moments, timing.observed) + 1)


def find_stages(problem: Problem, apart: bool = False) -> Horizon:
    """The problem must be linear."""
    return _Staging(problem, apart).horizon()


def placed_lines(problem: Problem, horizon: Horizon) -> tuple[np.ndarray, np.ndarray]:
    """Each line's stage, whose first rows are its lines in order, and the factor by which it is scaled there."""
    staging = _Staging(problem, apart=not np.array_equal(timetable(problem)[1], horizon.arrivals))
    return staging.placed()[1][:-1], staging.factors[:-1]


@dataclass
class _Staging:
    problem: Problem
    apart: bool

    def __post_init__(self) -> None:
        problem, reading, known = self.problem, self.problem.reading, self.problem.uncertainty
        lines, cost = reading.terms, reading.cost
        assert cost is not None
        self.width, self.depth, self.height = lines.width, lines.depth, len(lines)
        self.settled, self.arrivals = (np.append(own, -1) for own in timetable(problem, self.apart))
        typical = np.abs(known.mean) + known.deviations
        typical = np.where(typical > 0, typical, 1)
        (matrix, constants), prices = lines.at(typical), cost.at(typical)[0].toarray()[0]
        # A limit that is 0 but for rounding must set no unit.
        dust = RANK * (abs(lines.given(np.zeros(self.width))) @ np.append(typical, 1))
        limits = np.array([reading.floors, reading.ceilings]) - constants
        limits[np.abs(limits) <= dust] = 0
        ends = limits[0], limits[1], reading.lower, reading.upper
        scaling = fitted(Program(prices, 0.0, matrix, *ends, reading.integer), np.full(self.width, np.nan))
        self.units, self.param_units = np.append(scaling.units, 1), np.append(2 ** np.log2(typical).round(), 1)
        self.factors = np.append(scaling.rows, scaling.cost)
        rows = np.r_[lines.rows, np.full(len(cost.values), self.height)]
        columns, params = np.r_[lines.columns, cost.columns], np.r_[lines.params, cost.params]
        values = np.r_[lines.values, cost.values] * self.factors[rows] * self.units[columns] * self.param_units[params]
        self.terms = _Terms(rows, columns, params, values).only(values != 0)
        self.ranges = np.c_[[reading.lower, reading.upper], [1, 1]] / self.units
        self.param_ranges = np.c_[np.array(known.limits), [1, 1]] / self.param_units
        self.soft = np.zeros((self.height, 2), dtype=bool)
        self.soft[problem.sides.lines, (problem.sides.signs > 0).astype(int)] = ~problem._hard

    def placed(self) -> tuple[np.ndarray, np.ndarray]:
        """The first stage that knows each term, and the first that knows all of each line."""
        terms = self.terms
        latest = np.maximum(self.settled[terms.columns], self.arrivals[terms.params]).clip(0)
        of_line = np.zeros(self.height + 1, dtype=int)
        np.maximum.at(of_line, terms.rows, latest)
        return latest, of_line

    def horizon(self) -> Horizon:
        problem, terms, (latest, of_line) = self.problem, self.terms, self.placed()
        of_term = np.where(terms.rows == self.height, latest, of_line[terms.rows])
        is_held = np.bincount(terms.columns, minlength=self.width + 1) > 0
        stages, carried = [], terms.only(np.zeros(len(latest), dtype=bool))
        for t in range(max(self.settled.max(), self.arrivals.max()), -1, -1):
            variables, lines = np.flatnonzero((self.settled == t) & is_held), np.flatnonzero(of_line[:-1] == t)
            stage, carried = self._stage(t, variables, lines, terms.only(of_term == t), carried)
            stages.append(stage)
        return Horizon(
            problem.names, tuple(problem.variable_names), problem.timing.observed,
            np.where(problem.timing.staged, problem.timing.decided, -np.inf), self.arrivals[:-1], self.units[:-1],
            self.param_units[:-1], problem.sense / float(self.factors[-1]), problem.reading.resting,
            tuple(stages[::-1]),
        )  # fmt: skip

    def _stage(
        self, t: int, variables: np.ndarray, lines: np.ndarray, own: _Terms, carried: _Terms
    ) -> tuple[Stage, _Terms]:
        """`carried` defines the outgoing state, an entry in each row. Also returns what defines the incoming one."""
        sizes = np.bincount(carried.rows)
        is_plain = (sizes[carried.rows] == 1) & (self.settled[carried.columns] == t) & (carried.params == self.depth)
        is_plain &= carried.values == 1
        added, carried, plain = np.unique(carried.rows[~is_plain]), carried.only(~is_plain), carried.only(is_plain)
        height, free, new = len(lines) + len(added), len(variables) + len(added), np.arange(len(added))
        outgoing = np.zeros(len(sizes), dtype=int)
        outgoing[plain.rows], outgoing[added] = np.searchsorted(variables, plain.columns), len(variables) + new
        own = own._replace(rows=np.where(own.rows == self.height, height, np.searchsorted(lines, own.rows)))
        carried = carried._replace(rows=len(lines) + np.searchsorted(added, carried.rows))
        terms = _Terms(*map(np.concatenate, zip(own, carried, strict=True)))

        settled, arrivals = self.settled[terms.columns], self.arrivals[terms.params]
        is_past = (settled < t) & ((settled >= 0) | ((arrivals >= 0) & (arrivals < t)))
        definitions, weighted = self._reduced(t, terms.only(is_past))
        incoming, now = self._state(definitions), terms.only(~is_past)
        reads = np.setdiff1d(np.r_[now.params, np.flatnonzero(self.arrivals == t)], self.depth)
        is_variable, places = now.columns < self.width, np.searchsorted(reads, now.params)
        columns = np.where(is_variable, np.searchsorted(variables, now.columns), free + len(incoming) + places)
        parts = (
            (now.rows, columns, np.where(is_variable, places, len(reads)), now.values),
            (weighted.rows, free + weighted.columns, np.searchsorted(reads, weighted.params), weighted.values),
            (len(lines) + new, len(variables) + new, np.full(len(new), len(reads)), -np.ones(len(new))),
        )
        reading, zeros, timing = self.problem.reading, np.zeros(len(added)), self.problem.timing
        moments = timing.decided[(self.settled[:-1] == t) & (timing.staged | (reading.lower < reading.upper))]
        if not len(moments) and t < self.arrivals.max():
            moments = timing.observed[self.arrivals[:-1] == t]
        moments = moments[np.isfinite(moments)]
        stage = Stage(
            f"{moments.max():g}" if len(moments) else "end" if t else "start", variables, reads, incoming, outgoing,
            np.r_[self.ranges[0, variables], zeros - np.inf], np.r_[self.ranges[1, variables], zeros + np.inf],
            np.r_[reading.integer[variables], zeros > 0], np.r_[reading.floors[lines] * self.factors[lines], zeros],
            np.r_[reading.ceilings[lines] * self.factors[lines], zeros],
            np.r_[self.soft[lines], np.zeros((len(added), 2), dtype=bool)],
            *map(np.concatenate, zip(*parts, strict=True)),
        )  # fmt: skip
        return stage, definitions

    def _reduced(self, t: int, past: _Terms) -> tuple[_Terms, _Terms]:
        """The state in terms of the past, and the stage's terms in that state. A Param of this stage stays a factor."""
        is_new, step = self.arrivals[past.params] == t, self.depth + 1
        forms, across = np.unique(past.rows * step + np.where(is_new, past.params, self.depth), return_inverse=True)
        pairs, along = np.unique(past.columns * step + np.where(is_new, self.depth, past.params), return_inverse=True)
        # Cuts from a stage with integers are tight at a binary state, and need not be at a sum of binaries.
        columns, integer = pairs // step, np.append(self.problem.reading.integer, False)
        is_binary = integer[columns] & (np.diff(self.ranges[:, columns], axis=0)[0] <= 1) & (pairs % step == self.depth)
        matrix = sparse.csr_array((past.values, (across, along)), shape=(len(forms), len(pairs)))
        weights, basis = _factored(matrix, is_binary & integer[self.settled >= t].any())
        rows, factors = np.divmod(forms[weights.row], step)
        return (
            _Terms(basis.row.astype(int), columns[basis.col], pairs[basis.col] % step, basis.data),
            _Terms(rows, weights.col.astype(int), factors, weights.data),
        )

    def _state(self, terms: _Terms) -> State:
        count = terms.rows.max(initial=-1) + 1
        with np.errstate(invalid="ignore"):
            corners = terms.values * self.ranges[:, None, terms.columns] * self.param_ranges[None, :, terms.params]
        corners = np.where(np.isnan(corners), 0, corners).reshape(4, -1)
        is_whole = np.append(self.problem.reading.integer, False)[terms.columns] & (terms.params == self.depth)
        is_whole &= terms.values == terms.values.round()
        order = np.lexsort((terms.params, terms.columns, terms.rows))
        slopes = (terms.values / self.units[terms.columns] / self.param_units[terms.params])[order]
        starts = np.searchsorted(terms.rows[order], np.arange(count + 1))
        names = tuple(
            self._named(terms.only(order[a:b])._replace(values=slopes[a:b] / slopes[a])) for a, b in pairwise(starts)
        )
        lower, upper = (np.bincount(terms.rows, end, count) for end in (corners.min(axis=0), corners.max(axis=0)))
        return State(names, 1 / slopes[starts[:-1]], lower, upper, np.bincount(terms.rows, ~is_whole, count) == 0)

    def _named(self, terms: _Terms) -> str:
        def word(k: int) -> str:
            value, j, p = terms.values[k], terms.columns[k], terms.params[k]
            parts = [f"{abs(value):.6g}"] * (not np.isclose(abs(value), 1))
            parts += self.problem.names[p : p + 1] + tuple(self.problem.variable_names[j : j + 1])
            return ("+ " if value > 0 else "- ") + " ".join(parts)

        count = len(terms.values)
        words = [*map(word, range(count))] if count <= NAMED_TERMS else [word(0), word(1), "+ ...", word(count - 1)]
        return " ".join(words).removeprefix("+ ")


def _factored(forms: sparse.csr_array, apart: np.ndarray) -> tuple[sparse.coo_array, sparse.coo_array]:
    """forms = weights basis, with as few rows in the basis as can be. It keeps single columns where that adds none,
    and in a small block whose columns are all marked `apart`."""
    height, width = forms.shape
    if not forms.nnz:
        return sparse.coo_array((height, 0)), sparse.coo_array((0, width))
    _, blocks = connected_components(sparse.block_array([[None, forms], [forms.T, None]]), directed=False)
    is_plain = np.bincount(blocks[height:])[blocks[height:]] == 1
    weights, bases = [], []
    for block in np.unique(blocks[height:][~is_plain]):
        rows, columns = np.flatnonzero(blocks[:height] == block), np.flatnonzero(blocks[height:] == block)
        own = forms[rows]
        highest, lowest = (end.toarray().ravel() for end in (own.max(axis=1), own.min(axis=1)))
        sizes = np.where(highest >= -lowest, highest, lowest)
        own = sparse.csr_array((own.data / sizes.repeat(np.diff(own.indptr)), own.indices, own.indptr), own.shape)
        kept, mix = _independent(own[:, columns])
        if len(kept) >= len(columns) or (apart[columns].all() and len(columns) <= MOST_APART):
            is_plain[columns] = True
            continue
        entries = (mix.data * sizes[mix.row], (rows[mix.row], mix.col))
        weights.append(sparse.coo_array(entries, shape=(height, len(kept))))
        bases.append(own[kept])
    single = sparse.eye_array(width, format="csr")[np.flatnonzero(is_plain)]
    return sparse.hstack([forms @ single.T, *weights]).tocoo(), sparse.vstack([single, *bases]).tocoo()


def _independent(forms: sparse.csr_array) -> tuple[np.ndarray, sparse.coo_array]:
    """Some of the rows, and the weights that give every row from them. Each entry is checked, however small."""
    height, width = forms.shape
    if height > 1 and height * width <= MOST_FACTORED:
        dense = forms.toarray()
        dense /= np.abs(dense).max(axis=0)
        triangle, order = linalg.qr(dense.T, mode="r", pivoting=True)
        rank = np.count_nonzero(np.abs(triangle.diagonal()) > RANK * abs(triangle[0, 0]))
        mix = np.zeros((height, rank))
        mix[order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
        mix[np.abs(mix) < RANK] = 0
        basis = dense[order[:rank]]
        if (np.abs(mix @ basis - dense) <= 100 * RANK * (np.abs(mix) @ np.abs(basis))).all():
            return order[:rank], sparse.coo_array(mix)
    return np.arange(height), sparse.eye_array(height, format="coo")
