"""The stochastic program on samples or scenarios: whole, decomposed by outcome, or through Pyomo if it is not
linear."""

from dataclasses import replace

import numpy as np

from hedgerow.methods.method import Method
from hedgerow.methods.prepared import Answer, Prepared
from hedgerow.algorithms.recourse.decomposition import decomposed
from hedgerow.algorithms.recourse.extensive import extensive
from hedgerow.decisions.recourse import Tree
from hedgerow.decisions.stages import has_fixed_recourse, second_lines
from hedgerow.algorithms.counterpart.compiled import Reformulation
from hedgerow.methods.sampled.scenario import Scenario
from hedgerow.problem.problem import Problem
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program

WHOLE_OUTCOMES, WHOLE_ENTRIES = 100, 100_000
"""Up to either of these, one program is quicker than its parts."""


def stochastic(problem: Problem, outcomes: np.ndarray, weights: np.ndarray, solver: Solver) -> Answer:
    """Every row holds at every outcome, and the objective is measured with these weights."""
    if not problem.is_linear:
        method = Scenario(scale=False)
        answer = Reformulation(problem.with_samples(outcomes, weights), method, solver).answer(method)
        points = answer.details.get("points")
        return replace(answer, details={}, policy=None if points is None else Tree(problem, outcomes, points))
    is_large = len(outcomes) > WHOLE_OUTCOMES and len(outcomes) * len(problem.sides.terms.values) > WHOLE_ENTRIES
    can_split = problem.timing.is_two_stage and problem.measure.expectation == 1 and has_fixed_recourse(problem)
    is_split = is_large and can_split and len(second_lines(problem)) and not solver.name
    if is_split and (outcome := decomposed(problem, outcomes, weights, solver)):
        return Answer(outcome, lambda: as_pyomo(extensive(problem, outcomes, weights)[0], None, problem.sense))
    program, places = extensive(problem, outcomes, weights)
    outcome, policy = solve_program(program, solver), None
    if (found := outcome.point) is not None:
        outcome = replace(outcome, point=found[places[0]])
        policy = None if problem.timing.is_two_stage else Tree(problem, outcomes, found[places])
    return Answer(outcome, lambda: as_pyomo(program, found, problem.sense), policy=policy)


class Stochastic(Prepared):
    """`Scenario` with variables that adapt; also any method for which listed scenarios are the whole set."""

    def __init__(self, problem: Problem, method: Method, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self.is_sized = isinstance(method, Scenario)
        self._outcomes, self._weights = (method if isinstance(method, Scenario) else Scenario()).fitted(problem, seed)

    def answer(self, method: Method) -> Answer:
        count = len(self._outcomes)
        kept = max(method.kept(self.problem, count).values()) if isinstance(method, Scenario) else count
        weights = self._weights[:kept] if self._weights[:kept].any() else np.ones(kept)
        return stochastic(self.problem, self._outcomes[:kept], weights / weights.sum(), self.solver)
