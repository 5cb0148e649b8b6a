"""A policy on simulated outcomes: whether it holds, what it costs, and how far that is from perfect foresight."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.validation import Realised, Validation, summarise_jointly
from hedgerow.errors import InputError, NoSolutionError, require_count
from hedgerow.methods.rules.counterpart import Counterpart
from hedgerow.methods.rules.lifting import Static
from hedgerow.methods.rules.linear import NONE, LinearRow, cost_expression, decisions
from hedgerow.methods.rules.setting import Setting
from hedgerow.methods.rules.support import drawable
from hedgerow.problem.expressions import translate
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream
from hedgerow.solvers.milp import FEASIBILITY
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


def simulate(
    solution: Solution,
    uncertainty: Uncertainty,
    samples: int,
    rng: np.random.Generator,
    confidence: float | None,
    independent: bool,
) -> Validation:
    """Every constraint and bound counts, as those without an uncertain Param vary through the policy too."""
    problem = solution.problem
    model, outcomes = Setting.of(problem).model, Outcomes(drawable(uncertainty), samples, rng, order=problem.names)
    bounded = np.flatnonzero(np.isfinite(model.stages) & (np.isfinite(model.lower) | np.isfinite(model.upper)))
    rows = model.rows + [
        LinearRow(f"{model.names[j]} (bounds)", {int(j): {NONE: 1.0}}, model.lower[j], model.upper[j]) for j in bounded
    ]
    held, failures, total, squares, worst = 0, np.zeros(len(rows)), 0.0, 0.0, -math.inf
    centre = problem.sense * (solution.objective or 0.0)
    for chunk in outcomes.chunks(len(model.names), {}):
        chosen, everything = solution.policy.decide(chunk), np.ones(len(chunk), dtype=bool)
        for k, row in enumerate(rows):
            holds = _holds(row, chosen, chunk)
            failures[k] += len(chunk) - np.count_nonzero(holds)
            everything &= holds
        excess = _costs(problem, chosen, chunk) - centre
        held, total, squares = held + int(everything.sum()), total + excess.sum(), squares + excess @ excess
        worst = max(worst, excess.max())
    count = outcomes.count
    error = math.sqrt(max(squares - total**2 / count, 0) / max(count - 1, 1) / count)
    objective = Realised(
        float(problem.sense * (centre + total / count)), error, float(problem.sense * (centre + worst))
    )
    check = summarise_jointly(problem, [row.name for row in rows], (count, held, failures), confidence, independent)
    return replace(check, objective=objective)


def _holds(row: LinearRow, chosen: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    value, room = np.zeros(len(outcomes)), np.ones(len(outcomes))
    for j, factors in row.terms.items():
        for k, factor in factors.items():
            term = factor * (1.0 if j == NONE else chosen[:, j]) * (1.0 if k == NONE else outcomes[:, k])
            value += term
            room += np.abs(term)
    return (value <= row.upper + FEASIBILITY * room) & (value >= row.lower - FEASIBILITY * room)


def _costs(problem: Problem, chosen: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    instance = problem.instance
    memo = dict.fromkeys(map(id, instance.variables), np.zeros(len(outcomes)))
    memo |= dict(zip(map(id, decisions(instance)), chosen.T, strict=True))
    memo |= dict(zip(instance.positions, outcomes.T, strict=True))
    return np.broadcast_to(translate(cost_expression(instance), memo), len(outcomes))


def foresight(solution: Solution, samples: int = 100, solver: SolverLike = None, *, seed: Seed = 0) -> Foresight:
    """Solve the deterministic model for `samples` outcomes, and compare the policy with it on the same ones."""
    require_count("samples", samples, 2)
    if solution.policy is None or solution.objective is None:
        raise InputError(f"foresight needs the solution of a decision rule, with a policy. {solution.message}".strip())
    problem, setting = solution.problem, Setting.of(solution.problem)
    outcomes = _tried(solution, setting, samples, stream(seed, "foresight"))
    best = np.array([_least_cost(problem, setting, outcome, solver) for outcome in outcomes])
    cost = problem.sense * solution.objective
    if setting.model.worst:
        regret, error = cost - best.max(), 0.0
    else:
        regrets = _costs(problem, solution.policy.decide(outcomes), outcomes) - best
        regret, error = regrets.mean(), regrets.std(ddof=1) / math.sqrt(len(regrets))
    gap = regret / max(abs(cost), 1e-9)
    return Foresight(float(problem.sense * (cost - regret)), float(error), float(gap), len(outcomes))


def _tried(solution: Solution, setting: Setting, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Outcomes as the rule counts them: scenarios for a tree, and corners of a box for a worst case."""
    support = setting.support
    outcomes = support.uncertainty.scenarios(samples, rng)
    if setting.model.worst:
        high = rng.random(outcomes.shape) < np.linspace(0, 1, len(outcomes))[:, None]
        boxed = np.ones(outcomes.shape[1], dtype=bool)
        for _, span in support.couplings:
            boxed[span] = False
        outcomes[:, boxed] = np.where(high, support.upper, support.lower)[:, boxed]
    for fork in solution.policy._layout.forks:
        if fork.is_points:
            outcomes[:, list(fork.params)] = rng.choice(fork.lower, len(outcomes))
    return outcomes


def _least_cost(problem: Problem, setting: Setting, outcome: np.ndarray, solver: SolverLike) -> float:
    model, values = setting.model, dict(enumerate(outcome.tolist()))
    # The linear cost may hold a Param at its mean, so the cost at this outcome is read from the objective itself.
    units = np.eye(len(model.names) + 1, len(model.names), -1)
    costs = _costs(problem, units, np.tile(outcome, (len(units), 1)))
    terms = {NONE: {NONE: costs[0]}} | {j: {NONE: cost - costs[0]} for j, cost in enumerate(costs[1:])}
    known = replace(
        model, rows=[row.at(values) for row in model.rows], costs=[LinearRow("objective", terms)], worst=False
    )
    found = Counterpart(replace(setting, model=known, revealers={}), Static().layout(setting)).milp.solve(
        as_solver(solver)
    )
    if found.objective is None:
        raise NoSolutionError(f"With perfect foresight the model is {found.status.value} at some outcome.")
    return found.objective - (found.gap or 0) * abs(found.objective)
