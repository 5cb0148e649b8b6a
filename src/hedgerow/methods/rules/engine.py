"""Solving for a policy: from a coarser rule's, through its improvement, to the check of the answer."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.methods.rules.counterpart import Counterpart
from hedgerow.methods.rules.improvement import improved
from hedgerow.methods.rules.lifting import Affine, Piecewise, Static
from hedgerow.methods.rules.policy import Policy
from hedgerow.methods.rules.rule import Rule
from hedgerow.methods.rules.setting import Setting
from hedgerow.methods.rules.sliding import BreakpointSearch
from hedgerow.methods.rules.warm_start import integers_of
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import UNBOUNDED, Solution, Status
from hedgerow.randomness import stream
from hedgerow.solvers.settings import Outcome, Solver, bounded_outcome

COARSER_SHARE = 0.2
IMPROVING_SHARE = 0.7
"""Of the time that is left, the most that goes to a coarser rule, and then to improving its policy part by part."""
STOPPED = "The search stopped at its limit, with no bound proved."
OVERTAKEN = "The time ran out before this rule improved on a coarser one, whose policy this is."
POLISH_SECONDS = 5.0
"""The least time allowed for the last LP, which may so run past the limit."""


@dataclass(frozen=True, eq=False)
class _Answer:
    counterpart: Counterpart
    outcome: Outcome

    def policy(self, setting: Setting) -> Policy | None:
        if self.outcome.point is None:
            return None
        support, model = setting.support, setting.model
        coefficients = tuple(self.outcome.point[columns] + 0.0 for columns in self.counterpart.columns)
        params = (support.names, support.lower, support.upper, setting.observed)
        return Policy(
            *params, tuple(model.names), model.stages, self.counterpart.layout, coefficients, setting.revealers
        )


def solve_rule(problem: Problem, rule: Rule, solver: Solver, seed: int) -> Solution:
    began = time.perf_counter()
    setting = rule.prepared(Setting.of(problem, seed))
    if not setting.model.names:
        raise InputError("The model has no variable to decide.")
    counterpart = Counterpart(setting, rule.layout(setting))
    built = time.perf_counter()
    deadline, free = built + solver.seconds, rule.free
    if isinstance(free, Piecewise):
        first = _solved(setting, rule, counterpart, solver, built + COARSER_SHARE * solver.seconds)
        start = first.outcome if first.counterpart is counterpart else Outcome(Status.FAILED)
        found = BreakpointSearch(setting, free, solver, deadline).best(counterpart, start, stream(seed, "breakpoints"))
        answer = _better(_Answer(found[0], _polished(*found, solver, deadline)), first)
        if answer.outcome.point is not None:
            answer = replace(answer, outcome=replace(answer.outcome, status=Status.LOCAL, gap=None, message=""))
    else:
        answer = _solved(setting, rule, counterpart, solver, deadline)
    times = {"build": built - began, "solve": time.perf_counter() - built}
    integers = int(counterpart.milp.integer.sum())
    rows, columns = counterpart.milp.matrix.shape
    details = {"continuous": columns - integers, "integer": integers, "rows": rows}
    solution = _solution(problem, rule, setting, answer)
    if _start_is_better(rule.start, solution):
        solution = replace(rule.start, method=rule, status=Status.STOPPED, gap=None, message=OVERTAKEN)
    return replace(solution, times=times, details=details)


def _start_is_better(start: Any, solution: Solution) -> bool:
    """A start that is known to hold for every outcome of this same problem is not lost to the time limit."""
    if not isinstance(start, Solution) or start.problem is not solution.problem or start.objective is None:
        return False
    if not isinstance(start.method, Static | Affine | Piecewise) or solution.status not in (
        Status.STOPPED,
        Status.FAILED,
    ):
        return False
    return solution.objective is None or solution.problem.sense * (solution.objective - start.objective) > 1e-7 * abs(
        start.objective
    )


def _until(solver: Solver, deadline: float, least: float = 0.01) -> Solver:
    return replace(solver, time_limit=max(deadline - time.perf_counter(), least) if math.isfinite(deadline) else None)


def _share(deadline: float, share: float) -> float:
    now = time.perf_counter()
    return now + share * (deadline - now)


def _solved(setting: Setting, rule: Rule, counterpart: Counterpart, solver: Solver, deadline: float) -> _Answer:
    coarse, policy = None, getattr(rule.start, "policy", rule.start)
    if policy is not None and not isinstance(policy, Policy):
        raise InputError(f"start must be a Policy, or a solution that has one; got {type(policy).__name__}.")
    point = _completed(policy, counterpart, setting, _until(solver, deadline))
    if point is None and math.isfinite(deadline):
        coarse = _coarser(setting, rule, solver, _share(deadline, COARSER_SHARE))
        policy = coarse.policy(setting) if coarse else None
        point = _completed(policy, counterpart, setting, _until(solver, deadline))
    outcome = _searched(setting, counterpart, point, solver, deadline)
    answer = _Answer(counterpart, _polished(counterpart, outcome, solver, deadline))
    if coarse is None or answer.outcome.status not in (Status.STOPPED, Status.FAILED):
        return answer
    return _better(
        answer, replace(coarse, outcome=replace(coarse.outcome, status=Status.STOPPED, gap=None, message=OVERTAKEN))
    )


def _searched(
    setting: Setting, counterpart: Counterpart, point: np.ndarray | None, solver: Solver, deadline: float
) -> Outcome:
    milp = counterpart.milp
    if point is None or math.isinf(deadline):
        return milp.solve(_until(solver, deadline), point)
    if not milp.integer.all():
        # Without continuous columns a tree's rows are short and tight, and the whole is quicker than its parts.
        point = improved(counterpart, setting, point, solver, _share(deadline, IMPROVING_SHARE))
    outcome = milp.solve(_until(solver, deadline), point)
    if outcome.status in (Status.OPTIMAL, Status.UNBOUNDED):
        return outcome
    if outcome.objective is not None and outcome.objective <= milp.value(point) + 1e-9:
        return replace(outcome, message=outcome.message or STOPPED)
    return Outcome(Status.STOPPED, point, None, STOPPED, milp.value(point), outcome.solver)


def _better(answer: _Answer, other: _Answer) -> _Answer:
    ours, theirs = answer.outcome.objective, other.outcome.objective
    return other if theirs is not None and (ours is None or theirs < ours - 1e-7 * abs(ours)) else answer


def _coarser(setting: Setting, rule: Rule, solver: Solver, deadline: float) -> _Answer | None:
    """The answer of the finest coarser rule that applies."""
    coarser = rule.coarser(setting)
    if coarser is None:
        return None
    try:
        own = coarser.prepared(setting)
        counterpart = Counterpart(own, coarser.layout(own))
    except NotApplicableError:
        return _coarser(setting, coarser, solver, deadline)
    return _solved(own, coarser, counterpart, replace(solver, gap=max(solver.gap, 1e-3)), deadline)


def _completed(policy: Policy | None, counterpart: Counterpart, setting: Setting, solver: Solver) -> np.ndarray | None:
    """The best point that keeps the policy's integer decisions."""
    if policy is None or not counterpart.milp.integer.any():
        return None
    return counterpart.milp.fixing(integers_of(policy, counterpart, setting.support)).solve(solver).point


