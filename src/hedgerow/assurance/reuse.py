"""Whether a table repeats the rows that shaped a decision, which could then not certify it."""

from functools import partial

import numpy as np
from scipy import special

from hedgerow.assurance.copies import hashes, originals
from hedgerow.randomness import stream

RUN = 16
"""Among few distinct values single rows recur by chance, but runs of this many do not."""
FALSE_ALARMS = 1e-4
INSPECTED_ROWS, MOST_DIGITS = 200, 12


def overlaps(new: np.ndarray, old: np.ndarray) -> bool:
    """Whether `new` holds more of the rows of `old`, in any order, than a fresh sample would by chance.
    Either may have been rounded since."""
    distinct = np.unique(originals(old))
    for coarse in (old, new):
        new, old = _rounded_like(coarse, new, old)
    return _shares_rows(new, old) or (len(distinct) < len(old) and _shares_rows(new, old[distinct]))


def _shares_rows(new: np.ndarray, old: np.ndarray) -> bool:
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
    odd = stream(0, "runs").integers(2**62, size=length) * 2 + 1
    return np.lib.stride_tricks.sliding_window_view(hashes(whole).view(np.int64), length) @ odd


def _rounded_like(model: np.ndarray, new: np.ndarray, old: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both tables, with each column rounded in the coarsest way that leaves that column of `model` as it is."""
    model = model[:: max(1, len(model) // INSPECTED_ROWS)]
    ways = [partial(way, digits=digits) for way in (_to_decimals, _to_figures) for digits in range(MOST_DIGITS)]
    ways.append(partial(_to_single))
    with np.errstate(all="ignore"):
        # Single precision is printed with the fewest digits that give it back, which may differ from it in the last.
        few = model[: INSPECTED_ROWS // 10]
        is_printed = (few.astype(np.float32).astype(str).astype(float) == few).all(axis=0)
        fits = np.array([np.isclose(way(model), model, rtol=1e-14, atol=0).all(axis=0) for way in ways])
        fits[-1] |= is_printed
        nearby = model + (np.abs(model) + 1e-300) * stream(0, "nearby").random((len(model), 1))
        losses = np.array([np.abs(way(nearby) - nearby).sum(axis=0) for way in ways])
        chosen = np.where(fits.any(axis=0), np.where(fits, losses, -1).argmax(axis=0), -1)
        tables = new.copy(), old.copy()
        for k in np.unique(chosen[chosen >= 0]):
            for table in tables:
                rounded = ways[k](own := table[:, chosen == k])
                table[:, chosen == k] = np.where(np.isfinite(rounded), rounded, own)
    return tables


def _to_decimals(values: np.ndarray, digits: int) -> np.ndarray:
    return values.round(digits)


def _to_figures(values: np.ndarray, digits: int) -> np.ndarray:
    unit = 10 ** (np.floor(np.log10(np.abs(values).clip(1e-200))) - digits)
    return (values / unit).round() * unit


def _to_single(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32).astype(float)
