"""Improving a policy by solving for a part of it at a time, where the whole is too hard for the time allowed."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hedgerow.methods.rules.counterpart import Counterpart
from hedgerow.solvers.settings import Solver

SMALL_PART = 40
"""Integer columns in the first parts that are tried. Parts double when they stop helping."""
PART_GAP = 1e-5
LEAST_GAIN = 1e-7


def improved(
    counterpart: Counterpart, observed: np.ndarray, point: np.ndarray, solver: Solver, deadline: float
) -> np.ndarray:
    """Sweep over the parts until the deadline, or until they grow to half of the whole."""
    milp, size, each = counterpart.milp, SMALL_PART, (deadline - time.perf_counter()) / 4
    while 2 * size < milp.integer.sum():
        before = milp.value(point)
        parts = _subtrees(counterpart, size) if counterpart.depth.any() else _windows(counterpart, observed, size)
        for part in parts:
            if (left := deadline - time.perf_counter()) <= 0:
                return point
            free = np.flatnonzero(part)
            small = milp.within(free, point)
            # Deep in a tree the costs are tiny, and the rest of the tree would swamp the relative gap.
            small = replace(small, offset=0.0, cost=small.cost / (np.abs(small.cost).max() or 1))
            limits = replace(solver, time_limit=min(left, each), gap=max(solver.gap, PART_GAP))
            found = small.solve(limits, point[free], mip_max_nodes=2000)
            if found.point is not None and small.value(found.point) < small.value(point[free]) - LEAST_GAIN:
                point = point.copy()
                point[free] = np.where(small.integer, found.point.round(), found.point)
        if before - milp.value(point) <= 1e-4 * abs(before):
            size *= 2
    return point


def _windows(counterpart: Counterpart, observed: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """First the steps in the newest Params, which matter most; then all the integers of a few stages."""
    milp, model = counterpart.milp, counterpart.model
    stage, newest = np.zeros(len(milp.cost)), np.ones(len(milp.cost), dtype=bool)
    ranks = np.unique(model.stages, return_inverse=True)[1]
    for j in np.flatnonzero(model.integer):
        form, columns = counterpart.layout.forms[j], counterpart.columns[j]
        stage[columns] = ranks[j]
        for basis, span in zip(form.bases, form.spans, strict=True):
            newest[columns[:, span]] = observed[basis.param] == observed[form.bases[-1].param]
    first = milp.integer & (stage == 0) & np.isinf(model.stages.min())
    for eligible in (milp.integer & newest & ~first, milp.integer & ~first):
        stages, counts = np.unique(stage[eligible], return_counts=True)
        start = 0
        while start < len(stages):
            stop = start + max(1, int(np.searchsorted(np.cumsum(counts[start:]), size, side="right")))
            yield ~milp.integer | first | (eligible & np.isin(stage, stages[start:stop]))
            start = stop if stop == len(stages) else max(start + 1, (start + stop) // 2)


def _subtrees(counterpart: Counterpart, size: int) -> Iterator[np.ndarray]:
    """From the leaves up: under each node, the integers of the top levels and all the continuous columns."""
    milp, counts, depth = counterpart.milp, np.array(counterpart.layout.counts), counterpart.depth
    integers = np.bincount(depth[milp.integer], minlength=len(counts))
    whole = int(np.argmax(np.cumsum(integers[::-1])[::-1] <= size * counts)) if integers[-1] <= size * counts[-1] else 0
    for top in range(whole, -1, -1):
        levels = max(1, int(np.searchsorted(np.cumsum(integers[top:]), size * counts[top], side="right")))
        eligible = (depth >= top) & (~milp.integer | (depth < top + levels))
        ancestors = counterpart.node // np.maximum(counts[depth] // counts[top], 1)
        for node in range(counts[top]):
            if (part := eligible & (ancestors == node)).any():
                yield part
