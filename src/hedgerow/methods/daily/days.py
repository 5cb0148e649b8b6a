"""A policy on some days as one decision, so that the one tally can count it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hedgerow.forecasts.forecast import Day
from hedgerow.methods.daily.planner import Choice, Planner
from hedgerow.problem.decision import Decision, Evaluation
from hedgerow.solvers.clock import expired
from hedgerow.solvers.watch import note

TOGETHER = 50
"""The most days whose programs are held at once."""


class Days(Decision):
    """Its outcomes are row numbers of `outcomes`, each of which came on the day that `owners` names.

    Attributes:
        choices: By day, once it has been evaluated.
        points: With `keep`, every variable's value at each outcome.
    """

    def __init__(
        self,
        planner: Planner,
        days: Sequence[Day],
        factors: Sequence[float],
        outcomes: np.ndarray,
        owners: np.ndarray | None = None,
        *,
        deadline: float | None = None,
        on_day: Callable[[], object] = lambda: None,
        keep: bool = False,
    ) -> None:
        reference = planner.reference
        self.problem, self.rows, self.labels = planner.problem, reference.rows, reference.labels
        self.width = reference.width + len(self.problem.variable_names) + len(self.problem.sides.terms.values)
        self.planner, self.days, self.factors, self.outcomes = planner, days, factors, outcomes
        self.owners, self._deadline, self._on_day = np.arange(len(days)) if owners is None else owners, deadline, on_day
        self.choices: dict[int, Choice] = {}
        self.points = np.full((len(outcomes) * keep, len(self.problem.variable_names)), np.nan)

    def scales(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.planner.scales

    def costs(self, outcomes: np.ndarray) -> np.ndarray:
        return self.evaluate(outcomes).costs

    def evaluate(self, outcomes: np.ndarray) -> Evaluation:
        rows = outcomes[:, 0].astype(int)
        days, places = np.unique(self.owners[rows], return_inverse=True)
        found = Evaluation(np.empty((len(self.rows), len(rows))), np.empty(len(rows)), np.empty(len(rows), dtype=bool))
        for start in range(0, len(days), TOGETHER):
            choices, own = (
                list(map(self._chosen, days[start : start + TOGETHER].tolist())),
                places // TOGETHER == start // TOGETHER,
            )
            part, points = self.planner.evaluate(choices, self.outcomes[rows[own]], places[own] - start)
            found.excess[:, own], found.costs[own], found.unsolved[own] = part.excess, part.costs, part.unsolved
            if len(self.points):
                self.points[rows[own]] = points
        return found

    def _chosen(self, k: int) -> Choice:
        if self._deadline is not None and expired(self._deadline, "The calibration"):
            raise TimeoutError
        if len(self.days) > 1:
            note(f"Deciding day {len(self.choices) + 1:,} of {len(self.days):,}.")
        choice = self.planner.choose(self.days[k], self.factors[k])
        self.choices[k] = replace(choice, solution=None, point=None)
        self._on_day()
        return choice
