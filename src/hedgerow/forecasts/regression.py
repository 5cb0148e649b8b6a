"""The default regression: a ridge on splines, and extremely randomised trees (Geurts et al. 2006) on what that leaves.

Both are cross-fitted, so each row also has a prediction from a model that never saw it. Those predictions choose the
penalty and the trees' weight, and decide whether the inputs help at all.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hedgerow.forecasts.trees import Trees

FOLDS, BLOCKS = 5, 10
PENALTIES = np.logspace(-3, 4, 15)
MOST_KNOTS, MOST_CURVES = 8, 300
FEW_VALUES = 12
"""So few values, as of a year, may be labels. Their slope says little of the next, so it stops at the last that
two folds have seen: the effect of a value in one fold alone was never tested."""
TREES, MOST_LEAVES, MOST_GROWN_ON, MOST_TARGETS = 6, 256, 20_000, 6
"""The trees are for each fold. Past `MOST_TARGETS` outputs they fit the principal components."""
EVIDENCE = 1.5
"""By how many standard errors a model must beat a simpler one."""


def folds_of(rows: int) -> np.ndarray:
    """Each row's fold. Neighbours stay together, as a row that resembles the next would flatter the model."""
    return np.arange(rows) * min(BLOCKS, rows) // rows % FOLDS


def is_better(errors: np.ndarray, simpler: np.ndarray) -> np.ndarray:
    """For each column, whether the squared errors are clearly the smaller."""
    gains = simpler**2 - errors**2
    return gains.mean(axis=0) > EVIDENCE * gains.std(axis=0) / math.sqrt(len(gains)) + 1e-20


