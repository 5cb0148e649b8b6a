"""Distributions that SciPy lacks."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class TruncatedNormal:
    """A multivariate normal cut to `mean +- reach`, drawn by rejection. `covariance` is that before the cut."""

    mean: np.ndarray
    covariance: np.ndarray
    reach: np.ndarray

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        return self.mean - self.reach, self.mean + self.reach

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        kept = np.empty((0, len(self.mean)))
        while len(kept) < size:
            deviations = random_state.multivariate_normal(0 * self.mean, self.covariance, size + 100, method="cholesky")
            kept = np.vstack([kept, deviations[(np.abs(deviations) <= self.reach).all(axis=1)]])
        return self.mean + kept[:size]
