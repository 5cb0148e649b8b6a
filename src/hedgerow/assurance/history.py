"""Whether a table's rows remember each other, and how many of them are then worth one independent row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hedgerow.errors import listing

FALSE_ALARMS = 0.002
"""The share of truly independent tables that are taken for dependent."""
FEWEST_ROWS, MOST_NUMBERS, MOST_COMBINED = 20, 4_000_000, 30
FEWEST_BLOCKS = 6


@dataclass(frozen=True)
class Memory:
    """`span` rows are worth one independent row. It is 1, with no `warnings`, unless dependence was found."""

    span: float = 1.0
    warnings: tuple[str, ...] = ()


INDEPENDENT = Memory()


def memory(names: Sequence[str], values: np.ndarray) -> Memory:
    """Looks at the ranks of each column's level and spread, and of the columns' principal combinations. Under
    independence their statistics have known laws, whatever the distribution."""
    if len(values) < FEWEST_ROWS or not (varies := np.ptp(values, axis=0) > 0).any():
        return INDEPENDENT
    kept = np.flatnonzero(varies)[: max(1, MOST_NUMBERS // len(values))]
    labels, columns = [repr(names[k]) for k in kept], values[:, kept]
    if 1 < len(kept) <= MOST_COMBINED:
        left, sizes, _ = np.linalg.svd(_unit(columns), full_matrices=False)
        columns = np.c_[columns, left[:, sizes > 1e-6 * sizes[0]]]
    levels = _ranks(columns)
    series, rows = np.c_[levels, _ranks(np.abs(levels).round(12))], len(values)
    counts = [FEWEST_BLOCKS * 4**k for k in range(20) if 3 * FEWEST_BLOCKS * 4**k <= rows]
    alarm = FALSE_ALARMS / series.shape[1] / (2 + len(counts))
    limit = -special.ndtri(alarm / 2) / math.sqrt(rows)
    drifts = np.abs(_unit(np.arange(rows, dtype=float)[:, None])[:, 0] @ series) > limit
    # A column with few distinct values has a lumpier correlation than the normal law allows.
    lumpy = (series**2).max(axis=0) * 4
    repeats, spans = np.einsum("ij,ij->j", series[1:], series[:-1]) > limit + lumpy, np.ones(len(lumpy))
    for count in counts:
        edges = np.linspace(0, rows, count + 1).astype(int)
        ratios = rows * (np.add.reduceat(series, edges[:-1]) ** 2 / np.diff(edges)[:, None]).sum(axis=0) / (count - 1)
        wanders = ratios > special.chdtri(count - 1, alarm) / (count - 1) * (1 + lumpy * math.sqrt(count))
        repeats |= wanders
        spans = np.maximum(spans, np.where(wanders, ratios, 1))
    if not (found := drifts | repeats).any():
        return INDEPENDENT

    def named(marked: np.ndarray) -> str:
        own = np.logical_or(*marked.reshape(2, -1))
        return listing(names[k] for k in kept[own[: len(labels)]]) or "a combination of the columns"

    spans[found] = np.maximum(spans[found], [_initial_sum(series[:, k]) for k in np.flatnonzero(found)])
    span = float(spans[found].max())
    if (drifts & (spans > rows / 30)).any() or not repeats.any():
        cause = f"The level or spread of {named(drifts)} drifts down the table, or the rows are sorted"
    else:
        cause = f"The rows of {named(repeats)} are autocorrelated"
    return Memory(
        span, (f"{cause}, so about {span:.1f} rows count as one. A certificate on such rows is approximate.",)
    )


def _initial_sum(series: np.ndarray) -> float:
    """1 + twice the sum of the autocorrelations, as far as neighbouring pairs add to more than 0 (Geyer 1992)."""
    even = np.fft.irfft(np.abs(np.fft.rfft(series, 2 * len(series))) ** 2)[: len(series) // 2 * 2]
    pairs = even[::2] + even[1::2]
    return float(2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1)


def _ranks(values: np.ndarray) -> np.ndarray:
    """Each column's mid-ranks, centred and of length 1."""
    ranks = np.empty(values.shape, order="F")
    for k, column in enumerate(values.T):
        _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, k] = (counts.cumsum() - counts / 2)[places]
    return _unit(ranks)


def _unit(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0).clip(1e-300)
