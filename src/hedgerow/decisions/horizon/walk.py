"""Following a policy from stage to stage.

Where a stage has several best decisions, the one that the simplex method finds depends on where it starts. So each
solve starts from its node's one reference basis, and no path can change what another is given.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.decisions.horizon.program import NodeProgram, loaded, with_future, with_slacks
from hedgerow.decisions.horizon.stages import CostToGo, Horizon, Step
from hedgerow.solvers.clock import charge, now
from hedgerow.solvers.workers import Shared, spread, worker_count

REACH = 10.0
"""Where the cuts leave a stage unbounded, the state stays within this multiple of the largest that was tried."""
ROOM = 1e-8
CHUNK, INTEGER_CHUNK = 100, 5
"""How many solves make a piece of work for a worker."""

Futures = Sequence[Sequence[CostToGo]]
"""By stage and node."""


@dataclass(frozen=True, eq=False)
class Moves:
    """A row for each path, which is NaN where the stage has no solution.

    Attributes:
        points: The stage's variables.
        futures: What the cuts say that the later stages cost.
        misses: The sum by which the rows that may give way are missed.
    """

    points: np.ndarray
    states: np.ndarray
    costs: np.ndarray
    futures: np.ndarray
    misses: np.ndarray


class Walk:
    def __init__(self, horizon: Horizon, lattice: Sequence[Step], futures: Futures, deadline: float = math.inf) -> None:
        self.horizon, self.lattice, self.futures, self._deadline = horizon, lattice, futures, deadline
        self._programs: dict[tuple[int, int], tuple[NodeProgram, Any]] = {}
        self.solves = 0

    def paths(self, outcomes: np.ndarray, stages: int) -> Iterator[Moves]:
        """The moves of the first stages, for outcomes in the user's units."""
        nodes, states = np.zeros(len(outcomes), dtype=int), np.zeros((len(outcomes), 0))
        scaled = outcomes / self.horizon.param_units
        for t, stage in enumerate(self.horizon.stages[:stages]):
            nodes = self.lattice[t].locate(nodes, scaled)
            moves = self.moves(t, nodes, np.c_[states, scaled[:, stage.reads]], give_way=True)
            states, scaled[np.isnan(moves.costs)] = moves.states, np.nan
            yield moves

    def moves(self, t: int, nodes: np.ndarray, inputs: np.ndarray, give_way: bool = False) -> Moves:
        """`inputs` holds each path's incoming state and Params. With `give_way`, soft rows may be missed."""
        stage, is_live = self.horizon.stages[t], ~np.isnan(inputs).any(axis=1)
        distinct, places = np.unique(np.c_[nodes, inputs][is_live], axis=0, return_inverse=True)
        sizes = np.cumsum([len(stage.variables), len(stage.outgoing)])
        step = INTEGER_CHUNK if stage.integer.any() else CHUNK
        if worker_count() > 1 and len(distinct) > step:
            starts = range(0, len(distinct), step)
            pieces = ((t, distinct[start : start + step], give_way, self._deadline - now()) for start in starts)
            parts = list(spread(Walk._elsewhere, self._shared, pieces))
            self.solves += len(distinct)
        else:
            parts = [self._rows(t, distinct, give_way)]
        found = np.vstack([*parts, np.full(sizes[-1] + 3, np.nan)])
        order = np.full(len(nodes), -1)
        order[is_live] = places
        points, states, numbers = np.split(found[order], sizes, axis=1)
        return Moves(points, states, *numbers.T)

    @cached_property
    def _shared(self) -> Shared["Walk"]:
        return Shared(Walk(self.horizon, self.lattice, self.futures))

    def _elsewhere(self, piece: tuple[int, np.ndarray, bool, float]) -> np.ndarray:
        """A worker has a clock of its own."""
        t, rows, give_way, seconds = piece
        self._deadline = now() + seconds
        for program, _ in self._programs.values():
            program.deadline = self._deadline
        return self._rows(t, rows, give_way)

    def _rows(self, t: int, rows: np.ndarray, give_way: bool) -> np.ndarray:
        """From each node and its inputs to the variables, the state and the three numbers of `Moves`."""
        stage = self.horizon.stages[t]
        sizes = np.cumsum([len(stage.variables), len(stage.outgoing)])
        found = np.full((len(rows), sizes[-1] + 3), np.nan)
        for row, own in zip(found, rows, strict=True):
            program, value, point = self._solved(t, int(own[0]), own[1:], give_way)
            if point is not None:
                row[: sizes[0]], row[sizes[0] : sizes[1]] = program.tidy(point)[: sizes[0]], program.state(point)
                slacks = point[stage.width + 1 :][: np.count_nonzero(stage.soft)] if give_way else point[:0]
                row[-3:] = value - point[stage.width], point[stage.width], slacks.sum()
        return found

    def _solved(
        self, t: int, node: int, inputs: np.ndarray, give_way: bool
    ) -> tuple[NodeProgram, float, np.ndarray | None]:
        program, basis = self._program(t, node)
        self.solves += 1
        program.highs.clearSolver()
        if basis is not None:
            program.highs.setBasis(basis)
        found = program.solve(inputs)
        if found.value == -math.inf:
            found = program.boxed(REACH * np.abs(self.futures[t][node].trials).max(initial=1))
        if math.isfinite(found.value):
            return program, found.value, found.point
        return program, *(self._nearest(t, node, inputs) if give_way else (math.nan, None))

    def _program(self, t: int, node: int) -> tuple[NodeProgram, Any]:
        if (t, node) not in self._programs:
            stage, step, future, basis = self.horizon.stages[t], self.lattice[t], self.futures[t][node], None
            program = NodeProgram(stage, future.cuts, future.limits)
            program.deadline = self._deadline
            if not program.is_discrete:
                state = np.concatenate([own.trials for own in self.futures[t - 1]]).mean(axis=0) if t else []
                program.hold(np.r_[state, step.values[step.nodes == node].mean(axis=0)])
                program.highs.run()
                basis = program.highs.getBasis() if program.highs.getBasis().valid else None
            self._programs[t, node] = program, basis
        return self._programs[t, node]

    def _nearest(self, t: int, node: int, inputs: np.ndarray) -> tuple[float, np.ndarray | None]:
        """Miss the rows that may give way by as little as can be, then the feasibility cuts, and then save cost."""
        stage, future = self.horizon.stages[t], self.futures[t][node]
        if not (stage.soft.any() or len(future.limits)):
            return math.nan, None
        program = with_future(
            stage, stage.program(*np.split(inputs, [len(stage.incoming)])), future.cuts, future.limits
        )
        sides, spans = np.zeros((2, len(program.row_lower), 2), dtype=bool), [len(program.cost)]
        sides[0, : len(stage.soft)], sides[1, len(stage.soft) : len(stage.soft) + len(future.limits)] = stage.soft, True
        for marked in sides:
            program = with_slacks(program, marked)
            spans.append(len(program.cost))
        places, point = np.arange(spans[-1]), None
        misses = [1.0 * ((places >= a) & (places < b)) for a, b in pairwise(spans) if b > a]
        for cost in (*misses, real := program.cost):
            highs = loaded(replace(program, cost=cost))
            charge(2e-3)
            highs.run()
            if highs.getModelStatus().name != "kOptimal":
                break
            point = np.array(highs.getSolution().col_value)
            most = np.array([cost @ point * (1 + ROOM) + ROOM / 10])
            program = program.with_rows(sparse.csr_array(cost[None]), np.array([-np.inf]), most)
        return math.nan if point is None else float(real @ point), point
