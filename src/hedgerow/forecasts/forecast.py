"""A day's outcomes are mean(day) + spread(day) z, for each row z of the standardised out-of-fold residuals.

That is the residuals-based sample average of Kannan, Bayraksan and Luedtke (2022). Whole rows of residuals keep the
ties between columns. Where those ties, the skew or the tails differ between kinds of day, each kind has its own rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hedgerow.forecasts.columns import Column
from hedgerow.forecasts.features import Features
from hedgerow.forecasts.novelty import Familiar
from hedgerow.forecasts.regression import FOLDS, Regression, folds_of, regress
from hedgerow.forecasts.regressors import Regressors
from hedgerow.forecasts.trees import Trees

MOST_RESIDUALS, FEWEST_OF_A_KIND, MOST_KINDS = 1000, 200, 6
MOST_COMPARED = 6
"""The columns whose shape and ties may set the kinds of day."""
FLOOR = 0.3
"""The least square root of a spread, as a share of its mean."""
SIGNED_ROWS = 20
"""A column that kept its sign for this many rows is taken always to keep it."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays over outcomes have d columns.

    Attributes:
        root: The square root of each residual's size, from the features and the mean. It stays within `roots`.
        kinds: One tree, whose leaves are the `leaves`. Each has its rows of `residuals`.
        limits: 0 for a column that never crossed it, as a demand does not, and 1 for one that was always a share.
    """

    columns: list[Column]
    features: Features
    mean: Regression | Regressors
    root: Regression
    roots: np.ndarray
    kinds: Trees | None
    leaves: np.ndarray
    residuals: list[np.ndarray]
    limits: np.ndarray
    familiar: Familiar

    def __call__(self, days: np.ndarray) -> list["Day"]:
        features = self.features(days)
        if isinstance(self.mean, Regressors):
            mean, stated = self.mean(days, features)
        else:
            mean, stated = self.mean(features), features[:, :0]
        inputs = _spread_inputs(features, mean, stated)
        spread = self.root(inputs).clip(*self.roots) ** 2
        kinds = np.searchsorted(self.leaves, self.kinds.leaves(inputs)[:, 0]) if self.kinds else [0] * len(days)
        parts = zip(days, mean, spread, kinds, strict=True)
        return [Day(given, int(k), mean, spread, self.residuals[k], self.limits) for given, mean, spread, k in parts]

    def doubts(self, days: np.ndarray) -> list[str]:
        return self.familiar.doubts(self.columns, days)


@dataclass(frozen=True, eq=False)
class Day:
    """What is `given` on one day, and the distribution that follows."""

    given: np.ndarray
    kind: int
    mean: np.ndarray
    spread: np.ndarray
    residuals: np.ndarray
    limits: np.ndarray

    def outcomes(self, widening: float = 1.0) -> np.ndarray:
        """Equally likely, shape (rows, d). `widening` multiplies their distances from their mean."""
        centre = 0.0 if widening == 1 else (1 - widening) * self.residuals.mean(axis=0)
        found = self.residuals * (widening * self.spread) + (self.mean + centre * self.spread)
        return np.minimum(np.maximum(found, self.limits[0], out=found), self.limits[1], out=found)


def learn(
    columns: Sequence[Column], days: np.ndarray, outcomes: np.ndarray, forecaster: Any = None, dated: bool = True
) -> tuple[Forecast, np.ndarray]:
    """The forecast, and each row's standardised out-of-fold residuals."""
    features = Features.of(columns, days)
    inputs = features(days)
    # In a table that is sorted by a category, a block of rows would be a whole level that no other fold knows.
    steps = np.diff(days[:, [column.kind == "category" for column in columns]], axis=0)
    is_sorted = not dated and (steps.any(axis=0) & (steps >= 0).all(axis=0)).any()
    order = np.random.default_rng(0).permutation(len(days)) if is_sorted else np.arange(len(days))
    mean: Regression | Regressors
    if forecaster is None:
        (mean, predicted), stated = regress(inputs[order], outcomes[order]), inputs[:, :0]
    else:
        mean = Regressors.of(forecaster, columns, days, inputs, outcomes)
        predicted, stated = mean.out_of_fold(days[order], inputs[order], outcomes[order])
    inputs, outcomes = inputs[order], outcomes[order]
    errors, inputs = outcomes - predicted, _spread_inputs(inputs, predicted, stated)
    sizes = np.sqrt(np.abs(errors))
    root, fitted = regress(inputs, sizes)
    roots = np.array([FLOOR * sizes.mean(axis=0), 2 * sizes.max(axis=0)])
    residuals = errors / (fitted.clip(*roots) ** 2).clip(1e-300)
    kinds = _kinds(inputs, residuals)
    places = kinds.leaves(inputs)[:, 0] if kinds else np.zeros(len(days), dtype=int)
    leaves, far = np.unique(places), np.finfo(float).max
    least, most = outcomes.min(axis=0), outcomes.max(axis=0)
    keeps = np.array([least >= 0, (most <= 0) | ((least >= 0) & (most <= 1))]) & (len(days) >= SIGNED_ROWS)
    pools = [thinned(residuals[places == leaf], MOST_RESIDUALS) for leaf in leaves]
    limits, familiar = np.where(keeps, [0.0 * most, most > 0], [[-far], [far]]), Familiar.of(columns, days)
    forecast = Forecast(list(columns), features, mean, root, roots, kinds, leaves, pools, limits, familiar)
    return forecast, residuals[np.argsort(order)]


