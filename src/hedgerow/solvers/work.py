"""What each step of a solver is charged on the counted clock, in seconds. `entries` are a program's nonzeros."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hedgerow.solvers.clock import charge, expired, is_counting, now


def for_setting_up(entries: int) -> float:
    """Writing a program down, scaling it and checking its answer."""
    return 3e-3 + 1e-6 * entries


def for_pivots(count: int, entries: int) -> float:
    return max(count, 0) * (2e-5 + 2e-9 * entries)


def for_barrier_steps(count: int, entries: int) -> float:
    return max(count, 0) * (5e-5 + 3e-7 * entries)


def for_nonlinear_steps(count: int, size: int) -> float:
    """`size` counts the variables and the rows."""
    return count * (3e-4 + 4e-6 * size)


def for_nodes(count: int, entries: int) -> float:
    return max(count, 0) * (1.5e-3 + 3e-7 * entries)


def for_checks(numbers: int) -> float:
    """Evaluating rows at outcomes."""
    return 2e-4 + 1e-8 * numbers


@contextmanager
def metered(highs: Any, seconds: float) -> Iterator[None]:
    """Charge HiGHS's branch and bound as it goes, and stop it once it has had these seconds.

    HiGHS calls back at the same steps in every run: after each round of cuts, and after some nodes. It does not while
    it solves the first relaxation, so that is charged in advance, and is not begun unless it is paid for.
    """
    if not is_counting():
        yield
        return
    deadline, entries, nodes, is_stopped = now() + seconds, highs.getNumNz(), 0, False
    charge(5e-6 * entries + 4e-9 * highs.getNumRow() * highs.getNumCol())

    def listen(event: Any) -> None:
        nonlocal nodes, is_stopped
        reached = event.data_out.mip_node_count
        charge(for_nodes(reached - nodes, entries) + 0.008 + min(3e-6 * entries, 1.3e-3 * entries**0.5))
        nodes, is_stopped = reached, is_stopped or expired(deadline, "HiGHS")
        event.interrupt(is_stopped)

    highs.cbMipInterrupt.subscribe(listen)
    try:
        yield
    finally:
        highs.cbMipInterrupt.unsubscribe(listen)
