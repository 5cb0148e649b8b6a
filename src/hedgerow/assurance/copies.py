"""Which rows of a table are copies of others, rather than outcomes that happen to be equal.

Counts and rounded readings tie by chance, so equal rows alone prove nothing. Each test here looks for a pattern of
ties that independent rows would not give, whatever their distribution.
"""

import math

import numpy as np
from scipy import special

from hedgerow.randomness import stream

FALSE_ALARMS = 1e-4
"""For each of the tests."""
FEWEST_VALUES = 20
"""With fewer distinct values than this, their spacing says nothing of the readings' precision."""
NATURAL_TIES = 0.2
"""The share of values that may recur with no grid to explain it, as ratios of small counts do."""
LAST_DIGITS = 1e-12
"""Values this close, relative to their size, differ only by the rounding of arithmetic or of a file."""
LONGEST_RUN, MOST_COLUMNS = 4096, 30


def originals(values: np.ndarray) -> np.ndarray:
    """For each row, the first row of which it is a copy, or else itself."""
    values = _snapped(values)
    _, first, kinds, counts = np.unique(hashes(values), return_index=True, return_inverse=True, return_counts=True)
    if _is_one_reading(values[first], counts):
        return first[kinds]
    if len(first) in (1, len(values)):
        return np.arange(len(values))
    if _is_too_even(counts) or _has_favourite_count(counts) or _is_too_fine_to_tie(values[first], counts):
        return first[kinds]
    origins, stuck = _pasted(kinds, counts), _stuck(kinds, counts)
    return origins if stuck is None else np.where(kinds == stuck, first[stuck], origins)


def _snapped(values: np.ndarray) -> np.ndarray:
    """With one value for each cluster that differs only in its last digits. Rounding would split some clusters."""
    snapped = np.array(values, dtype=float, order="F")
    for column in snapped.T if len(values) else ():
        distinct = np.unique(column)
        reach = LAST_DIGITS * np.maximum(np.abs(distinct), np.median(np.abs(distinct)))
        if not (is_apart := np.diff(distinct) > reach[1:]).all():
            lowest, highest = np.flatnonzero(np.r_[True, is_apart]), np.flatnonzero(np.r_[is_apart, True])
            # Many readings on a large offset make a chain of close values, which is no cluster.
            is_tight = distinct[highest] - distinct[lowest] <= reach[highest]
            own = np.searchsorted(distinct[lowest], column, side="right") - 1
            column[:] = np.where(is_tight[own], distinct[lowest][own], column)
    return snapped


def _is_one_reading(distinct: np.ndarray, counts: np.ndarray) -> bool:
    """Whether one row of many digits recurs, beside a few others at most that never do. A round one, such as the
    zero of a rare event, may."""
    if len(counts) >= FEWEST_VALUES or np.count_nonzero(counts > 1) != 1 or counts.max() < FEWEST_VALUES:
        return False
    return any(float(f"{value:.6g}") != float(f"{value:.11g}") for value in distinct[counts.argmax()].tolist())


def _stuck(kinds: np.ndarray, counts: np.ndarray) -> int | None:
    """The kind of row that fills most of the table in one run, if a shuffle would hardly give so long a run. The
    other rows are then too few for `history` to see that the rows depend on each other."""
    rows, kind = len(kinds), int(counts.argmax())
    count, run = int(counts[kind]), int(np.diff(np.flatnonzero(np.r_[True, kinds != kind, True])).max()) - 1
    # The run starts the table or follows another row, and each of its places must draw this kind.
    chance = math.log(rows - count + 1) + np.log((count - np.arange(run)) / (rows - np.arange(run))).sum()
    return kind if 2 * run > rows and chance < math.log(FALSE_ALARMS) else None


