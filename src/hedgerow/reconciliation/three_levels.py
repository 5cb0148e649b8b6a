"""Yuan's three-level estimator (2017, Sections 2.3 and 2.4), with its Algorithms 1 and 2.

Each true value has a normal prior round its own last estimate. The source gives no numbers for the other priors, so
they are set in units of each sensor's robust scatter: Gamma on both precisions, centred on 1; a flat density for a
bias; and Beta(1, 1) for the chance that a sensor has one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from hedgerow.reconciliation.balances import Balances
from hedgerow.reconciliation.evidence import BIAS_SCALE
from hedgerow.reconciliation.fitting import Fit, Linearised, fit
from hedgerow.reconciliation.readings import Readings

SHAPES = np.array([[1.0], [10.0]])
"""The shape, and so the rate, of the priors on the precision of the noise and of the true value."""
VAGUE = 1e-4
"""The true values' first precision."""
STEPS, ROUNDS, SETTLED = 200, 60, 1e-3


def precisions(
    counts: np.ndarray, squares: np.ndarray, misses: np.ndarray, is_known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Level 2 (Eqs. 2.19 to 2.28), and the log evidence that level 3 compares (Eq. 2.34), up to a shared constant.

    `squares` are summed about each sensor's mean, which `misses` the prior's by so much. Returns the most probable
    precisions, shape (2 verdicts, 2 precisions, n), and the evidence, shape (2, n). The first verdict is "no bias".
    The mode and Laplace's approximation are both taken in the logarithms of the precisions. A bias has the density 1.
    """
    shapes, rates = (SHAPES + [[0.5], [0]] * own for own in (counts - 1, squares))
    is_free = np.array([~is_known, np.ones_like(is_known)])
    biased = clean = np.where(is_free, shapes / rates, 1.0)
    weights = np.array([counts, np.ones_like(counts)])
    for _ in range(STEPS):
        # Expectation-maximisation, with the true value as the hidden variable.
        parts = 1 / (weights * clean)
        expected = weights * ((misses * parts / parts.sum(axis=0)) ** 2 + parts.prod(axis=0) / parts.sum(axis=0))
        last, clean = clean, np.where(is_free, (shapes + 0.5) / (rates + expected / 2), 1.0)
        if np.abs(clean / last - 1).max(initial=0) < 1e-7:
            break
    variance = (parts := 1 / (weights * clean)).sum(axis=0)
    slope, bend = (misses**2 / variance - 1) / (2 * variance), (1 / 2 - misses**2 / variance) / variance**2
    diagonal = np.where(is_free, rates * clean - slope * parts - bend * parts**2, 1.0)
    determinant = diagonal.prod(axis=0) - is_free[0] * (bend * parts.prod(axis=0)) ** 2
    heights = [(is_free * (shapes * np.log(own) - rates * own)).sum(axis=0) for own in (clean, biased)]
    evidence = [
        heights[0] + stats.norm.logpdf(misses, scale=np.sqrt(variance)) - np.log(determinant.clip(1e-12)) / 2,
        heights[1] - (is_free * np.log(shapes)).sum(axis=0) / 2,
    ]
    return np.array([clean, biased]), np.array(evidence)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where Algorithm 1 ended. Arrays follow the balances' variables."""

    fit: Fit
    noise: np.ndarray
    log_odds: np.ndarray


class ThreeLevels:
    """`start` is the plain reconciliation, in which every sensor is trusted."""

    def __init__(self, balances: Balances, readings: Readings, start: Fit, bias_range: float | None) -> None:
        self._balances, self._readings, self._start = balances, readings, start
        self._sensors = own = np.flatnonzero(readings.errors > 0)
        values, self._is_known = readings.values[:, own], np.isinf(readings.freedom[own])
        robust = np.nanmedian(np.abs(values - np.nanmedian(values, axis=0)), axis=0) / special.ndtri(0.75)
        self._units = np.where(self._is_known | (robust == 0), readings.noise[own], robust)
        self._widths = BIAS_SCALE if bias_range is None else bias_range / self._units
        self._counts = np.isfinite(values).sum(axis=0).astype(float)
        self._squares = np.nansum(((values - readings.means[own]) / self._units) ** 2, axis=0)

    def simultaneous(self, flagged: frozenset[int] | None = None) -> Estimate:
        """Algorithm 1, from these flags; by default from every sensor flagged."""
        readings, own, found = self._readings, self._sensors, self._start
        flags = np.isin(own, own if flagged is None else list(flagged))
        noise, prior, odds = np.ones(len(own)), np.full(len(own), VAGUE), np.zeros(len(own))
        for _ in range(ROUNDS):
            last, found = found, self._values(found.point, self._counts * noise * ~flags, prior) or found
            misses = (readings.means - found.point)[own] / self._units
            modes, evidence = precisions(self._counts, self._squares, misses, self._is_known)
            (noise, prior), odds = np.where(flags, modes[1], modes[0]), evidence[1] - evidence[0] - np.log(self._widths)
            moved = np.abs(found.point - last.point)[own] / self._units
            if ((odds > 0) == flags).all() and moved.max(initial=0) < SETTLED:
                break
            flags = odds > 0
        spread, log_odds = readings.noise.copy(), np.full(len(found.point), np.nan)
        spread[own], log_odds[own] = self._units / np.sqrt(noise), odds
        chosen = frozenset(own[flags].tolist())
        return Estimate(replace(found, flagged=chosen, near=self._near(found, chosen)), spread, log_odds)

    def _values(self, centre: np.ndarray, read: np.ndarray, prior: np.ndarray) -> Fit | None:
        """Level 1 (Eq. 2.7). A sensor and its prior act as one reading, with the sum of their precisions."""
        readings, own = self._readings, self._sensors
        means, errors = readings.means.copy(), readings.errors.copy()
        means[own], errors[own] = (read * means[own] + prior * centre[own]) / (read + prior), self._units
        errors[own] /= np.sqrt(read + prior)
        found = fit(self._balances, replace(readings, means=means, errors=errors), frozenset(), centre)
        return found if found and found.converged else None

    def _near(self, found: Fit, flagged: frozenset[int]) -> Linearised:
        trusted = self._readings.measured
        trusted[list(flagged)] = False
        return Linearised(self._balances.jacobian(found.point), self._readings.errors, trusted)

    def serial(self) -> Estimate:
        """Algorithm 2: of the sensors that a run flags, keep the one with the best odds when it is tried with those
        kept so far. One that closes a loop with them cannot be checked, and is passed over."""
        best, kept = self.simultaneous(), frozenset[int]()
        while True:
            checked = self._near(best.fit, kept).redundancy
            runs = {k: self.simultaneous(kept | {k}) for k in sorted(best.fit.flagged) if checked[k]}
            if not runs or not runs[chosen := max(runs, key=lambda k: runs[k].log_odds[k])].log_odds[chosen] > 0:
                return best
            best, kept = runs[chosen], kept | {chosen}
