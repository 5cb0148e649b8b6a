"""The policy of a plan with recourse."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hedgerow.decisions.later import Later
from hedgerow.decisions.second_stage import SecondStage
from hedgerow.errors import InputError, NoSolutionError, listing
from hedgerow.problem.decision import Adaptive, tolerance
from hedgerow.problem.description import read_uncertainty
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.solvers.settings import Solver


class Recourse(Later):
    """Call it with a dict of the whole outcome, and it solves the second stage."""

    def __init__(self, problem: Problem, point: np.ndarray, solver: Solver) -> None:
        self.params, self.variables = problem.names, tuple(problem.variable_names)
        self._problem, self._point, self._solver = problem._with(), point, solver

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        """Shape (n, params) gives (n, variables). Where not all rows can hold, it is the second stage that misses
        least, and where the hard rows cannot, the later variables are NaN. No call changes the next."""
        return self.stage().decide(np.asarray(outcomes, dtype=float))

    def stage(self) -> SecondStage:
        """One that is built once, which is quicker for many calls."""
        return SecondStage(self._problem, self._point, self._solver)

    def table(self, outcomes: pd.DataFrame) -> pd.DataFrame:
        """The decisions for each row of a table with a column for each Param."""
        given = read_uncertainty(outcomes, self._problem.index).in_order(self.params)
        table = pd.DataFrame(self.decide(given), outcomes.index, list(self.variables))
        return table.drop(columns=BOUND, errors="ignore")

    def __call__(self, seen: Mapping[str, float] | None = None) -> dict[str, float]:
        problem, outcome = self._problem, self._outcome(seen)
        if np.isnan(outcome).all():
            return self._named(self._point, ~problem.timing.adapts)
        if missing := [name for name, value in zip(self.params, outcome, strict=True) if np.isnan(value)]:
            raise InputError(f"The second stage needs the whole outcome, and {listing(missing)} is missing.")
        if np.isnan(point := self.decide(outcome[None])).any():
            raise NoSolutionError("No second stage meets the rows at this outcome: even the hard ones cannot hold.")
        decision = Adaptive(problem, lambda outcomes: point.repeat(len(outcomes), axis=0))
        # The outcomes beside it show each row's spread, so that a large level does not hide a real miss.
        around = outcome + np.outer([0, -1, 1], problem.uncertainty.deviations)
        holds = decision.evaluate(outcome[None]).excess[:, 0] <= tolerance(*decision.scales(around))
        if broken := [decision.rows[k] for k in np.flatnonzero(~holds) if k != problem.epigraph]:
            raise NoSolutionError(
                f"No second stage meets the rows at this outcome. The nearest breaks {listing(broken)}."
            )
        return self._named(point[0], np.ones(len(self.variables), dtype=bool))
