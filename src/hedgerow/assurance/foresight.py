"""How far a policy is from perfect foresight."""

import math
from dataclasses import dataclass

import numpy as np

from hedgerow.errors import InputError, NoSolutionError, require_count
from hedgerow.algorithms.choice import prepare
from hedgerow.methods.nominal import Nominal
from hedgerow.algorithms.recourse.stochastic import stochastic
from hedgerow.decisions.policy import Policy
from hedgerow.algorithms.rules.support import Support
from hedgerow.methods.scoring import costs_at
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.randomness import Seed, stream
from hedgerow.sets.polytope import drawable
from hedgerow.solvers.settings import SolverLike, as_solver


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
    problem = solution.problem
    outcomes = _tried(solution, samples, stream(seed, "foresight"))
    best = np.array([least_cost(problem, outcome, solver) for outcome in outcomes])
    cost = problem.sense * solution.objective
    if problem.measure.worst:
        regret, error = cost - best.max(), 0.0
    else:
        regrets = costs_at(solution, outcomes) - best
        regret, error = regrets.mean(), regrets.std(ddof=1) / math.sqrt(len(regrets))
    gap = regret / max(abs(cost), 1e-9)
    return Foresight(float(problem.sense * (cost - regret)), float(error), float(gap), len(outcomes))


def _tried(solution: Solution, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Outcomes as a rule counts them: scenarios for a tree, and corners of a box for a worst case."""
    if not isinstance(policy := solution.policy, Policy):
        return drawable(solution.problem.uncertainty).scenarios(samples, rng)
    support = Support(solution.problem.uncertainty, size=solution.method.size)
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


def least_cost(problem: Problem, outcome: np.ndarray, solver: SolverLike) -> float:
    """A bound on the cost of any decision at one outcome, which the best reaches."""
    if problem.is_linear:
        found = stochastic(problem, outcome[None], np.ones(1), as_solver(solver)).outcome
    else:
        found = prepare(problem.with_samples(outcome[None]), Nominal(), solver).answer(Nominal()).outcome
    if found.objective is None:
        raise NoSolutionError(f"With perfect foresight the model is {found.status.value} at some outcome.")
    return found.objective - (found.gap or 0) * abs(found.objective)
