"""What is known about a group of uncertain Params: samples of them, their distribution, or a set that holds them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from hedgerow.errors import InputError, listing
from hedgerow.randomness import stream

MOMENT_DRAWS = 100_000
"""Draws that estimate the moments of a distribution which does not state them."""
MOST_CORRELATED = 3000
MOST_VALUES = 1000
"""Of a discrete distribution that is taken as a list."""


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """Knowledge of d Params. Different sources are independent."""

    names: tuple[str, ...]

    @property
    @abstractmethod
    def mean(self) -> np.ndarray:
        """The nominal values, shape (d,)."""

    @property
    def covariance(self) -> sparse.csr_array:
        raise InputError(f"{listing(self.names)} has no covariance to shape a set. Give the set a scale or covariance.")

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest values, which may be infinite."""
        return np.full(len(self.names), -np.inf), np.full(len(self.names), np.inf)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Independent outcomes, shape (count, d)."""
        raise InputError(
            f"{listing(self.names)} is known only to lie in a set, which gives no probabilities. "
            "Describe it by samples or a distribution, or pass some to validate."
        )


@dataclass(frozen=True, eq=False)
class Samples(Source):
    values: np.ndarray
    """Shape (rows, d)."""
    origins: np.ndarray | None = None
    """If the rows' dates show some to be copies, the first row of which each is one."""

    @cached_property
    def mean(self) -> np.ndarray:
        return self.values.mean(axis=0)

    @cached_property
    def covariance(self) -> sparse.csr_array:
        if len(self.values) < 2:
            raise InputError(f"A covariance needs at least 2 rows of {listing(self.names)}; there is 1.")
        if len(self.names) > MOST_CORRELATED:
            raise InputError(
                f"A covariance of {len(self.names):,} Params is past the limit of {MOST_CORRELATED:,}. Give the set a "
                "scale, or use a budget set."
            )
        return sparse.csr_array(np.atleast_2d(np.cov(self.values - self.values[0], rowvar=False)))

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.values.min(axis=0), self.values.max(axis=0)


@dataclass(frozen=True, eq=False)
class Listed(Source):
    """Every outcome that can happen, shape (count, d), with its probability."""

    values: np.ndarray
    weights: np.ndarray

    @cached_property
    def mean(self) -> np.ndarray:
        return self.weights @ self.values

    @cached_property
    def covariance(self) -> sparse.csr_array:
        shifted = self.values - self.values[0]
        centred = shifted - self.weights @ shifted
        return sparse.csr_array(centred.T @ (self.weights[:, None] * centred))

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.values.min(axis=0), self.values.max(axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.values[rng.choice(len(self.values), count, p=self.weights)]


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Every outcome that can happen: a set for `Robust`, and an exact distribution for the other methods.

    Attributes:
        outcomes: An array with a row for each outcome, or a table whose columns name the Params.
        probabilities: One for each outcome, or the name of the table's column that holds them. By default, equal.
    """

    outcomes: Any
    probabilities: Any = None


@dataclass(frozen=True, eq=False)
class Distribution(Source):
    """A SciPy distribution, or anything with `rvs(size, random_state)`. A univariate one is drawn for each Param."""

    law: Any

    def __post_init__(self) -> None:
        try:
            self.draw(2, stream(0, "trial"))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The distribution of {listing(self.names)} cannot give {len(self.names)} value(s) a draw: {error}"
            ) from None

    @property
    def _univariate(self) -> bool:
        return hasattr(self.law, "ppf") or hasattr(self.law, "icdf")

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        shape = (count, len(self.names))
        if not hasattr(self.law, "rvs"):
            batch = np.shape(self.law.median())
            values = self.law.sample(count if batch else shape, rng=rng)
        else:
            values = self.law.rvs(size=shape if self._univariate else count, random_state=rng)
        return np.asarray(values, dtype=float).reshape(shape)

    def listed(self) -> list[Source]:
        """A source for each Param, with every value and its probability, if those are few. Otherwise itself."""
        if not (self._univariate and hasattr(self.law, "pmf")):
            return [self]
        (lower, upper), points = self.limits, getattr(getattr(self.law, "dist", self.law), "xk", None)
        if not (np.max(upper - lower) if points is None else len(points)) < MOST_VALUES:
            return [self]
        steps = np.arange(np.max(upper - lower) + 1) if points is None else np.subtract(points, points[0])
        values = lower + steps[:, None]
        stated = getattr(getattr(self.law, "dist", self.law), "pk", None)
        chances = self.law.pmf(values) if stated is None else np.broadcast_to(np.c_[stated], values.shape)
        if not np.allclose(chances.sum(axis=0), 1):
            return [self]
        columns = zip(self.names, values.T, chances.T, strict=True)
        return [Listed((name,), own[p > 0, None], p[p > 0] / p.sum()) for name, own, p in columns]

    @cached_property
    def _draws(self) -> np.ndarray:
        return self.draw(MOMENT_DRAWS, stream(0, "moments"))

    def _stated(self, *attributes: str) -> np.ndarray | None:
        for attribute in attributes:
            if (moment := getattr(self.law, attribute, None)) is not None:
                moment = np.asarray(moment() if callable(moment) else moment, dtype=float)
                if not np.isfinite(moment).all():
                    raise InputError(f"The distribution of {listing(self.names)} has no finite {attribute}.")
                return moment
        return None

    @cached_property
    def mean(self) -> np.ndarray:
        stated = self._stated("mean")
        return self._draws.mean(axis=0) if stated is None else np.broadcast_to(stated, len(self.names))

    @cached_property
    def covariance(self) -> sparse.csr_array:
        if self._univariate and (variance := self._stated("var", "variance")) is not None:
            return sparse.diags_array(np.broadcast_to(variance, len(self.names)), format="csr")
        stated = self._stated("cov")
        return sparse.csr_array(np.atleast_2d(np.cov(self._draws, rowvar=False) if stated is None else stated))

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        if not hasattr(self.law, "support"):
            return super().limits
        lower, upper = (np.broadcast_to(end, len(self.names)).astype(float) for end in self.law.support())
        return lower, upper


@dataclass(frozen=True, eq=False)
class Dependent(Source):
    """Params whose distribution depends on the decision. `draw` gives raw random numbers, which `realiser` turns
    into values, so that all decisions can meet the same numbers. A decision maps `id(variable)` to its value."""

    advice: ClassVar[str]
    """Completes a refusal that begins with the Params' names."""

    @property
    @abstractmethod
    def depends_on(self) -> list[Any]:
        """The variables and Params that set the distribution."""

    @abstractmethod
    def realiser(self, decision: dict[int, Any]) -> Callable[[np.ndarray], np.ndarray]: ...

    @abstractmethod
    def warnings(self, decision: dict[int, Any]) -> list[str]:
        """Reasons to distrust the distribution at this decision."""


class Description(ABC):
    """Something other than samples or a distribution that a user can give for uncertain Params."""

    @abstractmethod
    def source(self, params: list[Any]) -> Source:
        """The source for these Params of the user's model."""
