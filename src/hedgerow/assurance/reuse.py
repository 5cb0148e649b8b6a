"""Whether a table repeats the rows that shaped a decision, which could then not certify it."""

import numpy as np
from scipy import special

from hedgerow.randomness import stream

RUN = 16
"""Among few distinct values single rows recur by chance, but runs of this many do not."""
FALSE_ALARMS = 1e-4


def overlaps(new: np.ndarray, old: np.ndarray) -> bool:
    """Whether `new` holds more of the rows of `old`, in any order, than a fresh sample would by chance."""
    if len(new) <= 2 * len(old) and _contains(*(_keys(table, old, 1) for table in (new, old))):
        return True
    for length in (1, RUN):
        if min(len(new), len(old)) >= length:
            seen, (used, counts) = _keys(new, old, length), np.unique(_keys(old, old, length), return_counts=True)
            # A fresh row equals one that came once about as often as twice the rows that came twice (Good 1953).
            expected = len(seen) * (2 * np.count_nonzero(counts == 2) + 0.5) / counts.sum()
            if (found := np.isin(used[counts == 1], seen).sum()) and special.pdtrc(
                found - 1, 1.5 * expected
            ) < FALSE_ALARMS:
                return True
    return False


def _contains(seen: np.ndarray, used: np.ndarray) -> bool:
    (keys, counts), ordered = np.unique(used, return_counts=True), np.sort(seen)
    return bool((np.searchsorted(ordered, keys, side="right") - np.searchsorted(ordered, keys) >= counts).all())


def _keys(table: np.ndarray, reference: np.ndarray, length: int) -> np.ndarray:
    """A hash of each run of rows, blind to the last digits that saving a file may change."""
    spread = np.ptp(reference, axis=0)
    whole = np.round((table - reference[0]) / np.where(spread > 0, spread, 1) * 1e9).clip(-1e18, 1e18).astype(np.int64)
    odd = stream(0, "rows").integers(2**62, size=table.shape[1] + length) * 2 + 1
    return np.lib.stride_tricks.sliding_window_view(whole @ odd[length:], length) @ odd[:length]
