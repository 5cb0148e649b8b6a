"""Benders' master: the first stage, columns that estimate the recourse's cost, and the cuts that bound them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import sparse

from hedgerow.solvers.program import Program


@dataclass(frozen=True, eq=False)
class Cuts:
    """slopes x - estimate[owner] <= limit. A cut rests on the outcomes of its bundle, or on all where that is -1."""

    slopes: sparse.csr_array
    limits: np.ndarray
    owners: np.ndarray
    bundles: np.ndarray
    NONE: ClassVar[int] = -1
    """The owner of a feasibility cut."""
    TOTAL: ClassVar[int] = -2
    """The owner of a cut on the sum of the bundles' estimates."""

    def __len__(self) -> int:
        return len(self.limits)

    def __getitem__(self, marked: np.ndarray) -> "Cuts":
        kept = np.flatnonzero(marked)
        return Cuts(self.slopes[kept], self.limits[kept], self.owners[kept], self.bundles[kept])

    @classmethod
    def joined(cls, parts: Sequence["Cuts"]) -> "Cuts":
        rest = (np.concatenate([getattr(part, name) for part in parts]) for name in ("limits", "owners", "bundles"))
        return cls(sparse.vstack([part.slopes for part in parts], format="csr"), *rest)

    @classmethod
    def one(cls, slopes: np.ndarray, limit: float, owner: int) -> "Cuts":
        return cls(sparse.csr_array(slopes[None]), np.array([limit]), np.array([owner]), np.array([-1]))

    def levels(self, point: np.ndarray) -> np.ndarray:
        return self.slopes @ point - self.limits


class Master:
    """There is an estimate for each bundle of outcomes, and their sum is the cost. There is also one for each block of
    a relaxed second stage, and their sum is no greater."""

    def __init__(self, base: Program, bundles: int, blocks: int) -> None:
        self.base, self.width, self.bundles, self._count = base, len(base.cost), bundles, bundles + blocks
        self._bare = base.with_columns(
            np.r_[np.ones(bundles), np.zeros(blocks)], *np.outer([-1, 1], np.full(self._count, np.inf))
        )
        if blocks:
            link = sparse.csr_array(np.r_[np.zeros(self.width), -np.ones(bundles), np.ones(blocks)][None])
            self._bare = self._bare.with_rows(link, np.array([-np.inf]), np.zeros(1))
        none = np.empty(0, dtype=int)
        self.cuts, self.program = Cuts(sparse.csr_array((0, self.width)), np.empty(0), none, none), self._bare

    def add(self, cuts: Cuts, point: np.ndarray | None = None) -> bool:
        """Given the point that they were made at, only those that say something new of it. Whether any was added."""
        if point is not None:
            levels, sizes = cuts.levels(point), abs(cuts.slopes) @ np.abs(point) + np.abs(cuts.limits)
            cuts = cuts[(cuts.owners < 0) | (levels > self._estimates(point)[cuts.owners.clip(0)] + 1e-12 * sizes)]
        if len(cuts):
            own, total = np.flatnonzero(cuts.owners >= 0), np.flatnonzero(cuts.owners == Cuts.TOTAL)
            rows = np.r_[own, total.repeat(self.bundles)]
            columns = np.r_[cuts.owners[own], np.tile(np.arange(self.bundles), len(total))]
            estimates = sparse.csr_array((-np.ones(len(rows)), (rows, columns)), shape=(len(cuts), self._count))
            matrix = sparse.hstack([cuts.slopes, estimates], format="csr")
            self.program = self.program.with_rows(matrix, np.full(len(cuts), -np.inf), cuts.limits)
            self.cuts = Cuts.joined([self.cuts, cuts])
        return bool(len(cuts))

    def keep(self, marked: np.ndarray) -> None:
        cuts, self.cuts, self.program = self.cuts[marked], self.cuts[marked & False], self._bare
        self.add(cuts)

    @property
    def relaxation(self) -> Program:
        return replace(self.program, integer=np.zeros_like(self.program.integer))

    def _estimates(self, point: np.ndarray) -> np.ndarray:
        found, owned = np.full(self._count, -np.inf), self.cuts.owners >= 0
        np.maximum.at(found, self.cuts.owners[owned], self.cuts.levels(point)[owned])
        return found

    def completed(self, point: np.ndarray) -> np.ndarray:
        """A first stage, with the least estimates that the cuts allow."""
        estimates, totals = self._estimates(point), self.cuts.levels(point)[self.cuts.owners == Cuts.TOTAL]
        blocks = estimates[self.bundles :]
        least = max(totals.max(initial=-np.inf), blocks.sum() if len(blocks) else -np.inf)
        estimates = np.where(np.isfinite(estimates), estimates, 0)
        estimates[0] += max(0.0, least - estimates[: self.bundles].sum())
        return np.r_[point, estimates]
