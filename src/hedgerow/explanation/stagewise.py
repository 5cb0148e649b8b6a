"""Duals of a policy that solves each stage with cuts, where training again would drown them in noise.

On each simulated path a limit is loosened a little in its own stage, and the policy is followed on from there. The mean
gain in real cost is what this policy would gain, which for a best policy is the dual (the envelope theorem).
"""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from hedgerow.decisions.horizon.policy import CutPolicy
from hedgerow.decisions.horizon.program import NodeProgram
from hedgerow.decisions.horizon.staging import placed_lines
from hedgerow.decisions.horizon.walk import Walk
from hedgerow.explanation.again import Again, OutOfTimeError
from hedgerow.explanation.slack import Limit
from hedgerow.randomness import stream

PATHS, FEWEST, STEP = 400, 30, 1e-5
JUMP, MOST_LOST = 1e3, 0.02
"""A state that moves this many steps has jumped between decisions that tie. A limit may lose this share of paths so."""
ESTIMATED = (
    "Each dual is what this policy would gain, as a mean over {:,} simulated paths, and `error` is its standard error. "
    "It nears the best policy's as the gap closes."
)


def is_estimable(again: Again) -> bool:
    """Integers leave no slope to follow, and a nested risk measure weighs the paths in its own way."""
    is_plain = not (again.asked.nested or again.problem.reading.integer.any())
    return isinstance(again.solution.policy, CutPolicy) and is_plain


def estimated_duals(again: Again, limits: Sequence[Limit], wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """Each limit's dual and its standard error, and a sentence on what they are."""
    policy, problem = again.solution.policy, again.problem
    horizon, (stage_of, factors) = policy._horizon, placed_lines(problem, policy._horizon)
    tasks = []
    for n in np.flatnonzero(wanted).tolist():
        k = limits[n].line
        if limits[n].row >= 0:
            tasks.append((n, int(stage_of[k]), int(np.sum(stage_of[:k] == stage_of[k])), factors[k]))
            continue
        for t, stage in enumerate(horizon.stages):
            tasks += [(n, t, place, 1 / horizon.units[k]) for place in np.flatnonzero(stage.variables == k).tolist()]
    rng, walk, gains = stream(again.seed, "duals"), Walk(horizon, policy._lattice, policy._futures), []
    with contextlib.suppress(OutOfTimeError):
        for outcome in rng.permutation(problem.uncertainty.scenarios(PATHS, rng)) / horizon.param_units:
            again.require_time()
            if (path := _Path(walk, outcome)).is_served:
                gains.append(own := np.where(wanted, 0.0, np.nan))
                for n, t, place, unit in tasks:
                    own[n] = path.gain(t, limits[n], place) / STEP * unit * abs(horizon.cost_unit)
    means, errors = np.full((2, len(limits)), np.nan)
    if len(gains) < FEWEST:
        return means, errors, "There are no duals, as too few paths were simulated. Raise time_limit, or name fewer."
    table = np.array(gains)
    is_kept = np.isnan(table).mean(axis=0) <= MOST_LOST
    means[is_kept] = np.nanmean(table[:, is_kept], axis=0)
    errors[is_kept] = np.nanstd(table[:, is_kept], axis=0, ddof=1) / math.sqrt(len(table))
    lost = " A limit has none if moving it makes the policy jump, or leaves a stage with no solution."
    return means, errors, ESTIMATED.format(len(table)) + lost * bool((wanted & ~is_kept).any())


class _Path:
    """The policy on one outcome, with each stage's incoming state and real cost."""

    def __init__(self, walk: Walk, outcome: np.ndarray) -> None:
        self._walk, self._outcome, self._nodes = walk, outcome, list[int]()
        self._states, self._costs, nodes = [np.zeros(0)], list[float](), np.zeros(1, dtype=int)
        for t in range(len(walk.horizon.stages)):
            nodes = walk.lattice[t].locate(nodes, outcome[None])
            self._nodes.append(int(nodes[0]))
            cost, state = self._step(t, self._states[-1])
            self.is_served = not math.isnan(cost)
            if not self.is_served:
                return
            self._costs.append(cost)
            self._states.append(state)

    def _step(self, t: int, state: np.ndarray) -> tuple[float, np.ndarray]:
        stage = self._walk.horizon.stages[t]
        _, value, point = self._walk._solved(t, self._nodes[t], np.r_[state, self._outcome[stage.reads]], False)
        return (math.nan, state) if point is None else (value - point[stage.width], point[stage.outgoing])

    def gain(self, first: int, limit: Limit, place: int) -> float:
        """The fall in real cost when one row or bound of a stage is loosened by `STEP`."""
        with _loosened(self._walk._program(first, self._nodes[first])[0], limit, place):
            cost, state = self._step(first, self._states[first])
        gained = 0.0
        for t in range(first, len(self._costs)):
            cost, state = (cost, state) if t == first else self._step(t, state)
            if math.isnan(cost) or (moved := np.abs(state - self._states[t + 1]).max(initial=0)) > JUMP * STEP:
                return math.nan
            gained += self._costs[t] - cost
            if moved <= 1e-6 * STEP:
                break
        return gained if abs(gained) > 1e-6 * STEP else 0.0


@contextlib.contextmanager
def _loosened(program: NodeProgram, limit: Limit, place: int) -> Iterator[None]:
    stage, highs, (down, up) = program.stage, program.highs, limit.step(STEP)
    change, lower, upper = (
        (highs.changeColBounds, stage.lower[place], stage.upper[place])
        if limit.row < 0
        else (highs.changeRowBounds, stage.floors[place], stage.ceilings[place])
    )
    change(place, lower + down, upper + up)
    try:
        yield
    finally:
        change(place, lower, upper)
