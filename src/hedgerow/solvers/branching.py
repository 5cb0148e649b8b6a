"""Branch and bound over local solves. With nonconvex relaxations it is a heuristic, so its result is local."""

import heapq
from collections.abc import Callable

import numpy as np

WHOLE = 1e-6
Relaxation = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[float, np.ndarray] | None]
"""From a start and bounds to the relaxed cost and point, or None if no feasible point was found."""


def branch(
    relax: Relaxation,
    start: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    integer: np.ndarray,
    has_time: Callable[[], bool],
) -> tuple[np.ndarray | None, bool]:
    """The best whole point, and whether the search finished. It dives until it has one, then takes the best bound."""
    best, least, count = None, np.inf, 0
    waiting = [((0.0, 0), -np.inf, start, *bounds)]
    while waiting and has_time():
        _, bound, guess, lower, upper = heapq.heappop(waiting)
        cutoff = least - WHOLE * abs(least) if best is not None else np.inf
        if bound >= cutoff or (found := relax(guess.clip(lower, upper), lower, upper)) is None or found[0] >= cutoff:
            continue
        cost, point = found
        distance = np.where(integer & (lower < upper), np.abs(point - np.round(point)), 0)
        if distance.max() <= WHOLE:
            whole = np.round(point)
            # Solving again with the integers fixed removes what their rounding would break.
            if polished := relax(point, np.where(integer, whole, lower), np.where(integer, whole, upper)):
                if best is None:
                    waiting = sorted(((node[1], node[0][1]), *node[1:]) for node in waiting)
                if polished[0] < least:
                    least, best = polished
                continue
            if not distance.any():
                continue
        chosen = np.arange(len(point)) == np.argmax(distance)
        down = (lower, np.where(chosen, np.floor(point), upper))
        up = (np.where(chosen, np.ceil(point), lower), upper)
        for child in (down, up) if point[chosen][0] % 1 >= 0.5 else (up, down):
            count += 1
            heapq.heappush(waiting, ((0.0 if best is None else cost, -count), cost, point, *child))
    return best, not waiting
