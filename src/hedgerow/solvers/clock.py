"""Time limits. Whenever one cuts work short it is logged, as the result may then differ on another run."""

import logging
import time

LIMITS = logging.getLogger("hedgerow.time_limits")


def note_time_limit(where: str) -> None:
    LIMITS.info("%s stopped at its time limit", where)


def expired(deadline: float, where: str) -> bool:
    """Whether `time.perf_counter()` has passed the deadline."""
    if late := time.perf_counter() >= deadline:
        note_time_limit(where)
    return late
