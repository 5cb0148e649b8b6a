"""All the uncertain Params of a problem as one vector u."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from hedgerow.errors import InputError, listing
from hedgerow.problem.sources import Dependent, Distribution, Listed, Samples, Source

MOST_LISTED = 100_000
"""Independent lists of scenarios are combined exactly up to this many outcomes, and drawn from past it."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Independent sources, in order. All samples form one source, as their rows belong together."""

    sources: tuple[Source, ...]

    @classmethod
    def of(cls, names: tuple[str, ...], values: np.ndarray, weights: np.ndarray | None = None) -> "Uncertainty":
        """These outcomes as samples or, with their probabilities, as all that can happen."""
        return cls((Samples(names, values) if weights is None else Listed(names, values, weights),))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for source in self.sources for name in source.names)

    @cached_property
    def mean(self) -> np.ndarray:
        return np.concatenate([source.mean for source in self.sources])

    @cached_property
    def covariance(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([source.covariance for source in self.sources]))

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = zip(*(source.limits for source in self.sources), strict=True)
        return np.concatenate(lower), np.concatenate(upper)

    @property
    def rows(self) -> int | None:
        """The number of samples, or None if outcomes can be drawn without limit."""
        return len(self.table.values) if self.table else None

    @property
    def table(self) -> Samples | None:
        return next((source for source in self.sources if isinstance(source, Samples)), None)

    @cached_property
    def listed(self) -> Listed | None:
        """Every outcome with its probability, if the sources list them all."""
        lists = [source for source in self.sources if isinstance(source, Listed)]
        if len(lists) < len(self.sources) or (len(lists) > 1 and math.prod(len(s.values) for s in lists) > MOST_LISTED):
            return None
        values, weights = np.empty((1, 0)), np.ones(1)
        for source in lists:
            values = np.c_[values.repeat(len(source.values), axis=0), np.tile(source.values, (len(values), 1))]
            weights = np.outer(weights, source.weights).ravel()
        return Listed(self.names, values, weights)

    def spans(self) -> Iterator[tuple[Source, slice]]:
        """Each source with its place in u."""
        start = 0
        for source in self.sources:
            yield source, slice(start, start := start + len(source.names))

    @property
    def dependent(self) -> list[tuple[Dependent, slice]]:
        return [(source, span) for source, span in self.spans() if isinstance(source, Dependent)]

    def subset(self, rows: np.ndarray) -> "Uncertainty":
        """The same with only these rows of the samples."""
        return Uncertainty(
            tuple(replace(s, values=s.values[rows]) if isinstance(s, Samples) else s for s in self.sources)
        )

    def snapped(self) -> "Uncertainty":
        """The same, with values that differ only by rounding made equal, so that no decision can tell them apart."""
        return Uncertainty(
            tuple(
                replace(s, values=np.column_stack(list(map(_snapped, s.values.T))))
                if isinstance(s, Samples | Listed)
                else s
                for s in self.sources
            )
        )

    def finite(self) -> "Uncertainty":
        """The same, with each distribution that has few values as a list of scenarios for each of its Params."""
        parts = (source.listed() if isinstance(source, Distribution) else [source] for source in self.sources)
        return Uncertainty(tuple(source for own in parts for source in own))

    def outcomes(self, start: int, stop: int, rng: np.random.Generator) -> np.ndarray:
        """Rows `start` to `stop` of the samples beside fresh draws of the rest, shape (stop - start, d)."""
        if len(self.sources) == 1 and isinstance(self.sources[0], Distribution):
            return self.sources[0].draw(stop - start, rng)
        values = np.empty((stop - start, len(self.names)), order="F")
        for source, span in self.spans():
            if isinstance(source, Samples):
                values[:, span] = source.values[start:stop]
            else:
                values[:, span] = source.draw(stop - start, rng)
        return values

    def scenarios(self, most: int, rng: np.random.Generator) -> np.ndarray:
        """All the samples, or `most` of them at random if there are more, or `most` draws."""
        if self.rows is not None and self.rows > most:
            return self.subset(np.sort(rng.choice(self.rows, most, replace=False))).outcomes(0, most, rng)
        return self.outcomes(0, self.rows or most, rng)

    def weighted(self, most: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Outcomes and their probabilities: all that are listed, or else as `scenarios`."""
        if self.listed:
            return self.listed.values, self.listed.weights
        outcomes = self.scenarios(most, rng)
        return outcomes, np.full(len(outcomes), 1 / len(outcomes))

    @cached_property
    def deviations(self) -> np.ndarray:
        """Each Param's standard deviation, or 0 if its source states none."""
        found = np.zeros(len(self.names))
        for source, span in self.spans():
            if isinstance(source, Samples):
                found[span] = (source.values - source.values[0]).std(axis=0, ddof=min(1, len(source.values) - 1))
            elif isinstance(source, Distribution | Listed):
                with contextlib.suppress(InputError):
                    found[span] = np.sqrt(source.covariance.diagonal())
        return found

    def in_order(self, names: tuple[str, ...]) -> np.ndarray:
        """A table's rows, with their columns in this order."""
        self.require_names(names)
        if self.table is None or len(self.sources) > 1:
            raise InputError(f"The outcomes of {listing(names)} must be rows of numbers.")
        return self.table.values[:, [self.table.names.index(name) for name in names]]

    def require_names(self, names: tuple[str, ...]) -> None:
        if odd := sorted(set(self.names) ^ set(names)):
            raise InputError(f"The outcomes must cover exactly the problem's uncertain Params; {listing(odd)} differs.")


def rounding(values: np.ndarray) -> np.ndarray:
    """For each column, the distance within which two of its values count as one."""
    return np.maximum(1e-9 * np.ptp(values, axis=0), 1e-13 * np.abs(values).max(axis=0))


def _snapped(column: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(column, return_inverse=True)
    is_first = np.r_[True, np.diff(distinct) > rounding(column)]
    return distinct[is_first][np.cumsum(is_first) - 1][places]
