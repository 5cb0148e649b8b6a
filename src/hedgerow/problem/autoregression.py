"""A seasonal vector autoregression, on a scale that keeps each column's sign.

Each column is taken to the Box-Cox power 0, 1/2 or 1, and standardised by a mean and a spread that follow the season.
The autoregression is fitted to that by statsmodels, and its future shocks are whole rows of its residuals.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.randomness import stream

FEWEST_ROWS, FEWEST_CYCLES, MOST_LAGS, MOST_HARMONICS = 20, 2, 8, 26
MOMENT_PATHS, MOMENT_NUMBERS = 50_000, 10_000_000
DRIFT = 0.7
"""The correlation with time past which a column is said to have a trend."""


@dataclass(frozen=True, eq=False)
class Margin:
    """A column's value is sign (mean + spread z)^(1 / power), or its exponential for the power 0.

    Attributes:
        means, spreads: For each phase of the season, counted from the first row. A spread of 0 marks a constant.
        is_signed: Whether the column takes both signs. If not, its values stop at 0.
    """

    sign: float
    power: float
    is_signed: bool
    is_whole: bool
    means: np.ndarray
    spreads: np.ndarray

    def scores(self, column: np.ndarray) -> np.ndarray:
        phases = np.arange(len(column)) % len(self.means)
        centred = _powered(self.sign * column, self.power) - self.means[phases]
        return np.divide(centred, self.spreads[phases], out=np.zeros(len(column)), where=self.spreads[phases] > 0)

    def values(self, scores: np.ndarray, row: int) -> np.ndarray:
        own = self.means[row % len(self.means)] + self.spreads[row % len(self.means)] * scores
        own = np.exp(own) if not self.power else own if self.is_signed else own.clip(0) ** (1 / self.power)
        return self.sign * (own.round() if self.is_whole else own) + 0.0


@dataclass(frozen=True, eq=False)
class Autoregression:
    """z_t = sum_i slopes[i] z_(t-1-i) + a row of `shocks`. `recent` holds the last of the `rows`, the newest first."""

    margins: Sequence[Margin]
    slopes: np.ndarray
    shocks: np.ndarray
    recent: np.ndarray
    rows: int


def fit_series(values: np.ndarray, period: int, names: Sequence[str]) -> Autoregression:
    """`values` has a row for each period and a column for each series."""
    rows, count = values.shape
    if rows < (needed := max(FEWEST_ROWS, FEWEST_CYCLES * period, 5 * count)):
        season = f" with a period of {period}" * (period > 1)
        raise InputError(f"A history of {listing(names)}{season} needs at least {needed} rows; it has {rows}.")
    margins = [_margin(column, period) for column in values.T]
    scores = np.column_stack([margin.scores(column) for margin, column in zip(margins, values.T, strict=True)])
    drifts = np.abs(_unit(np.arange(rows, dtype=float)) @ _unit(scores))
    if drifting := [name for name, drift in zip(names, drifts, strict=False) if drift > DRIFT]:
        text = f"The history of {listing(drifting)} has a trend, which its paths do not carry on. Take it out first."
        warnings.warn(text, HedgerowWarning, stacklevel=6)
    slopes = _slopes(scores)
    lags = len(slopes)
    shocks = scores[lags:] - sum(scores[lags - 1 - i : rows - 1 - i] @ own.T for i, own in enumerate(slopes))
    # A phase in which every column is constant, such as the sun's at night, has no shocks to lend to the others.
    varies = np.any([margin.spreads[np.arange(lags, rows) % period] > 0 for margin in margins], axis=0)
    shocks = shocks[varies] if varies.any() else shocks
    return Autoregression(margins, slopes, shocks - shocks.mean(axis=0), scores[::-1][:lags], rows)


def _unit(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _slopes(scores: np.ndarray) -> np.ndarray:
    """Shape (lags, columns, columns), with as many lags as the Bayesian information criterion supports."""
    try:
        from statsmodels.tsa.ar_model import AutoReg, ar_select_order
        from statsmodels.tsa.vector_ar.var_model import VAR
    except ImportError:
        raise InputError("History needs statsmodels: pip install statsmodels.") from None
    # Columns that are constant, or copies of others, would make the fit singular. It is made in the space they span.
    _, sizes, axes = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)
    axes = axes[sizes > 1e-6 * max(sizes[0], 1)]
    own, most = scores @ axes.T, int(np.clip(len(scores) // (10 * max(len(axes), 1)), 1, MOST_LAGS))
    found = np.zeros((0, len(axes), len(axes)))
    with warnings.catch_warnings(action="ignore"):
        if len(axes) > 1:
            lags = int(VAR(own).select_order(most).bic)
            found = VAR(own).fit(lags).coefs if lags else found
        elif len(axes) and (lags := len(ar_select_order(own[:, 0], most, "bic").ar_lags or ())):
            found = AutoReg(own[:, 0], lags).fit().params[1:].reshape(lags, 1, 1)
    if len(found):
        companion = np.r_[np.hstack(list(found)), np.eye((len(found) - 1) * len(axes), len(found) * len(axes))]
        growth = max(np.abs(np.linalg.eigvals(companion)).max(), 1.0)  # No path may grow without limit.
        found = found / growth ** np.arange(1, len(found) + 1)[:, None, None]
    return axes.T @ found @ axes


def _powered(values: np.ndarray, power: float) -> np.ndarray:
    return np.log(values) if not power else values**power


def _margin(column: np.ndarray, period: int) -> Margin:
    """With the power under which the standardised column is likeliest as a normal autoregression of one lag."""
    sign, phases = -1.0 if (column <= 0).all() else 1.0, np.arange(len(column)) % period
    own, is_whole = sign * column, bool((column == column.round()).all())
    varies = np.bincount(phases, own != own[phases]) > 0
    varies |= varies.any() and len(column) < 4 * period and own[:period] != 0
    used, fits = varies[phases], list[tuple[float, Margin]]()
    powers = (1.0,) if (own < 0).any() or not used.any() else (1.0, 0.5, 0.0) if (own > 0).all() else (1.0, 0.5)
    for power in powers:
        values = _powered(own, power)
        means, spreads = values[:period].copy(), np.zeros(period)
        if not used.any():
            return Margin(sign, power, True, is_whole, means, spreads)
        means[varies] = _seasonal(values[used], phases[used], period)[varies]
        misses = np.abs(values - means[phases])[used]
        spreads[varies] = _seasonal(misses, phases[used], period).clip(0.1 * misses.mean())[varies]
        spreads *= np.sqrt(np.mean((misses / spreads[phases[used]]) ** 2))
        margin = Margin(sign, power, bool((own < 0).any()), is_whole, means, spreads)
        scores, positive = margin.scores(column)[used], own[used & (own > 0)]
        stretch = (power - 1) * np.log(positive).sum() + math.log(power or 1) * len(positive) if power < 1 else 0
        likelihood = (
            stretch - np.log(spreads[phases[used]]).sum() - len(scores) / 2 * math.log(1 - _memory(scores) ** 2)
        )
        fits.append((likelihood, margin))
    return max(fits, key=lambda fit: fit[0])[1]


def _memory(values: np.ndarray) -> float:
    return float(np.clip(values[1:] @ values[:-1] / max(values @ values, 1e-300), 0, 0.99))


def _seasonal(values: np.ndarray, phases: np.ndarray, period: int) -> np.ndarray:
    """The mean in each phase: a sum of as many harmonics as the Bayesian information criterion supports, or each
    phase's own mean. The criterion judges one-step errors, so that a slow wander is not taken for a season."""
    angles, counts = 2 * np.pi * np.arange(period) / period, np.bincount(phases, minlength=period)
    own, fits = np.bincount(phases, values, period) / counts.clip(1), []
    for harmonics in range(min(period // 2, MOST_HARMONICS + 1)):
        waves = np.outer(angles, np.arange(1, harmonics + 1))
        basis = np.c_[np.ones(period), np.cos(waves), np.sin(waves)]
        fits.append((basis @ np.linalg.lstsq(basis * counts[:, None] ** 0.5, own * counts**0.5)[0], basis.shape[1]))
    fits.append((own, np.count_nonzero(counts)))

    def criterion(fit: tuple[np.ndarray, int]) -> float:
        errors = values - fit[0][phases]
        steps = errors[1:] - _memory(errors) * errors[:-1]
        return len(values) * math.log(max(steps @ steps, 1e-300)) + fit[1] * math.log(len(values))

    return min(fits, key=criterion)[0]


@dataclass(frozen=True, eq=False)
class Continuation:
    """The law of Params, each of which is one of the `columns` so many `steps` after the first new period."""

    model: Autoregression
    steps: np.ndarray
    columns: np.ndarray

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        model, paths = self.model, np.empty((size, len(self.steps)), order="F")
        recent = list(model.recent[:, None])
        for step in range(self.steps.max() + 1):
            scores = model.shocks[random_state.integers(len(model.shocks), size=size)]
            scores += sum(old @ slopes.T for old, slopes in zip(recent, model.slopes, strict=True))
            recent = [scores, *recent][: len(model.slopes)]
            for k in np.flatnonzero(self.steps == step):
                paths[:, k] = model.margins[self.columns[k]].values(scores[:, self.columns[k]], model.rows + step)
        return paths

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        return self._ends

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The shocks are finitely many, so no path leaves the sum of the extremes that each of them can add."""
        model, ends = self.model, np.empty((2, len(self.steps)))
        # The first row follows the forecast, and the others what each shock of the first period adds to it.
        recent, reach = [np.r_[own[None], 0 * model.shocks] for own in model.recent], np.zeros((2, len(model.margins)))
        for step in range(self.steps.max() + 1):
            scores = np.r_[0 * model.shocks[:1], model.shocks * (not step)]
            scores += sum(old @ slopes.T for old, slopes in zip(recent, model.slopes, strict=True))
            recent = [scores, *recent][: len(model.slopes)]
            reach += [scores[1:].min(axis=0), scores[1:].max(axis=0)]
            for k in np.flatnonzero(self.steps == step):
                own = (scores[0] + (1 + 1e-9) * reach)[:, self.columns[k]]
                with np.errstate(over="ignore"):
                    ends[:, k] = np.sort(model.margins[self.columns[k]].values(own, model.rows + step))
        return ends[0], ends[1]

    def _paths(self) -> np.ndarray:
        return self.rvs(min(MOMENT_PATHS, max(2000, MOMENT_NUMBERS // len(self.steps))), stream(0, "moments"))

    @cached_property
    def mean(self) -> np.ndarray:
        return self._paths().mean(axis=0)

    @cached_property
    def cov(self) -> np.ndarray:
        paths = self._paths()
        return np.cov(paths - paths[0], rowvar=False)
