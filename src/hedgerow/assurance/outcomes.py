"""A repeatable stream of outcomes, in chunks of bounded memory."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hedgerow.errors import InputError
from hedgerow.problem.uncertainty import Uncertainty

CHUNK_NUMBERS = 1_000_000
KEPT_NUMBERS = 20_000_000
"""Outcomes that will be used again stay in memory up to this many numbers (160 MB), and are redrawn past it."""
MAX_SAMPLES = 10**9


class Outcomes:
    """The same outcomes on every pass: all rows of a table, all listed scenarios, or `count` draws.

    Columns follow `order`, if given. Listed scenarios have `weights`, which average 1.
    """

    def __init__(
        self,
        uncertainty: Uncertainty,
        count: int,
        rng: np.random.Generator,
        *,
        keep: bool = False,
        order: tuple[str, ...] | None = None,
    ) -> None:
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= MAX_SAMPLES:
            raise InputError(f"The number of samples must be a whole number from 1 to {MAX_SAMPLES:,}; got {count!r}.")
        self.uncertainty = uncertainty
        listed = uncertainty.listed
        self.count = len(listed.values) if listed else uncertainty.rows or int(count)
        self.weights = self.count * listed.weights if listed else None
        self._rng = rng
        place = {name: k for k, name in enumerate(uncertainty.names)}
        self._columns = slice(None) if order is None or order == uncertainty.names else [place[n] for n in order]
        self._kept: list[np.ndarray] | None = None
        if keep and self.count * len(uncertainty.names) <= KEPT_NUMBERS:
            self._kept = [np.asfortranarray(chunk) for chunk in self._draw()]

    def blocks(self, decision: Callable[[], dict[int, Any]] = dict) -> Iterator[np.ndarray]:
        """Arrays of shape (n, d). `decision` gives the variables' values, if a source depends on them."""
        realisers = [(source.realiser(decision()), span) for source, span in self.uncertainty.dependent]
        for raw in self._kept or self._draw():
            chunk = raw.copy(order="F") if realisers else raw
            for realise, span in realisers:
                chunk[:, span] = realise(raw[:, span])
            yield chunk[:, self._columns]

    def _draw(self) -> Iterator[np.ndarray]:
        if self.uncertainty.listed:
            yield self.uncertainty.listed.values
            return
        rng, step = copy.deepcopy(self._rng), max(1, CHUNK_NUMBERS // len(self.uncertainty.names))
        for start in range(0, self.count, step):
            yield self.uncertainty.outcomes(start, min(start + step, self.count), rng)
