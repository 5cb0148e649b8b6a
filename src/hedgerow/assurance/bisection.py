"""The one search for the smallest size that passes (Yuan 2017, Table 3.1; Wiebe et al., Algorithm 2)."""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np

MAX_HALVINGS = 30
SCAN_POINTS = 12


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
    if judge(lower) is not Verdict.TOO_SMALL:
        return
    floor, upper, growth = lower, min(first, largest), 2.0
    while (verdict := judge(upper)) is Verdict.TOO_SMALL and upper < largest:
        lower, upper, growth = upper, min(growth * upper, largest), 1.5 * growth
    passed = verdict is Verdict.PASSES
    if verdict is not Verdict.TOO_SMALL:
        passed |= _halve(judge, lower, upper, tolerance)
    if not passed:
        sizes = np.linspace(floor, upper if verdict is Verdict.TOO_LARGE else min(upper, 8 * first), SCAN_POINTS + 2)
        for before, size in zip(sizes[:-2].tolist(), sizes[1:-1].tolist(), strict=True):
            if judge(size) is Verdict.PASSES:
                _halve(judge, before, size, tolerance)
                return


def _halve(judge: Callable[[float], Verdict], lower: float, upper: float, tolerance: float) -> bool:
    passed = False
    for _ in range(MAX_HALVINGS):
        if upper - lower <= tolerance * upper:
            break
        verdict = judge(middle := (lower + upper) / 2)
        lower, upper = (middle, upper) if verdict is Verdict.TOO_SMALL else (lower, middle)
        passed |= verdict is Verdict.PASSES
    return passed
