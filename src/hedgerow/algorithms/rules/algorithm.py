"""Solving for a policy: from a coarser rule's, through its improvement, to the check of the answer."""

import contextlib
import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import ForAll, Formulation
from hedgerow.algorithms.rules.counterpart import Counterpart
from hedgerow.algorithms.rules.improvement import improved
from hedgerow.algorithms.rules.linear import BOUNDED, read_linear
from hedgerow.algorithms.rules.moments import expected_cost
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.algorithms.rules.sliding import BreakpointSearch
from hedgerow.algorithms.rules.warm_start import integers_of
from hedgerow.algorithms.ties import tie_broken
from hedgerow.decisions.evaluation import SAMPLES, costs_of
from hedgerow.decisions.policy import Policy
from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.problem.decision import Adaptive
from hedgerow.problem.solution import Solution, Status
from hedgerow.problem.sources import Listed
from hedgerow.randomness import stream
from hedgerow.sets.covering import can_grow
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.settings import Solver, SolverResult, bounded_outcome
from hedgerow.solvers.solving import solve_program

COARSER_SHARE = 0.2
IMPROVING_SHARE = 0.7
"""Of the time that is left, the most that goes to a coarser rule, and then to improving its policy part by part."""
STOPPED = "The search stopped at its limit, with no bound proved."
OVERTAKEN = "The time ran out before this rule improved on a coarser one, whose policy this is."
LATE = "The time ran out before this rule, or any coarser one, had a policy."
GROWTH = 2.0
"""A finer rule is begun only if this many times the last one's time is left."""
ENCLOSED = "The rule was made to hold on a polytope round the set, so a better policy may exist."
SAMPLED = "The mean of the cost's maxima was optimised on a sample, or on a bound, so a better policy may exist."
MOST_TIED_INTEGERS = 50
Rule = Any
"""A method with the members `layout`, `prepared`, `coarser`, `free` and `start`."""


@dataclass(frozen=True, eq=False)
class _Answer:
    counterpart: Counterpart
    outcome: SolverResult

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


