"""Exact binomial bounds, and the counts that a certificate needs."""

import bisect
import math

from scipy import special

POWER = 0.9
"""The chance with which a tuned size should go on to pass its certificate."""


def lower_bound(successes: float, samples: float, confidence: float) -> float:
    """The one-sided Clopper-Pearson bound: the true probability is below it in at most 1 - confidence of runs."""
    return float(special.betaincinv(successes, samples - successes + 1, 1 - confidence)) if successes else 0.0


def samples_needed(reliability: float, confidence: float) -> int:
    """The fewest samples that can certify `reliability`, which they do only if none fails."""
    return math.ceil(math.log(1 - confidence) / math.log(reliability))


def successes_needed(reliability: float, confidence: float, samples: int, span: float = 1.0) -> int:
    """How many samples must hold, if `span` of them count as one; more than there are if no number will do."""
    return bisect.bisect_left(
        range(samples + 1), True, key=lambda k: lower_bound(k / span, samples / span, confidence) >= reliability
    )


def tuning_target(reliability: float, confidence: float, tuning: int, certifying: int) -> int:
    """How many of the tuning samples must pass for one test on fresh samples to follow with probability POWER.

    A size chosen so that k of n samples pass has a true probability that is Beta(k, n - k + 1) distributed, which
    makes the count on fresh samples beta-binomial. Aiming at the reliability itself would certify 5% of runs.
    """
    from scipy import stats  # It is slow to import, and only control needs it.

    failures = range(certifying - successes_needed(reliability, confidence, certifying) + 1)

    def likely(k: int) -> bool:
        return bool(stats.betabinom.pmf(failures, certifying, tuning - k + 1, k).sum() >= POWER)

    return min(tuning, 1 + bisect.bisect_left(range(1, tuning + 1), True, key=likely))
