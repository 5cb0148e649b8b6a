"""Forward passes find states that the policy reaches, and backward passes add cuts there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hedgerow.algorithms.sddp.backward import StuckError, Task, worked
from hedgerow.algorithms.sddp.cuts import Node, OutcomeCuts
from hedgerow.algorithms.sddp.risk import StageRisk
from hedgerow.decisions.horizon.program import OutOfTimeError
from hedgerow.decisions.horizon.stages import CostToGo, Horizon, Step
from hedgerow.decisions.horizon.walk import Futures
from hedgerow.solvers.clock import expired

FEWEST_SOLVED, WIDEST_STRIDE = 6, 12
"""A quick backward pass solves at least this many outcomes, and at least one in so many."""
MOST_SHARED = 500
"""Up to this many outcomes, nodes that have them in common all get a cut from each visit."""
EXPLORING = 0.1
"""The share of forward steps that take every outcome as equally likely, so that rare ones are trained for too."""


class Visit(NamedTuple):
    """Stage `t` is reached from a `node` of the stage before, with a `state`."""

    t: int
    node: int
    state: np.ndarray


class InfeasibleError(Exception):
    """The feasibility cuts leave the first stage no solution."""


class Training:
    """`bound` is the best lower bound so far. `changes` counts the cuts, and `solves` the programs solved."""

    def __init__(
        self, horizon: Horizon, lattice: Sequence[Step], risk: StageRisk, rulers: np.ndarray, rng: np.random.Generator
    ) -> None:
        """`rulers` turn the Params from the stages' units to those in which an ambiguity set measures distance."""
        self.horizon, self.lattice, self.risk, self._rulers, self._rng = horizon, lattice, risk, rulers, rng
        self.bound, self.changes, self.solves, self.deadline, self.lagrangian = -math.inf, 0, 0, math.inf, False
        pairs = list(zip(horizon.stages, lattice, strict=True))
        self.nodes = [[Node(stage, step is lattice[-1]) for _ in range(step.count)] for stage, step in pairs]
        self.cuts, self._ranks, self._is_shared = list[OutcomeCuts](), list[np.ndarray](), list[bool]()
        for stage, step in pairs:
            keys = np.c_[step.nodes, step.values if stage.integer.any() else step.values[:, stage.multipliers]]
            families = np.unique(keys, axis=0, return_inverse=True)[1]
            self.cuts.append(OutcomeCuts(step.values, families, len(stage.incoming)))
            self._ranks.append(np.argsort(np.lexsort((_along(step.values), families, step.nodes))))
            links, count = sum(len(own) for own, _ in step.branches), len(step.values)
            self._is_shared.append(count <= MOST_SHARED and links >= 2 * count)
        self._is_risky = [False] * len(lattice)
        self._distances: dict[tuple[int, int], np.ndarray | None] = {}
        self._leanings: dict[tuple[int, int], np.ndarray] = {}

    def frozen(self) -> list[list[CostToGo]]:
        return [[node.frozen() for node in own] for own in self.nodes]

    def restore(self, futures: Futures) -> None:
        for nodes, own in zip(self.nodes, futures, strict=True):
            for node, future in zip(nodes, own, strict=True):
                node.restore(future)

    def round(self, thorough: bool = False) -> None:
        """With `thorough`, the backward pass solves every outcome."""
        if self.bound == -math.inf:
            self.improve(Visit(0, 0, np.zeros(0)), True)
        visits, is_whole = self._forward()
        for visit in reversed(visits):
            self.improve(visit, thorough or (not is_whole and visit is visits[-1]))

    def _forward(self) -> tuple[list[Visit], bool]:
        """The visits of one random path, and whether it reached the last stage."""
        visits = [Visit(0, 0, np.zeros(0))]
        for t, step in enumerate(self.lattice[:-1]):
            _, node, state = visits[-1]
            outcomes, chances = step.branches[node]
            chances = (1 - EXPLORING) * self._leanings.get((t, node), chances) + EXPLORING / len(chances)
            outcome = outcomes[min(int(np.searchsorted(chances.cumsum(), self._rng.random())), len(outcomes) - 1)]
            if (after := self._step(t, state, outcome)) is None:
                return visits, False
            visits.append(Visit(t + 1, int(step.nodes[outcome]), after))
        return visits, True

    def improve(self, visit: Visit, thorough: bool) -> None:
        """Give the visit's node a cut at its state, after any cuts that later stages need first."""
        waiting = [(visit, -1)]
        while waiting:
            if expired(self.deadline, "SDDP"):
                raise OutOfTimeError
            if (needed := self._attempt(waiting[-1][0], thorough or len(waiting) > 1)) is not None:
                waiting.append((needed, self.changes))
                if self.nodes[needed.t - 1][needed.node].is_ready:
                    waiting += [(later, -1) for later in self._onward(needed)]
                continue
            done, changes = waiting.pop()
            if changes == self.changes:
                self.nodes[done.t - 1][done.node].reach *= 4
                if not self.nodes[done.t - 1][done.node].is_ready:
                    raise StuckError(f"The cuts did not settle stage {self.horizon.stages[done.t].label}.")

    def _onward(self, first: Visit) -> list[Visit]:
        """A visit to each later node that a state leads to. A state far out needs cuts all along its way."""
        found, reached = [], [first]
        for t in range(first.t, len(self.lattice) - 1):
            step, states = self.lattice[t], dict[int, np.ndarray]()
            for _, node, state in reached:
                for outcome in self._rng.permutation(step.branches[node][0]):
                    if step.nodes[outcome] not in states and (after := self._step(t, state, outcome)) is not None:
                        states[int(step.nodes[outcome])] = after
            found += (reached := [Visit(t + 1, node, state) for node, state in states.items()])
        return found

    def _step(self, t: int, state: np.ndarray, outcome: int) -> np.ndarray | None:
        step = self.lattice[t]
        program = self.nodes[t][step.nodes[outcome]].program(relaxed=not self.horizon.stages[t].integer.any())
        program.deadline, self.solves = self.deadline, self.solves + 1
        found = program.solve(np.append(state, step.values[outcome]))
        return program.state(found.point) if math.isfinite(found.value) else None

    def _attempt(self, visit: Visit, thorough: bool) -> Visit | None:
        t, node, state = visit
        step, pool, stage = self.lattice[t], self.cuts[t], self.horizon.stages[t]
        own = step.branches[node][0]
        outcomes = np.arange(len(step.values)) if self._is_shared[t] else own
        heights, slopes = pool.at(state, outcomes)
        chosen = self._chosen(t, own, heights[own] if self._is_shared[t] else heights, thorough)
        fresh = []
        for group in np.split(chosen, np.flatnonzero(np.diff(step.nodes[chosen])) + 1) if step.count > 1 else [chosen]:
            after = int(step.nodes[group[0]])
            result = worked(self.nodes[t][after], Task(state, step.values[group], self.lagrangian, self.deadline))
            self.solves += len(group) * (3 if stage.integer.any() else 1)
            if result.wanted is not None:
                return Visit(t + 1, after, result.wanted)
            if result.limit is not None:
                self._limit(visit, result.limit)
                return None
            fresh.append(result.cuts)
        cuts, owners = np.concatenate(fresh), pool.families[chosen]
        pool.add(cuts, owners)
        if len(chosen) == len(outcomes):
            best = np.argsort(chosen)
            new = cuts[best, 0] + cuts[best, 1 : len(state) + 1] @ state
            new += (cuts[best, len(state) + 1 :] * step.values[outcomes]).sum(axis=1)
        else:
            new, best = pool.highest(cuts, owners, state, outcomes)
        is_higher = new >= heights
        heights[is_higher], slopes[is_higher] = new[is_higher], cuts[best[is_higher], 1 : len(state) + 1]
        if not t:
            self.bound = max(self.bound, float(heights[0]))
            return None
        for before in range(len(step.branches)) if self._is_shared[t] else [node]:
            rows = step.branches[before][0] if self._is_shared[t] else slice(None)
            if (costs := heights[rows]).min() > -math.inf:
                weights = self.weights(t, before, costs)
                if not self.risk.is_neutral:
                    self._leanings[t, before] = (weights + step.branches[before][1]) / 2
                slope = weights @ slopes[rows]
                self.changes += self.nodes[t - 1][before].add(np.append(weights @ costs - slope @ state, slope), state)
        return None

    def _chosen(self, t: int, outcomes: np.ndarray, heights: np.ndarray, thorough: bool) -> np.ndarray:
        """The outcomes to solve, in order: an even spread of them, and any that have no cut yet."""
        order, stride = np.argsort(self._ranks[t][outcomes]), 1
        if not (thorough or self._is_risky[t]):
            families = len(set(self.cuts[t].families[outcomes].tolist()))
            stride = max(1, min(WIDEST_STRIDE, len(outcomes) // max(FEWEST_SOLVED, families)))
        is_chosen = heights[order] == -math.inf
        is_chosen[self._rng.integers(stride) :: stride] = True
        return outcomes[order[is_chosen]]

    def _limit(self, visit: Visit, cut: np.ndarray) -> None:
        if not visit.t:
            raise InfeasibleError
        self._is_risky[visit.t] = True
        self.changes += self.nodes[visit.t - 1][visit.node].limit(cut)

    def weights(self, t: int, node: int, costs: np.ndarray) -> np.ndarray:
        """The worst probabilities of the outcomes that follow a node, for these costs."""
        outcomes, chances = self.lattice[t].branches[node]
        if self.risk.is_neutral:
            return chances
        if (t, node) not in self._distances:
            reads = self.horizon.stages[t].reads
            points = (self.lattice[t].values[outcomes] * self._rulers[reads])[:, self.horizon.arrivals[reads] == t]
            self._distances[t, node] = self.risk.distances(points)
        return self.risk.weights(costs, chances, self._distances[t, node])


def _along(values: np.ndarray) -> np.ndarray:
    """Each row's place along the direction in which the rows differ most."""
    centred = values - values.mean(axis=0)
    return centred @ np.linalg.svd(centred[:200], full_matrices=False)[2][0] if values.size else np.zeros(len(values))