def _spread_inputs(features: np.ndarray, mean: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """A spread often grows with the level. Of many outcomes, the first few levels and the total are read."""
    total = mean.sum(axis=1, keepdims=True)[:, : mean.shape[1] - 1]
    return np.hstack([features, mean[:, :MOST_COMPARED], total, stated[:, :MOST_COMPARED]])


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    """At most this many, evenly spaced along their main axis, and shuffled so that the first few are a fair sample."""
    rng = np.random.default_rng(0)
    if len(rows) > most:
        rows = rows[spaced(rows, most)]
    return rows[rng.permutation(len(rows))]


def spaced(rows: np.ndarray, count: int, lead: int | None = None) -> np.ndarray:
    """The places of `count` rows that stand for equal shares of them, along their first principal component: that of
    the `lead` columns, if those vary."""
    rows = rows[:, :lead] if np.ptp(rows[:, :lead], axis=0).any() else rows
    centred = (rows - rows.mean(axis=0)) / rows.std(axis=0).clip(1e-300) * (np.ptp(rows, axis=0) > 0)
    axis = np.linalg.svd(centred[:: 1 + len(rows) // 1000], full_matrices=False)[2][0]
    order = np.argsort(centred @ axis * np.sign(axis[np.argmax(np.abs(axis) > 1e-3)]), kind="stable")
    return order[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]


def _kinds(inputs: np.ndarray, residuals: np.ndarray) -> Trees | None:
    """A small tree that predicts which residuals lie in a tail, and which pairs agree, if it does so out of fold."""
    if len(inputs) < 3 * FEWEST_OF_A_KIND or not np.ptp(inputs, axis=0).any():
        return None
    from sklearn.tree import DecisionTreeRegressor

    step = 1 + len(inputs) // 5000
    inputs, own = inputs[::step].clip(-1e30, 1e30).astype(np.float32), residuals[::step, :MOST_COMPARED]
    low, middle, high = np.quantile(own, [0.1, 0.5, 0.9], axis=0)
    signs, (first, second) = np.sign(own - middle), np.triu_indices(own.shape[1], 1)
    targets = np.hstack([(own < low) / 0.3, (own > high) / 0.3, signs[:, first] * signs[:, second]])

    def grown(rows: np.ndarray) -> Any:
        settings = {"min_samples_leaf": FEWEST_OF_A_KIND, "max_leaf_nodes": MOST_KINDS, "random_state": 0}
        tree = DecisionTreeRegressor(**settings, min_impurity_decrease=(2 + 20 / targets.shape[1]) / rows.sum())
        return tree.fit(inputs[rows], targets[rows])

    folds, gains = folds_of(len(inputs)), np.zeros(len(inputs))
    if (tree := grown(folds >= 0)).get_n_leaves() == 1:
        return None
    for apart in (folds < FOLDS // 2, folds >= FOLDS // 2):
        plain, errors = (
            targets[apart] - targets[~apart].mean(axis=0),
            targets[apart] - grown(~apart).predict(inputs[apart]),
        )
        gains[apart] = (plain**2 - errors**2).sum(axis=1)
    return Trees.of([tree]) if gains.mean() > 2 * gains.std() / np.sqrt(len(gains)) else None
