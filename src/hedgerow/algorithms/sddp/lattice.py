"""The lattice that SDDP plans on. Listed scenarios give it exactly, and anything else is discretised."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import sparse

from hedgerow.algorithms.sddp.chains import chain
from hedgerow.algorithms.sddp.copula import resampled
from hedgerow.decisions.horizon.stages import Horizon, Step
from hedgerow.problem.sources import Distribution, Listed, Samples, Source
from hedgerow.problem.uncertainty import Uncertainty

MOST_OUTCOMES, MOST_NODES = 10_000, 5000
"""Past this many outcomes in one stage, or nodes in all, even listed scenarios are discretised."""
MOST_ROWS = 1000
"""A table that one stage sees whole is taken row by row up to this length."""
DRAWS, MOST_NUMBERS = 20_000, 20_000_000


def find_lattice(
    horizon: Horizon, known: Uncertainty, outcomes: int | None, nodes: int | None, rng: np.random.Generator
) -> tuple[tuple[Step, ...], list[str]]:
    """The steps, and the Params that were discretised, to about so many `outcomes` and `nodes` in each stage."""
    parts = [(source, np.arange(span.start, span.stop)) for source, span in known.finite().spans()]
    trees, others = list[Sequence[Step | None]](), []
    for source, columns in parts:
        if isinstance(source, Samples) and len(source.values) <= MOST_ROWS and not np.ptp(horizon.arrivals[columns]):
            source = Listed(source.names, source.values, np.full(len(source.values), 1 / len(source.values)))
        if isinstance(source, Listed):
            trees.append(_tree(horizon, source, columns))
        else:
            others.append((source, columns))
    factors = [*trees, _drawn(horizon, others, outcomes, nodes, rng)] if others else trees
    stages = [[step for step in own if step is not None] for own in zip(*factors, strict=True)]
    widest = max(math.prod(len(step.values) for step in own) for own in stages)
    if trees and (widest > MOST_OUTCOMES or sum(math.prod(step.count for step in own) for own in stages) > MOST_NODES):
        others, stages = parts, [[step] for step in _drawn(horizon, parts, outcomes, nodes, rng)]
    steps = (
        reduce(_product, own, _certain(len(stage.reads), len(horizon.params)))
        for stage, own in zip(horizon.stages, stages, strict=True)
    )
    return tuple(steps), [name for source, _ in others for name in source.names]


def _certain(reads: int, depth: int) -> Step:
    one = np.zeros(1, dtype=int)
    return Step(np.zeros((1, reads)), one, (one,), (np.ones(1),), sparse.csr_array((0, depth)), np.zeros((1, 0)))


def _product(first: Step, second: Step) -> Step:
    """Of independent steps, each of which has the value 0 for the other's Params."""
    left, right = np.divmod(np.arange(len(first.values) * len(second.values)), len(second.values))
    return Step(
        first.values[left] + second.values[right],
        first.nodes[left] * second.count + second.nodes[right],
        tuple(np.add.outer(a * len(second.values), b).ravel() for a in first.options for b in second.options),
        tuple(np.outer(a, b).ravel() for a in first.chances for b in second.chances),
        sparse.vstack([first.lens, second.lens], format="csr"),
        np.c_[first.marks[left], second.marks[right]],
    )


def _tree(horizon: Horizon, source: Listed, columns: np.ndarray) -> list[Step | None]:
    """Pasts that have the same future share a node. A stage that the source has no part in has None."""
    paths, depth = source.values / horizon.param_units[columns], len(horizon.params)
    arrivals, pasts = horizon.arrivals[columns], [np.zeros(len(paths), dtype=int)]
    for t in range(len(horizon.stages)):
        seen = paths[:, arrivals == t]
        pasts.append(np.unique(np.c_[pasts[-1], seen], axis=0, return_inverse=True)[1] if seen.size else pasts[-1])
    steps, nodes = list[Step | None](), np.zeros(len(paths), dtype=int)
    for t, stage in reversed(list(enumerate(horizon.stages))):
        is_read = np.isin(columns, stage.reads)
        if not is_read.any() and not nodes.any():
            steps.append(None)
            continue
        distinct, outcomes = np.unique(np.c_[nodes, paths[:, is_read]], axis=0, return_inverse=True)
        links, places = np.unique(pasts[t] * len(distinct) + outcomes, return_inverse=True)
        cuts = np.flatnonzero(np.diff(links // len(distinct))) + 1
        futures: dict[bytes, tuple[int, np.ndarray, np.ndarray]] = {}
        before = []
        for own, weights in zip(
            np.split(links % len(distinct), cuts), np.split(np.bincount(places, source.weights), cuts), strict=True
        ):
            chances = weights / weights.sum() if weights.any() else np.full(len(own), 1 / len(own))
            key = own.tobytes() + chances.round(14).tobytes() + (chances > 0).tobytes()
            before.append(futures.setdefault(key, (len(futures), own, chances))[0])
        values, nodes = np.zeros((len(distinct), len(stage.reads))), np.array(before)[pasts[t]]
        values[:, np.searchsorted(stage.reads, columns[is_read])] = distinct[:, 1:]
        spreads = paths[:, is_read].std(axis=0)
        is_telling = (arrivals[is_read] == t) & (spreads > 0) & distinct[:, 0].any()
        entries = (1 / spreads[is_telling], (np.arange(is_telling.sum()), columns[is_read][is_telling]))
        lens = sparse.csr_array(entries, shape=(is_telling.sum(), depth))
        _, options, chances = zip(*futures.values(), strict=True)
        marks = distinct[:, 1:][:, is_telling] * entries[0]
        steps.append(Step(values, distinct[:, 0].astype(int), options, chances, lens, marks))
    return steps[::-1]


def _drawn(
    horizon: Horizon,
    parts: list[tuple[Source, np.ndarray]],
    outcomes: int | None,
    nodes: int | None,
    rng: np.random.Generator,
) -> list[Step]:
    columns = np.concatenate([own for _, own in parts])
    count = max(2000, min(DRAWS, MOST_NUMBERS // len(columns)))
    paths, has_memory = [], []
    for source, own in parts:
        arrivals = horizon.arrivals[own]
        paths.append(
            resampled(source.values, arrivals, count, rng) if isinstance(source, Samples) else source.draw(count, rng)
        )
        is_apart = isinstance(source, Distribution) and source._univariate
        has_memory += [bool(np.ptp(arrivals)) and not is_apart] * len(own)
    return chain(horizon, np.hstack(paths), columns, np.array(has_memory), outcomes, nodes, rng)
