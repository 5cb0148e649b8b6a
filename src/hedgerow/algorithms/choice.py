"""Which engine runs a method on a problem. It follows from the problem's structure, and never changes the answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hedgerow.errors import InputError, NotApplicableError
from hedgerow.algorithms.cuts.base import NominalArrays
from hedgerow.algorithms.cuts.samples import ScenarioCuts, TailCuts
from hedgerow.algorithms.cuts.sets import SetCuts, has_formula
from hedgerow.algorithms.dependent.algorithm import DependentEngine
from hedgerow.methods.method import Method
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.linearized import Linearized
from hedgerow.algorithms.nonlinear.algorithm import DesignEngine
from hedgerow.methods.prepared import Answer, Prepared
from hedgerow.decisions.recourse import Recourse
from hedgerow.algorithms.recourse.stochastic import Stochastic
from hedgerow.algorithms.recourse.worst_case import WorstCase
from hedgerow.algorithms.counterpart.compiled import Reformulation, has_offset
from hedgerow.methods.registry import METHODS
from hedgerow.methods.robust import Robust
from hedgerow.algorithms.rules.algorithm import RuleEngine
from hedgerow.methods.rules.rule import Rule
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.methods.sampled.cvar import CVaR
from hedgerow.methods.sampled.scenario import Scenario
from hedgerow.methods.sampled.wasserstein import Wasserstein
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.solvers.settings import Solver, SolverLike, as_solver

MANY_ROWS, MANY_SAMPLED = 100, 5000
"""From this many rows, or rows times samples, few of them bind, and they are added only as they are broken."""

Engine = Callable[[Problem, Any, Solver, int], Prepared]


def prepare(problem: Problem, method: Method, solver: SolverLike = None, seed: int = 0) -> Prepared:
    require_applicable(problem, method)
    engine = engine_for(problem, method)
    if isinstance(method, SampleBased) and engine in (Reformulation, Stochastic):
        engine = _Rebuilt
    return engine(problem, method, as_solver(solver), seed)


class _Rebuilt(Prepared):
    """For an engine whose model holds the samples as numbers, and so is built again when their stretch changes."""

    def __init__(self, problem: Problem, method: SampleBased, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self._built = method.stretch, engine_for(problem, method)(problem, method, solver, seed)
        self.is_sized = self._built[1].is_sized

    def answer(self, method: Method) -> Answer:
        assert isinstance(method, SampleBased)
        if method.stretch != self._built[0]:
            self._built = method.stretch, engine_for(self.problem, method)(self.problem, method, self.solver, self.seed)
        return self._built[1].answer(method)


def require_applicable(problem: Problem, method: Method) -> None:
    if not isinstance(method, Method):
        raise InputError(f"The method must be an object such as Robust(Box(), size=2); got {method!r}.")
    if reason := method.refusal(problem):
        others = [name for name, other in METHODS.items() if name != "nominal" and other.suits(problem)]
        hint = f" These methods do: {', '.join(others)}." if others else ""
        raise NotApplicableError(f"{type(method).__name__} does not apply: {reason}{hint}")


def engine_for(problem: Problem, method: Method) -> Engine:
    if own := method.engine(problem):
        return own
    is_listed = problem.uncertainty.listed is not None and getattr(method, "set", None) is None
    if isinstance(method, Rule):
        return RuleEngine
    if isinstance(method, Linearized):
        return Stochastic if is_listed else DesignEngine
    if isinstance(method, Robust) and method.is_dependent(problem):
        return DependentEngine
    if not problem.timing.adapts.any():
        return _on_demand(problem, method) or Reformulation
    if isinstance(method, Robust):
        return Stochastic if is_listed else WorstCase
    return Stochastic if isinstance(method, Scenario) else Reformulation


def _on_demand(problem: Problem, method: Method) -> Engine | None:
    is_plain = problem.measure.expectation == 1 or not problem.has_uncertain_cost
    if not problem.is_linear or problem.uncertainty.dependent or not (is_plain or problem.measure.is_bound):
        return None
    is_large = len(problem.reading.lines) >= MANY_ROWS
    if type(method) is Nominal:
        return NominalArrays if is_large else None
    rows, is_discrete = len(problem.row_names), problem.reading.integer.any()
    if is_discrete or not rows or has_offset(problem):
        return None
    if type(method) is Robust:
        return (
            SetCuts
            if is_large and rows >= MANY_ROWS / 5 and not method.rowwise and has_formula(method.region(problem))
            else None
        )
    if type(method) not in (Scenario, CVaR, Wasserstein):
        return None
    if rows * (problem.uncertainty.rows or getattr(method, "draws", None) or method.fitted_rows or 0) < MANY_SAMPLED:
        return None
    if isinstance(method, Scenario):
        return None if problem.measure.worst else ScenarioCuts
    is_joint = not isinstance(method, Wasserstein) or (method.form == "joint" and method.support is None)
    return TailCuts if is_joint and not problem.measure.worst and rows >= MANY_ROWS / 5 else None


def with_recourse(solution: Solution, solver: SolverLike) -> Solution:
    """With the policy that solves the second stage, and with that stage's values at the mean outcome."""
    problem, timing = solution.problem, solution.problem.timing
    is_design = not timing.staged.any() and isinstance(solution.method, Nominal | Linearized)
    if not (solution.status.has_decision and timing.adapts.any() and timing.is_two_stage) or is_design:
        return solution
    if isinstance(solution.method, Rule) or problem.uncertainty.dependent:
        return solution
    policy = Recourse(problem, solution.point, as_solver(solver))
    point = policy.decide(problem.uncertainty.mean[None])[0]
    return replace(solution, policy=policy, _point=np.where(np.isnan(point), solution.point, point))
