"""A Markov chain that follows simulated paths (Löhndorf and Shapiro 2019).

A stage's nodes are clusters of the best linear forecast of the future, so they keep as long a memory as matters. Its
outcomes are clusters of its Params within each node, and the transitions are counted.
"""

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster import vq

from hedgerow.decisions.horizon.stages import Horizon, Step

WINDOW = 48
"""The most Params, past and future, that a forecast takes into account."""
MOST_DIRECTIONS, MOST_EXTREMES = 4, 10
FITTED = 3000
"""The most paths that the centres of clusters are fitted to."""


def chain(
    horizon: Horizon,
    paths: np.ndarray,
    columns: np.ndarray,
    has_memory: np.ndarray,
    outcomes: int | None,
    nodes: int | None,
    rng: np.random.Generator,
) -> list[Step]:
    """`paths` has a column for each of the Params `columns`, in the user's units."""
    paths, arrivals, units = np.asfortranarray(paths), horizon.arrivals[columns], horizon.param_units[columns]
    means, spreads = paths.mean(axis=0), (paths - paths[0]).std(axis=0)
    order = np.argsort(arrivals, kind="stable")
    order = order[(has_memory & (spreads > 0))[order]]
    last_read = np.zeros(len(horizon.params), dtype=int)
    for t, stage in enumerate(horizon.stages):
        last_read[stage.reads] = t

    def standard(own: np.ndarray) -> np.ndarray:
        return (paths[:, own] - means[own]) / np.where(spreads[own] > 0, spreads[own], 1)

    steps, before = [], np.zeros(len(paths), dtype=int)
    for t, stage in enumerate(horizon.stages):
        past, future = order[arrivals[order] <= t], order[arrivals[order] > t][:WINDOW]
        past = past[-max(WINDOW, (arrivals[past] == t).sum()) :]
        kept = np.flatnonzero((arrivals <= t) & (last_read[columns] > t) & (spreads > 0))
        past, future = np.union1d(past, kept), np.r_[future, kept]
        lens = _forecast(seen := standard(past), standard(future))
        centres, after = _clusters(seen @ lens, (nodes or 6 + 6 * lens.shape[1]) if lens.size else 1, rng)
        read = np.flatnonzero(np.isin(columns, stage.reads))
        each = -(-(outcomes or max(50 if len(read) == 1 else 100, 4 * len(centres))) // len(centres))
        labels = _outcomes(standard(read), after, each, rng)
        first = np.unique(labels, return_index=True)[1]
        values = np.zeros((len(first), len(stage.reads)))
        values[:, np.searchsorted(stage.reads, columns[read])] = _centres(paths[:, read], labels) / units[read]
        counts = np.bincount(before * len(first) + labels, minlength=(before.max() + 1) * len(first))
        counts = counts.reshape(-1, len(first))
        chances = np.where(counts > 0, counts / counts.sum(axis=1, keepdims=True), np.nan)
        whole = np.zeros((lens.shape[1], len(horizon.params)))
        whole[:, columns[past]] = lens.T * (units / np.where(spreads > 0, spreads, 1))[past]
        marks = (centres + (means[past] / spreads[past]) @ lens)[after[first]]
        options = (np.arange(len(first)),) * len(chances)
        steps.append(Step(values, after[first], options, tuple(chances), sparse.csr_array(whole), marks))
        before = after
    return steps


def _forecast(past: np.ndarray, future: np.ndarray) -> np.ndarray:
    """The few directions in the past that say most of the future, by reduced-rank regression. None may say anything."""
    if not (past.size and future.size):
        return np.zeros((past.shape[1], 0))
    count, gram = len(past), past.T @ past / len(past)
    slopes = np.linalg.solve(gram + 1e-9 * np.eye(len(gram)), past.T @ future / count)
    variances, directions = np.linalg.eigh(slopes.T @ gram @ slopes)
    by_chance = 3 * (past.shape[1] ** 0.5 + future.shape[1] ** 0.5) ** 2 / count
    is_kept = variances > max(by_chance, 0.03 * variances[-1])
    return slopes @ directions[:, is_kept][:, -MOST_DIRECTIONS:]


def _clusters(points: np.ndarray, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """At most `count` centres by k-means, and each point's own."""
    if count == 1 or not points.size:
        return points.mean(axis=0, keepdims=True), np.zeros(len(points), dtype=int)
    few = np.ascontiguousarray(points[:FITTED])
    # The seeds are those of k-means++, which stops by itself where the points have few distinct values.
    seeds, distances = [few[0]], np.square(few - few[0]).sum(axis=1)
    while len(seeds) < count and distances.max() > 1e-18:
        reach = distances.cumsum()
        seeds.append(few[np.searchsorted(reach, (1 - rng.random()) * reach[-1])])
        distances = np.minimum(distances, np.square(few - seeds[-1]).sum(axis=1))
    with warnings.catch_warnings(action="ignore"):  # A cluster may end up empty, and is then left out.
        centres = vq.kmeans2(few, np.array(seeds), minit="matrix", check_finite=False)[0]
    used, labels = np.unique(vq.vq(np.ascontiguousarray(points), centres, check_finite=False)[0], return_inverse=True)
    return centres[used], labels


def _outcomes(points: np.ndarray, nodes: np.ndarray, each: int, rng: np.random.Generator) -> np.ndarray:
    """Each path's outcome. The least and the greatest of a Param are outcomes by themselves, so that rows which must
    hold are planned for at the ends of its range."""
    labels = np.zeros(len(points), dtype=int)
    for node in range(nodes.max() + 1):
        own = np.flatnonzero(nodes == node)
        labels[own] = node * each + _clusters(points[own], each, rng)[1]
    if points.shape[1] <= MOST_EXTREMES:
        for n in {*points.argmin(axis=0).tolist(), *points.argmax(axis=0).tolist()}:
            labels[(points == points[n]).all(axis=1) & (nodes == nodes[n])] = labels.max() + 1
    return np.unique(labels, return_inverse=True)[1]


def _centres(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The clusters' means, stretched to give back the variance that clustering takes away. Whole numbers stay whole."""
    sizes = np.bincount(labels)
    if not points.size:
        return np.zeros((len(sizes), 0))
    mean, variances = points.mean(axis=0), (points - points[0]).var(axis=0)
    centres = np.column_stack([np.bincount(labels, column) for column in points.T]) / sizes[:, None] - mean
    shares = (sizes @ centres**2 / len(points))[variances > 0] / variances[variances > 0]
    stretch = max(shares.mean(), 0.01) ** -0.5 if shares.size else 1.0
    centres = (mean + stretch * centres).clip(points.min(axis=0), points.max(axis=0))
    return np.where((points == points.round()).all(axis=0), centres.round(), centres)
