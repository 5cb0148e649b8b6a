"""Telling a day that is unlike any that a forecast was learnt from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from hedgerow.errors import listing
from hedgerow.forecasts.columns import Column

BEYOND = 0.1
"""How far a number may lie outside its range, as a share of that range."""
FURTHER = 1.5
"""How much further a day may lie from its nearest neighbour than any that was seen."""
MOST_KEPT, MOST_MEASURED, MOST_NUMBERS = 400, 3000, 30


@dataclass(frozen=True, eq=False)
class Familiar:
    """What was seen: each category's codes, each number's ends, and some days' numbers in whitened coordinates."""

    seen: list[np.ndarray]
    numbers: np.ndarray
    shift: np.ndarray
    whitening: np.ndarray
    kept: np.ndarray
    reach: float

    @classmethod
    def of(cls, columns: Sequence[Column], days: np.ndarray) -> "Familiar":
        pairs = list(zip(columns, days.T, strict=True))
        seen = [
            np.unique(own) if column.kind == "category" else np.array([min(own), max(own)]) for column, own in pairs
        ]
        varied = [k for k, (column, own) in enumerate(pairs) if column.kind == "number" and len(np.unique(own)) > 2]
        numbers = np.array(varied[:MOST_NUMBERS], dtype=int)
        values = days[:: 1 + len(days) // MOST_MEASURED, numbers]
        shift, scale = values.mean(axis=0), days[:, numbers].std(axis=0)
        standard = (values - shift) / scale
        sizes, axes = np.linalg.eigh(standard.T @ standard / len(values))
        whitening = axes / np.sqrt(sizes.clip(1e-4)) / scale[:, None]
        points = np.unique((values - shift) @ whitening, axis=0) if varied else np.zeros((1, 0))
        kept = points[:: 1 + len(points) // MOST_KEPT]
        distances = cdist(points, kept)
        reach = np.where(distances > 0, distances, np.inf).min(axis=1).max() if len(kept) > 1 else 0.0
        return cls(seen, numbers, shift, whitening, kept, FURTHER * max(float(reach), 0.3))

    def doubts(self, columns: Sequence[Column], days: np.ndarray) -> list[str]:
        """For each day, what is unusual about it, or nothing. A later date is not unusual."""
        found = [""] * len(days)
        if len(self.numbers):
            for start in range(0, len(days), MOST_MEASURED):
                points = (days[start : start + MOST_MEASURED, self.numbers] - self.shift) @ self.whitening
                for row in np.flatnonzero(cdist(points, self.kept).min(axis=1) > self.reach):
                    found[start + row] = f"no day had such values of {listing(columns[k].name for k in self.numbers)}"
        for column, seen, values in zip(columns, self.seen, days.T, strict=True):
            if column.kind == "category":
                for row in np.flatnonzero(~np.isin(values, seen)):
                    found[row] = f"{column.name!r} is none of {listing(map(column.shown, seen), 7)}"
            elif column.kind == "number":
                least, most = seen
                room = BEYOND * (most - least) + 1e-9 * abs(most)
                for row in np.flatnonzero((values < least - room) | (values > most + room)):
                    found[row] = f"{column.name!r} is {values[row]:g}, and was only ever from {least:g} to {most:g}"
        return found
