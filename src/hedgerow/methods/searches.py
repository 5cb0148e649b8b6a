"""Derivative-free searches for costs that are dear, slightly noisy, and infinite where nothing is feasible.

SciPy's line searches interpolate or need a bracket of finite values, and cannot be held to a number of evaluations.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from hedgerow.randomness import stream

FEWEST_MEMBERS = 5
AGREEMENT = 1e-5
GOLDEN = (math.sqrt(5) - 1) / 2


def golden_section(cost: Callable[[float], float], lower: float, upper: float, steps: int) -> float:
    """The best of `steps` points (at least 2) in the interval. Ties move towards `lower`."""
    left, right = upper - GOLDEN * (upper - lower), lower + GOLDEN * (upper - lower)
    at_left, at_right = cost(left), cost(right)
    for _ in range(steps - 2):
        if at_right < at_left:
            lower, left, at_left = left, right, at_right
            right = lower + GOLDEN * (upper - lower)
            at_right = cost(right)
        else:
            upper, right, at_right = right, left, at_left
            left = upper - GOLDEN * (upper - lower)
            at_left = cost(left)
    return right if at_right < at_left else left


def compass_search(
    cost: Callable[[np.ndarray], float], start: np.ndarray, order: Sequence[int] | np.ndarray, steps: int
) -> np.ndarray:
    """Step along one coordinate at a time, in `order`. Each has its own stride, which halves when it does not help."""
    best, strides = start, np.ones(len(start))
    least, spent = cost(best) if steps else math.inf, 1
    for k in itertools.cycle(order):
        for direction in (1, -1):
            if spent >= steps:
                return best
            trial = best.copy()
            trial[k] += direction * strides[k]
            spent += 1
            if (value := cost(trial)) < least:
                best, least = trial, value
                strides[k] *= direction
                break
        else:
            strides[k] /= 2
    return best


def evolution(cost: Callable[[np.ndarray], float], upper: np.ndarray, members: int, generations: int) -> np.ndarray:
    """SciPy's differential evolution between 0 and `upper`, from a Latin hypercube."""
    from scipy import optimize, stats

    rng, bounds = stream(0, "evolution"), [(0, end) for end in upper]
    first = upper * stats.qmc.LatinHypercube(len(upper), rng=rng).random(members)
    with np.errstate(invalid="ignore"):
        options = {"maxiter": generations, "init": first, "polish": False, "tol": AGREEMENT}
        return optimize.differential_evolution(cost, bounds, rng=rng, **options).x
