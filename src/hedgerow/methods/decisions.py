"""A solution as a decision that can be evaluated. A plan, a policy and a design with states differ only in how."""

import numpy as np

from hedgerow.methods.method import Method
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.nonlinear.linearized import Linearized
from hedgerow.methods.nonlinear.operation import Operation
from hedgerow.methods.nonlinear.system import System
from hedgerow.methods.recourse.stages import has_fixed_recourse
from hedgerow.methods.rules.policy import Policy
from hedgerow.methods.rules.rule import Rule
from hedgerow.problem.decision import Adaptive, Decision, Plan
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution

FEW_ROWS = 100
SAMPLES = 100_000
SLOW_SAMPLES = 2000
"""In place of the usual number of outcomes, where each may need an optimisation."""


def decision_of(solution: Solution) -> Decision:
    problem, point, policy = solution.problem, solution.point, solution.policy
    if policy is not None:
        places = {name: j for j, name in enumerate(problem.variable_names)}
        columns = [places[name] for name in policy.variables]

        def follow(outcomes: np.ndarray) -> np.ndarray:
            points = np.tile(point, (len(outcomes), 1))
            points[:, columns] = policy.decide(outcomes)
            return points

        decision = Adaptive(problem, follow)
        if isinstance(policy, Policy):
            decision.report_by_constraint()
        return decision
    if not (problem.timing.states | problem.timing.controls).any():
        return Plan(problem, point)
    system, operation = System(problem, with_objective=bool(problem.measure.quantile)), list[Operation]()

    def operate(outcomes: np.ndarray) -> np.ndarray:
        if not operation:
            operation.append(
                Operation(system, system.point(point, problem.uncertainty.mean)[None], outcomes.std(axis=0))
            )
        points, excess = operation[0].run(outcomes)
        points[np.isnan(excess).any(axis=1)] = np.nan
        return system.decision(points)

    return Adaptive(problem, operate)


def affordable(problem: Problem, method: Method, samples: int) -> int:
    """The number of outcomes to draw: fewer than the default if each needs an optimisation that is not a small LP."""
    timing = problem.timing
    has_recourse = timing.staged.any() and timing.is_two_stage and not isinstance(method, Rule)
    is_slow = timing.controls.any() or (
        has_recourse and not (has_fixed_recourse(problem) and len(problem.row_names) < FEW_ROWS)
    )
    is_slow |= timing.states.any() and not isinstance(method, Nominal | Linearized)
    return SLOW_SAMPLES if is_slow and samples == SAMPLES else samples
