"""The cuts of a node, of which few are in its program; and the dual solutions that a stage's outcomes share."""

import numpy as np

from hedgerow.decisions.horizon.program import NodeProgram
from hedgerow.decisions.horizon.stages import CostToGo, Stage

GAIN = 1e-10
"""The share by which a cut must raise the cost-to-go at its own state."""


class Node:
    """Its program holds the cuts that are the highest at some state that was tried (de Matos, Philpott and Finardi
    2015, Level 1). The others are kept, and come back if a new state needs them."""

    def __init__(self, stage: Stage, is_last: bool) -> None:
        size = len(stage.outgoing)
        self.stage, self.is_ready = stage, is_last
        """Whether its cost-to-go has a lower bound yet."""
        self.limits, self.reach = np.zeros((0, size + 1)), 10.0
        self._cuts, self._trials = np.zeros((0, size + 1)), np.zeros((0, size + 1))
        self._heights, self._highest = np.zeros(0), np.zeros(0, dtype=int)
        self._programs: dict[bool, tuple[NodeProgram, np.ndarray]] = {}
        self._current: set[bool] = set()

    def add(self, cut: np.ndarray, state: np.ndarray) -> bool:
        """Whether the node's program changes."""
        trial = np.append(1.0, state)
        height, others = cut @ trial, self._cuts @ trial
        best = int(others.argmax()) if len(others) else -1
        if best < 0 or height - others[best] > GAIN * (abs(height) + abs(cut[0])) + 1e-12:
            best, self._cuts = len(others), np.concatenate([self._cuts, cut[None]])
            heights = self._trials @ cut
            is_higher = heights >= self._heights
            self._heights[is_higher], self._highest[is_higher] = heights[is_higher], best
        elif best in self._highest:
            return False
        else:
            height = others[best]
        self._trials = np.concatenate([self._trials, trial[None]])
        self._heights, self._highest = np.append(self._heights, height), np.append(self._highest, best)
        self.is_ready = True
        self._current.clear()
        return True

    def limit(self, cut: np.ndarray) -> bool:
        """Add a feasibility cut, unless it is there already. It takes the place of any weaker one that is parallel."""
        is_parallel = (self.limits[:, 1:] == cut[1:]).all(axis=1)
        if (self.limits[is_parallel, 0] >= cut[0]).any():
            return False
        self.limits = np.r_[self.limits[~is_parallel], cut[None]]
        self._programs.clear()
        self._current.clear()
        return True

    def program(self, relaxed: bool = False) -> NodeProgram:
        if relaxed not in self._current:
            self._current.add(relaxed)
            is_selected = np.bincount(self._highest, minlength=len(self._cuts)) > 0
            if relaxed not in self._programs:
                program = NodeProgram(self.stage, self._cuts[:0], self.limits, relaxed)
                self._programs[relaxed] = program, np.zeros(0, dtype=int)
            program, held = self._programs[relaxed]
            idle = np.flatnonzero(~is_selected[held])
            is_selected[held] = False
            if len(new := np.flatnonzero(is_selected)):
                program.add(self._cuts[new])
                held = np.append(held, new)
            # Dropping a cut can cost the basis, so they go in batches.
            if len(idle) > 5 + len(held) // 8:
                program.drop(idle)
                held = np.delete(held, idle)
            self._programs[relaxed] = program, held
        return self._programs[relaxed][0]

    def frozen(self) -> CostToGo:
        selected, witnesses = np.unique(self._highest, return_index=True)
        return CostToGo(self._cuts[selected], self._trials[witnesses, 1:], self.limits)

    def restore(self, future: CostToGo) -> None:
        self.limits = future.limits
        for cut, state in zip(future.cuts, future.trials, strict=True):
            self.add(cut, state)


class OutcomeCuts:
    """Lower bounds on a stage's value, each affine in (1, state, Params).

    Outcomes of one *family* differ only in right-hand sides, so the dual solution for one bounds them all, at every
    state. A cut can then come from solving a few outcomes (Higle and Sen 1991). The least recently used make room.
    """

    def __init__(self, values: np.ndarray, families: np.ndarray, size: int) -> None:
        self.values, self.families, self._size = values, families, size + 1
        self._most = int(np.clip(4 * len(values), 300, 2000))
        self._cuts, self._owners = np.zeros((0, self._size + values.shape[1])), np.zeros(0, dtype=int)
        self._used, self._clock, self._is_mixed = np.zeros(0, dtype=int), 0, bool(families.any())

    def at(self, state: np.ndarray, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each outcome, the highest cut's height, or -inf if it has none, and its slopes in the state."""
        if not len(self._cuts):
            return np.full(len(outcomes), -np.inf), np.zeros((len(outcomes), len(state)))
        heights, best = self.highest(self._cuts, self._owners, state, outcomes)
        self._used[best] = self._clock
        return heights, self._cuts[best, 1 : self._size]

    def highest(
        self, cuts: np.ndarray, owners: np.ndarray, state: np.ndarray, outcomes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        table = np.dot(self.values[outcomes], cuts[:, self._size :].T)
        table += cuts[:, 0] + cuts[:, 1 : self._size] @ state
        if self._is_mixed:
            table = np.where(self.families[outcomes, None] == owners, table, -np.inf)
        best = table.argmax(axis=1)
        return table[np.arange(len(best)), best], best

    def add(self, cuts: np.ndarray, owners: np.ndarray) -> None:
        self._clock += 1
        kept = slice(None) if len(self._used) + len(cuts) <= self._most else np.argsort(-self._used)[: self._most // 2]
        self._cuts = np.concatenate([self._cuts[kept], cuts[: self._most]])
        self._owners = np.concatenate([self._owners[kept], owners[: self._most]])
        self._used = np.concatenate([self._used[kept], np.full(min(len(cuts), self._most), self._clock)])
