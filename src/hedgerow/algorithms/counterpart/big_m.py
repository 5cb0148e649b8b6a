"""How far each row can exceed zero at each point, for any decision that fails few enough samples."""

import contextlib
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.fbbt.fbbt import FBBTException, compute_bounds_on_expr, fbbt
from pyomo.repn import generate_standard_repn

from hedgerow.algorithms.counterpart.sampled import Locate, Sampled
from hedgerow.decisions.stages import adapting_rows
from hedgerow.errors import InputError, listing
from hedgerow.problem.dependence import Affine, split
from hedgerow.problem.expressions import Expression, is_number, leaves, substitute
from hedgerow.problem.maxima import is_hinged, maxima


class UnboundedRowError(InputError):
    """No finite big-M value follows from the model."""


def failures_allowed(risk: float, count: int) -> int:
    return max(0, math.floor(risk * count + 1e-9))


def big_m(sampled: Sampled, locate: Locate, samples: np.ndarray) -> np.ndarray:
    """Shape (rows, points), in the scaled rows' units. The first points are the samples.

    Each value is the smaller of two bounds: the row's largest value within the variables' limits; and its largest lead
    over the samples, as among any k + 1 of them one holds (Song, Luedtke and Kucukyavuz 2014).
    """
    instance, points = sampled.draft.problem.working_copy(), locate(samples)
    lightest = np.cumsum(np.sort(sampled.weights))
    allowed = {k: int((lightest <= risk + 1e-9).sum()) for _, rows, risk in sampled.groups for k in rows}
    linear = {k: _linear(row.affine, points) for k, row in enumerate(instance.rows) if k in allowed and row.affine}
    # Each point has its own recourse, so one point's row says nothing of another's.
    linear = {} if sampled.copies.variables else linear
    for row in instance.rows:
        row.constraint.deactivate()
    instance.model.hedgerow = implied = pyo.ConstraintList()
    if sampled.copies.variables:
        # Some outcome is served, so the hard rows bound the recourse for some values in the range of the points.
        ranges = np.c_[points.min(axis=0), points.max(axis=0)].tolist()
        instance.model.hedgerow_u = anywhere = pyo.Var(range(len(ranges)), bounds=lambda _, k: tuple(ranges[k]))
        swap = dict(zip(instance.positions, anywhere.values(), strict=True))
        for k in np.flatnonzero(sampled.draft.problem._hard & adapting_rows(sampled.draft.problem)).tolist():
            if not is_hinged(instance.rows[k].expression):
                implied.add(substitute(instance.rows[k].expression, swap) <= 0)
    for factors, coefficients in linear.values():
        if (weakest := _weakest(factors, coefficients[: len(samples)])) is not None:
            implied.add(weakest <= 0)
    with contextlib.suppress(InfeasibleConstraintException, FBBTException):
        fbbt(instance.model)

    bounds = np.zeros((len(instance.rows), len(points)))
    for k, count in allowed.items():
        row = instance.rows[k]
        if k in linear:
            bounds[k] = _affine_bound(*linear[k], len(samples), count)
        else:
            for term in maxima(row.expression, instance.positions):
                bounds[k] += np.max([_bound(piece, instance.positions, points) for piece in term], axis=0)
        if not np.isfinite(bounds[k]).all() and not sampled.copies.variables:
            variables = [v for v in leaves(row.expression) if v.is_variable_type()]
            loose = [v.name for v in variables if None in v.bounds] or [v.name for v in variables]
            raise UnboundedRowError(
                f"{row.name!r} can grow without limit, so it has no big-M value. Bound {listing(sorted(loose))}."
            )
    return np.nan_to_num(bounds, nan=np.inf, posinf=np.inf).clip(0) / sampled.spreads[:, None]


def _linear(form: Affine, points: np.ndarray) -> tuple[list[Expression], np.ndarray]:
    """The row at each point as coefficients, shape (points, factors), of 1, variables and nonlinear remainders."""
    factors: dict[int, tuple[Expression, np.ndarray]] = {0: (1.0, np.zeros(len(points)))}
    for part, weights in [(form.offset, 1.0), *((part, points[:, k]) for k, part in form.coefficients.items())]:
        repn = generate_standard_repn(part, quadratic=False)
        terms = [
            (0, 1.0, repn.constant),
            *zip(map(id, repn.linear_vars), repn.linear_vars, repn.linear_coefs, strict=True),
        ]
        if repn.nonlinear_expr is not None:
            terms.append((id(repn.nonlinear_expr), repn.nonlinear_expr, 1.0))
        for key, factor, coefficient in terms:
            factors.setdefault(key, (factor, np.zeros(len(points))))[1][:] += coefficient * weights
    return [factor for factor, _ in factors.values()], np.column_stack([column for _, column in factors.values()])


def _ranges(factors: list[Expression]) -> np.ndarray:
    ends = np.array([(f, f) if is_number(f) else compute_bounds_on_expr(f) for f in factors], dtype=float).T
    return np.where(np.isnan(ends), [[-np.inf], [np.inf]], ends)


def _weakest(factors: list[Expression], coefficients: np.ndarray) -> Expression | None:
    """An expression that is at most the row at every sample, if the factors' signs give one."""
    (lower, upper), least, most = _ranges(factors), coefficients.min(axis=0), coefficients.max(axis=0)
    if ((lower < 0) & (upper > 0) & (least < most)).any():
        return None
    weakest = pyo.quicksum(c * f for c, f in zip(np.where(lower >= 0, least, most).tolist(), factors, strict=True))
    return None if is_number(weakest) else weakest


def _largest(coefficients: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    ends = np.where(coefficients > 0, ranges[1], np.where(coefficients < 0, ranges[0], 0))
    return (coefficients * ends).sum(axis=-1)


def _affine_bound(factors: list[Expression], coefficients: np.ndarray, samples: int, allowed: int) -> np.ndarray:
    ranges, varies = _ranges(factors), np.ptp(coefficients, axis=0) > 0
    own, within = coefficients[:, varies], ranges[:, varies]
    leads = [np.partition(_largest(row - own[:samples], within), allowed)[allowed] for row in own]
    return np.minimum(_largest(coefficients, ranges), leads)


def _bound(piece: Expression, positions: Any, points: np.ndarray) -> np.ndarray:
    if (form := split(piece, positions)) is not None:
        factors, coefficients = _linear(form, points)
        return _largest(coefficients, _ranges(factors))
    return _ranges([substitute(piece, dict(zip(positions, point, strict=True))) for point in points.tolist()])[1]
