"""Chance constraints on learnt curves (Wiebe, Cecilio, Dunlop and Misener)."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyomo.environ as pyo
from scipy import special

from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.errors import listing, require_probability
from hedgerow.methods.confidence import SizedByConfidence
from hedgerow.methods.curve import CurveValues
from hedgerow.methods.curve_row import CurveRow
from hedgerow.methods.latent import Latent
from hedgerow.methods.method import Built, Draft, Review, by_group
from hedgerow.methods.requirements import broken_equality, not_affine, on_decision
from hedgerow.problem.dependence import split
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import Problem

QUADRATURE = 11
"""Gauss-Hermite points for the mean of a warped value."""
SOLVER_SLACK = 1e-5


@dataclass(frozen=True, eq=False)
class CurveChance(SizedByConfidence):
    """Each row holds over the ellipsoid of radius `size` round the curves' latent mean at the decision.

    For plain Gaussian processes this is the exact Eq. 4. For warped ones it is Eq. 13; Algorithm 1 then finds each
    row's global worst case, and where Eq. 13 settled on another KKT point, a cut is added and the model solved again.

    Attributes:
        confidence: Instead of a size, the probability that each row must hold with. The radius is then its normal
            quantile for a plain row, which is exact, and the root of its chi-square quantile for a warped row, which
            is safe (Eq. 6).
        tolerance: How far a row may exceed zero at its global worst case, relative to the uncertainty's reach.
    """

    tolerance: float = field(default=1e-3, kw_only=True)
    largest_size = 50.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_probability("tolerance", self.tolerance)

    def honours(self, problem: Problem) -> Feature:
        return STATIC | Feature.HARD

    def limitation(self, problem: Problem) -> str | None:
        sources = problem.uncertainty.sources
        if not any(isinstance(source, CurveValues) for source in sources):
            return "no uncertain Param is described by a Curve."
        if split(problem.instance.objective.expr, problem.instance.positions) is None:
            return "the objective is not affine in the uncertain Params."
        return on_decision(problem, CurveValues) or not_affine(problem) or broken_equality(problem)

    def apply(self, draft: Draft) -> Built:
        latent, builder = Latent(draft), draft.builder
        rows = [
            (group, CurveRow(draft.instance.rows[k], latent, builder, builder.setting("radius", k)))
            for group, members, _ in draft.groups
            for k in members
        ]

        def update(method: Self) -> None:
            sizes = by_group("size", method.size or 0, draft.problem)
            for group, row in rows:
                row.radius.set_value(sizes[group] if method.confidence is None else _radius(row, method.confidence))

        return Built(
            _expected_objective(draft, latent),
            sized=bool(rows),
            update=update,
            initialise=latent.initialise,
            review=lambda mend: self._review([row for _, row in rows if row.is_warped], latent, mend),
        )

    def _review(self, rows: list[CurveRow], latent: Latent, mend: bool) -> Review:
        """Algorithm 1 on every warped row. Half the tolerance is the search's gap, and half the row's excess."""
        mean, covariance = latent.present()
        details, broken, doubtful = {}, [], []
        for row in rows:
            offset, worst = row.worst_case(mean, covariance, self.tolerance / 2)
            slack = SOLVER_SLACK * max(1, abs(offset))
            if offset + worst.value > self.tolerance / 2 * worst.reach + slack:
                broken.append(row.name)
                if mend:
                    row.add_cut(worst.normal)
            elif offset + worst.bound > self.tolerance * worst.reach + slack:
                doubtful.append(row.name)
            details[row.name] = {
                "excess": offset + worst.bound,
                "reach": worst.reach,
                "convex": worst.convex,
                "cuts": row.cuts,
            }
        return Review(
            fault=f"{listing(broken)} fails at its global worst case." if broken else "",
            doubt=f"The search could not prove that {listing(doubtful)} holds at its worst case." if doubtful else "",
            details=details,
        )


def _radius(row: CurveRow, confidence: float) -> float:
    if row.is_warped:
        return float(np.sqrt(special.chdtri(len(row.positions), 1 - confidence)))
    return float(special.ndtri(confidence))


def _expected_objective(draft: Draft, latent: Latent) -> Expression:
    form = split(draft.instance.objective.expr, draft.instance.positions)
    assert form is not None
    return form.offset + pyo.quicksum(weight * _expected(latent, k) for k, weight in form.coefficients.items())


def _expected(latent: Latent, k: int) -> Expression:
    if not latent.warps[k].terms:
        return latent.median(k)
    nodes, shares = np.polynomial.hermite_e.hermegauss(QUADRATURE)
    deviation = pyo.sqrt(latent.covariance(k, k) + 1e-12)

    def at(node: float) -> Expression:
        return latent.observed(k, latent.mean(k) + node * deviation, lambda m, c: m[k] + node * abs(c[k, k]) ** 0.5)

    return pyo.quicksum(share * at(node) for node, share in zip(nodes.tolist(), shares / shares.sum(), strict=True))
