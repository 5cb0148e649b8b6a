"""How far a policy is from perfect foresight."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.algorithms.choice import answered
from hedgerow.algorithms.counterpart.compiled import at_the_mean
from hedgerow.algorithms.formulation import ForAll, Formulation
from hedgerow.algorithms.rules.support import Support
from hedgerow.decisions.evaluation import costs_at
from hedgerow.decisions.horizon.policy import CutPolicy
from hedgerow.decisions.policy import Policy
from hedgerow.errors import InputError, NoSolutionError, require_count
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream
from hedgerow.sets.polytope import drawable
from hedgerow.solvers.settings import SolverLike, SolverResult, as_solver

MOST_LISTED = 2000
"""Up to this many listed scenarios are all solved, so that the bound is exact."""


@dataclass(frozen=True)
class Foresight:
    """What a planner who knew each outcome in advance would reach. No policy can do better.

    Attributes:
        bound: For an expectation, an estimate with the standard `error`. For a worst case, the worst of the outcomes
            tried, which is a true bound.
        gap: The policy's distance from it, as a share of its objective. Only some of it is the rule's fault: the rest
            is the price of not knowing the future.
    """

    bound: float
    error: float
    gap: float
    samples: int


def foresight(solution: Solution, samples: int = 100, solver: SolverLike = None, *, seed: Seed = 0) -> Foresight:
    """Solve the deterministic model for `samples` outcomes, and compare the policy with it on the same ones."""
    require_count("samples", samples, 2)
    if solution.policy is None or solution.objective is None:
        raise InputError(
            f"foresight needs a solution with a policy, such as a decision rule's. {solution.message}".strip()
        )
    problem, measure, listed = solution.problem, solution.problem.measure, solution.problem.uncertainty.listed
    is_exact = listed is not None and len(listed.values) <= max(samples, MOST_LISTED)
    outcomes = listed.values if listed and is_exact else _tried(solution, samples, stream(seed, "foresight"))
    best, cost = (
        np.array([least_cost(problem, outcome, solver) for outcome in outcomes]),
        problem.sense * solution.objective,
    )
    if is_nested(solution):
        # Its objective is in another measure, so the policy is judged by the problem's own on these outcomes.
        weights, costs = listed.weights if listed and is_exact else None, costs_at(solution, outcomes)
        cost, bound = measure.of(np.where(np.isnan(costs), np.nanmax(costs), costs), weights), measure.of(best, weights)
        regret, error = cost - bound, 0.0 if is_exact else measure.influence(best).std(ddof=1) / math.sqrt(len(best))
    elif is_exact or measure.worst == 1:
        regret, error = cost - measure.of(best, listed.weights if listed and is_exact else None), 0.0
    else:
        if (served := np.isfinite(costs := costs_at(solution, outcomes))).sum() < 2:
            raise NoSolutionError("The policy serves too few of the outcomes to be compared with perfect foresight.")
        regrets = measure.influence(costs[served]) - measure.influence(best[served])
        regret, error = (
            measure.of(costs[served]) - measure.of(best[served]),
            regrets.std(ddof=1) / math.sqrt(len(regrets)),
        )
    gap = regret / max(abs(cost), 1e-9)
    return Foresight(float(problem.sense * (cost - regret)), float(error), float(gap), len(outcomes))


def is_nested(solution: Solution) -> bool:
    return isinstance(solution.policy, CutPolicy) and solution.policy._training["risk"] is not None


def _tried(solution: Solution, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Outcomes as a rule counts them: scenarios for a tree, and corners of a box for a worst case."""
    if not isinstance(policy := solution.policy, Policy):
        return drawable(solution.problem.uncertainty).scenarios(samples, rng)
    problem, asked = solution.problem, solution._formulation.all(ForAll)[0] if solution._formulation else ForAll()
    support = Support(problem.uncertainty, 0, asked.size, asked.set, problem.timing.observed)
    outcomes = support.uncertainty.scenarios(samples, rng)
    if solution.problem.measure.worst:
        high = rng.random(outcomes.shape) < np.linspace(0, 1, len(outcomes))[:, None]
        boxed = np.ones(outcomes.shape[1], dtype=bool)
        for _, span in support.couplings:
            boxed[span] = False
        outcomes[:, boxed] = np.where(high, support.upper, support.lower)[:, boxed]
    for fork in policy._layout.forks:
        if fork.is_points:
            outcomes[:, list(fork.params)] = rng.choice(fork.lower, len(outcomes))
    return outcomes


def planned_for(problem: Problem, outcome: np.ndarray, solver: SolverLike) -> SolverResult:
    """The deterministic model at one outcome."""
    own = Formulation.on(problem._with(Uncertainty.of(problem.names, outcome[None])), outcome[None], np.ones(1))
    return answered(own if problem.is_linear else replace(own, block=at_the_mean), as_solver(solver)).outcome


def least_cost(problem: Problem, outcome: np.ndarray, solver: SolverLike) -> float:
    """A bound on the cost of any decision at one outcome, which the best reaches."""
    if (found := planned_for(problem, outcome, solver)).objective is None:
        raise NoSolutionError(f"With perfect foresight the model is {found.status.value} at some outcome.")
    return found.objective - (found.gap or 0) * abs(found.objective)
