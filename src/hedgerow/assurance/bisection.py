"""The one search for the smallest size that passes (Yuan 2017, Table 3.1; Wiebe et al., Algorithm 2)."""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np

MAX_HALVINGS = 30
PATIENCE = 3
SCAN_POINTS = 12
NARROWEST = 0.01
"""The relative width to which sizes are halved while none has passed, however coarse the tolerance."""


class Verdict(Enum):
    TOO_SMALL = auto()
    """Not reliable enough, or unbounded."""
    PASSES = auto()
    TOO_LARGE = auto()
    """No decision was found."""


def bisect_size(
    judge: Callable[[float], Verdict], lower: float, first: float, largest: float, tolerance: float
) -> None:
    """Close in on the smallest size in [lower, largest] that passes. `judge` keeps what it has seen.

    Sizes grow from `first` until one is not too small, and are then halved to a relative `tolerance`. Reliability
    need not be monotone, so if no size passed, the feasible range is scanned before giving up.
    """
    floor, upper, growth = lower, min(first, largest), 2.0
    while (verdict := judge(upper)) is Verdict.TOO_SMALL and upper < largest:
        lower, upper, growth = upper, min(growth * upper, largest), 1.5 * growth
    if verdict is not Verdict.TOO_SMALL:
        ending = _halve(judge, lower, upper, tolerance, lower > floor, verdict is Verdict.PASSES)
        if ending is not Verdict.TOO_SMALL:
            return
    sizes = np.linspace(floor, upper if verdict is Verdict.TOO_LARGE else min(upper, 8 * first), SCAN_POINTS + 2)
    for before, size in zip(sizes[:-2].tolist(), sizes[1:-1].tolist(), strict=True):
        if judge(size) is Verdict.PASSES:
            _halve(judge, before, size, tolerance, before > floor, passed=True)
            return


def _halve(
    judge: Callable[[float], Verdict], lower: float, upper: float, tolerance: float, tried_lower: bool, passed: bool
) -> Verdict:
    """PASSES if a size passed, TOO_LARGE if even `lower` has no decision, and TOO_SMALL otherwise."""
    for step in range(MAX_HALVINGS):
        # The lower end is often degenerate, so it is tried only once the search is heading there.
        if not tried_lower and step == PATIENCE and (verdict := judge(lower)) is not Verdict.TOO_SMALL:
            return verdict
        if upper - lower <= (tolerance if passed else min(tolerance, NARROWEST)) * upper:
            break
        verdict = judge(middle := (lower + upper) / 2)
        if verdict is Verdict.TOO_SMALL:
            lower, tried_lower = middle, True
        else:
            upper, passed = middle, passed or verdict is Verdict.PASSES
    return Verdict.PASSES if passed else Verdict.TOO_SMALL
