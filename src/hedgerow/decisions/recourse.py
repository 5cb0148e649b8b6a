"""What to decide later, for a plan with recourse and for one on a tree of scenarios."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, NoSolutionError, listing, suggestion
from hedgerow.decisions.second_stage import SecondStage
from hedgerow.problem.decision import NOISE, Adaptive
from hedgerow.problem.description import read_uncertainty
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.solvers.settings import Solver


class _Later(ABC):
    """`params` and `variables` give the order of the arrays that `decide` takes and gives."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.params, self.variables = problem, problem.names, tuple(problem.variable_names)

    @abstractmethod
    def decide(self, outcomes: np.ndarray) -> np.ndarray: ...

    def table(self, outcomes: pd.DataFrame) -> pd.DataFrame:
        """The decisions for each row of a table with a column for each Param."""
        given = read_uncertainty(outcomes, self._problem.index).in_order(self.params)
        return pd.DataFrame(self.decide(given), outcomes.index, list(self.variables)).drop(
            columns=BOUND, errors="ignore"
        )

    def _outcome(self, seen: Mapping[str, float] | None) -> np.ndarray:
        """With NaN for what has not been seen."""
        outcome = np.full(len(self.params), np.nan)
        for name, value in ({} if seen is None else dict(seen)).items():
            if name not in self.params:
                raise InputError(f"The policy has no uncertain Param {name!r}.{suggestion(str(name), self.params)}")
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"The value of {name!r} must be a finite number; got {value!r}.")
            outcome[self.params.index(name)] = value
        return outcome

    def _named(self, point: np.ndarray, known: np.ndarray) -> dict[str, float]:
        triples = zip(self.variables, point.tolist(), known, strict=True)
        return {name: value for name, value, is_known in triples if is_known and name != BOUND}

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self._problem.timing.adapts.sum()} variables and {len(self.params)} "
            "uncertain Params>"
        )


class Recourse(_Later):
    """Call it with a dict of the whole outcome, and it solves the second stage."""

    def __init__(self, problem: Problem, point: np.ndarray, solver: Solver) -> None:
        super().__init__(problem)
        self._point, self._stage = point, SecondStage(problem, point, solver)

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        """Shape (n, params) gives (n, variables). Where no second stage meets the rows, it is one that breaks them
        least."""
        return self._stage.decide(np.asarray(outcomes, dtype=float))

    def __call__(self, seen: Mapping[str, float] | None = None) -> dict[str, float]:
        problem, outcome = self._problem, self._outcome(seen)
        if np.isnan(outcome).all():
            return self._named(self._point, ~problem.timing.adapts)
        if missing := [name for name, value in zip(self.params, outcome, strict=True) if np.isnan(value)]:
            raise InputError(f"The second stage needs the whole outcome, and {listing(missing)} is missing.")
        point = self.decide(outcome[None])
        decision = Adaptive(problem, lambda _: point)
        holds = decision.evaluate(outcome[None]).excess[:, 0] <= NOISE * decision.scales(outcome[None])[0]
        if broken := [decision.rows[k] for k in np.flatnonzero(~holds) if k != problem.epigraph]:
            raise NoSolutionError(
                f"No second stage meets the rows at this outcome. The nearest breaks {listing(broken)}."
            )
        return self._named(point[0], np.ones(len(self.variables), dtype=bool))


class Tree(_Later):
    """Call it with a dict of the Params seen so far, which must be those of a scenario."""

    def __init__(self, problem: Problem, outcomes: np.ndarray, points: np.ndarray) -> None:
        super().__init__(problem)
        self.outcomes, self.points = outcomes, points

    def _match(self, outcome: np.ndarray) -> int | None:
        room = 1e-9 * np.ptp(self.outcomes, axis=0) + 1e-14 * np.abs(self.outcomes[0])
        fits = ~(np.abs(self.outcomes - outcome) > room).any(axis=1)
        return int(np.argmax(fits)) if fits.any() else None

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        """Shape (n, params) gives (n, variables), with NaN for an outcome that is not a scenario."""
        distinct, places = np.unique(outcomes, axis=0, return_inverse=True)
        matches = [-1 if (n := self._match(outcome)) is None else n for outcome in distinct]
        return np.r_[self.points, np.full((1, len(self.variables)), np.nan)][matches][places]

    def __call__(self, seen: Mapping[str, float] | None = None) -> dict[str, float]:
        outcome, timing = self._outcome(seen), self._problem.timing
        if (n := self._match(outcome)) is None:
            raise NoSolutionError("No scenario has these values, and the plan holds decisions for its scenarios only.")
        return self._named(self.points[n], timing.decided < timing.observed[np.isnan(outcome)].min(initial=np.inf))
