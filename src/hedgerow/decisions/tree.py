"""The policy of a plan on a tree of scenarios. On its scenarios it needs neither the model nor a solver."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.decisions.later import Later
from hedgerow.errors import InputError, NoSolutionError
from hedgerow.problem.names import matched
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.uncertainty import rounding
from hedgerow.tables.atomic import write_text

FORMAT = 2
"""Of saved policies. The first holds rules only."""


@dataclass(frozen=True, eq=False, repr=False)
class Tree(Later):
    """Call it with a dict of the Params seen so far. At an outcome that is none of its scenarios, the policy of a
    linear problem plans again. That needs the model, which `load_decision` gives it and `Policy.load` does not.

    Attributes:
        observed, decided: The stage of each Param and of each variable.
        outcomes, points: Each scenario, and all the variables in it.
    """

    params: tuple[str, ...]
    variables: tuple[str, ...]
    observed: np.ndarray
    decided: np.ndarray
    outcomes: np.ndarray
    points: np.ndarray
    _replanning: Callable[["Tree", np.ndarray, float], np.ndarray] | None = None

    @classmethod
    def of(cls, problem: Problem, outcomes: np.ndarray, points: np.ndarray, params: tuple[str, ...] = ()) -> "Tree":
        """`params` gives the order of the outcomes' columns, if it is not the problem's."""
        timing, order = problem.timing, [(params or problem.names).index(name) for name in problem.names]
        decided = np.where(timing.states | timing.controls, np.finfo(float).max, timing.decided)
        return cls(problem.names, tuple(problem.variable_names), timing.observed, decided, outcomes[:, order], points)

    @cached_property
    def _read(self) -> list[int]:
        """The Params that some variable sees."""
        latest = self.decided.max()
        return np.flatnonzero((self.observed <= latest) | (latest == np.finfo(float).max)).tolist()

    @cached_property
    def _levels(self) -> list[tuple[np.ndarray, float]]:
        return [(np.unique(column), float(rounding(column))) for column in self.outcomes.T]

    def _codes(self, outcomes: np.ndarray) -> np.ndarray:
        """Each value's place among those of the scenarios, or -1."""
        codes = np.zeros(outcomes.shape, dtype=int)
        for k in self._read:
            levels, room = self._levels[k]
            nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, outcomes[:, k]).clip(0, len(levels) - 1)
            codes[:, k] = np.where(np.abs(levels[nearest] - outcomes[:, k]) <= room, nearest, -1)
        return codes

    @cached_property
    def _scenarios(self) -> dict[bytes, int]:
        return {code.tobytes(): n for n, code in enumerate(self._codes(self.outcomes))}

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        """Shape (n, params) gives (n, variables), with NaN where it has no decision."""
        outcomes = np.asarray(outcomes, dtype=float)
        matches = np.array([self._scenarios.get(code.tobytes(), -1) for code in self._codes(outcomes)], int)
        points = np.where(matches[:, None] < 0, np.nan, self.points[matches])
        if self._replanning is not None:
            for n in np.flatnonzero((matches < 0) & np.isfinite(outcomes).all(axis=1)):
                points[n] = self._replanning(self, outcomes[n], np.inf)
        return points

    def table(self, outcomes: pd.DataFrame) -> pd.DataFrame:
        """The decisions for each row of a table with a column for each Param."""
        own = outcomes[list(self.params)] if set(self.params) <= set(outcomes.columns) else outcomes
        given = own.iloc[:, matched(list(own.columns), self.params, "The table of outcomes")]
        table = pd.DataFrame(self.decide(given.apply(pd.to_numeric, errors="coerce").to_numpy(float)), outcomes.index)
        return table.set_axis(list(self.variables), axis=1).drop(columns=BOUND, errors="ignore")

    def __call__(self, seen: Mapping[str, float] | None = None) -> dict[str, float]:
        unseen = np.isnan(outcome := self._outcome(seen))
        fits = ((self._codes(self.outcomes) == self._codes(outcome[None])) | unseen).all(axis=1)
        first = np.minimum(self.observed[unseen], np.finfo(float).max).min(initial=np.inf)
        if fits.any():
            return self._named(self.points[np.argmax(fits)], self.decided < first)
        if self._replanning is None:
            raise NoSolutionError("No scenario has these values, and the plan holds decisions for its scenarios only.")
        if (lost := np.isnan(point := self._replanning(self, outcome, first)) & (self.decided < first)).any():
            raise NoSolutionError(f"No decision meets the rows of stage {self.decided[lost].min():g} at this outcome.")
        return self._named(point, self.decided < first)

    def to_json(self) -> str:
        stages = {
            role: [float(stage) if np.isfinite(stage) else None for stage in getattr(self, role)]
            for role in ("observed", "decided")
        }
        scenarios = {"outcomes": self.outcomes.tolist(), "points": self.points.tolist()}
        return json.dumps(
            {"format": FORMAT, "params": self.params, "variables": self.variables, **stages, "scenarios": scenarios}
        )

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Tree":
        params, variables = (tuple(map(str, record[name])) for name in ("params", "variables"))
        observed, decided = (
            np.nan_to_num(
                np.array(record[role], dtype=float).reshape(len(names)), nan=never, posinf=never, neginf=never
            )
            for role, names, never in (("observed", params, np.inf), ("decided", variables, -np.inf))
        )
        outcomes = np.array(record["scenarios"]["outcomes"], dtype=float).reshape(-1, len(params))
        points = np.array(record["scenarios"]["points"], dtype=float).reshape(len(outcomes), len(variables))
        if not (outcomes.size and np.isfinite(outcomes).all() and np.isfinite(points).all()):
            raise ValueError("its scenarios are not all finite numbers")
        return cls(params, variables, observed, decided, outcomes, points)

    def save(self, path: str | os.PathLike[str]) -> None:
        """`Policy.load` reads the file."""
        try:
            write_text(Path(path), self.to_json())
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
