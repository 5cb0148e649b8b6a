"""The robust counterpart: every row holds at its worst point in an uncertainty set."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.algorithms.counterpart.expectation import expected_objective
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.counterpart.hinges import MOST_PIECES, Hinges, clusters, count, hinges, multiplied
from hedgerow.methods.method import Built, Draft, Review
from hedgerow.methods.requirements import broken_equality, not_convex, on_decision
from hedgerow.methods.set_based import SetBased
from hedgerow.problem.dependence import Affine, total
from hedgerow.problem.problem import Problem
from hedgerow.sets.dependent import DependentRows, DependentSet
from hedgerow.sets.regions import Region
from hedgerow.sets.shapes import Ellipsoid
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program

FEW_PIECES = 32


@dataclass(frozen=True, eq=False)
class Robust(SetBased):
    """a(x) + max {b(x)'u : u in U(size)} <= 0 for each row (Yuan 2017, Eq. 4.4), or for each piece of a convex one.

    With recourse, every outcome in the set must have a second stage that meets the rows.

    Attributes:
        set: The shape of U; by default the listed scenarios, or an ellipsoid learnt from the problem's uncertainty.
        rowwise: Shape each row's set by the covariance of its own Params alone (Eq. 4.68, against Eq. 4.67).
    """

    rowwise: bool = field(default=False, kw_only=True)
    default_set = Ellipsoid()

    def is_dependent(self, problem: Problem) -> bool:
        """Whether the decisions shape the set."""
        return isinstance(self.set, DependentSet) or any(
            isinstance(s, DependentRows) for s in problem.uncertainty.sources
        )

    def honours(self, problem: Problem) -> Feature:
        if self.is_dependent(problem):
            return Feature.SETS | Feature.WORST | Feature.GROUPS | Feature.PROBABILITIES
        is_listed = self.set is None and problem.uncertainty.listed is not None
        later = Feature.RECOURSE | (Feature.STAGES | Feature.STATES if is_listed else Feature(0))
        return super().honours(problem) | (Feature(0) if self.rowwise else later)

    def limitation(self, problem: Problem) -> str | None:
        if problem.timing.adapts.any():
            return self.redundant(problem) or on_decision(problem)
        if self.is_dependent(problem):
            return self.redundant(problem)
        return self.redundant(problem) or on_decision(problem) or not_convex(problem) or broken_equality(problem)

    def apply(self, draft: Draft) -> Built:
        region, builder, instance = self.region(draft.problem), draft.builder, draft.instance
        searched = []
        for group, rows, _ in draft.groups:
            size = draft.size(group)
            for k in rows:
                terms = hinges(instance.rows[k], instance.positions)
                assert terms is not None
                held = list({j: None for term in terms for piece in term for j in piece.coefficients})
                own = region.marginal(held) if self.rowwise else region
                parts = clusters(terms, region.dimension) if own.is_box and count(terms) > 1 else [terms]
                if len(parts) == 1 and count(terms) <= FEW_PIECES:
                    for piece in multiplied(terms):
                        builder.require(own.worst(piece, size, builder) <= 0)
                elif len(parts) > 1 and max(map(count, parts)) <= MOST_PIECES:
                    worst = ([own.worst(piece, size, builder) for piece in multiplied(part)] for part in parts)
                    builder.require(pyo.quicksum(map(builder.largest, worst)) <= 0)
                else:
                    inside, _ = own.furthest(sparse.csr_array((1, own.dimension)), self.first_size)
                    builder.require(builder.total([[piece.at(inside) for piece in term] for term in terms]) <= 0)
                    searched.append((instance.rows[k].name, terms, own, size))

        def review(mend: bool) -> Review:
            faults = []
            for name, terms, own, size in searched:
                if (piece := _worst_piece(terms, own, size.value)) is not None:
                    faults.append(f"{name!r} still fails at some outcome in the set.")
                    builder.require(own.worst(piece, size, builder) <= 0)
            return Review(fault=faults[0] if faults else "")

        return Built(
            expected_objective(draft),
            sized=region.is_sized and bool(draft.groups),
            update=partial(Robust.check_region, region=region, problem=draft.problem),
            review=review if searched else None,
        )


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
