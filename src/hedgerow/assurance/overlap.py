"""Which of the rows that a monitor is given it has checked before.

A user may give only the new rows, a table that has grown, or a window that has moved on. Dates settle which. Without
them the values must, and equal values are no proof where ties are common.
"""

import hashlib
import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.tables.labels import ROUNDED, shown

KEPT_ROWS, DIGITS, RECENT = 200, 12, 8
LONG_MATCH = 30
"""A shorter match that proves nothing is too common to mention."""
FEWEST_KNOWN = 5
"""So many rows, each of them unique and all in their old order, show that a table was edited rather than replaced."""
BY_CHANCE = 1e-3
"""A match that is likelier than this between unrelated rows proves nothing."""
PRINTING: dict[str, Any] = {
    "precision": 10, "threshold": 10**9, "linewidth": 75, "suppress": False, "sign": "-", "floatmode": "maxprec",
    "legacy": False, "formatter": None,
}  # fmt: skip
"""Stored digests are those of the rows as NumPy prints them so."""


@dataclass(frozen=True)
class Checked:
    """The count of rows so far, digests of the `last` of them and of each table given, and the latest date."""

    rows: int
    last: list[str]
    batches: list[str]
    until: pd.Timestamp | None
    recent: np.ndarray
    """The first columns of the last few rows, which are known again after rounding."""

    @classmethod
    def read(cls, state: Mapping[str, Any]) -> "Checked":
        last, batches, until = list(state["last"]), list(state["batches"]), state.get("until")
        if not all(isinstance(own, str) for own in last + batches) or any(len(own) != DIGITS for own in last):
            raise ValueError("its record of the rows that were checked is damaged")
        recent = np.array(state.get("recent", [[]]), dtype=float)
        if recent.ndim != 2:
            raise ValueError("its record of the last rows is damaged")
        latest = pd.Timestamp(str(until)).tz_localize(None) if until else None
        return cls(int(state["rows"]), last, batches, latest, recent)

    def after(
        self, table: np.ndarray, digests: list[str], start: int, dates: pd.DatetimeIndex | None
    ) -> dict[str, Any]:
        """What to store once the rows from `start` on have been checked."""
        return {
            "rows": self.rows + len(digests) - start,
            "last": [*self.last, *digests[start:]][-KEPT_ROWS:],
            "recent": table[-RECENT:, :RECENT].tolist(),
            "batches": [*self.batches, _batch(digests)],
            "until": None if dates is None else max(dates[-1], self.until or dates[-1]).isoformat(),
        }

    def resume(self, table: np.ndarray, digests: list[str], dates: pd.DatetimeIndex | None) -> tuple[int, str]:
        """Where the new rows begin, and a warning if that is a guess."""
        is_again = _batch(digests) in self.batches
        if dates is not None and self.until is not None:
            end = int(dates.searchsorted(self.until, side="right"))
            if not end or is_again or (dates[end - 1] == self.until and self._ends_at(digests, end)):
                return end, ""
            return end, (
                f"The {end:,} row(s) up to {shown(self.until)}, the last date that was checked, are passed over, "
                "though they differ from those checked then. To count a corrected history, save the decision again."
            )
        is_grown = 0 < self.rows <= len(digests) and self._ends_at(digests, self.rows)
        end = len(digests) if is_again else self.rows if is_grown else self._overlap(digests)
        if not end:
            return self._rounded(table) or self._edited(digests)
        matched = slice(0 if is_again else max(0, end - len(self.last)), end)
        if self._chance(table, digests, matched) < BY_CHANCE:
            if is_again or not self.rows < end == len(digests):
                return end, ""
            return end, (
                f"The table ends with the rows last checked, so none counts as new, though {end - self.rows:,} or more "
                "above them were never checked. If the newest come first, put them last, or give each a date such as "
                "2025-01-31."
            )
        if not is_again and not is_grown and end < LONG_MATCH:
            return self._edited(digests)
        start = end if is_grown and end < len(digests) else 0
        return start, (
            f"The first {end:,} row(s) equal rows that were checked before, but such ties could be chance. They are "
            f"taken as {'checked already' if start else 'new'}. To settle it, give the table a column of dates"
            f"{', or use --all-new (all_new= in monitor)' if start else ''}."
        )

    def _rounded(self, table: np.ndarray) -> tuple[int, str] | None:
        """Like `resume`, for a table that holds the rows last checked with other digits."""
        (count, width), own = self.recent.shape, table[:, :RECENT]
        if not FEWEST_KNOWN <= count <= len(table) or width != own.shape[1] or not np.ptp(self.recent, axis=0).any():
            return None
        room, starts = ROUNDED * np.ptp(self.recent, axis=0) + 1e-6 * np.abs(self.recent[0]), len(table) - count + 1
        matches = np.all(
            [(np.abs(own[k : k + starts] - row) <= room).all(axis=1) for k, row in enumerate(self.recent)], axis=0
        )
        if not matches.any():
            return None
        return (end := int(matches.nonzero()[0][-1]) + count), (
            f"The first {end:,} row(s) end with the rows last checked, but for their last digits, and are passed "
            "over. To settle it, give each row a date of its own, or use --all-new (all_new= in monitor)."
        )

    def _edited(self, digests: list[str]) -> tuple[int, str]:
        """Like `resume`, for a table that may hold the rows last checked with some revised, inserted or deleted."""
        here, there = Counter(digests), Counter(self.last)
        places = {digest: k for k, digest in enumerate(self.last) if here[digest] == there[digest] == 1}
        known = [(k, places[digest]) for k, digest in enumerate(digests) if digest in places]
        is_in_order = all(one[1] < other[1] for one, other in itertools.pairwise(known))
        if len(known) < FEWEST_KNOWN or not is_in_order or 2 * len(known) < known[-1][0] - known[0][0]:
            return 0, ""
        end = min(len(digests), known[-1][0] + len(self.last) - known[-1][1])
        return end, (
            f"The first {end:,} row(s) seem to be rows that were checked before, with some changed since, and are "
            "passed over. To settle it, give each row a date of its own, or use --all-new (all_new= in monitor)."
        )

    def _ends_at(self, digests: list[str], end: int) -> bool:
        """Whether the rows before `end` are the last that were checked, as far back as both go."""
        count = min(end, len(self.last))
        return count > 0 and digests[end - count : end] == self.last[-count:]

    def _overlap(self, digests: list[str]) -> int:
        ends = (end for end in range(len(digests), 0, -1) if digests[end - 1 : end] == self.last[-1:])
        return next((end for end in ends if self._ends_at(digests, end)), 0)

    def _chance(self, table: np.ndarray, digests: list[str], matched: slice) -> float:
        """Roughly, of so long a match between unrelated rows. A reading of many digits that came once has no ties."""
        own = digests[matched][-KEPT_ROWS:]
        counts = Counter(digests) | Counter(self.last)
        is_fine = [any(float(f"{value:.4g}") != value for value in row) for row in table[matched][-KEPT_ROWS:].tolist()]
        shares = [
            BY_CHANCE / 10 if fine and counts[digest] == 1 else counts[digest] / counts.total()
            for digest, fine in zip(own, is_fine, strict=True)
        ]
        return math.prod(shares)


def digests_of(table: np.ndarray) -> list[str]:
    with np.printoptions(**PRINTING):
        return [hashlib.sha256(np.array2string(row).encode()).hexdigest()[:DIGITS] for row in table]


def _batch(digests: list[str]) -> str:
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]
