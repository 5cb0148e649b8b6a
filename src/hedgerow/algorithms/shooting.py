"""Single shooting: a local search over the inputs of a system whose quantiles are only predicted (Yang 2023, 3.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import Formulation, Requirement
from hedgerow.problem.solution import Status
from hedgerow.solvers.settings import Solver, SolverResult


@dataclass(frozen=True, eq=False)
class Predicted(Requirement):
    """The predicted quantile of the group's largest row is at most -`margin`.

    `search` takes each group's margin, and gives the cheapest decision, its predicted cost, and whether it meets them.
    """

    margin: float
    search: Callable[[np.ndarray], tuple[np.ndarray, float, bool]]


class Shooting(Algorithm):
    name = "shooting"
    takes = Feature.GROUPS

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        return bool(formulation.all(Predicted))

    def build(self) -> None:
        """The predictor is the whole program."""

    def solve(self) -> SolverResult:
        asked = self.formulation.all(Predicted)
        self._reached, cost, is_met = asked[0].search(np.array([own.margin for own in asked]))
        if not is_met:
            return SolverResult(
                Status.FAILED, message="The search found no inputs that meet the margins.", solver="slsqp"
            )
        return SolverResult(Status.LOCAL, self._reached, objective=cost, solver="slsqp")

    def invert(self, outcome: SolverResult) -> Answer:
        return Answer(outcome, lambda: self.problem.model, {"reached": self._reached})
