"""The distribution on given outcomes that makes a loss worst (Yang 2023, Eqs. 5.10 and 5.11)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse, special
from scipy.spatial import distance

from hedgerow.errors import InputError

LOG_PRICES = (-30.0, 30.0)


def worst_distribution(
    samples: ArrayLike, outcomes: ArrayLike, losses: ArrayLike, size: float, regularisation: float = 0.0
) -> np.ndarray:
    """The probabilities of `outcomes` that maximise the mean of their `losses`.

    The plan p that moves the samples there must have sum p (distance + regularisation log p) <= size. With no
    regularisation this is a Wasserstein ball, whose worst case has at most one atom more than there are samples.
    """
    sources, targets = (
        np.asarray(points, dtype=float).reshape(len(np.asarray(points)), -1) for points in (samples, outcomes)
    )
    gains = np.asarray(losses, dtype=float)
    if sources.shape[1] != targets.shape[1] or gains.shape != (len(targets),):
        raise InputError("The samples and the outcomes need the same columns, and each outcome needs one loss.")
    if not all(np.isfinite(a).all() for a in (sources, targets, gains, size)) or min(size, regularisation) < 0:
        raise InputError("All numbers must be finite, and the size and the regularisation must not be negative.")
    costs = distance.cdist(sources, targets)
    plan = _smooth_plan(costs, gains, size, regularisation) if regularisation else _sparse_plan(costs, gains, size)
    if plan is None:
        raise InputError(
            f"No distribution on the outcomes lies within {size:g} of the samples. Add the samples to them."
        )
    return plan.sum(axis=0)


def _sparse_plan(costs: np.ndarray, gains: np.ndarray, size: float) -> np.ndarray | None:
    count, width = costs.shape
    shares = sparse.kron(sparse.eye_array(count), np.ones((1, width)))
    found = optimize.linprog(
        -np.tile(gains, count), costs.reshape(1, -1), [size], shares, np.full(count, 1 / count), method="highs-ds"
    )
    return found.x.reshape(costs.shape) if found.success else None


def _smooth_plan(costs: np.ndarray, gains: np.ndarray, size: float, regularisation: float) -> np.ndarray | None:
    """For a price on the distance the best plan is a softmax, and the distance falls as the price rises."""

    def plan(log_price: float) -> np.ndarray:
        scores = (gains - gains.max()) / np.exp(log_price) - costs
        return special.softmax(scores / regularisation, axis=1) / len(costs)

    def excess(log_price: float) -> float:
        moved = plan(log_price)
        return float((moved * costs - regularisation * special.entr(moved)).sum() - size)

    if excess(LOG_PRICES[1]) > 0:
        return None
    return plan(LOG_PRICES[0] if excess(LOG_PRICES[0]) <= 0 else optimize.brentq(excess, *LOG_PRICES, xtol=1e-14))
