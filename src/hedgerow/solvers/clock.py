"""The clock that time limits read.

Within `counting`, it does not follow real time. It moves only when work is charged to it, at fixed prices that make
a counted second about a real one on an ordinary core. A limit then stops a search at the same step on any machine.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from hedgerow.solvers.watch import interrupted

TICKS = 10**9
"""In a second. Whole ticks add up to the same total in whatever order threads charge them."""


@dataclass
class Meter:
    """`stops` counts the searches that a limit cut short, by their names."""

    ticks: int = 0
    stops: Counter[str] = field(default_factory=Counter)


_METERS: list[Meter] = []
_LOCK = threading.Lock()
_DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def counting() -> Iterator[Meter]:
    """For the whole process, its threads included."""
    _METERS.append(meter := Meter())
    try:
        yield meter
    finally:
        _METERS.pop()


def is_counting() -> bool:
    return bool(_METERS)


def now() -> float:
    return _METERS[-1].ticks / TICKS if _METERS else time.perf_counter()


def charge(seconds: float) -> None:
    if _METERS:
        with _LOCK:
            _METERS[-1].ticks += math.ceil(seconds * TICKS)


@contextmanager
def within(deadline: float | None) -> Iterator[None]:
    """No time limit reaches past this deadline, or past one outside it. None lifts them all."""
    token = _DEADLINE.set(math.inf if deadline is None else min(deadline, _DEADLINE.get()))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def remaining() -> float:
    return _DEADLINE.get() - now()


def real_limit(seconds: float) -> float:
    """The limit to give a solver that reads its own clock."""
    return math.inf if _METERS else seconds


def note_limit(where: str) -> None:
    if _METERS:
        _METERS[-1].stops[where] += 1


def expired(deadline: float, where: str) -> bool:
    """Whether `now()` has passed the deadline, or the user has interrupted the search."""
    if late := now() >= deadline or interrupted():
        note_limit(where)
    return late
