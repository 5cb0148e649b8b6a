"""Solving one day after another. A day's problem is an ordinary one, on that day's samples."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.algorithms.limits import MovingLimits
from hedgerow.decisions.evaluation import decision_of
from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.forecasts.forecast import Day, thinned
from hedgerow.methods.diagnosis import explained
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import prepare
from hedgerow.methods.refereeing import refereed
from hedgerow.methods.scoring import scored
from hedgerow.problem.decision import Adaptive, Decision, Evaluation
from hedgerow.problem.problem import LARGE, Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.covering import EmptySetError
from hedgerow.solvers.settings import Solver

LEAST_SHARE, HALVINGS = 1e-3, 7
"""A day that has no decision at its factor is tried at this share of it, and then bisected."""
AGREEMENT = 1e-5


@dataclass(frozen=True, eq=False)
class Choice:
    """One day's decision, at `share` of the factor that was asked. `objective` is the day's own, as a cost.

    Only a day that went through a method's own algorithm has a `solution`.
    """

    day: Day
    factor: float
    status: Status
    point: np.ndarray | None = None
    objective: float = np.nan
    solution: Solution | None = None
    share: float = 1.0


def day_problem(problem: Problem, day: Day, outcomes: np.ndarray, read: bool = True) -> Problem:
    """The problem on these samples, with nothing given. Unless `read`, its given Params are left as they were."""
    known, past = Uncertainty.of(problem.names, outcomes), problem._past
    own = problem._with(known if problem.timing.is_two_stage else known.snapped())
    own.given, own.forecaster, own._past, own.uncertain = (), None, None, {problem.names: outcomes}
    own._last, own._warm = {}, {}
    if past is not None and past.params and read:
        own.model, own._given = past.model, {}
        with _quietly():
            own.update(past.values(day.given))
        own.model = problem.model
    return own


@contextmanager
def _quietly() -> Iterator[None]:
    """Reading the model again would only repeat the warnings of the first time."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HedgerowWarning)
        yield


