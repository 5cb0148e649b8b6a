"""Solving a problem by one method at given sizes."""

import warnings
from collections.abc import Iterable
from typing import TypeVar

from hedgerow.errors import HedgerowWarning
from hedgerow.methods.daily.solving import solved_daily
from hedgerow.methods.diagnosis import explained
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import prepare, require_applicable
from hedgerow.methods.refereeing import refereed
from hedgerow.methods.scoring import scored
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size, Solution
from hedgerow.solvers.clock import now, within
from hedgerow.solvers.settings import SolverLike, as_solver
from hedgerow.solvers.watch import logged

S = TypeVar("S", bound=Solution)
GRACE = 0.1
"""By this share of a time limit, the scoring may outlast the search."""


def solve(problem: Problem, method: Method, solver: SolverLike = None, *, seed: int = 0) -> Solution:
    """Solve the problem by one method at its given size. `seed` fixes any samples that the method draws."""
    if getattr(problem, "given", None):
        require_applicable(problem, method)
        return warned(solved_daily(problem, method, as_solver(solver), seed))
    seconds = as_solver(solver).seconds
    with logged("Solving."), within((deadline := now() + seconds) + GRACE * seconds):
        with within(deadline):
            prepared = prepare(problem, method, solver, seed)
            solution = explained(prepared.solve(method), prepared)
        solution = scored(refereed(solution), problem, seed)
    return warned(solution)


def sweep(
    problem: Problem, method: Method, sizes: Iterable[Size | Method], solver: SolverLike = None, *, seed: int = 0
) -> list[Solution]:
    """Solve at each size, building the model once. In place of a size, give the method with other settings."""
    prepared = prepare(problem, method, solver, seed)
    solutions = (prepared.solve(size if isinstance(size, Method) else method.with_caution(size)) for size in sizes)
    found = [scored(refereed(solution), problem, seed) for solution in solutions]
    for text in dict.fromkeys(text for solution in found for text in solution._doubts):
        warnings.warn(text, HedgerowWarning, stacklevel=2)
    return found


def warned(solution: S) -> S:
    """Issue the solution's warnings, as if from the caller's caller."""
    for text in solution.warnings:
        warnings.warn(text, HedgerowWarning, stacklevel=3)
    return solution
