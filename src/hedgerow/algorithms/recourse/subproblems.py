"""The second stages of many outcomes at one first stage, and the cuts that their duals give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.cluster.vq import vq

from hedgerow.algorithms.arrays import factors
from hedgerow.algorithms.recourse.master import Cuts
from hedgerow.decisions.second_stage import LinearStage
from hedgerow.problem.solution import Status
from hedgerow.solvers.batch import Bases
from hedgerow.solvers.clock import charge, expired, now
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import Solving
from hedgerow.solvers.work import for_pivots
from hedgerow.solvers.workers import Shared, spread

CHUNK_ENTRIES, FEWEST_CHUNKS, SMALLEST_CHUNK = 500_000, 8, 50
"""Outcomes go to a worker in chunks of about this many nonzeros in all."""
INTEGER_CHUNK = 10
THREADED_ENTRIES = 2000
"""From this size a second stage spends its time in the solver, which threads can share."""
MOST_FEASIBILITY_CUTS = 5
UNSERVED = 1e-7
TITLE = "The decomposition"


@dataclass(frozen=True, eq=False)
class Sample:
    """Outcomes, their probabilities, and the bundle of each, in rising order."""

    outcomes: np.ndarray
    weights: np.ndarray
    bundles: np.ndarray

    def __getitem__(self, part: slice) -> "Sample":
        return Sample(self.outcomes[part], self.weights[part], self.bundles[part])

    def clustered(self, count: int) -> "Sample":
        """The means of about this many clusters, each within a bundle. Where the cost is convex in the outcome, their
        cuts hold for the whole sample (Jensen's inequality)."""
        spread, labels = self.outcomes.std(axis=0), np.zeros(len(self.weights), dtype=int)
        points, each = self.outcomes / np.where(spread > 0, spread, 1), math.ceil(count / (self.bundles[-1] + 1))
        for bundle in np.unique(self.bundles):
            own = points[members := self.bundles == bundle]
            centres = own[:: math.ceil(len(own) / each)]
            for _ in range(5):
                nearest = np.unique(vq(own, centres)[0], return_inverse=True)[1]
                centres = (_sums(nearest, np.ones(len(own))) @ own) / np.bincount(nearest)[:, None]
            labels[members] = bundle * each + nearest
        shares = _sums(labels, self.weights)
        kept = np.flatnonzero((weights := shares.sum(axis=1)) > 0)
        return Sample((shares @ self.outcomes)[kept] / weights[kept, None], weights[kept], kept // each)


def _sums(labels: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((weights, (labels, np.arange(len(labels)))))


@dataclass(frozen=True, eq=False)
class Parts:
    """A second stage, and the block of each of its rows and columns. A row in no block has -1."""

    stage: LinearStage
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def whole(cls, stage: LinearStage) -> "Parts":
        return cls(stage, np.zeros(len(stage.fixed), dtype=int), np.zeros(len(stage.later), dtype=int))

    @property
    def count(self) -> int:
        return int(self.columns.max()) + 1


class Subproblems:
    """There is a cut for each bundle and block. They bound the master's columns from `first` on."""

    def __init__(self, parts: Parts, sample: Sample, first: int = 0) -> None:
        self._parts, self._sample, self._first, count = Shared(parts), sample, first, len(sample.weights)
        size = max(SMALLEST_CHUNK, min(math.ceil(count / FEWEST_CHUNKS), CHUNK_ENTRIES // parts.stage.entries))
        self._chunks = [sample[start : start + size] for start in range(0, count, size)]
        self._bases = [Bases() for _ in self._chunks]
        self.seconds = 0.0
        """What the last pass over the outcomes took."""

    def at(self, point: np.ndarray, deadline: float) -> tuple[float, Cuts] | None:
        """The mean cost with the integers relaxed, infinite if an outcome has none. None if the time runs out."""
        parts, began = self._parts.value, now()
        pieces = ((point, *own) for own in _until(list(zip(self._chunks, self._bases, strict=True)), deadline))
        found = list(spread(_linear, self._parts, pieces, threads=parts.stage.entries >= THREADED_ENTRIES))
        if len(found) < len(self._chunks):
            return None
        self._bases, self.seconds = [bases for *_, bases in found], now() - began
        owners, values = (np.concatenate([own[k] for own in found]) for k in (0, 1))
        sums, feasibility = _sums(owners, np.ones(len(owners))), Cuts.joined([own[3] for own in found])
        if np.isnan(values).any():
            return math.inf, feasibility
        slopes, owners = _without_dust(sums @ sparse.vstack([own[2] for own in found])), np.unique(owners)
        limits, bundles = (slopes @ point - sums @ values)[owners], owners if self._first == 0 else 0 * owners - 1
        cuts = Cuts.joined([Cuts(slopes[owners], limits, self._first + owners, bundles), feasibility])
        return math.inf if len(feasibility) else float(values.sum()), cuts

    def exactly(self, point: np.ndarray, deadline: float) -> tuple[float, float, np.ndarray] | None:
        """The mean cost with whole integers, a bound below it, and each outcome's second stage. The cost is infinite
        if one has none. None if that is not settled in time."""
        sample, found = self._sample, []
        starts = _until(range(0, len(sample.weights), INTEGER_CHUNK), deadline)
        pieces = ((point, sample[start : start + INTEGER_CHUNK], deadline - now()) for start in starts)
        for own in spread(_integer, self._parts, pieces):
            if own is None or math.isinf(own[0]):
                return own
            found.append(own)
        if len(found) * INTEGER_CHUNK < len(sample.weights):
            return None
        costs, bounds, points = zip(*found, strict=True)
        return sum(costs), sum(bounds), np.vstack(points)


def _until(pieces: list | range, deadline: float) -> Iterator:
    for piece in pieces:
        if expired(deadline, TITLE):
            return
        yield piece


def _linear(
    parts: Parts, piece: tuple[np.ndarray, Sample, Bases]
) -> tuple[np.ndarray, np.ndarray, sparse.csr_array, Cuts, Bases]:
    """For each bundle and block in the chunk, its number, its share of the cost and that share's slopes."""
    (point, sample, bases), stage = piece, parts.stage.fresh()
    found, distances, duals = stage.solve(point, sample.outcomes, bases := bases.copy())
    charge(for_pivots(10 * len(sample.weights), stage.entries))
    terms = stage.fixed.only(stage.fixed.columns < stage.fixed.width)
    moves, shares = -factors(terms, sample.outcomes), _sums(sample.bundles - sample.bundles[0], sample.weights)

    def gathered(values: np.ndarray, blocks: np.ndarray, count: int) -> sparse.csr_array:
        rows, kept = count * np.arange(len(values))[:, None] + blocks, blocks >= 0
        entries = values[:, kept].ravel(), (rows[:, kept].ravel(), np.tile(terms.columns[kept], len(values)))
        return sparse.csr_array(entries, shape=(count * len(values), terms.width))

    values = (
        shares @ (found.points * stage.costs(sample.outcomes)) @ _sums(parts.columns, np.ones(len(parts.columns))).T
    )
    slopes = gathered(shares @ (found.duals[:, terms.rows] * moves), parts.rows[terms.rows], parts.count)
    worst = np.argsort(-distances)[: min(MOST_FEASIBILITY_CUTS, np.count_nonzero(distances > UNSERVED))]
    away = _without_dust(gathered(duals[worst][:, terms.rows] * moves[worst], 0 * terms.rows, 1))
    feasibility = Cuts(away, away @ point - distances[worst], np.full(len(worst), Cuts.NONE), sample.bundles[worst])
    return parts.count * sample.bundles[0] + np.arange(values.size), values.ravel(), slopes, feasibility, bases


def _integer(parts: Parts, piece: tuple[np.ndarray, Sample, float]) -> tuple[float, float, np.ndarray] | None:
    (point, sample, seconds), stage = piece, parts.stage.fresh()
    deadline, (relaxed, distances, _) = now() + seconds, stage.solve(point, sample.outcomes)
    points = relaxed.points
    if (distances > UNSERVED).any():
        return math.inf, math.inf, points
    costs = (points * stage.costs(sample.outcomes)).sum(axis=1)
    bounds = costs.copy()
    for n, outcome in enumerate(sample.outcomes):
        program = stage.program(point, outcome)
        # A row of the first stage alone was judged above. Its last digits must not make these binaries look infeasible.
        room = np.where(abs(program.matrix).sum(axis=1) > 0, 0, np.inf)
        program = replace(program, row_lower=program.row_lower - room, row_upper=program.row_upper + room)
        if np.abs(points[n] - (whole := program.tidy(points[n]))).max() <= 1e-12 and not program.violated(whole, 1e-9):
            continue
        solver = Solver(gap=1e-8).until(deadline)
        found = Solving(solver, mip_heuristic_run_feasibility_jump=False).solve(program)
        if found.status is Status.INFEASIBLE:
            return math.inf, math.inf, points
        if found.status is not Status.OPTIMAL:
            return None
        points[n], costs[n], bounds[n] = found.point, found.objective, found.proved
    return float(sample.weights @ costs), float(sample.weights @ bounds), points


def _without_dust(slopes: sparse.csr_array) -> sparse.csr_array:
    slopes = sparse.csr_array(slopes)
    largest = abs(slopes).max(axis=1).toarray().ravel() if slopes.shape[0] else np.empty(0)
    slopes.data[np.abs(slopes.data) <= 1e-13 * largest.repeat(np.diff(slopes.indptr))] = 0
    slopes.eliminate_zeros()
    return slopes
