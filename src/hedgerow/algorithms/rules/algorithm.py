"""Solving for a policy: from a coarser rule's, through its improvement, to the check of the answer."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import Answer, Prepared
from hedgerow.algorithms.rules.counterpart import Counterpart
from hedgerow.algorithms.rules.improvement import improved
from hedgerow.methods.rules.lifting import Affine, Piecewise, Static
from hedgerow.decisions.policy import Policy
from hedgerow.methods.rules.rule import Rule
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.algorithms.rules.sliding import BreakpointSearch
from hedgerow.algorithms.rules.warm_start import integers_of
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.randomness import stream
from hedgerow.sets.covering import can_grow
from hedgerow.solvers.clock import now
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.settings import Outcome, Solver, bounded_outcome
from hedgerow.solvers.solving import solve_program

COARSER_SHARE = 0.2
IMPROVING_SHARE = 0.7
"""Of the time that is left, the most that goes to a coarser rule, and then to improving its policy part by part."""
STOPPED = "The search stopped at its limit, with no bound proved."
OVERTAKEN = "The time ran out before this rule improved on a coarser one, whose policy this is."


@dataclass(frozen=True, eq=False)
class _Answer:
    counterpart: Counterpart
    outcome: Outcome

    def policy(self, setting: Setting, own_only: bool = False) -> Policy | None:
        if self.outcome.point is None:
            return None
        support, model = setting.support, setting.model
        layout, own = self.counterpart.layout, slice(model.own if own_only else None)
        coefficients = tuple(self.outcome.point[columns] + 0.0 for columns in self.counterpart.columns[own])
        params = (support.names, support.lower, support.upper, setting.observed)
        return Policy(
            *params,
            tuple(model.names[own]),
            model.stages[own],
            replace(layout, forms=layout.forms[own]),
            coefficients,
            setting.revealers,
        )


class RuleEngine(Prepared):
    """The size moves the set, which moves the rule's pieces, so each solve builds its own counterpart."""

    def __init__(self, problem: Problem, method: Rule, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self.is_sized = can_grow(problem.uncertainty)

    def solve(self, method: Method) -> Solution:
        solution = super().solve(method)
        assert isinstance(method, Rule)
        if _start_is_better(method.start, solution):
            solution = replace(
                method.start,
                method=method,
                status=Status.STOPPED,
                gap=None,
                message=OVERTAKEN,
                details=solution.details,
            )
        return replace(solution, times=self._times)

    def answer(self, method: Method) -> Answer:
        rule = method
        assert isinstance(rule, Rule) and not isinstance(rule.size, Mapping)
        problem, solver, began = self.problem, self.solver, time.perf_counter()
        setting = rule.prepared(Setting.of(problem, self.seed, rule.size))
        if not setting.model.names:
            raise InputError("The model has no variable to decide.")
        counterpart = Counterpart(setting, rule.layout(setting))
        built = time.perf_counter()
        deadline, free = now() + solver.seconds, rule.free
        if isinstance(free, Piecewise):
            if not counterpart.program.is_linear:
                raise NotApplicableError("Breakpoints are optimised only for a linear cost on a set with flat sides.")
            first = _solved(setting, rule, counterpart, solver, now() + COARSER_SHARE * solver.seconds)
            start = first.outcome if first.counterpart is counterpart else Outcome(Status.FAILED)
            found = BreakpointSearch(setting, free, solver, deadline).best(
                counterpart, start, stream(self.seed, "breakpoints")
            )
            answer = _better(_Answer(*found), first)
            if answer.outcome.point is not None:
                answer = replace(answer, outcome=replace(answer.outcome, status=Status.LOCAL, gap=None, message=""))
        else:
            answer = _solved(setting, rule, counterpart, solver, deadline)
        self._times = {"build": built - began, "solve": time.perf_counter() - built}
        outcome, policy, point = answer.outcome, answer.policy(setting, own_only=True), None
        if policy is not None:
            point = problem.with_bound(policy.decide(setting.support.mean[None])[0], outcome.objective or 0.0)
        return Answer(
            replace(outcome, point=point, message=_message(outcome, setting, answer.counterpart)),
            lambda: as_pyomo(answer.counterpart.program, outcome.point, problem.sense),
            counterpart.program.counts,
            policy,
        )


def _start_is_better(start: Any, solution: Solution) -> bool:
    """A start that is known to hold for every outcome of this same problem is not lost to the time limit."""
    if not isinstance(start, Solution) or start.problem is not solution.problem or start.objective is None:
        return False
    if not isinstance(start.method, Static | Affine | Piecewise) or start.size != solution.size:
        return False
    if solution.objective is None or solution.status is not Status.STOPPED:
        return solution.status is Status.FAILED
    return solution.problem.sense * (solution.objective - start.objective) > 1e-7 * abs(start.objective)


def _share(deadline: float, share: float) -> float:
    return (present := now()) + share * (deadline - present)


def _solved(setting: Setting, rule: Rule, counterpart: Counterpart, solver: Solver, deadline: float) -> _Answer:
    coarse, policy = None, getattr(rule.start, "policy", rule.start)
    if policy is not None and not isinstance(policy, Policy):
        raise InputError(f"start must be a Policy, or a solution that has one; got {type(policy).__name__}.")
    point = _completed(policy, counterpart, setting, solver.until(deadline))
    if point is None and math.isfinite(deadline):
        coarse = _coarser(setting, rule, solver, _share(deadline, COARSER_SHARE))
        policy = coarse.policy(setting) if coarse else None
        point = _completed(policy, counterpart, setting, solver.until(deadline))
    outcome = _searched(setting, counterpart, point, solver, deadline)
    answer = _Answer(counterpart, outcome)
    if coarse is None or answer.outcome.status not in (Status.STOPPED, Status.FAILED):
        return answer
    return _better(
        answer, replace(coarse, outcome=replace(coarse.outcome, status=Status.STOPPED, gap=None, message=OVERTAKEN))
    )


def _searched(
    setting: Setting, counterpart: Counterpart, point: np.ndarray | None, solver: Solver, deadline: float
) -> Outcome:
    program = counterpart.program
    if point is None or math.isinf(deadline):
        return solve_program(program, solver.until(deadline), point)
    if program.is_linear and not program.integer.all():
        # Without continuous columns a tree's rows are short and tight, and the whole is quicker than its parts.
        point = improved(counterpart, setting, point, solver, _share(deadline, IMPROVING_SHARE))
    outcome = solve_program(program, solver.until(deadline), point)
    if outcome.status in (Status.OPTIMAL, Status.UNBOUNDED):
        return outcome
    if outcome.objective is not None and outcome.objective <= program.value(point) + 1e-9:
        return replace(outcome, message=outcome.message or STOPPED)
    value = program.value(point)
    return replace(bounded_outcome(point, value, outcome.bound, False), objective=value, solver=outcome.solver)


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
    if policy is None or not counterpart.program.integer.any():
        return None
    return solve_program(counterpart.program.fixing(integers_of(policy, counterpart, setting.support)), solver).point


def _message(outcome: Outcome, setting: Setting, counterpart: Counterpart) -> str:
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
