"""Conditions that several methods put on a problem. Each gives the reason for a refusal, or None."""

from collections.abc import Callable

import numpy as np
from pyomo.repn import generate_standard_repn

from hedgerow.errors import listing
from hedgerow.methods.hinges import hinges
from hedgerow.problem.instance import Row
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Distribution, Samples


def on_decision(problem: Problem, allowed: type | tuple[()] = ()) -> str | None:
    """`allowed` is the one kind of source that depends on the decision which the method can take."""
    for source, _ in problem.uncertainty.dependent:
        if not isinstance(source, allowed):
            return f"{listing(source.names)} {source.advice}"
    return None


def not_affine(problem: Problem, is_affine: Callable[[Row], bool] = lambda row: row.affine is not None) -> str | None:
    if general := [
        problem.row_names[k] for k in np.flatnonzero(~problem.sides.linear) if not is_affine(problem.rows[k])
    ]:
        return (
            f"{listing(general)} is not affine in the uncertain Params. "
            "If it holds a fixed function of them, make that function a Param of its own."
        )
    return None


def not_convex(problem: Problem) -> str | None:
    """Each row must be affine in the uncertain Params, or a sum of maxima of such pieces."""
    return not_affine(problem, lambda row: hinges(row, problem.instance.positions) is not None)


def fixed_equalities(problem: Problem) -> list[Row]:
    """The rows of the uncertain equalities that hold no variable that adapts."""
    sides = problem.sides
    fixed = sides.equality & ~problem.reading.holding(problem.timing.adapts)[sides.lines]
    return [problem.rows[k] for k in np.flatnonzero(fixed)]


def broken_equality(problem: Problem) -> str | None:
    """An equality a(x) + b(x)'u = 0 holds as u varies only if a(x) + b(x)'mean = 0 and cov b(x) = 0."""
    equalities = {id(row.constraint): row for row in fixed_equalities(problem) if row.affine}
    if broken := [row.constraint.name for row in equalities.values() if not _can_hold(row, problem)]:
        return (
            f"the equality {listing(broken)} cannot hold for more than one value of its uncertain Params, as "
            "decisions are made before they are known. Write it as an inequality or a range, or name the recourse."
        )
    return None


def _can_hold(row: Row, problem: Problem) -> bool:
    """False if those conditions are linear in the decisions and have no solution."""
    uncertainty, positions = problem.uncertainty, list(row.form.coefficients)
    parts = [row.form.at(uncertainty.mean), *row.form.coefficients.values()]
    repns = [generate_standard_repn(part, quadratic=False) for part in parts]
    if any(repn.nonlinear_expr is not None for repn in repns):
        return True
    columns = {key: k for k, key in enumerate({id(v): None for repn in repns for v in repn.linear_vars})}
    system = np.zeros((len(parts), len(columns) + 1))
    for equation, repn in zip(system, repns, strict=True):
        equation[[columns[id(v)] for v in repn.linear_vars]] = repn.linear_coefs
        equation[-1] = repn.constant
    if all(isinstance(source, Samples | Distribution) for source in uncertainty.sources):
        covariance = uncertainty.covariance[positions][:, positions].toarray()
        deviations = np.sqrt(np.diag(covariance)).clip(1e-300)
        system[1:] = (covariance / deviations[:, None]) @ system[1:] / deviations.max()
    system /= np.abs(system).max(axis=0).clip(1e-300)
    system[np.abs(system) < 1e-9 * np.abs(system[1:]).max(initial=1e-3)] = 0
    return bool(np.linalg.matrix_rank(system) == (np.linalg.matrix_rank(system[:, :-1]) if columns else 0))
