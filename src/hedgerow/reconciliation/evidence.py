"""The third level: which sensors are biased, by the logarithm of the evidence (for Eqs. 2.29 to 2.34).

A bias has a Cauchy prior, as wide as BIAS_SCALE times its sensor's noise, and the share of biased sensors has the prior
Beta(1, n). Laplace's approximation integrates the biases out.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np
from scipy import special, stats

from hedgerow.errors import InputError
from hedgerow.reconciliation.balances import Balances
from hedgerow.reconciliation.fitting import Fit, Linearised, fit
from hedgerow.reconciliation.readings import Readings

BIAS_SCALE = 10
BEAM = 5
"""The serial strategy keeps this many sets of each size, and tries this many additions to each."""
MOST_EQUIVALENT, MOST_TRIED = 100, 20_000


class Evidence:
    def __init__(self, balances: Balances, readings: Readings) -> None:
        self._balances, self._readings, self._count = balances, readings, int(readings.measured.sum())
        self._start = np.where(readings.measured, readings.means, np.nan_to_num(balances.start, nan=1.0))
        self._fits: dict[frozenset[int], Fit | None] = {}

    def fit(self, flagged: frozenset[int]) -> Fit | None:
        """From the readings, or, if that fails, from the model's own starting values."""
        if flagged not in self._fits:
            balances, found = self._balances, fit(self._balances, self._readings, flagged, self._start)
            if not (found and found.converged) and np.isfinite(balances.start[self._readings.measured]).any():
                start = np.where(np.isnan(balances.start), self._start, balances.start)
                found = fit(balances, self._readings, flagged, start) or found
            self._fits[flagged] = found
        return self._fits[flagged]

    @property
    def unflagged(self) -> Fit:
        if (found := self.fit(frozenset())) is None:
            raise InputError(
                "The balances are undefined at the readings. Give the unmeasured variables starting values."
            )
        return found

    def of(self, found: Fit | None) -> float:
        if found is None or not found.converged or not found.near.observable[list(found.flagged)].all():
            return -math.inf
        members, readings = sorted(found.flagged), self._readings
        moves = found.near.response[members]
        covariance = moves @ moves.T + np.diag(readings.errors[members] ** 2)
        errors = np.sqrt(np.diag(covariance))
        occam = self._occam(members, readings.means[members] - found.point[members], errors).sum()
        occam += np.linalg.slogdet(covariance / np.outer(errors, errors))[1] / 2
        return float(occam - found.misfit / 2 + self._prior(len(members)))

    def _prior(self, flagged: int) -> float:
        return float(special.betaln(1 + flagged, 2 * self._count - flagged))

    def _occam(self, members: list[int], biases: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """The prior density of each bias, times the width of its likelihood."""
        width = np.hypot(BIAS_SCALE * self._readings.noise[members], errors)
        return np.log(np.sqrt(2 / np.pi) * errors / width / (1 + (biases / width) ** 2))

    def log_odds(self, found: Fit) -> np.ndarray:
        """For each sensor that can be tested, the odds of a bias, given the verdicts on the others."""
        odds = self._added(found)
        for k in found.flagged:
            without = self.fit(found.flagged - {k})
            odds[k] = self._added(without)[k] if without and without.converged else math.inf
        return odds

    def _added(self, found: Fit) -> np.ndarray:
        """The noise is itself uncertain, so each score is read as Student's t, with Satterthwaite's freedom."""
        near, readings = found.near, self._readings
        members = np.flatnonzero(near.redundancy).tolist()
        shares = near.redundancy[members]
        scores = np.abs(found.residuals[members]) / np.sqrt(shares)
        weights = (near.checks[:, members].T @ near.checks[:, near.trusted]) ** 2
        freedom = shares**2 / np.maximum((weights**2 / readings.freedom[near.trusted]).sum(axis=1), 1e-12 * shares**2)
        tail = stats.t.logsf(scores, freedom)
        normal = np.where(np.isfinite(tail), special.ndtri_exp(tail) ** 2, freedom * np.log1p(scores**2 / freedom))
        errors, odds = readings.errors[members] / np.sqrt(shares), np.full(len(near.trusted), np.nan)
        prior = self._prior(len(found.flagged) + 1) - self._prior(len(found.flagged))
        odds[members] = normal / 2 + self._occam(members, scores * errors, errors) + prior
        return odds

    def serial(self) -> Fit:
        """Algorithm 2, with a beam: add one sensor at a time while that raises the evidence, then drop the doubtful."""
        best, beam = self.unflagged, [self.unflagged]
        while beam and not self._explains(best):
            sets = {own.flagged | {k} for own in beam for k in self._suspects(own)}
            fits = sorted(filter(None, map(self.fit, sorted(sets, key=sorted))), key=lambda own: -self.of(own))
            if not fits or (
                self.of(fits[0]) <= self.of(best)
                and len(fits[0].flagged) > len(best.flagged) + 1 + 2 * (not best.converged)
            ):
                break
            best, beam = max(best, fits[0], key=self.of), fits[:BEAM]
        while best.flagged and best.converged:
            odds = self.log_odds(best)
            weakest = min(best.flagged, key=lambda k: odds[k])
            if not odds[weakest] < 0:
                break
            best = self.fit(best.flagged - {weakest}) or best
        return best

    def simultaneous(self) -> Fit:
        """Algorithm 1: judge every sensor at once, and repeat. A bias smears into its neighbours, which it may flag."""
        found, tried = self.unflagged, set()
        while found.flagged not in tried:
            tried.add(found.flagged)
            odds, chosen = np.nan_to_num(self.log_odds(found), nan=-1), self.unflagged
            for k in np.argsort(-odds)[: np.count_nonzero(odds > 0)].tolist():
                if chosen.near.redundancy[k] and (more := self.fit(chosen.flagged | {k})) and more.converged:
                    chosen = more
            found = chosen
        return found

    def _explains(self, found: Fit) -> bool:
        """Whether what is left looks like noise, so that no further bias could pay for its prior."""
        checks = len(found.near.checks)
        typical = not checks or found.misfit < stats.chi2.isf(0.01, checks)
        return found.converged and typical and not (self._added(found) > 0).any()

    def _suspects(self, found: Fit) -> list[int]:
        shares = found.near.redundancy
        scores = np.where(shares > 0, found.residuals**2 / np.maximum(shares, 1e-300), -1)
        return [k for k in np.argsort(-scores, kind="stable")[:BEAM].tolist() if shares[k]]

    def unflagged_near(self, found: Fit) -> Linearised:
        return Linearised(self._balances.jacobian(found.point), self._readings.errors, self._readings.measured)

    def equivalents(self, found: Fit) -> list[tuple[int, ...]]:
        """The sets of as many sensors that the balances cannot tell from the flagged ones, those included."""
        near, size = self.unflagged_near(found), len(found.flagged)
        members = np.flatnonzero((near.redundancy > 0) & (found.near.redundancy == 0))
        columns = near.checks / np.sqrt(np.maximum(near.redundancy, 1e-300))

        def spanning() -> Iterator[tuple[int, ...]]:
            yield (own := tuple(sorted(found.flagged)))
            for other in islice(combinations(members.tolist(), size), MOST_TRIED):
                if other != own and np.linalg.matrix_rank(columns[:, other], tol=1e-6) == size:
                    yield other

        return sorted(islice(spanning(), MOST_EQUIVALENT)) if len(members) > size > 0 else []
