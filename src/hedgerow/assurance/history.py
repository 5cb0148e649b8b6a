"""Whether a table's rows remember each other, and how many of them are then worth one independent row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from hedgerow.assurance.copies import originals
from hedgerow.errors import listing
from hedgerow.randomness import stream

FALSE_ALARMS = 0.002
"""The share of truly independent tables that are taken to drift or to be autocorrelated."""
FALSE_SPELLS = 0.02
"""A bound on the share in which a spell is seen. The true share is about a third of it."""
SPELLS = (2, 3, 4, 5, 7, 10, 15, 25, 50)
"""The lengths of spell that are looked for."""
FEWEST_ROWS, MOST_NUMBERS, MOST_COMBINED = 20, 4_000_000, 30
FEWEST_BLOCKS = 6


@dataclass(frozen=True)
class Memory:
    """`span` rows are worth one independent row. It is 1, with no `warnings`, unless dependence was found."""

    span: float = 1.0
    warnings: tuple[str, ...] = ()
    origins: np.ndarray | None = field(default=None, compare=False, repr=False)
    """If some rows are copies, the first row of which each is one."""


INDEPENDENT = Memory()


def memory(
    names: Sequence[str], values: np.ndarray, rows: np.ndarray | None = None, known: np.ndarray | None = None
) -> Memory:
    """A row and its copies are one outcome with a weight, which costs Kish's design effect. The outcomes that are left
    may still depend on each other. Copies are looked for in `rows`, if the values were worked out from those.
    `known` gives the original of each row, as far as the rows' dates show it."""
    origins = originals(values if rows is None else rows)
    origins = origins if known is None else origins[known]
    kept, weights = np.unique(origins, return_counts=True)
    if len(kept) == len(values):
        return _serial(names, values)
    serial, copy = _serial(names, values[kept]), int(np.argmax(origins != np.arange(len(values))))
    span = float(weights @ weights / len(values))
    text = (
        f"{len(values) - len(kept):,} of the {len(values):,} rows seem to be copies (sample {copy + 1} repeats sample "
        f"{origins[copy] + 1}), so about {span:.1f} rows count as one. Delete the copies; or, if the rows are all "
        "that can happen, give them as Scenarios."
    )
    return Memory(span * serial.span, (text, *serial.warnings), origins)


def _serial(names: Sequence[str], values: np.ndarray) -> Memory:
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
    spells = np.r_[_spell_spans(columns), np.zeros(columns.shape[1])]
    if not (found := drifts | repeats | (spells > 0)).any():
        return INDEPENDENT

    def named(marked: np.ndarray) -> str:
        own = np.logical_or(*marked.reshape(2, -1))
        return listing(names[k] for k in kept[own[: len(labels)]]) or "a combination of the columns"

    spans[found] = np.maximum(spans[found], [_initial_sum(series[:, k]) for k in np.flatnonzero(found)])
    span = float(np.maximum(spans, spells)[found].max())
    if not (drifts | repeats).any():
        cause = f"High or low values of {named(spells > 0)} come in spells"
    elif (drifts & (spans > rows / 30)).any() or not repeats.any():
        cause = f"The level or spread of {named(drifts)} drifts down the table, or the rows are sorted"
    else:
        cause = f"The rows of {named(repeats)} are autocorrelated"
    return Memory(
        span, (f"{cause}, so about {span:.1f} rows count as one. A certificate on such rows is approximate.",)
    )


def _spell_spans(columns: np.ndarray) -> np.ndarray:
    """For each column, 0, or the span of its extremes if they come in spells.

    A few short spells hardly move a correlation of ranks, yet they hold all the failures. So this scans the moving
    sums of normal scores. With ties broken at random, those of independent rows are a random permutation.
    """
    (rows, depth), lengths = columns.shape, [length for length in SPELLS if 4 * length <= len(columns)]
    shuffle, normal = stream(0, "ties").permutation(rows), special.ndtri((np.arange(rows) + 0.625) / (rows + 0.25))
    limit = -special.ndtri(FALSE_SPELLS / (2 * depth * len(lengths) * rows))
    spans, scores = np.zeros(depth), np.empty(rows)
    for k, column in enumerate(columns.T):
        scores[shuffle[np.argsort(column[shuffle], kind="stable")]] = normal
        sums = np.r_[0, scores.cumsum()]
        for length in lengths:
            moving = (sums[length:] - sums[:-length]) / math.sqrt(length * (1 - length / rows))
            start = int(np.argmax(np.abs(moving)))
            if abs(moving[start]) > limit:
                beyond = scores * np.sign(moving[start]) > -special.ndtri(0.05)
                spans[k] = max(1.0, spans[k], _initial_sum(_unit(beyond[:, None] * 1.0)[:, 0]))
    return spans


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