def _polished(counterpart: Counterpart, outcome: Outcome, solver: Solver, deadline: float) -> Outcome:
    """With whole integers exactly, as a nearly whole one times a large coefficient can hide a violation."""
    milp, point = counterpart.milp, outcome.point
    if point is None or outcome.objective is None:
        return outcome
    if milp.integer.any():
        exact = milp.fixing(point).solve(_until(solver, deadline, POLISH_SECONDS))
        finished = exact.point is not None and exact.status is Status.OPTIMAL
        point = exact.point if finished and exact.point is not None else np.where(milp.integer, point.round(), point)
    if not milp.holds(point):
        message = f"{outcome.solver} returned a policy that breaks a constraint. The model may be badly scaled."
        return Outcome(Status.FAILED, message=message, solver=outcome.solver)
    value = milp.value(point)
    if outcome.status is Status.STOPPED and outcome.gap is not None:
        bound = outcome.objective - outcome.gap * abs(outcome.objective)
        outcome = replace(bounded_outcome(point, value, bound, outcome.gap <= solver.gap), solver=outcome.solver)
    return replace(outcome, point=point, objective=value)


def _solution(problem: Problem, rule: Rule, setting: Setting, answer: _Answer) -> Solution:
    outcome, milp, policy = answer.outcome, answer.counterpart.milp, answer.policy(setting)
    objective = None if outcome.objective is None else problem.sense * outcome.objective
    point = None
    if policy is not None:
        values = dict(zip(policy.variables, policy.decide(setting.support.mean[None])[0], strict=True))
        point = np.array([objective if name == BOUND else values[name] for name in problem.variable_names])
    return Solution(
        status=outcome.status,
        objective=objective,
        gap=outcome.gap,
        size=None,
        solver=outcome.solver,
        times={},
        message=_message(outcome, setting, answer.counterpart),
        method=rule,
        details={},
        problem=problem,
        policy=policy,
        _point=point,
        _restore=lambda: milp.as_pyomo(outcome.point, problem.sense),
    )


def _message(outcome: Outcome, setting: Setting, counterpart: Counterpart) -> str:
    if outcome.status is Status.UNBOUNDED:
        return UNBOUNDED
    if outcome.status is not Status.INFEASIBLE:
        on_tree = any(fork.is_points for fork in counterpart.layout.forks) and counterpart.depth.any()
        caveat = "The policy holds at the tree's scenarios, and may fail between them." if on_tree else ""
        return f"{outcome.message} {caveat}".strip()
    forms, blind = counterpart.layout.forms, []
    for row in setting.model.rows:
        if row.lower == row.upper and row.params - {k for j in row.terms if j >= 0 for k in forms[j].reads}:
            blind.append(row.name)
    advice = (
        f"The equality {listing(dict.fromkeys(blind))} holds an uncertain Param that none of its variables can follow: "
        "decide one of them at that Param's stage or later."
        if blind
        else "Check the stages, try a finer rule, or narrow the uncertainty."
    )
    return f"No policy of this rule holds for every outcome. {advice}"
