"""The set round some data that rules and designs hold on by default. It keeps the data's sign and its correlation.

It is the box of each Param, cut by one slab for each Param that earlier ones predict: the Param stays near its
regression on them. So a forecast that is seen narrows what can follow it.
"""

import numpy as np
from scipy import sparse, special

from hedgerow.problem.sources import Distribution, Samples, Source
from hedgerow.sets.regions import Bounds, Halfspaces, Meet, Region

MOST_PREDICTORS, MOST_PARAMS = 3, 500
LEAST_SHARE = 0.19
"""Of the variance, that a predictor must explain. That narrows the slab by a tenth."""


def round_data(source: Source, deviations: np.ndarray, size: float | None, stages: np.ndarray) -> Region:
    """Each Param, and each one's error of regression, lies within `size` standard deviations of its mean, or with no
    size within its range. `stages` orders the Params; where they are all NaN, the box is not cut."""
    least, most = source.limits
    if size is None:
        box = Bounds(least, most)
    else:
        if isinstance(source, Samples):
            # A table's range is only what has been seen so far, but its sign is likely to last.
            least, most = np.where(least >= 0, least / 100, -np.inf), np.where(most <= 0, most / 100, np.inf)
        box = Bounds(*(source.mean + size * np.outer([-1, 1], deviations)).clip(least, most))
    values = getattr(source, "values", None)
    is_known = values is not None or (isinstance(source, Distribution) and size is not None)
    if not is_known or np.isnan(stages).all() or not 1 < np.count_nonzero(deviations) <= MOST_PARAMS:
        return box
    rows, spreads = _innovations(source, deviations, np.argsort(stages, kind="stable"))
    if not len(rows):
        return box
    if size is None and values is not None:
        errors = (values - source.mean) @ rows.T
        ends = np.r_[errors.max(axis=0), -errors.min(axis=0)]
    else:
        ends = (size or 0.0) * np.r_[spreads, spreads]
    rows = np.r_[rows, -rows]
    return Meet((box, Halfspaces(sparse.csr_array(rows), ends + 1e-9 + rows @ source.mean)))


def _innovations(source: Source, deviations: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each error of regression as a row in the Params, in its Param's standard deviations, and its own deviation."""
    units = np.where(deviations > 0, deviations, np.inf)
    correlation = source.covariance.toarray() / np.outer(units, units)
    least = LEAST_SHARE
    if isinstance(source, Samples):
        # Among many pairs some correlate by chance.
        spare, pairs = len(source.values) - 3, len(order) ** 2
        least = max(least, np.tanh(-special.ndtri(1e-3 / pairs) / np.sqrt(spare)) ** 2) if spare > 0 else np.inf
    rows, spreads = [], []
    for place, k in enumerate(order):
        own, chosen = np.r_[order[:place], k], list[int]()
        left = correlation[np.ix_(own, own)]
        while len(chosen) < MOST_PREDICTORS and place and left[-1, -1] > 1e-12:
            shares = left[-1, :-1] ** 2 / np.where(left.diagonal()[:-1] > 1e-9, left.diagonal()[:-1], np.inf)
            if shares[best := int(np.argmax(shares))] < least * left[-1, -1]:
                break
            chosen.append(own[best])
            left = left - np.outer(left[best], left[best]) / left[best, best]
        if chosen:
            row = np.eye(1, len(order), k)[0]
            row[chosen] = -np.linalg.solve(correlation[np.ix_(chosen, chosen)], correlation[chosen, k])
            rows.append(row / units)
            spreads.append(np.sqrt(max(left[-1, -1], 0)))
    return np.array(rows), np.array(spreads)
