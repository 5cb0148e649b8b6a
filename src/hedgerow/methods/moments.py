"""Every distribution with a given mean and covariance (Scarf 1958; Calafiore and El Ghaoui 2006)."""

import math
from dataclasses import dataclass, replace

import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.expectation import expected_objective
from hedgerow.algorithms.counterpart.hinges import MOST_PIECES, Hinges, clusters, count, hinges, multiplied
from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.algorithms.formulation import ForAll, Formulation, groups
from hedgerow.methods.method import Built, Draft, Method, Review
from hedgerow.methods.requirements import broken_equality, not_convex, on_decision
from hedgerow.problem.dependence import Affine, total
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import Problem
from hedgerow.sets.regions import Ball
from hedgerow.sets.shapes import Ellipsoid
from hedgerow.solvers.builder import Builder

BOUNDED = "The worst mean of these maxima is only bounded from above, so a better decision may exist."


@dataclass(frozen=True, eq=False)
class Moments(Method):
    """Only the mean and the covariance are trusted. The mean may be off by `size` standard deviations, and those may
    be 1 + `size` times as large.

    A row that may fail with probability eps keeps sqrt((1 - eps) / eps) deviations clear, which is exact (Cantelli).
    Rows that must hold together share eps equally. An objective in the worst case becomes its largest expectation.
    """

    first_size = 0.1

    def honours(self, problem: Problem) -> Feature:
        return STATIC | Feature.RISK

    def limitation(self, problem: Problem) -> str | None:
        if reason := on_decision(problem) or not_convex(problem) or broken_equality(problem):
            return reason
        for k, row in enumerate(problem.rows):
            if count(hinges(row, problem.instance.positions) or []) > MOST_PIECES and not _is_loss(problem, k):
                return f"{row.name!r} has more than {MOST_PIECES} linear pieces, which is the limit for a constraint."
        return None

    def apply(self, draft: Draft) -> Built:
        problem, builder, instance = draft.problem, draft.builder, draft.instance
        ball, doubts = Ellipsoid().region(problem.uncertainty), []
        for group, rows, reliability in draft.groups:
            size, terms = draft.size(group), {k: hinges(instance.rows[k], instance.positions) or [] for k in rows}
            pieces = [piece for k in rows if not _is_loss(problem, k) for piece in multiplied(terms[k])]
            for piece in pieces:
                clear = math.sqrt(len(pieces) / (1 - reliability) - 1)
                builder.require(ball.worst(piece, size + (1 + size) * clear, builder) <= 0)
            for k in (k for k in rows if _is_loss(problem, k)):
                *bent, [[plain]] = clusters(terms[k], ball.dimension, problem.uncertainty.covariance)
                bounds = [_worst_mean(part, ball, size, builder) for part in bent]
                builder.require(ball.worst(plain, size, builder) + pyo.quicksum(bound for bound, _ in bounds) <= 0)
                doubts += [(size, is_exact) for _, is_exact in bounds]

        def review(mend: bool) -> Review:
            return Review(doubt=BOUNDED if any(size.value or not is_exact for size, is_exact in doubts) else "")

        return Built(expected_objective(draft), sized=bool(draft.groups), review=review)

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = super()._formulation(problem, seed)
        if problem.measure.worst or type(self).apply is not Moments.apply:
            return own
        clear = {group: own.sizes[group] + math.sqrt(level / (1 - level)) for group, _, level in groups(problem)}
        return replace(own, implied={group: ForAll(Ellipsoid(), size) for group, size in clear.items()})


def _is_loss(problem: Problem, k: int) -> bool:
    return k == problem.epigraph and problem.measure.worst == 1


def _worst_mean(terms: Hinges, ball: Ball, size: Expression, builder: Builder) -> tuple[Expression, bool]:
    """A bound on the expectation of a sum of maxima, and whether some distribution reaches it at the size 0."""
    held = {k for term in terms for piece in term for k in piece.coefficients}
    if count(terms) > 2 and (len(held) > 1 or count(terms) > MOST_PIECES) and len(terms) > 1:
        return pyo.quicksum(_worst_mean([term], ball, size, builder)[0] for term in terms), False
    pieces = [ball.standardise(piece) for piece in multiplied(terms)]
    shift = size * builder.above([builder.norm(list(piece.coefficients.values()), 2) for piece in pieces])
    if len(pieces) == 1:
        return pieces[0].offset + shift, True
    if len(pieces) == 2:
        # max(a, b) = (a + b + |a - b|) / 2, and E|a - b| is at most the root of its mean square.
        apart = total([pieces[0], pieces[1].times(-1)])
        distance = builder.norm([apart.offset, *((1 + size) * slope for slope in apart.coefficients.values())], 2)
        return (pieces[0].offset + pieces[1].offset + distance) / 2 + shift, True
    # The least mean of a paraboloid level + tilt'z + curve ||z||^2 that lies above every piece.
    axes = sorted({k for piece in pieces for k in piece.coefficients})
    level, curve, tilt = builder.variable(), builder.variable(0), Affine(0, {k: builder.variable() for k in axes})
    for piece in pieces:
        room, slopes = level - piece.offset, total([tilt, piece.times(-1)]).coefficients.values()
        builder.require(builder.norm([*slopes, room - curve], 2) <= room + curve)
    return level + (1 + size) ** 2 * len(held) * curve + shift, len(held) == 1
