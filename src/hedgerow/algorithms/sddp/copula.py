"""More paths like those of a table. No two of its rows share a past, so as a tree it would show the whole future."""

import math

import numpy as np
from scipy import special, stats

ENOUGH_ROWS = 2000
"""A table this long is used as it is."""
CANDIDATES, MOST_PARENTS = 200, 12


def resampled(table: np.ndarray, arrivals: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each column keeps its own values. They are tied by a Gaussian copula, in which each column depends on the few
    before it that the extended Bayesian information criterion supports (Chen and Chen 2008)."""
    rows = len(table)
    if rows >= ENOUGH_ROWS or not np.ptp(arrivals):
        return table[np.resize(rng.permutation(rows), count)]
    scores = special.ndtri((stats.rankdata(table, axis=0) - 0.5) / rows)
    scores -= scores.mean(axis=0)
    scores /= np.maximum(scores.std(axis=0), 1e-12)
    order, drawn = np.argsort(arrivals, kind="stable"), np.zeros((count, table.shape[1]), order="F")
    for place, k in enumerate(order):
        before = order[max(0, place - CANDIDATES) : place]
        parents = before[_parents(scores[:, before], scores[:, k])]
        slopes = np.linalg.lstsq(scores[:, parents], scores[:, k])[0]
        noise = (scores[:, k] - scores[:, parents] @ slopes).std()
        own = drawn[:, parents] @ slopes + noise * rng.standard_normal(count)
        drawn[:, k] = own / (own.std() or 1)
    places = (special.ndtr(drawn) * rows).astype(int).clip(0, rows - 1)
    return np.take_along_axis(np.sort(table, axis=0), places, axis=0)


def _parents(candidates: np.ndarray, target: np.ndarray) -> list[int]:
    """By forward selection."""
    rows, chosen = len(target), list[int]()
    while candidates.size and len(chosen) < min(MOST_PARENTS, rows // 4) and (left := target @ target) > 1e-9:
        lengths = np.square(candidates).sum(axis=0)
        gains = np.where(lengths > 1e-9, (target @ candidates) ** 2 / lengths.clip(1e-9), 0)
        best = int(gains.argmax())
        # The columns just before are the likely parents, so they are not charged for the search among all.
        penalty = math.log(rows) + 2 * math.log(candidates.shape[1] - best)
        if -rows * math.log(max(1 - gains[best] / left, 1e-300)) <= penalty:
            break
        chosen.append(best)
        unit = candidates[:, best] / lengths[best] ** 0.5
        target, candidates = target - unit * (unit @ target), candidates - np.outer(unit, unit @ candidates)
    return chosen