@dataclass(frozen=True, eq=False)
class Splines:
    """Standardised inputs, then a hinge at each knot less its own straight line. Beyond the data only the straight
    part goes on."""

    shift: np.ndarray
    scale: np.ndarray
    ends: np.ndarray
    owners: np.ndarray
    knots: np.ndarray
    """For each hinge: the knot, its input's two ends, and the slope that is taken off. Shape (4, hinges)."""

    @classmethod
    def of(cls, inputs: np.ndarray, folds: np.ndarray) -> "Splines":
        parts = np.sort([[own.min(axis=0), own.max(axis=0)] for own in (inputs[folds == k] for k in range(FOLDS))], 0)
        least, most, is_few = parts[1, 0], parts[-2, 1], _distinct(inputs) <= FEW_VALUES
        ends = np.where(is_few, [least, np.maximum(least, most)], [[-np.inf], [np.inf]])
        distinct = _distinct(inputs := inputs.clip(*ends))
        # An indicator keeps its own size, so that a rare level is shrunk the more.
        scale = np.where(distinct > 2, 2 * inputs.std(axis=0), np.where(distinct > 1, np.ptp(inputs, axis=0), 1.0))
        shift, curved = inputs.mean(axis=0), np.flatnonzero(distinct > 2)
        count = min(MOST_KNOTS, 2 + len(inputs) // 150, MOST_CURVES // max(len(curved), 1))
        owners, knots = [], []
        for k in curved:
            values = (inputs[:, k] - shift[k]) / scale[k]
            places = np.quantile(values, np.arange(1, count + 1) / (count + 1), method="nearest")
            for knot in np.unique(places[(places > values.min()) & (places < values.max())]):
                owners.append(k)
                knots.append([knot, values.min(), values.max(), (values - knot).clip(0) @ values / (values @ values)])
        return cls(shift, scale, ends, np.array(owners, dtype=int), np.reshape(knots, (-1, 4)).T)

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        (knots, least, most, slopes), straight = self.knots, (inputs.clip(*self.ends) - self.shift) / self.scale
        within = straight[:, self.owners].clip(least, most)
        return np.hstack([straight, 2 * ((within - knots).clip(0) - slopes * within)])


def _distinct(inputs: np.ndarray) -> np.ndarray:
    return np.array([len(np.unique(column)) for column in inputs.T])


@dataclass(frozen=True, eq=False)
class Regression:
    """`mixing` takes the trees' targets to the outputs."""

    intercept: np.ndarray
    splines: Splines | None = None
    weights: np.ndarray | None = None
    trees: Trees | None = None
    mixing: np.ndarray | None = None

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        found = np.tile(self.intercept, (len(inputs), 1))
        if self.splines is not None:
            basis = self.splines(inputs)
            found += basis @ self.weights
            if self.trees is not None:
                found += self.trees(basis[:, : inputs.shape[1]]) @ self.mixing
        return found


def regress(inputs: np.ndarray, outputs: np.ndarray) -> tuple[Regression, np.ndarray]:
    """The model, and each row's out-of-fold prediction. An output that the inputs do not help with gets its mean."""
    mean, unit = outputs[0] + (outputs - outputs[0]).mean(axis=0), (outputs - outputs[0]).std(axis=0)
    if len(inputs) < 2 * FOLDS or not np.ptp(inputs, axis=0).any() or not unit.any():
        return Regression(mean), np.tile(mean, (len(outputs), 1))
    targets, folds = (outputs - mean) / np.where(unit > 0, unit, 1), folds_of(len(inputs))
    splines = Splines.of(inputs, folds)
    basis, width = splines(inputs), inputs.shape[1]
    centre = basis.mean(axis=0)
    weights, by_fold = _ridge(basis - centre, targets, folds, width)
    plain = np.array([targets[folds != fold].mean(axis=0) for fold in range(FOLDS)])[folds]
    ridged = np.empty_like(targets)
    for fold in range(FOLDS):
        own = (basis - centre) @ by_fold[fold]
        ridged[folds == fold] = own[folds == fold] + (targets - own)[folds != fold].mean(axis=0)
    left = targets - (basis - centre) @ weights
    axes = np.eye(len(mean))
    if len(mean) > MOST_TARGETS:
        axes = np.linalg.svd(left[:: 1 + len(left) // 2000], full_matrices=False)[2][:MOST_TARGETS]
    trees, grown = _forest(basis[:, :width], [(targets - (basis - centre) @ own) @ axes.T for own in by_fold], folds)
    grown = grown @ axes
    share = (((targets - ridged) * grown).sum(axis=0) / (grown**2).sum(axis=0).clip(1e-300)).clip(0, 1.5)
    share *= is_better(targets - ridged - share * grown, targets - ridged) | (share > 0.4)
    predicted = ridged + share * grown
    scale = unit * is_better(targets - predicted, targets - plain)
    if not scale.any():
        return Regression(mean), np.tile(mean, (len(outputs), 1))
    extra = (trees, axes * share * scale) if (share * scale).any() else (None, None)
    return Regression(mean - centre @ weights * scale, splines, weights * scale, *extra), mean + scale * predicted


def _ridge(basis: np.ndarray, targets: np.ndarray, folds: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The weights from all the rows, and from all but each fold. Each output has its own penalty, and its own weight
    on the hinges, which stand after the first `width` columns."""
    parts = [(basis[folds == fold], targets[folds == fold]) for fold in range(FOLDS)]
    sums = [(x.T @ x, x.T @ y, x.sum(axis=0), y.sum(axis=0), len(x)) for x, y in parts]
    whole = [sum(own) for own in zip(*sums, strict=True)]
    kept = [[total - own for total, own in zip(whole, part, strict=True)] for part in sums] + [whole]
    best, found = np.full(targets.shape[1], np.inf), np.zeros((FOLDS + 1, basis.shape[1], targets.shape[1]))
    for bend in (0.0, 0.3, 1.0) if basis.shape[1] > width else (0.0,):
        factors, solved = np.where(np.arange(basis.shape[1]) < width, 1.0, bend)[:, None], []
        for xx, xy, x, y, count in kept:
            values, vectors = np.linalg.eigh(factors * (xx - np.outer(x, x) / count) * factors.T)
            vectors = factors * vectors
            solved.append((values.clip(0)[:, None], vectors, vectors.T @ (xy - np.outer(x, y) / count)))
        for penalty in PENALTIES[::-1]:
            weights = np.array([vectors @ (image / (values + penalty)) for values, vectors, image in solved])
            error = np.zeros(len(best))
            for own, (xx, xy, x, y, count), (*_, rest_x, rest_y, rest) in zip(weights, sums, kept, strict=False):
                level = (rest_y - rest_x @ own) / rest
                error += (own * (xx @ own - 2 * xy)).sum(axis=0) + level * (count * level + 2 * (x @ own - y))
            found[..., error < best], best = weights[..., error < best], np.minimum(error, best)
    return found[-1], found[:-1]


def _forest(inputs: np.ndarray, targets: list[np.ndarray], folds: np.ndarray) -> tuple[Trees, np.ndarray]:
    """Each fold's trees are grown on the other folds. Together they are the model, which saves growing it again."""
    from sklearn.tree import ExtraTreeRegressor  # It is slow to import, and a saved policy does without.

    rng, inputs, grown, predicted = (
        np.random.default_rng(0),
        inputs.astype(np.float32),
        list[Any](),
        np.zeros_like(targets[0]),
    )
    for fold, own in enumerate(targets):
        rows, apart = np.flatnonzero(folds != fold), inputs[folds == fold]
        own, count = own - own[rows].mean(axis=0), min(len(rows), MOST_GROWN_ON, 1000 + len(rows) // 4)
        leaf = max(5, round(math.sqrt(count) / 3))
        for _ in range(TREES * (3 if len(inputs) < 1500 else 1)):
            picked = rng.choice(rows, count, replace=False)
            settings = {"min_samples_leaf": leaf, "max_leaf_nodes": MOST_LEAVES, "random_state": len(grown)}
            grown.append(ExtraTreeRegressor(**settings).fit(inputs[picked], own[picked], check_input=False))
            predicted[folds == fold] += grown[-1].tree_.predict(apart).reshape(len(apart), -1)
    return Trees.of(grown), predicted * FOLDS / len(grown)
