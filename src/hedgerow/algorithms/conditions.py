"""Conditions that methods and algorithms put on a problem. Each gives the reason for a refusal, or None."""

from collections.abc import Callable

import numpy as np

from hedgerow.algorithms.counterpart.hinges import hinges
from hedgerow.errors import listing
from hedgerow.problem.instance import Row
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Distribution, Samples
from hedgerow.sets.shapes import Declared, UncertaintySet


def on_decision(problem: Problem, allowed: type | tuple[()] = ()) -> str | None:
    """`allowed` is the one kind of source that depends on the decision which the method can take."""
    for source, _ in problem.uncertainty.dependent:
        if not isinstance(source, allowed):
            return f"{listing(source.names)} {source.advice}"
    return None


def redundant(shape: UncertaintySet | None, problem: Problem) -> str | None:
    if shape is not None and all(isinstance(source, Declared) for source in problem.uncertainty.sources):
        return "the problem declares a set for every uncertain Param, so the method cannot bring another."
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


def fixed_equalities(problem: Problem) -> dict[int, str]:
    """One row of each uncertain equality that holds no variable that adapts, with the equality's name."""
    sides = problem.sides
    fixed = sides.equality & (sides.signs > 0) & ~problem.reading.holding(problem.timing.adapts)[sides.lines]
    return {k: problem.reading.lines[sides.lines[k]].name for k in np.flatnonzero(fixed).tolist()}


def broken_equality(problem: Problem) -> str | None:
    """An equality a(x) + b(x)'u = 0 holds as u varies only if a(x) + b(x)'mean = 0 and cov b(x) = 0."""
    if broken := [name for k, name in fixed_equalities(problem).items() if not _can_hold(problem, k)]:
        return (
            f"the equality {listing(broken)} cannot hold for more than one value of its uncertain Params, as "
            "decisions are made before they are known. Write it as an inequality or a range, or name the recourse."
        )
    return None


def _can_hold(problem: Problem, k: int) -> bool:
    """False if those conditions are linear in the decisions and have no solution."""
    uncertainty, terms = problem.uncertainty, problem.sides.terms.take(np.array([k]))
    if not problem.sides.linear[k]:
        return True
    (columns, across), (params, down) = (np.unique(part, return_inverse=True) for part in (terms.columns, terms.params))
    table, positions = np.zeros((len(params), len(columns))), params[:-1]
    np.add.at(table, (down, across), terms.values)
    system = np.r_[np.append(uncertainty.mean[positions], 1)[None] @ table, table[:-1]]
    if all(isinstance(source, Samples | Distribution) for source in uncertainty.sources):
        covariance = uncertainty.covariance[positions][:, positions].toarray()
        deviations = np.sqrt(np.diag(covariance)).clip(1e-300)
        system[1:] = (covariance / deviations[:, None]) @ system[1:] / deviations.max()
    system[1:][np.abs(system[1:]) < 1e-9 * np.abs(table[:-1]).max(axis=0)] = 0
    system[0][np.abs(system[0]) < 1e-9 * np.abs(np.append(uncertainty.mean[positions], 1)) @ np.abs(table)] = 0
    system /= np.abs(system).max(axis=1, keepdims=True).clip(1e-300)
    system /= np.abs(system).max(axis=0).clip(1e-300)
    return bool(np.linalg.matrix_rank(system) == (np.linalg.matrix_rank(system[:, :-1]) if len(columns) > 1 else 0))
