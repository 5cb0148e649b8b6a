"""Recourse against a set, by column-and-constraint generation (Zeng and Zhao 2013)."""

from dataclasses import replace

import numpy as np

from hedgerow.methods.method import by_group
from hedgerow.methods.prepared import Answer, Prepared
from hedgerow.algorithms.recourse.adversary import Adversary
from hedgerow.algorithms.recourse.stochastic import stochastic
from hedgerow.methods.robust import Robust
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.sets.shapes import Declared
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.settings import Outcome, Solver
from hedgerow.solvers.watch import Watch

MOST_ROUNDS = 200
AVERAGED = 200
"""The most outcomes over which the recourse's cost is measured, unless its worst case is asked."""
UNPROVED = "A search found no outcome in the set that the plan fails, but that is not proved for this second stage."


class WorstCase(Prepared):
    """The master serves the outcomes found so far, and the adversary looks for one more."""

    def __init__(self, problem: Problem, method: Robust, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self._region, known = method.region(problem), problem.uncertainty
        self.is_sized = self._region.is_sized
        self._averaged, self._weights = np.empty((0, len(known.names))), np.empty(0)
        if problem.has_uncertain_cost and not problem.measure.is_bound:
            has_sets = any(isinstance(source, Declared) for source in known.sources)
            is_plain = problem.reading.cost is not None and problem.measure.expectation == 1
            if has_sets or (is_plain and not problem.timing.adapts[problem.reading.cost_columns].any()):
                self._averaged, self._weights = known.mean[None], np.ones(1)
            else:
                self._averaged, self._weights = known.weighted(AVERAGED, stream(seed, "expectation"))

    def answer(self, method: Robust) -> Answer:  # type: ignore[override]
        problem, deadline = self.problem, now() + self.solver.seconds
        method.check_region(self._region, problem)
        size = max(by_group("size", method.size or 0, problem).values())
        adversary = Adversary(problem, self._region, size, self.solver, stream(self.seed, "adversary"))
        outcomes, weights = (
            np.r_[self._averaged, adversary.inside[None]],
            np.append(self._weights, not len(self._weights)),
        )
        with Watch("Adding worst cases") as watch:
            for _ in range(MOST_ROUNDS):
                answer = stochastic(problem, outcomes, weights, self.solver.until(deadline))
                answer = replace(answer, details={"outcomes": outcomes[len(self._averaged) :]}, policy=None)
                if (outcome := answer.outcome).point is None:
                    return answer
                watch.show(outcome.objective or 0.0, np.inf)
                failure, is_proved = adversary.search(outcome.point)
                if failure is None:
                    unproved = replace(outcome, status=Status.LOCAL, gap=None, message=UNPROVED)
                    return answer if is_proved else replace(answer, outcome=unproved)
                if expired(deadline, "The search for worst cases"):
                    break
                outcomes, weights = np.r_[outcomes, failure[None]], np.append(weights, 0)
        message = "The limit came before a first stage that serves the whole set."
        return replace(answer, outcome=Outcome(Status.FAILED, message=message, solver=outcome.solver))
