"""Improving a policy by solving for a part of it at a time, where the whole is too hard for the time allowed."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from hedgerow.algorithms.rules.counterpart import Counterpart
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.solvers.clock import note_limit, now
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program

FIRST_BAND, FIRST_WINDOW = 14, 40
"""Integer columns in the first parts of a tree, and of a lifted rule. Parts double when they stop helping."""
PART_GAP = 1e-4
LEAST_GAIN = 1e-7
LIGHT = {
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
"""A part is small and starts feasible, so HiGHS would spend most of its time on heuristics that it does not need."""
MOST_NODES = 1000


def improved(
    counterpart: Counterpart, setting: Setting, point: np.ndarray, solver: Solver, deadline: float
) -> np.ndarray:
    """Sweep over the parts until the deadline, or until they grow to half of the whole."""
    program, each = counterpart.program, (deadline - now()) / 5
    # Cells that differ in what is not yet revealed are tied together, so they cannot be solved one by one.
    is_tree = counterpart.depth.any() and not setting.revealed
    size, point = FIRST_BAND if is_tree else FIRST_WINDOW, point.copy()
    # Many paths through a tree lead to the same state, and so to the same part.
    known: dict[bytes, np.ndarray | None] = {}
    while 2 * size < program.integer.sum():
        before = program.value(point)
        parts = _subtrees(counterpart, size) if is_tree else _windows(counterpart, setting.observed, size)
        for part in chain(_lines(counterpart, setting.revealed), parts):
            if (left := deadline - now()) <= 0:
                note_limit("The improvement of a policy")
                return point
            free = np.flatnonzero(part)
            small = program.within(free, point)
            # Deep in a tree the costs are tiny, and the rest of the tree would swamp the relative gap.
            small = replace(small, offset=0.0, cost=small.cost / (np.abs(small.cost).max() or 1))
            if (key := _digest(small)) not in known:
                limits = replace(solver, time_limit=min(left, each), gap=max(solver.gap, PART_GAP))
                known[key] = solve_program(small, limits, point[free], mip_max_nodes=MOST_NODES, **LIGHT).point
            if (found := known[key]) is not None and small.value(found) < small.value(point[free]) - LEAST_GAIN:
                point[free] = np.where(small.integer, found.round(), found)
        if before - program.value(point) <= 1e-3 * abs(before):
            size *= 2
    return point


def _digest(program: Program) -> bytes:
    matrix = program.matrix
    parts = (
        program.cost,
        program.row_lower,
        program.row_upper,
        program.lower,
        program.upper,
        program.integer,
        matrix.data,
    )
    numbers = np.concatenate([*parts, matrix.indices, matrix.indptr]).round(9) + 0.0
    return hashlib.sha256(numbers.tobytes()).digest()


def _windows(counterpart: Counterpart, observed: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """First the steps in the newest Params, which matter most; then all the integers of a few stages."""
    program, model = counterpart.program, counterpart.model
    stage, newest = np.zeros(len(program.cost)), np.ones(len(program.cost), dtype=bool)
    ranks = np.unique(model.stages, return_inverse=True)[1]
    for j in np.flatnonzero(model.integer):
        form, columns = counterpart.layout.forms[j], counterpart.columns[j]
        stage[columns] = ranks[j]
        for basis, span in zip(form.bases, form.spans, strict=True):
            newest[columns[:, span]] = observed[basis.param] == observed[form.bases[-1].param]
    first = program.integer & (stage == 0) & np.isinf(model.stages.min())
    for eligible in (program.integer & newest & ~first, program.integer & ~first):
        stages, counts = np.unique(stage[eligible], return_counts=True)
        start = 0
        while start < len(stages):
            stop = start + max(1, int(np.searchsorted(np.cumsum(counts[start:]), size, side="right")))
            yield ~program.integer | first | (eligible & np.isin(stage, stages[start:stop]))
            start = stop if stop == len(stages) else max(start + 1, (start + stop) // 2)


def _lines(counterpart: Counterpart, revealed: list[int]) -> Iterator[np.ndarray]:
    """The cells that differ in one revealed Param alone. They can move together while it stays hidden."""
    layout, counts = counterpart.layout, np.array(counterpart.layout.counts)
    forks = sum(k in layout.fork_of for k in revealed)
    if forks < 2:
        return
    cells = counterpart.node // np.maximum(counts[counterpart.depth] // counts[forks], 1)
    grid = np.arange(counts[forks]).reshape([len(fork.lower) for fork in layout.forks[:forks]])
    for axis in reversed(range(forks)):
        for line in np.moveaxis(grid, axis, -1).reshape(-1, grid.shape[axis]):
            yield (counterpart.depth >= forks) & np.isin(cells, line)


def _subtrees(counterpart: Counterpart, size: int) -> Iterator[np.ndarray]:
    """From the root down: under each node, the integers of the top levels and all the continuous columns."""
    program, counts, depth = counterpart.program, np.array(counterpart.layout.counts), counterpart.depth
    integers = np.bincount(depth[program.integer])
    for top in range(len(integers)):
        levels = max(2, int(np.searchsorted(np.cumsum(integers[top:]), size * counts[top], side="right")))
        eligible = (depth >= top) & (~program.integer | (depth < top + levels))
        ancestors = counterpart.node // np.maximum(counts[depth] // counts[top], 1)
        for node in range(counts[top]):
            if (part := eligible & (ancestors == node)).any():
                yield part
        if top + levels >= len(integers):
            return
