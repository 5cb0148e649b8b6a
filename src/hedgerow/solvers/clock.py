"""Time limits. Whenever one cuts work short it is logged, as the result may then differ on another run."""

import logging
import time

from hedgerow.solvers.watch import interrupted

LIMITS = logging.getLogger("hedgerow.time_limits")


def note_time_limit(where: str) -> None:
    LIMITS.info("%s stopped at its time limit", where)


def expired(deadline: float, where: str) -> bool:
    """Whether `time.perf_counter()` has passed the deadline, or the user has interrupted the search."""
    if late := time.perf_counter() >= deadline or interrupted():
        note_time_limit(where)
    return late