def hashes(values: np.ndarray) -> np.ndarray:
    """One integer for each row, which is the same only for equal rows."""
    bits = (np.asarray(values, dtype=float) + 0.0).view(np.uint64)
    odd = stream(0, "rows").integers(2**63, size=values.shape[1], dtype=np.uint64) * np.uint64(2) + np.uint64(1)
    return _mixed(_mixed(bits) * odd).sum(axis=1)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """Whole numbers end in many zero bits, which a product alone would keep."""
    spread = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return spread ^ (spread >> np.uint64(29))


def _is_too_even(counts: np.ndarray) -> bool:
    """Whether all rows come equally often, which even a fair die seldom achieves. This sees a few much copied rows."""
    rows, kinds = int(counts.sum()), len(counts)
    chance = math.lgamma(rows + 1) - kinds * math.lgamma(rows / kinds + 1) - rows * math.log(kinds)
    return bool(np.ptp(counts) == 0) and chance < math.log(FALSE_ALARMS)


def _has_favourite_count(counts: np.ndarray) -> bool:
    """Whether too many rows come exactly k times.

    If f(k) distinct rows come k times among independent ones, the mean of k! f(k) is a sequence of moments. So it is
    log-convex, and f(k) <= sqrt((k + 1) / k) (f(k - 1) + f(k + 1)) / 2 in the mean.
    """
    often = np.r_[np.bincount(counts), 0]
    k = np.flatnonzero(often[2:]) + 2
    odds = np.sqrt((k + 1) / k) / 2
    chances = special.bdtrc(often[k] - 1, often[k - 1] + often[k] + often[k + 1], odds / (1 + odds))
    return bool((chances < FALSE_ALARMS).any())


def _is_too_fine_to_tie(distinct: np.ndarray, counts: np.ndarray) -> bool:
    """Whether rows recur though some column's values lie on no grid, as after resampling.

    On a grid, a value is less likely to come again than to have a neighbour one step away. A few values that come far
    more often than the rest, such as the zeros of rainfall, are true ties.
    """
    if len(counts) < FEWEST_VALUES or counts.var() > 2 * counts.mean():
        return False
    for column in distinct.T[:MOST_COLUMNS]:
        if len(gaps := np.diff(np.unique(column))) >= FEWEST_VALUES - 1:
            padded = np.pad(gaps, 2, constant_values=np.inf)
            step = np.min([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
            neighbours = (np.count_nonzero(np.abs(gaps / step - 1) < 0.15) + 1) / (len(gaps) + 1)
            natural = min(1, max(2 * neighbours, NATURAL_TIES))
            if special.bdtrc(np.count_nonzero(counts > 1) - 1, len(counts), natural) < FALSE_ALARMS:
                return True
    return False


def _pasted(kinds: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Finds runs of rows that come again, and are too improbable to do so by chance."""
    rows = len(kinds)
    origins, keys, length = np.arange(rows), _mixed(kinds.astype(np.uint64) + np.uint64(1)), 1
    # A reading that is held for a while is one event, and `history` counts what that costs.
    surprise = np.r_[0, np.cumsum(np.log(rows / counts)[kinds] * (np.diff(kinds, prepend=-1) != 0))]
    while 2 * length <= min(rows // 2, LONGEST_RUN):
        keys, length = _mixed(_mixed(keys[:-length]) + keys[length:]), 2 * length
        rare = np.flatnonzero(surprise[length:] - surprise[:-length] > math.log(rows**2 / FALSE_ALARMS))
        _, first, runs = np.unique(keys[rare], return_index=True, return_inverse=True)
        if not len(starts := np.flatnonzero(lags := rare - rare[first][runs])):
            if len(rare) == len(keys):
                break
            continue
        latest = np.searchsorted(rare[starts], np.arange(rows), side="right") - 1
        inside = np.flatnonzero((latest >= 0) & (np.arange(rows) < rare[starts][latest] + length))
        origins[inside] = np.minimum(origins[inside], inside - lags[starts][latest[inside]])
    while (origins != origins[origins]).any():
        origins = origins[origins]
    return origins
