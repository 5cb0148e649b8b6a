"""What a policy costs on a lattice: exactly where its paths are few or keep meeting, and otherwise by simulation."""

import math
from dataclasses import dataclass

import numpy as np

from hedgerow.algorithms.sddp.training import Training, Visit
from hedgerow.decisions.horizon.program import OutOfTimeError
from hedgerow.decisions.horizon.walk import Walk
from hedgerow.solvers.clock import expired

MOST_VISITS = 40
"""Of each stage, that an exact evaluation hands back to train on."""
CHUNK = 500


@dataclass(frozen=True, eq=False)
class Evaluated:
    """`cost` is infinite if some path has no solution. `error` is its standard error, and None if it is exact.

    Attributes:
        weak: Visits at which the policy has no solution, or its cuts are furthest below the next stage's value.
    """

    cost: float
    error: float | None
    paths: int
    weak: list[Visit]


def count_paths(training: Training) -> int:
    counts = [1] * training.lattice[-1].count
    for step in reversed(training.lattice):
        counts = [sum(counts[node] for node in step.nodes[own].tolist()) for own, _ in step.branches]
    return counts[0]


def exact(training: Training, walk: Walk, most: float, deadline: float) -> Evaluated | None:
    """The nested measure over every path. None if that seems to need more than `most` solves."""
    lattice, layers = training.lattice, []
    nodes, states, reach, promised = np.zeros(1, dtype=int), np.zeros((1, 0)), np.ones(1), np.full(1, np.inf)
    weak: list[Visit] = []
    for t, step in enumerate(lattice):
        branches = [step.branches[node] for node in nodes.tolist()]
        starts = np.cumsum([0, *(len(own) for own, _ in branches)])
        if walk.solves + starts[-1] * (len(lattice) - t) > most:
            return None
        outcomes, chances = map(np.concatenate, zip(*branches, strict=True))
        parents, parts = np.arange(len(nodes)).repeat(np.diff(starts)), []
        for rows in np.split(np.arange(len(parents)), np.arange(CHUNK, len(parents), CHUNK)):
            if expired(deadline, "SDDP"):
                raise OutOfTimeError
            moves = walk.moves(t, step.nodes[outcomes[rows]], np.c_[states[parents[rows]], step.values[outcomes[rows]]])
            parts.append((moves.states, moves.costs, moves.futures))
        after, costs, futures = map(np.concatenate, zip(*parts, strict=True))
        if len(lost := np.unique(parents[np.isnan(costs)])):
            return Evaluated(math.inf, None, 0, [Visit(t, int(nodes[k]), states[k]) for k in lost[:MOST_VISITS]])
        values = _measured(training, t, nodes, starts, costs + futures)
        misses = np.where(values - promised > 1e-10 * np.abs(values), (values - promised) * (reach + 1e-9), 0)
        weak += [Visit(t, int(nodes[k]), states[k]) for k in np.argsort(-misses)[:MOST_VISITS] if misses[k] > 0]
        distinct, first, places = np.unique(
            np.c_[step.nodes[outcomes], after], axis=0, return_index=True, return_inverse=True
        )
        layers.append((nodes, starts, costs, places))
        nodes, states, promised = distinct[:, 0].astype(int), distinct[:, 1:], futures[first]
        reach = np.bincount(places, reach[parents] * chances).astype(float)
    values = np.zeros(len(nodes))
    for t, (nodes, starts, costs, places) in reversed(list(enumerate(layers))):
        values = _measured(training, t, nodes, starts, costs + values[places])
    return Evaluated(float(values[0]), None, count_paths(training), weak[::-1])


def _measured(training: Training, t: int, nodes: np.ndarray, starts: np.ndarray, costs: np.ndarray) -> np.ndarray:
    parts = zip(nodes.tolist(), np.split(costs, starts[1:-1]), strict=True)
    return np.array([training.weights(t, node, own) @ own for node, own in parts])


def simulated(
    training: Training, walk: Walk, count: int, rng: np.random.Generator
) -> tuple[np.ndarray | None, list[Visit]]:
    """A number for each of `count` paths, whose mean is the policy's cost, and the visits of the path whose number is
    highest; or None, and the visits at which the policy has no solution.

    The cuts give an estimate of each outcome's value. Its surprise has the mean 0 whatever their quality, so taking
    it off the cost leaves the mean alone and removes most of the spread. Under a risk measure the paths follow the
    probabilities that are worst for those estimates, which can only understate the nested measure.
    """
    nodes, states, totals = np.zeros(count, dtype=int), np.zeros((count, 0)), np.zeros(count)
    layers = []
    for t, step in enumerate(training.lattice):
        layers.append((t, nodes, states))
        taken = np.zeros(count, dtype=int)
        for n, draw in enumerate(rng.random(count)):
            outcomes, chances = step.branches[nodes[n]]
            heights = training.cuts[t].at(states[n], outcomes)[0]
            if heights.min() == -math.inf:
                heights = np.zeros(len(outcomes))
            chances = training.weights(t, nodes[n], heights)
            k = min(np.searchsorted(chances.cumsum(), draw), len(outcomes) - 1)
            taken[n], totals[n] = outcomes[k], totals[n] - heights[k] + chances @ heights
        moves = walk.moves(t, step.nodes[taken], np.c_[states, step.values[taken]])
        if len(lost := np.flatnonzero(np.isnan(moves.costs))):
            return None, [Visit(t, int(nodes[n]), states[n]) for n in lost[:MOST_VISITS]]
        nodes, states, totals = step.nodes[taken], moves.states, totals + moves.costs
    worst = int(totals.argmax())
    return totals, [Visit(t, int(own[worst]), held[worst]) for t, own, held in reversed(layers)]
