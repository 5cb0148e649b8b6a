"""A solution as a decision that can be evaluated. A plan, a policy and a design with states differ only in how."""

from collections.abc import Callable, Iterator

import numpy as np

from hedgerow.decisions.horizon.policy import CutPolicy
from hedgerow.decisions.operation import Operation, fails
from hedgerow.decisions.policy import Policy
from hedgerow.decisions.recourse import Recourse
from hedgerow.decisions.second_stage import SecondStage
from hedgerow.decisions.stages import has_costly_recourse, has_fixed_recourse, later_ordered_sets
from hedgerow.decisions.system import System
from hedgerow.decisions.tree import Tree
from hedgerow.problem.decision import Adaptive, Decision, FixedPlan
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.workers import Shared, spread

FEW_ROWS = 100
CHUNK_NUMBERS = 1_000_000
LINEAR_CHUNK, SLOW_CHUNK = 10_000, 25
SAMPLES = 100_000
SLOW_SAMPLES = 2000
"""In place of the usual number of outcomes, where each may need an optimisation."""
FEWEST_PATHS, STAGE_SOLVES = 500, 50_000
"""Likewise where each needs an optimisation at every stage."""


def decision_of(solution: Solution) -> Decision:
    problem, point, policy = solution.problem, solution.point, solution.policy
    problem._require_nothing_given()
    if policy is not None:
        places, order = (
            {name: j for j, name in enumerate(problem.variable_names)},
            {n: k for k, n in enumerate(problem.names)},
        )
        columns, params = [places[name] for name in policy.variables], [order[name] for name in policy.params]
        decide = policy.stage().afresh if isinstance(policy, Recourse) else policy.decide

        def follow(outcomes: np.ndarray) -> np.ndarray:
            points = np.tile(point, (len(outcomes), 1))
            points[:, columns] = decide(outcomes[:, params])
            return points

        decision = Adaptive(problem, follow)
        if isinstance(policy, Policy):
            decision.report_by_constraint()
        elif isinstance(policy, Recourse):
            decision.chunk = LINEAR_CHUNK if has_fixed_recourse(problem) else SLOW_CHUNK
        return decision
    if not (problem.timing.states | problem.timing.controls).any():
        return FixedPlan(problem, point)
    stage, has_controls = SecondStage(problem, point, Solver()), problem.timing.controls.any()
    if later_ordered_sets(problem) or (has_controls and problem.is_linear):
        return Adaptive(problem, stage.afresh)
    operate = _operator(problem, point)
    return (
        _Controlled(problem, operate, stage)
        if has_controls and has_costly_recourse(problem)
        else Adaptive(problem, operate)
    )


class _Controlled(Adaptive):
    """Whether a nonlinear design holds needs only some controls that work, which are quick to find. What it costs
    needs the cheapest, which takes an optimisation for each outcome."""

    def __init__(self, problem: Problem, operate: Callable[[np.ndarray], np.ndarray], stage: SecondStage) -> None:
        super().__init__(problem, operate)
        self._stage = stage

    def cheapest(self, outcomes: np.ndarray) -> np.ndarray:
        points = self._stage.afresh(outcomes)
        if (lost := np.isnan(points).any(axis=1)).any():
            points[lost] = self.decide(outcomes[lost])
        return points


def _operator(problem: Problem, point: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Controls keep the cost within its worst case too; where they cannot, they serve the model's own rows alone."""
    is_tiered = problem.measure.worst == 1 and problem.timing.controls.any()
    systems = [System(problem, own) for own in ([True, False] if is_tiered else [bool(problem.measure.quantile)])]
    operations: list[Operation] = []

    def operate(outcomes: np.ndarray) -> np.ndarray:
        if not operations:
            spreads = outcomes.std(axis=0)
            operations.extend(Operation(s, s.point(point, problem.uncertainty.mean)[None], spreads) for s in systems)
        points, excess = operations[0].run(outcomes)
        unsolved = np.isnan(excess).any(axis=1)
        if is_tiered and (left := fails(excess)).any():
            points[left], excess = operations[1].run(outcomes[left])
            unsolved[left] = np.isnan(excess).any(axis=1)
        points[unsolved] = np.nan
        return systems[0].decision(points)

    return operate


def affordable(problem: Problem, later: str, samples: int | None = None) -> int:
    """The number of outcomes to draw, unless the user gives it: fewer if each needs more than a small linear program.

    `later` is how the method settles the variables that adapt.
    """
    timing = problem.timing
    if samples is None and later == "stagewise":
        return min(SLOW_SAMPLES, max(FEWEST_PATHS, STAGE_SOLVES // len(np.unique(timing.decided))))
    has_recourse = timing.staged.any() and timing.is_two_stage and later != "rule"
    is_slow = timing.controls.any() or (timing.states.any() and later != "operated")
    is_slow |= has_recourse and not (has_fixed_recourse(problem) and len(problem.row_names) < FEW_ROWS)
    return samples if samples is not None else SLOW_SAMPLES if is_slow else SAMPLES


def later_of(solution: Solution) -> str:
    """How the solution settles the variables that adapt."""
    if isinstance(solution.policy, CutPolicy) or (isinstance(solution.policy, Tree) and solution.policy._replanning):
        return "stagewise"
    return "operated" if solution.policy is None else "solved" if isinstance(solution.policy, Recourse) else "rule"


def costs_at(solution: Solution, outcomes: np.ndarray) -> np.ndarray:
    """The decision's cost at each outcome; NaN where it has none."""
    return costs_of(decision_of(solution), outcomes)


def step_of(decision: Decision) -> int:
    """How many outcomes are evaluated at once."""
    return max(1, min(CHUNK_NUMBERS // decision.width, decision.chunk or CHUNK_NUMBERS))


def costs_of(decision: Decision, outcomes: np.ndarray) -> np.ndarray:
    return np.concatenate(list(costs_in_steps(decision, outcomes)))


def costs_in_steps(decision: Decision, outcomes: np.ndarray) -> Iterator[np.ndarray]:
    step = step_of(decision)
    pieces = (outcomes[start : start + step] for start in range(0, len(outcomes), step))
    if decision.chunk and len(outcomes) > step:
        return spread(type(decision).costs, Shared(decision), pieces)
    return map(decision.costs, pieces)
