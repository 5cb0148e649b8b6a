"""A system under uncertainty, and its simulation for many input sequences and outcomes at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from hedgerow.errors import InputError, require_count, require_probability
from hedgerow.randomness import stream

Function = Callable[[np.ndarray, np.ndarray, np.ndarray], Any]
CHUNK = 30_000
WINDOW = 0.25
"""A quantile is a weighted mean of the order statistics within this share of the risk, which steadies its slope."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ControlProblem:
    """Choose the inputs over a horizon so that, after each step, all constraints hold with probability `reliability`.

    Each function takes three arrays. The first axis of each runs over its components, so `a, b = state` unpacks it, and
    the other axes are batches that broadcast together.

    Attributes:
        step: (state, inputs, outcome) to the components of the next state.
        constraints: (next state, inputs, outcome) to the values that must be at most 0.
        cost: (state, inputs, next state) to the cost of one step. Its expected sum is minimised.
        initial: The first state.
        bounds: The least and greatest value of each input.
        uncertain: A univariate SciPy distribution for each component of the outcome, which a plan takes as constant.
    """

    step: Function
    constraints: Function
    cost: Function
    initial: ArrayLike
    bounds: ArrayLike
    uncertain: Sequence[Any]
    horizon: int
    reliability: float = 0.95

    def __post_init__(self) -> None:
        require_count("horizon", self.horizon, 1, 1000)
        require_probability("reliability", self.reliability)
        limits = np.array(self.bounds, dtype=float, ndmin=2)
        if limits.shape[1:] != (2,) or not (np.isfinite(limits).all() and (limits[:, 0] < limits[:, 1]).all()):
            raise InputError(f"bounds needs a finite (least, greatest) pair for each input; got {self.bounds!r}.")
        if not self.uncertain or not all(hasattr(law, "ppf") for law in self.uncertain):
            raise InputError("uncertain must list a univariate SciPy distribution for each uncertain quantity.")
        try:
            state, _, _ = next(self.run(self.unscaled(np.zeros((2, 1, len(limits)))), self.outcomes(4, 0)))
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(
                f"The system's functions must take batches, components first. They raised: {error}"
            ) from None
        if len(state) != len(self.start):
            raise InputError(f"step returns {len(state)} component(s), but the initial state has {len(self.start)}.")

    @cached_property
    def start(self) -> np.ndarray:
        return np.array(self.initial, dtype=float, ndmin=1)

    @property
    def shape(self) -> tuple[int, int]:
        """Of one sequence of inputs."""
        return self.horizon, len(np.array(self.bounds, ndmin=2))

    def unscaled(self, levels: np.ndarray) -> np.ndarray:
        """The inputs at levels that run from -1 to 1 across their bounds."""
        low, high = np.array(self.bounds, dtype=float, ndmin=2).T
        return low + (levels + 1) / 2 * (high - low)

    def outcomes(self, count: int, seed: int, even: bool = False) -> np.ndarray:
        """Shape (count, components). `even` takes a Halton sequence, which suits quantiles but no certificate."""
        rng, width = stream(seed, "outcomes"), len(self.uncertain)
        places = qmc.Halton(width, rng=rng).random(count) if even else rng.random((count, width))
        return np.column_stack([law.ppf(column) for law, column in zip(self.uncertain, places.T, strict=True)])

    def advance(self, state: np.ndarray, inputs: np.ndarray, outcome: np.ndarray) -> tuple[np.ndarray, ...]:
        """The next state, the constraints' values and the cost. A value that is NaN counts as a failure."""
        batch = np.broadcast_shapes(state.shape[1:], inputs.shape[1:], outcome.shape[1:])
        with np.errstate(all="ignore"):
            following = _stacked(self.step(state, inputs, outcome), batch)
            rows = _stacked(self.constraints(following, inputs, outcome), batch)
            return (
                following,
                np.where(np.isnan(rows), 1e30, rows),
                np.broadcast_to(self.cost(state, inputs, following), batch),
            )

    def run(
        self, inputs: np.ndarray, outcomes: np.ndarray, starts: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """`advance` along inputs of shape (sequences, steps, inputs). The batch axes are (sequences, outcomes)."""
        state = (self.start[None] if starts is None else starts).T[:, :, None]
        for now in inputs.transpose(1, 2, 0):
            yield (stepped := self.advance(state, now[:, :, None], outcomes.T[:, None]))
            state = stepped[0]

    @cached_property
    def units(self) -> np.ndarray:
        """Each constraint's typical standard deviation, under random inputs. Rows are measured in these."""
        inputs = self.unscaled(stream(0, "units").uniform(-1, 1, (64, *self.shape)))
        spreads = np.median(
            [rows.std(axis=2) for _, rows, _ in self.run(inputs, self.outcomes(64, 0, True))], axis=(0, 2)
        )
        return np.where(spreads > 1e-12, spreads, 1.0)

    def summary(self, levels: np.ndarray, outcomes: np.ndarray, starts: np.ndarray | None = None) -> np.ndarray:
        """The quantile of the largest constraint, in `units`, and the mean cost: shape (2, sequences, steps)."""
        count, parts = len(outcomes), []
        reach = max(1.0, WINDOW * min(self.reliability, 1 - self.reliability) * count)
        weights = (1 - np.abs(np.arange(count) + 0.5 - self.reliability * count) / reach).clip(0)
        for rows in np.array_split(np.arange(len(levels)), min(len(levels), 1 + len(levels) * count // CHUNK)):
            steps = self.run(self.unscaled(levels[rows]), outcomes, None if starts is None else starts[rows])
            pairs = [
                (np.sort((values / self.units[:, None, None]).max(axis=0)) @ weights / weights.sum(), cost.mean(axis=1))
                for _, values, cost in steps
            ]
            parts.append(np.transpose(pairs, (1, 2, 0)))
        return np.concatenate(parts, axis=1)

    @cached_property
    def cost_is_direct(self) -> bool:
        """Whether the cost depends on the inputs alone, so that nothing need be learnt about it."""
        rng = stream(0, "cost")
        inputs = self.unscaled(rng.uniform(-1, 1, (1, *self.shape))).repeat(4, axis=0)
        starts = self.start + (np.abs(self.start) + 1) * rng.normal(0, 0.05, (4, len(self.start)))
        return all(np.ptp(cost) == 0 for _, _, cost in self.run(inputs, self.outcomes(8, 0), starts))

    def direct_cost(self, levels: np.ndarray) -> np.ndarray:
        """The cost of each step of each sequence, if `cost_is_direct`."""
        state = self.start[:, None, None]
        return np.broadcast_to(self.cost(state, np.moveaxis(self.unscaled(levels), 2, 0), state), levels.shape[:2])


def _stacked(components: Any, batch: tuple[int, ...]) -> np.ndarray:
    if not isinstance(components, list | tuple) and np.ndim(components) <= len(batch):
        components = [components]
    return np.array([np.broadcast_to(component, batch) for component in components], dtype=float)
