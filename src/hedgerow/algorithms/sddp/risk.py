"""The measure of each stage's cost, as the worst probabilities that it allows (Philpott, de Matos and Finardi 2013).

A coherent measure is the largest mean over a set of probabilities. Any member of that set gives a valid cut, and the
worst gives a tight one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist

from hedgerow.problem.measure import Measure

HALVINGS = 45
MEAN = Measure(0.5, expectation=1.0)


@dataclass(frozen=True)
class AmbiguitySet:
    """An ambiguity set round a stage's probabilities. It holds distributions on that stage's own outcomes.

    Attributes:
        norm, scale: For the Wasserstein distance: its norm, and whether each Param counts in standard deviations.
    """

    kind: Literal["wasserstein", "kl", "chi2"]
    size: float
    norm: float = 2.0
    scale: bool = True


@dataclass(frozen=True)
class StageRisk:
    """The worst that `measure` comes to over the `ambiguity` set."""

    measure: Measure = MEAN
    ambiguity: AmbiguitySet | None = None

    @property
    def is_neutral(self) -> bool:
        return self.measure.expectation == 1 and not (self.ambiguity and self.ambiguity.size)

    def distances(self, outcomes: np.ndarray) -> np.ndarray | None:
        """Between outcomes, if the ambiguity set needs them."""
        if not (self.ambiguity and self.ambiguity.kind == "wasserstein" and self.ambiguity.size and outcomes.size):
            return None
        return cdist(outcomes, outcomes, "minkowski", p=self.ambiguity.norm)

    def weights(self, costs: np.ndarray, chances: np.ndarray, distances: np.ndarray | None = None) -> np.ndarray:
        """Probabilities under which the mean of these costs is their measure."""
        if self.is_neutral or not (spread := np.ptp(costs)):
            return chances
        costs, measure, ambiguity = (costs - costs.min()) / spread, self.measure, self.ambiguity
        if ambiguity and ambiguity.size:

            def worst(losses: np.ndarray) -> np.ndarray:
                if ambiguity.kind == "wasserstein":
                    return chances if distances is None else _transported(losses, chances, distances, ambiguity.size)
                return _tilted(losses, chances, ambiguity)

            chances = _saddle(costs, measure, worst) if measure.cvar else worst(costs)
        order, found = np.argsort(-costs), measure.expectation * chances
        if measure.cvar:
            found[order] += measure.cvar * np.diff(
                np.minimum(np.cumsum(chances[order]) / (1 - measure.level), 1), prepend=0
            )
        found[order[0]] += measure.worst
        return found


def _saddle(costs: np.ndarray, measure: Measure, worst: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """CVaR is the least of e + E (cost - e)+ / tail. Bisect on e, and mix the two ends so that the slope in e is 0."""
    tail = 1 - measure.level

    def at(edge: float) -> tuple[float, np.ndarray, float]:
        chances = worst(measure.expectation * costs + measure.cvar * (costs - edge).clip(0) / tail)
        return edge, chances, chances[costs > edge].sum() - tail

    low, high = at(-1.0), at(1.0)
    for _ in range(HALVINGS - 10):
        middle = at((low[0] + high[0]) / 2)
        low, high = (middle, high) if middle[2] > 0 else (low, middle)
    share = low[2] / (low[2] - high[2])
    return (1 - share) * low[1] + share * high[1]


def _transported(losses: np.ndarray, chances: np.ndarray, distances: np.ndarray, size: float) -> np.ndarray:
    """At a price for distance, each outcome's probability goes where it gains most. The right price spends `size`."""
    every = np.arange(len(losses))

    def plan(targets: np.ndarray) -> tuple[float, float, np.ndarray]:
        return chances @ distances[every, targets], chances @ losses[targets], np.bincount(targets, chances, len(every))

    near, far = plan(every), plan(np.full(len(every), losses.argmax()))
    if far[0] <= size:
        return far[2]
    for _ in range(HALVINGS):
        price = (far[1] - near[1]) / (far[0] - near[0])
        middle = plan((losses - price * distances).argmax(axis=1))
        if middle[1] - near[1] - price * (middle[0] - near[0]) <= 1e-13:
            break
        near, far = (near, middle) if middle[0] > size else (middle, far)
    share = (size - near[0]) / (far[0] - near[0])
    return (1 - share) * near[2] + share * far[2]


def _tilted(losses: np.ndarray, chances: np.ndarray, ambiguity: AmbiguitySet) -> np.ndarray:
    """The worst reweighting is exponential in the loss for the Kullback-Leibler divergence, and a ramp for chi^2."""
    is_possible = chances > 0
    below = np.where(is_possible, losses - losses[is_possible].max(), 0)

    def tilt(steepness: float) -> np.ndarray:
        rises = np.exp(steepness) * below
        found = chances * (np.exp(rises) if ambiguity.kind == "kl" else (1 + rises).clip(0))
        return found / found.sum()

    def excess(steepness: float) -> float:
        p, q = tilt(steepness)[is_possible], chances[is_possible]
        return float((special.kl_div(p, q) if ambiguity.kind == "kl" else (p - q) ** 2 / q).sum()) - ambiguity.size

    if excess(-30) >= 0:
        return chances
    return tilt(30 if excess(30) <= 0 else optimize.brentq(excess, -30, 30, xtol=1e-11))
