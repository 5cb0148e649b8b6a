"""The robust counterpart: each row holds at its worst point in a set (Yuan 2017, Eq. 4.4)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.algorithms.conditions import broken_equality, not_convex, on_decision
from hedgerow.algorithms.counterpart.draft import Built, Draft, Review
from hedgerow.algorithms.counterpart.expectation import expected_objective
from hedgerow.algorithms.counterpart.hinges import MOST_PIECES, Hinges, clusters, count, hinges, multiplied
from hedgerow.errors import NotApplicableError
from hedgerow.problem.dependence import Affine, total
from hedgerow.problem.problem import Problem
from hedgerow.sets.covering import require_points
from hedgerow.sets.regions import Region
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program

FEW_PIECES = 32
OF_REACH = 1e-7
"""A row on a set that gives only its worst points may exceed 0 by this share of its terms and of its reach."""


def unfit_for_sets(problem: Problem) -> str | None:
    return on_decision(problem) or not_convex(problem) or broken_equality(problem)


def for_all(draft: Draft, region: Region | None = None, rowwise: bool = False) -> Built:
    """A row with too many pieces, or on a set with no support function, gains its worst cases as they are found."""
    region, builder, instance = region or draft.formulation.region, draft.builder, draft.instance
    searched, probed = [], []
    for group, rows, _ in draft.groups:
        size = draft.size(group)
        for k in rows:
            terms = hinges(instance.rows[k], instance.positions)
            assert terms is not None
            held = list({j: None for term in terms for piece in term for j in piece.coefficients})
            own, name = region.marginal(held) if rowwise else region, instance.rows[k].name
            parts = clusters(terms, region.dimension) if own.is_box and count(terms) > 1 else [terms]
            if not own.has_support:
                if count(terms) > MOST_PIECES:
                    raise NotApplicableError(f"On your own set a row may have {MOST_PIECES} pieces; {name!r} has more.")
                probed += [(name, piece, own, group) for piece in multiplied(terms)]
            elif len(parts) == 1 and count(terms) <= FEW_PIECES:
                for piece in multiplied(terms):
                    builder.require(own.worst(piece, size, builder) <= 0)
            elif len(parts) > 1 and max(map(count, parts)) <= MOST_PIECES:
                worst = ([own.worst(piece, size, builder) for piece in multiplied(part)] for part in parts)
                builder.require(pyo.quicksum(map(builder.largest, worst)) <= 0)
            else:
                for part in own.pieces():
                    inside, _ = part.furthest(sparse.csr_array((1, own.dimension)), 1.0)
                    builder.require(builder.total([[piece.at(inside) for piece in term] for term in terms]) <= 0)
                    searched.append((name, terms, part, size))
    for _, piece, own, group in probed:
        axes = sparse.eye_array(own.dimension, format="csr")[list(piece.coefficients) or [0]]
        inside, steps = own.furthest(sparse.vstack([axes, -axes], format="csr"), draft.formulation.sizes[group])
        for outcome in inside + steps.toarray():
            builder.require(piece.at(outcome) <= 0)

    def review(mend: bool) -> Review:
        faults = []
        for name, terms, own, size in searched:
            if (piece := _worst_piece(terms, own, size.value)) is not None:
                faults.append(name)
                builder.require(own.worst(piece, size, builder) <= 0)
        for name, piece, own, group in probed:
            if (outcome := _worst_outcome(piece, own, draft.size(group).value)) is not None:
                faults.append(name)
                builder.require(piece.at(outcome) <= 0)
        return Review(fault=f"{faults[0]!r} still fails at some outcome in the set." if faults else "")

    def update(_: Any) -> None:
        require_points(region, min(draft.size(group).value for group in draft.formulation.sizes))

    return Built(
        expected_objective(draft),
        sized=region.is_sized and bool(draft.groups),
        update=update,
        review=review if searched or probed else None,
    )


def _worst_outcome(piece: Affine, region: Region, size: float) -> np.ndarray | None:
    """At the variables' present values, the outcome at which the piece fails most, if it fails."""
    slopes, offset = np.zeros(region.dimension), pyo.value(piece.offset)
    slopes[list(piece.coefficients)] = [pyo.value(slope) for slope in piece.coefficients.values()]
    inside, steps = region.furthest(sparse.csr_array(slopes[None]), size)
    outcome = inside + steps.toarray()[0]
    room = min(
        OF_REACH * (abs(offset) + np.abs(slopes) @ np.abs(outcome)), 1e-4 * abs(slopes @ (outcome - inside)) or np.inf
    )
    return outcome if offset + slopes @ outcome > room + 1e-12 * abs(offset) and slopes.any() else None


def _worst_piece(terms: Hinges, region: Region, size: float) -> Affine | None:
    """At the variables' present values, the choice of one piece from each maximum that fails most, if any fails."""
    pieces, owners = [piece for term in terms for piece in term], np.arange(len(terms)).repeat(list(map(len, terms)))
    offsets, slopes = np.array([pyo.value(piece.offset) for piece in pieces]), np.zeros((len(pieces), region.dimension))
    for own, piece in zip(slopes, pieces, strict=True):
        own[list(piece.coefficients)] = [pyo.value(slope) for slope in piece.coefficients.values()]
    inside, steps = region.furthest(sparse.csr_array(np.r_[slopes, -slopes]), size)
    most, least = offsets + (np.r_[slopes, slopes] * (inside + steps.toarray())).sum(axis=1).reshape(2, -1)
    room = np.array([most[owners == t].max() for t in range(len(terms))])[owners] - least
    builder = ProgramBuilder()
    tops, outcome = builder.columns((len(terms),)), builder.columns((region.dimension,))
    chosen, rows = builder.columns(owners.shape, 0, 1, True), builder.rows(owners.shape, upper=offsets + room)
    region.describe(builder, outcome, size)
    builder.add(builder.rows(tops.shape, 1, 1)[owners], chosen, 1.0)
    builder.add(rows, tops[owners], 1.0)
    builder.add(rows, chosen, room)
    builder.add(rows[:, None], outcome, -slopes)
    found = solve_program(builder.build(-np.ones(len(terms)), 0.0), Solver())
    assert found.point is not None, found.message
    if found.point[tops].sum() <= 1e-6 * np.abs(found.point[tops]).sum():
        return None
    return total([pieces[p] for p in np.flatnonzero(found.point[chosen])])
