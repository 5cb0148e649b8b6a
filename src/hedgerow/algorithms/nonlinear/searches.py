"""Finding an outcome at which a design fails."""

import numpy as np

from hedgerow.algorithms.nonlinear.domain import Domain
from hedgerow.decisions.operation import TOLERANCE, Operation, fails

CLIMBS, CLIMB_STEPS = 8, 25
SHARES = 0.5 ** np.arange(12)
LARGEST_CHUNK = 100_000


def first_failure(operation: Operation, domain: Domain, count: int, rng: np.random.Generator) -> np.ndarray | None:
    """The point of the first of `count` uniform draws that fails (Section 5.4)."""
    chunk = 32
    while count > 0:
        points, excess = operation.run(domain.draw(min(chunk, count), rng), stop_at_failure=True)
        if (failed := fails(excess)).any():
            return points[np.argmax(failed)]
        count, chunk = count - chunk, min(4 * chunk, LARGEST_CHUNK)
    return None


def worst_failure(operation: Operation, domain: Domain, count: int, rng: np.random.Generator) -> np.ndarray | None:
    """Climb each of the tightest limits from its worst draw. If no climb ends in a failure, sample as before."""
    outcomes = domain.draw(min(count, 16 if operation.is_controlled else 1000), rng)
    _, excess = _best(operation, outcomes)
    if np.isfinite(excess).all() and excess.size:
        rows = np.argsort(-excess.max(axis=0))[:CLIMBS]
        starts, watched = excess[:, rows].argmax(axis=0), np.eye(excess.shape[1], dtype=bool)[rows]
        if operation.is_controlled:
            # The controls trade one limit for another, so only the worst of them has a meaning.
            starts = np.argsort(-excess.max(axis=1))[:3]
            watched = np.tile(watched.any(axis=0), (len(starts), 1))
        points, excess = _best(operation, _climbed(operation, domain, outcomes[starts], watched))
        worst = np.nan_to_num(excess, nan=np.inf).max(axis=1)
        if worst.max() > TOLERANCE:
            return points[np.argmax(worst)]
    return first_failure(operation, domain, count, rng)


def _best(operation: Operation, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not operation.is_controlled:
        return operation.run(outcomes)
    points, excess = zip(*map(operation.optimised, outcomes), strict=True)
    return np.array(points), np.array(excess)


def _climbed(operation: Operation, domain: Domain, outcomes: np.ndarray, watched: np.ndarray) -> np.ndarray:
    """Frank-Wolfe steps from all the starts at once: towards the point of the set that the slope favours most.

    `watched`, shape (starts, limits), marks the limits whose largest each start climbs.
    """

    def heights(points: np.ndarray, owners: np.ndarray) -> np.ndarray:
        excess = np.nan_to_num(_best(operation, points)[1], nan=1e9)
        return np.where(watched[owners], excess, -np.inf).max(axis=1)

    widths, shares = domain.upper - domain.lower, SHARES[:3] if operation.is_controlled else SHARES
    outcomes, active, count = outcomes.copy(), np.arange(len(outcomes)), len(widths)
    for _ in range(CLIMB_STEPS):
        here = outcomes[active]
        # Differences are taken inwards, as the model may be undefined outside the set.
        nudges = (1e-3 if operation.is_controlled else 1e-6) * np.where(
            here > domain.lower + widths / 2, -widths, widths
        )
        probes = here[:, None] + nudges[:, None] * np.eye(count + 1, count, -1)
        levels = heights(probes.reshape(-1, count), active.repeat(count + 1)).reshape(len(active), -1)
        slopes = np.divide(levels[:, 1:] - levels[:, :1], nudges, out=np.zeros(nudges.shape), where=nudges != 0)
        ways = np.array([domain.furthest(slope) for slope in slopes]) - here
        trials = (here[:, None] + shares[:, None] * ways[:, None]).reshape(-1, count)
        tried = domain.contains(trials) & ways.any(axis=1).repeat(len(shares))
        found = np.full(len(trials), -np.inf)
        if tried.any():
            found[tried] = heights(trials[tried], active.repeat(len(shares))[tried])
        best = found.reshape(len(active), -1).argmax(axis=1) + len(shares) * np.arange(len(active))
        rising = found[best] > levels[:, 0] + TOLERANCE / 100
        outcomes[active[rising]] = trials[best[rising]]
        if not len(active := active[rising]):
            break
    return outcomes
