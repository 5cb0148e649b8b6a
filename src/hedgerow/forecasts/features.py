"""From days to the numbers that a regression reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hedgerow.forecasts.columns import Column

MOST_LEVELS = 60
YEAR = 365.2425


@dataclass(frozen=True, eq=False)
class Features:
    """A number stands for itself, and a category for one indicator a level. A date gives its weekday, its time of day,
    and its season once a year has been seen. It gives no trend, as one learnt from a few seasons misleads.

    Attributes:
        levels: For each column, the commonest codes of a category. Any other has no indicator.
        ends: Each column's least and greatest value, shape (2, columns).
        timed: Whether each column is a date whose time of day varies.
    """

    kinds: list[str]
    levels: list[np.ndarray]
    ends: np.ndarray
    timed: list[bool]

    @classmethod
    def of(cls, columns: Sequence[Column], days: np.ndarray) -> "Features":
        kinds, levels = [column.kind for column in columns], []
        for kind, values in zip(kinds, days.T, strict=True):
            codes, counts = np.unique(values if kind == "category" else values[:0], return_counts=True)
            levels.append(np.sort(codes[np.argsort(-counts, kind="stable")[:MOST_LEVELS]]))
        timed = [kind == "date" and bool(np.ptp(own % 1) > 0) for kind, own in zip(kinds, days.T, strict=True)]
        return cls(list(kinds), levels, np.array([days.min(axis=0), days.max(axis=0)]), timed)

    def __call__(self, days: np.ndarray) -> np.ndarray:
        parts = [np.empty((len(days), 0))]
        for k, kind in enumerate(self.kinds):
            values, (first, last) = days[:, [k]], self.ends[:, k]
            if kind == "category":
                parts.append(values == self.levels[k])
            elif kind == "number":
                parts.append(values)
            else:
                parts.append(np.floor(values) % 7 == np.arange(7))
                for period in [1.0] * self.timed[k] + [YEAR] * bool(last - first >= 0.95 * YEAR):
                    angles = 2 * np.pi * (values % period) / period * np.array([1, 2])
                    parts += [np.sin(angles), np.cos(angles)]
        return np.hstack(parts)