class DecisionRules(Algorithm):
    name = "decision rule"
    takes = (
        Feature.RECOURSE
        | Feature.STAGES
        | Feature.SETS
        | Feature.WORST
        | Feature.GROUPS
        | Feature.PROBABILITIES
        | Feature.HARD
        | Feature.REVEALED
    )

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        return formulation.later == "rule" and len({own.size for own in formulation.all(ForAll)}) == 1

    @property
    def is_sized(self) -> bool:
        return can_grow(self.problem.uncertainty, self.formulation.all(ForAll)[0].set)

    def build(self) -> None:
        """The size moves the set, which moves the rule's pieces, so each solve builds its own counterpart."""

    def solve(self) -> SolverResult:
        rule, began = self.formulation.rule, time.perf_counter()
        setting = Setting.of(self.problem, self.seed, self.formulation.all(ForAll)[0], rule._keeps_box)
        if not setting.model.names:
            raise InputError("The model has no variable to decide.")
        self._building, deadline = time.perf_counter() - began, now() + self.solver.seconds
        is_drawn = bool(setting.model.hinges) and not setting.support.is_finite
        self._setting, self._found = self._best(setting, _share(deadline, 0.5) if is_drawn else deadline)
        if is_drawn and self._found.outcome.point is not None:
            self._rescore(replace(setting, model=setting.model.unhinged(setting.observed)), deadline)
        setting, counterpart = self._setting, self._found.counterpart
        support, model = setting.support, setting.model
        doubts = [SAMPLED] * (
            is_drawn or 0 < counterpart.averaged < len(support.draws) if model.hinges or is_drawn else False
        )
        cautions = [BOUNDED] * (len(model.names) > model.own and not is_drawn)
        cautions += [ENCLOSED] * (counterpart.listed is None and not (support.is_exact and self._is_hull()))
        return self._found.outcome.doubted(doubts).restricted(cautions)

    def _is_hull(self) -> bool:
        """Whether the set round any listed scenarios asks no more of the rule than they do."""
        asked, layout = self.formulation.all(ForAll)[0], self._found.counterpart.layout
        lists = [source for source in self.problem.uncertainty.sources if isinstance(source, Listed)]
        if not lists or asked.set is not None or asked.size is not None:
            return True
        is_bent = bool(layout.forks) or any(basis.size > 1 for form in layout.forms for basis in form.bases)
        return not is_bent and all(len(source.names) == 1 for source in lists)

    def _best(self, setting: Setting, deadline: float) -> tuple[Setting, _Answer]:
        rule, solver, began = self.formulation.rule, self.solver, time.perf_counter()
        setting = rule.prepared(setting)
        if math.isfinite(deadline) and rule.free is None and rule.start is None and not setting.model.integer.any():
            answer, building = _refined(setting, rule, solver, deadline)
            self._building, self._counts = self._building + building, answer.counterpart.program.counts
            return setting, _untied(answer, setting, solver.until(deadline))
        counterpart = Counterpart(setting, rule.layout(setting))
        self._building, self._counts = self._building + time.perf_counter() - began, counterpart.program.counts
        if rule.free is None:
            return setting, _untied(
                _solved(setting, rule, counterpart, solver, deadline), setting, solver.until(deadline)
            )
        if not counterpart.program.is_linear:
            raise NotApplicableError("Breakpoints are optimised only for a linear cost on a set with flat sides.")
        first = _solved(setting, rule, counterpart, solver, _share(deadline, COARSER_SHARE))
        start = first.outcome if first.counterpart is counterpart else SolverResult(Status.FAILED)
        search = BreakpointSearch(setting, rule.free, solver, deadline)
        answer = _better(_Answer(*search.best(counterpart, start, stream(self.seed, "breakpoints"))), first)
        if answer.outcome.point is None:
            return setting, answer
        return setting, replace(
            answer, outcome=replace(answer.outcome, status=Status.LOCAL, gap=None, bound=None, message="")
        )

    def _rescore(self, unhinged: Setting, deadline: float) -> None:
        """Fresh draws choose between the policy that is best on a sample and the one that is best for a bound on the
        maxima. The bound is exact where the rule bends as they do, and then it is the objective."""
        outcomes = unhinged.support.uncertainty.scenarios(SAMPLES, stream(self.seed, "score"))

        def costs(setting: Setting, answer: _Answer) -> np.ndarray:
            policy = answer.policy(setting, own_only=True)
            assert policy is not None
            return costs_of(Adaptive(self.problem, policy.decide), outcomes)

        def error(values: np.ndarray) -> float:
            return float(values.std() / math.sqrt(len(values)))

        sampled = costs(self._setting, self._found)
        cost = sampled.mean()
        with contextlib.suppress(NotApplicableError):
            setting, answer = self._best(unhinged, deadline)
            if (bound := answer.outcome.objective) is not None:
                bounded = costs(setting, answer)
                if bounded.mean() - cost <= 2 * error(bounded - sampled):
                    self._setting, self._found = setting, answer
                    cost = bound if bound <= bounded.mean() + 3 * error(bounded) else bounded.mean()
        self._found = replace(self._found, outcome=replace(self._found.outcome, objective=float(cost)))

    def invert(self, outcome: SolverResult) -> Answer:
        problem, setting, counterpart, start = (
            self.problem,
            self._setting,
            self._found.counterpart,
            self.formulation.rule.start,
        )
        if _start_is_better(start, outcome, self.formulation):
            kept = SolverResult(Status.STOPPED, start.point, message=OVERTAKEN, solver=start.solver)
            kept = replace(kept, objective=problem.sense * start.objective)
            return Answer(kept, start._restore, self._counts, start.policy, is_scored=True)
        policy, point, found = self._found.policy(setting, own_only=True), None, outcome.point
        if policy is not None:
            point = problem.with_bound(policy.decide(setting.support.mean[None])[0], outcome.objective or 0.0)
        return Answer(
            replace(outcome, point=point, message=_message(outcome, setting, counterpart)),
            lambda: as_pyomo(counterpart.program, found, problem.sense),
            self._counts,
            policy,
            _held(setting, counterpart),
            is_scored=not setting.support.is_finite or counterpart.averaged in (0, len(setting.support.draws)),
            building=self._building,
        )


