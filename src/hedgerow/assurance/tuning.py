"""Trying one method at many sizes against the same outcomes, and keeping the best that passed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hedgerow.algorithms.formulation import group_names
from hedgerow.assurance.bisection import Verdict, bisect_size
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import Tally, tally
from hedgerow.decisions.evaluation import decision_of
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import Prepared
from hedgerow.methods.scoring import scored
from hedgerow.problem.solution import Size, Solution, Status
from hedgerow.sets.covering import EmptySetError
from hedgerow.solvers.clock import expired, within
from hedgerow.solvers.watch import note


@dataclass(frozen=True, eq=False)
class Trial:
    """One solve within a calibration. `search` counts the bisections, of which an outer search runs several."""

    search: int
    solution: Solution
    estimate: float | None
    """The share of the tuning outcomes in which every uncertain constraint held."""
    passed: bool
    certifying: bool = False
    """Whether the outcomes were those of the certificate, after the tuning."""


class Tuner:
    """`targets` holds the number of outcomes that each chance constraint must survive."""

    def __init__(
        self,
        prepared: Prepared,
        outcomes: Outcomes,
        targets: np.ndarray,
        bracket: tuple[float, float] | None,
        tolerance: float,
        deadline: float,
        on_trial: Callable[[], object],
    ) -> None:
        self.trials: list[Trial] = []
        self.tallies: dict[Trial, Tally] = {}
        self._costs: dict[Trial, float] = {}
        self.prepared = prepared
        self._problem = prepared.problem
        self._outcomes = outcomes
        self._targets = targets
        self._bracket = bracket
        self._tolerance = tolerance
        self.searches = 0
        self.deadline = deadline
        self._on_trial = on_trial
        self.timed_out = False
        self.floor_first = False
        """Whether to try the size 0 before any other, as it often passes and is the quickest to solve."""

    def tune(self, method: Method) -> None:
        try:
            method.tune(self._problem, self.calibrated)
        except TimeoutError:
            self.timed_out = True

    def best(self, trials: list[Trial]) -> Trial | None:
        """The passing trial with the best objective; among equals, the latest, as sizes only shrink."""
        passed = [trial for trial in reversed(trials) if trial.passed]
        if not passed:
            return None
        costs = np.array([self._cost(trial) for trial in passed])
        return passed[int(np.argmax(costs <= costs.min() + 1e-9 * abs(costs.min())))]

    def _cost(self, trial: Trial) -> float:
        """A method that sees fewer or narrower samples flatters itself, so its decision is scored on them all."""
        if trial not in self._costs:
            solution = trial.solution
            if solution.method.fitted_rows:
                solution = scored(solution, self._problem, self.prepared.seed)
            self._costs[trial] = self._problem.sense * (solution.objective or 0)
        return self._costs[trial]

    def calibrated(self, method: Method) -> Solution | None:
        """Bisect on one size for all chance constraints; with several, then shrink each one's size in turn."""
        start = len(self.trials)
        self.searches += 1
        if not self.prepared.is_sized:
            self.judge(method)
        elif not (self.floor_first and self.judge(method.with_caution(0.0)) is Verdict.PASSES):
            lower, largest = self._bracket or (0.0, method.largest_size)
            first = (lower + largest) / 2 if self._bracket else method.first_size
            bisect_size(lambda size: self.judge(method.with_caution(size)), lower, first, largest, self._tolerance)
            if method._learns_by_size and self._problem.has_uncertain_cost and self._problem.timing.adapts.any():
                self.judge(method.with_caution(largest))
            groups = group_names(self._problem)
            for group in groups * 2 if len(groups) > 1 and method.sizes_by_group else []:
                if best := self.best(self.trials[start:]):
                    self._shrink(method, best.solution.size, group, lower)
        best = self.best(self.trials[start:])
        return best.solution if best else None

    def _shrink(self, method: Method, size: Size | None, group: str, lower: float) -> None:
        assert size is not None
        sizes = dict.fromkeys(group_names(self._problem), size) if isinstance(size, int | float) else dict(size)

        def judge(trial: float) -> Verdict:
            return self.judge(method.with_caution({**sizes, group: trial}))

        if sizes[group] > lower:
            bisect_size(judge, lower, sizes[group], sizes[group], self._tolerance)

    def solve(self, method: Method) -> Solution:
        self._on_trial()
        note(f"Calibrating: solve {len(self.trials) + 1}.")
        with within(self.deadline):
            return self.prepared.solve(method)

    def judge(self, method: Method) -> Verdict:
        if self.trials and expired(self.deadline, "The calibration"):
            raise TimeoutError
        try:
            solution = self.solve(method)
        except EmptySetError:
            if not self.prepared.is_sized or method.caution == method.largest_size:
                raise
            return Verdict.TOO_SMALL
        if not solution.status.has_decision:
            self.trials.append(Trial(self.searches, solution, None, False))
            # Only proof that the smallest size is infeasible ends a search at once; a solver's failure there does not.
            stumbled = solution.status is Status.FAILED and not method.caution
            return Verdict.TOO_SMALL if stumbled or solution.status is Status.UNBOUNDED else Verdict.TOO_LARGE
        counts = tally(decision_of(solution), self._outcomes)
        passed = bool((counts.groups >= self._targets - 1e-9).all())
        self.trials.append(trial := Trial(self.searches, solution, counts.held / counts.samples, passed))
        self.tallies[trial] = counts
        return Verdict.PASSES if passed else Verdict.TOO_SMALL
