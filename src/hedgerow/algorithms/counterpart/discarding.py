"""Letting some points fail: by a binary for each, or by a search that switches points off."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hedgerow.algorithms.counterpart.big_m import UnboundedRowError, big_m
from hedgerow.algorithms.counterpart.discard_search import DiscardSearch
from hedgerow.algorithms.counterpart.draft import Built
from hedgerow.algorithms.counterpart.sampled import Locate, Point, Sampled
from hedgerow.problem.expressions import Expression, is_number
from hedgerow.problem.ordered import add_ordered_set


@dataclass(frozen=True)
class Allowance:
    """Which points of a group may fail together. A subset of an allowed set must be allowed too.

    Attributes:
        constrain: Says so in the model, given the group, its risk and a binary for each point.
        test: Says so of any mask of points, at the present size.
    """

    constrain: Callable[[str, float, list[Any]], None]
    test: Callable[[str, float], Callable[[np.ndarray], bool]]
    is_linear: bool


def allow_failures(sampled: Sampled, locate: Locate, allowance: Allowance) -> Built:
    """Binaries serve a linear model, one with integers or recourse, and a named solver. The search serves the rest."""
    builder, points = sampled.builder, sampled.points("samples" if allowance.is_linear else "expansion", locate)
    needs_binaries = (
        sampled.reference.is_discrete or bool(sampled.copies.variables) or sampled.draft.solver.name is not None
    )
    if needs_binaries or (allowance.is_linear and sampled.reference.is_linear):
        try:
            bounds = sampled.table("big_m", partial(big_m, sampled, locate))
        except UnboundedRowError:
            if needs_binaries:
                raise
        else:
            # Where the hard rows give way, every group fails.
            unserved = _switched(sampled, sampled.loose, points, bounds) if sampled.loose else []
            for group, rows, risk in sampled.groups:
                failures = _switched(sampled, [k for k in rows if k not in sampled.loose], points, bounds)
                for fails, lost in zip(failures, unserved, strict=False):
                    builder.require(lost <= fails)
                allowance.constrain(group, risk, failures)
            return Built(sampled.objective())
    (slack := builder.variable(0)).fix(0)
    search = DiscardSearch(sampled, locate, switchable(sampled, points, slack), slack, allowance.test)
    return Built(sampled.objective(), search=search.run)


def _switched(sampled: Sampled, rows: list[int], points: Sequence[Point], bounds: list[Any]) -> list[Any]:
    """A binary for each point, without which the rows hold there. A row with no big-M value gets an ordered set."""
    builder = sampled.builder
    failures = [builder.variable(binary=True) for _ in points]
    for k in rows:
        for point, bound, fails in zip(points, bounds[k], failures, strict=True):
            is_open = is_number(bound) and math.isinf(bound)
            room = builder.variable(0) if is_open else bound * fails
            if is_open:
                add_ordered_set([room, builder.name(1 - fails)], 1, builder.block)
            for value in sampled.at([k], point):
                builder.require(value <= room)
    return failures


def switchable(sampled: Sampled, points: Sequence[Point], slack: Expression = 0) -> dict[str, list[Any]]:
    """Make the rows hold at each point. Returns, by group, each point's Param: 0, or infinite to switch it off."""
    builder = sampled.builder
    limits = {group: [builder.setting("limit", group, j) for j in range(len(points))] for group, _, _ in sampled.groups}
    for group, rows, _ in sampled.groups:
        for point, limit in zip(points, limits[group], strict=True):
            for value in sampled.at(rows, point):
                # A cone cannot have an infinite limit, and Pyomo moves a row with no variable onto the limit's side.
                indirect = is_number(value) or value.polynomial_degree() in (0, 2)
                builder.require((None, (builder.above([value]) if indirect else value) - slack, limit))
    return limits


def hold_losses(sampled: Sampled) -> None:
    """An objective in the worst case is its largest value on the samples."""
    for _, k in sampled.losses:
        for point in sampled.points()[: sampled.counted]:
            for value in sampled.at([k], point):
                sampled.builder.require(value <= 0)