class Planner:
    """A `factor` sets how cautious a day is. It multiplies the size of a method on a set, and for any other method the
    distances of the day's samples from their mean.

    Attributes:
        first: The solution on the first of `days` that has one, or else on the first of them.
        reference: That decision, whose rows and tolerances all the days share.
        is_sized: Whether the method's size has any effect.
    """

    def __init__(
        self, problem: Problem, method: Method, solver: Solver, seed: int, days: Sequence[Day], factor: float = 1.0
    ) -> None:
        self.problem, self.method, self.solver, self.seed = problem._with(), method, solver, seed
        sizes = method.caution.values() if isinstance(method.caution, Mapping) else [method.caution]
        # A size near 0 would hardly move, however it was multiplied.
        self.scales_size = hasattr(method, "set") and all((size or 0) >= method.first_size / 4 for size in sizes)
        self._pools: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._warm: dict[Any, Any] = {}
        self._limits: MovingLimits | None = None
        tried = (self._solved(day, factor, explain=day is days[0]) for day in days)
        first = next(tried)
        first = first if first.point is not None else next((own for own in tried if own.point is not None), first)
        assert first.solution is not None
        self.day, self.first = first.day, refereed(first.solution)
        if self.first.status.has_decision:
            self.reference = decision_of(self.first)
            self.scales = self.reference.scales(self.day.outcomes()[:128])
            self._limits = self._quicker(first)

    @property
    def is_quick(self) -> bool:
        return self._limits is not None

    def turned(self, factor: float) -> Method:
        own, most = self.method.caution, self.method.largest_size
        if not self.scales_size or own is None or factor == 1:
            return self.method
        if isinstance(own, Mapping):
            return self.method.with_caution({name: min(size * factor, most) for name, size in own.items()})
        return self.method.with_caution(min(own * factor, most))

    def choose(self, day: Day, factor: float = 1.0) -> Choice:
        """Where no decision is that cautious, as on a day that outgrows a capacity, the most cautious there is."""
        if (asked := self._attempt(day, factor)).status is not Status.INFEASIBLE:
            return asked
        low, high = LEAST_SHARE, 1.0
        if (best := self._attempt(day, low * factor)).point is None:
            return asked
        for _ in range(HALVINGS):
            if (trial := self._attempt(day, (share := (low + high) / 2) * factor)).point is None:
                high = share
            else:
                low, best = share, trial
        return replace(best, share=low)

    def solution(self, choice: Choice) -> Solution:
        """The choice as a whole solution of its day's problem, heard by the referee."""
        own = choice.solution or self._solved(choice.day, choice.factor, explain=True).solution
        assert own is not None
        if choice.solution is None and choice.point is not None and own.status.has_decision:
            own = replace(own, _point=choice.point)  # Of two decisions that tie, it must be the policy's.
        return scored(refereed(own), own.problem, self.seed)

    def evaluate(
        self, choices: Sequence[Choice], outcomes: np.ndarray, owners: np.ndarray
    ) -> tuple[Evaluation, np.ndarray]:
        """Each outcome meets the choice that `owners` names for it. Also gives all the variables' values."""
        points, past = np.full((len(outcomes), len(self.problem.variable_names)), np.nan), self.problem._past
        is_apart = past is not None and bool(past.params) and self._limits is None
        excess, costs = (
            np.full((len(self.reference.rows) * is_apart, len(outcomes)), np.nan),
            np.full(len(outcomes), np.nan),
        )
        for k, choice in enumerate(choices):
            if choice.point is None:
                continue
            own, decision = owners == k, None
            if choice.solution is not None and self.problem.timing.adapts.any():
                decision = decision_of(choice.solution)
            points[own] = decision.decide(outcomes[own]) if isinstance(decision, Adaptive) else choice.point
            if is_apart and choice.solution is not None:
                found = _settled(choice.solution.problem, points[own]).evaluate(outcomes[own])
                excess[:, own], costs[own] = found.excess, found.costs
        if is_apart:
            return Evaluation(excess, costs, np.isnan(points).any(axis=1)), points
        if self._limits is None or self._limits.whole is self.problem:
            return _settled(self.problem, points).evaluate(outcomes), points
        given = np.array([self._given(choice.day) for choice in choices])[owners]
        found = _settled(self._limits.whole, points).evaluate(np.c_[outcomes, given])
        return replace(found, excess=found.excess[self._limits.rows]), points

    def samples(self, day: Day, factor: float = 1.0) -> np.ndarray:
        if (most := self.method.fitted_rows) and len(day.residuals) > most:
            if id(day.residuals) not in self._pools:
                self._pools[id(day.residuals)] = day.residuals, thinned(day.residuals, most)
            day = replace(day, residuals=self._pools[id(day.residuals)][1])
        return day.outcomes(1.0 if self.scales_size else factor)

    def _attempt(self, day: Day, factor: float) -> Choice:
        try:
            return self._moved(day, factor, self._limits) or self._solved(day, factor)
        except EmptySetError:
            return Choice(day, factor, Status.FAILED)

    def _moved(self, day: Day, factor: float, limits: MovingLimits | None) -> Choice | None:
        if limits is None:
            return None
        own = day_problem(self.problem, day, self.samples(day, factor), read=False)
        if (found := limits.solve(self.turned(factor)._formulation(own, self.seed), self._given(day))) is None:
            return None
        return Choice(day, factor, found.status, found.point, np.nan if found.objective is None else found.objective)

    def _solved(self, day: Day, factor: float, explain: bool = False) -> Choice:
        own, method = day_problem(self.problem, day, self.samples(day, factor)), self.turned(factor)
        # A small model gains nothing from the last basis, and without it the day's answer depends on that day alone.
        if len(own.reading.lines) >= LARGE:
            own._warm, self._warm = self._warm, own._last
        solution = (prepared := prepare(own, method, self.solver, self.seed)).solve(method)
        self.is_sized = prepared.is_sized
        if solution.objective is None or not solution.status.has_decision:
            return Choice(day, factor, solution.status, solution=explained(solution, prepared) if explain else solution)
        return Choice(day, factor, solution.status, solution.point, own.sense * solution.objective, solution)

    def _given(self, day: Day) -> np.ndarray:
        return day.given[list(self.problem._past.params.values()) if self.problem._past else []]

    def _quicker(self, first: Choice) -> MovingLimits | None:
        """The short route, if it applies and agrees with the method's own on the first day."""
        whole, past = self.problem, self.problem._past
        if past is not None and past.params:
            rows = np.c_[first.day.outcomes()[:2], np.tile(self._given(first.day), (2, 1))]
            plain = day_problem(whole, first.day, rows[:, : len(whole.names)], read=False)
            try:
                with _quietly():
                    whole = plain.changed(model=past.model, uncertain={(*whole.names, *past.params): rows})
            except InputError:
                return None
        if self.first._fault or not MovingLimits.fits(self.problem, whole):
            return None
        moved = self._moved(first.day, first.factor, limits := MovingLimits(self.problem, whole, self.solver))
        room = max(AGREEMENT, self.solver.gap) * (abs(first.objective) + 1e-9)
        return limits if moved and abs(moved.objective - first.objective) <= room else None


def _settled(problem: Problem, points: np.ndarray) -> Decision:
    return Adaptive(problem, lambda _: points)
