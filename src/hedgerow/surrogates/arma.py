"""An ARMA series whose future is affine in its shocks (Motamed Nasab 2020, Eqs. 6.32 and 6.33)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from hedgerow.errors import HedgerowWarning, InputError, require_count

POINTS_A_PARAMETER = 3


@dataclass(frozen=True)
class Arma:
    """y_t - mean = sum_i ar_i (y_(t-i) - mean) + e_t + sum_j ma_j e_(t-j), where e has the standard `deviation`."""

    mean: float
    ar: Sequence[float]
    ma: Sequence[float]
    deviation: float

    @classmethod
    def fit(cls, history: ArrayLike, order: tuple[int, int] = (1, 1)) -> "Arma":
        """Maximum likelihood, by statsmodels. `history` runs from oldest to newest in even steps."""
        values = _series(history)
        for name, count in zip(("The AR order", "The MA order"), order, strict=True):
            require_count(name, count, 0, 50)
        if len(values) < (needed := POINTS_A_PARAMETER * (sum(order) + 2)) or not np.ptp(values):
            raise InputError(f"ARMA{order} needs {needed} or more values that vary; the history has {len(values)}.")
        try:
            from statsmodels.tsa.arima.model import ARIMA
        except ImportError:
            raise InputError("Fitting an ARMA model needs statsmodels: pip install statsmodels.") from None
        with warnings.catch_warnings(action="ignore"):
            found = ARIMA((values - values.mean()) / values.std(), order=(order[0], 0, order[1]), trend="c").fit()
        if not found.mle_retvals["converged"]:
            warnings.warn("The ARMA fit did not converge; try a lower order.", HedgerowWarning, stacklevel=2)
        level, variance = found.params[0], found.params[-1]
        return cls(
            float(values.mean() + values.std() * level),
            tuple(found.arparams.tolist()),
            tuple(found.maparams.tolist()),
            float(values.std() * np.sqrt(variance)),
        )

    def shocks(self, history: ArrayLike) -> np.ndarray:
        """The error of each one-step forecast, taking the series to rest at its mean before the history."""
        return lfilter(self._lags[1], self._lags[0], _series(history) - self.mean)

    def forecast(self, history: ArrayLike, periods: int) -> tuple[np.ndarray, np.ndarray]:
        """The next values are `expected + matrix @ z`, where z holds the future shocks in standard deviations."""
        require_count("periods", periods, 1, 10_000)
        expected = self.mean + lfilter(*self._lags, np.r_[self.shocks(history), np.zeros(periods)])[-periods:]
        response = self.deviation * lfilter(*self._lags, np.eye(1, periods)[0])
        return expected, toeplitz(response, np.zeros(periods))

    @property
    def _lags(self) -> tuple[np.ndarray, np.ndarray]:
        return np.r_[1.0, self.ma], np.r_[1.0, np.negative(self.ar)]


def _series(history: ArrayLike) -> np.ndarray:
    try:
        values = np.atleast_1d(np.asarray(history, dtype=float).squeeze())
    except (TypeError, ValueError):
        raise InputError("The history must be one column of numbers.") from None
    if values.ndim != 1 or not len(values):
        raise InputError(f"The history must be one column of numbers; its shape is {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(f"Value {np.argmin(np.isfinite(values)) + 1} of the history is not a finite number.")
    return values
