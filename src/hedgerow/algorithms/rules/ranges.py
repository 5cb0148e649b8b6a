"""Bounds on the variables that follow from the constraints, for sizing big-M terms."""

import math

import numpy as np

from hedgerow.algorithms.rules.linear import NONE, LinearModel

PASSES = 10


def span(factors: dict[int, float], lower: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
    """The least and greatest value of a sum of factors times numbers that lie between `lower` and `upper`."""
    ends = [
        (factor, factor) if k == NONE else sorted((factor * lower[k], factor * upper[k]))
        for k, factor in factors.items()
        if factor
    ]
    return float(sum(end[0] for end in ends)), float(sum(end[1] for end in ends))


def variable_ranges(model: LinearModel, least: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Interval propagation, with the Params anywhere between `least` and `most`."""
    lower, upper = np.r_[model.lower, 1.0], np.r_[model.upper, 1.0]
    rows = [
        (
            np.array(list(row.terms), dtype=int),
            sign * np.array([span(own, least, most) for own in row.terms.values()]),
            limit,
        )
        for row in model.rows
        for sign, limit in ((1, row.upper), (-1, -row.lower))
        if row.terms and math.isfinite(limit)
    ]
    for _ in range(PASSES):
        before = np.r_[lower, upper]
        for members, factors, limit in rows:
            with np.errstate(invalid="ignore"):
                products = np.c_[factors * lower[members, None], factors * upper[members, None]]
            smallest = np.where(np.isnan(products), 0, products).min(axis=1)
            open_ended = np.isinf(smallest)
            finite = np.where(open_ended, 0, smallest)
            room = limit - (finite.sum() - finite)
            usable = (open_ended.sum() - open_ended == 0) & (members != NONE) & (factors.prod(axis=1) > 0)
            for j, ends, rising in zip(
                members[usable], room[usable, None] / factors[usable], factors[usable, 0] > 0, strict=True
            ):
                if rising:
                    upper[j] = min(upper[j], ends.max())
                else:
                    lower[j] = max(lower[j], ends.min())
        if np.allclose(before, np.r_[lower, upper], rtol=1e-3):
            break
    return lower[:-1], np.maximum(upper, lower)[:-1]