def _held(setting: Setting, counterpart: Counterpart) -> np.ndarray | None:
    """Some of the outcomes at which the rows hold, if they do not on the whole set."""
    support, forks = setting.support, [fork for fork in counterpart.layout.forks if fork.is_points]
    if counterpart.listed is not None or not setting.is_whole:
        return counterpart.listed if setting.is_whole else np.empty((0, len(support.names)))
    outcomes = np.tile(support.mean.clip(support.lower, support.upper), (2, 1))
    for fork in forks:
        outcomes[:, fork.params] = fork.lower[[0, -1]]
    return outcomes if forks else None


def _untied(answer: _Answer, setting: Setting, solver: Solver) -> _Answer:
    """Of the policies that tie on the worst case, the one with the best mean. Many integers stay as they are."""
    program, point, model = answer.counterpart.program, answer.outcome.point, answer.counterpart.model
    if point is None or not model.worst or setting.problem.reading.cost is None or not program.is_linear:
        return answer
    cost = read_linear(setting.problem).costs[0]
    mean = expected_cost(cost, answer.counterpart.layout, setting.support)[0]
    program = program.fixing(point) if program.integer.sum() > MOST_TIED_INTEGERS else program
    return replace(answer, outcome=tie_broken(program, answer.outcome, mean, lambda face: solve_program(face, solver)))


def _start_is_better(start: Any, outcome: SolverResult, formulation: Formulation) -> bool:
    """A start that is known to hold for every outcome of this same problem is not lost to the time limit."""
    theirs = start._formulation if isinstance(start, Solution) and start.objective is not None else None
    if theirs is None or theirs.rule is None or start._held is not None or start._fault:
        return False
    (one, *_), (other, *_), problem = theirs.all(ForAll), formulation.all(ForAll), formulation.problem
    is_same = theirs.problem.reading is problem.reading and theirs.problem.uncertainty is problem.uncertainty
    if not is_same or one.set is not other.set or one.size != other.size:
        return False
    if outcome.objective is None or outcome.status is not Status.STOPPED:
        return outcome.status is Status.FAILED
    return bool(outcome.objective - problem.sense * start.objective > 1e-7 * abs(start.objective))


def _share(deadline: float, share: float) -> float:
    return (present := now()) + share * (deadline - present)


def _refined(setting: Setting, rule: Rule, solver: Solver, deadline: float) -> tuple[_Answer, float]:
    """With no integers, the rules from the coarsest on, for as long as the time lasts; and the time spent building."""
    chain = [(rule, setting)]
    with contextlib.suppress(NotApplicableError):
        while (coarser := chain[-1][0].coarser(chain[-1][1])) is not None:
            chain.append((coarser, coarser.prepared(chain[-1][1])))
    best: _Answer | None = None
    building = last = 0.0
    for own, prepared in reversed(chain):
        has_policy, began, clock = best is not None and best.outcome.point is not None, now(), time.perf_counter()
        if best and (expired(deadline, "The decision rule") or (has_policy and began + GROWTH * last > deadline)):
            break
        try:
            counterpart = Counterpart(prepared, own.layout(prepared), deadline if best else math.inf)
        except TimeoutError:
            break
        except NotApplicableError:
            if own is rule:
                raise
            continue
        building += time.perf_counter() - clock
        answer, last = _Answer(counterpart, solve_program(counterpart.program, solver.until(deadline))), now() - began
        if own is rule and answer.outcome.status not in (Status.STOPPED, Status.FAILED):
            return answer, building
        if own is not rule:
            status, message = (Status.FAILED, LATE) if answer.outcome.point is None else (Status.STOPPED, OVERTAKEN)
            answer = replace(
                answer, outcome=replace(answer.outcome, status=status, gap=None, bound=None, message=message)
            )
        best = _better(answer, best) if best else answer
    assert best is not None
    return best, building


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
        answer,
        replace(
            coarse, outcome=replace(coarse.outcome, status=Status.STOPPED, gap=None, bound=None, message=OVERTAKEN)
        ),
    )


def _searched(
    setting: Setting, counterpart: Counterpart, point: np.ndarray | None, solver: Solver, deadline: float
) -> SolverResult:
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


def _message(outcome: SolverResult, setting: Setting, counterpart: Counterpart) -> str:
    if outcome.status is not Status.INFEASIBLE:
        on_tree = (
            any(fork.is_points for fork in counterpart.layout.forks)
            and counterpart.depth.any()
            and counterpart.listed is None
        )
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
