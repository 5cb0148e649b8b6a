"""Signs that a table's rows are not independent draws from one distribution, which a certificate assumes."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from hedgerow.errors import listing

FALSE_ALARMS = 0.002
"""The share of truly independent tables that get a warning."""
WEAKEST = 0.1
"""A correlation below this does little harm, however many rows make it significant."""
FEWEST_ROWS, MOST_ROWS, MOST_NUMBERS = 20, 20_000, 2_000_000


def order_warnings(names: Sequence[str], values: np.ndarray) -> list[str]:
    """Rank correlations of each column with the row number, of its spread with the row number, and with the row
    before. Under independence each is about normal with the variance 1 / rows, whatever the distribution."""
    rows = min(len(values), MOST_ROWS, MOST_NUMBERS // len(names))
    if rows < FEWEST_ROWS:
        return []
    limit = max(WEAKEST, -special.ndtri(FALSE_ALARMS / (6 * len(names))) / np.sqrt(rows))
    spaced = _ranks(values[np.linspace(0, len(values) - 1, rows).astype(int)])
    clock, first = _unit(np.arange(rows, dtype=float)[:, None])[:, 0], _ranks(values[:rows])
    drifts = np.maximum(np.abs(clock @ spaced), np.abs(clock @ _ranks(np.abs(spaced)))) > limit
    memory = (first[1:] * first[:-1]).sum(axis=0)
    repeats = (np.abs(memory) > limit) & ~drifts
    found = []
    if drifts.any():
        found.append(
            f"The level or spread of {listing(np.array(names)[drifts].tolist())} drifts down the table, or the rows "
            "are sorted. A certificate assumes independent samples that are like the future: use only recent rows, "
            "or remove the trend."
        )
    if repeats.any():
        found.append(
            f"The rows of {listing(np.array(names)[repeats].tolist())} are autocorrelated (up to "
            f"{np.abs(memory[repeats]).max():.2f} with the row before). A certificate assumes independent samples, so "
            "it may claim too much: keep only rows that lie far enough apart."
        )
    return found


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
