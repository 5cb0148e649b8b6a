"""Finding an outcome at which a design fails."""

import numpy as np

from hedgerow.methods.nonlinear.domain import Domain
from hedgerow.methods.nonlinear.operation import TOLERANCE, Operation, fails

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
        rows = np.argsort(-excess.max(axis=0))[:CLIMBS].tolist()
        starts = [(outcomes[np.argmax(excess[:, row])], [row]) for row in rows]
        if operation.is_controlled:
            # The controls trade one limit for another, so only the worst of them has a meaning.
            starts = [(outcomes[k], rows) for k in np.argsort(-excess.max(axis=1))[:3]]
        points, excess = _best(operation, np.array([_climbed(operation, domain, *start) for start in starts]))
        worst = np.nan_to_num(excess, nan=np.inf).max(axis=1)
        if worst.max() > TOLERANCE:
            return points[np.argmax(worst)]
    return first_failure(operation, domain, count, rng)


def _best(operation: Operation, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not operation.is_controlled:
        return operation.run(outcomes)
    points, excess = zip(*map(operation.optimised, outcomes), strict=True)
    return np.array(points), np.array(excess)


def _climbed(operation: Operation, domain: Domain, outcome: np.ndarray, rows: list[int]) -> np.ndarray:
    """Frank-Wolfe steps: towards the point of the set that the slope favours most."""

    def heights(outcomes: np.ndarray) -> np.ndarray:
        return np.nan_to_num(_best(operation, outcomes)[1][:, rows], nan=1e9).max(axis=1)

    widths, shares = domain.upper - domain.lower, SHARES[:3] if operation.is_controlled else SHARES
    for _ in range(CLIMB_STEPS):
        # Differences are taken inwards, as the model may be undefined outside the set.
        nudges = (1e-3 if operation.is_controlled else 1e-6) * np.where(
            outcome > domain.lower + widths / 2, -widths, widths
        )
        here, *near = heights(np.r_[[outcome], outcome + np.diag(nudges)])
        slope = np.divide(np.array(near) - here, nudges, out=np.zeros(len(nudges)), where=nudges != 0)
        trials = outcome + shares[:, None] * (domain.furthest(slope) - outcome)
        if (
            not len(trials := trials[domain.contains(trials)])
            or (found := heights(trials)).max() <= here + TOLERANCE / 100
        ):
            break
        outcome = trials[np.argmax(found)]
    return outcome
