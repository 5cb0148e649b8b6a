"""What to decide on any day, from what is given that day."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, NoSolutionError, listing
from hedgerow.forecasts import columns
from hedgerow.forecasts.forecast import Day, Forecast
from hedgerow.methods.daily.planner import Choice, Planner
from hedgerow.methods.method import Method
from hedgerow.pickling import Portable
from hedgerow.problem.names import loose
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.solvers.settings import Solver
from hedgerow.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class DailyPolicy(Portable):
    """Call it with one day, as a dict, a Series or a table of one row, for the variables that are decided now.

    Attributes:
        _factors: How cautious each kind of day is.
        _typical: The given values of the day that stands for all.
        _fitted: The rows that the forecast was learnt from: the given values, and the outcomes.
        _held: Likewise the rows that the certificate rests on.
    """

    _problem: Problem
    _method: Method
    _solver: Solver
    _seed: int
    _forecast: Forecast
    _factors: Sequence[float]
    _typical: np.ndarray
    _fitted: tuple[np.ndarray, np.ndarray] | None = None
    _held: tuple[np.ndarray, np.ndarray] | None = None
    _costs: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def given(self) -> tuple[str, ...]:
        """The columns that a day needs."""
        return tuple(column.name for column in self._forecast.columns)

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that are decided before the day's outcome is seen."""
        return tuple(self._problem.variable_names[j] for j in self._now)

    def __call__(self, day: Any) -> dict[str, float]:
        choice = self._one(day)
        if choice.point is None:
            raise NoSolutionError(f"There is no decision for this day. {self._planner.solution(choice).message}")
        return dict(zip(self.variables, (choice.point[self._now] + 0.0).tolist(), strict=True))

    def table(self, days: Any) -> pd.DataFrame:
        """A row for each day of a file or DataFrame, and a column for each variable. NaN means no decision."""
        table, found = self._read(days)
        points, choices = np.full((len(found), len(self._now)), np.nan), []
        for own, day in zip(points, found, strict=True):
            if (choice := self._choose(day)).point is not None:
                own[:] = choice.point[self._now] + 0.0
            choices.append(replace(choice, solution=None, point=None))
        _warn(shortfalls(choices))
        return pd.DataFrame(points, index=table.cells.index, columns=list(self.variables))

    def solution(self, day: Any) -> Solution:
        """The day's whole solution, with its status, its `problem`, and any `policy` for the later stages."""
        return self._solution(self._one(day))

    def outcomes(self, day: Any) -> pd.DataFrame:
        """Equally likely outcomes on that day: the distribution that was learnt."""
        return pd.DataFrame(self._day(day).outcomes(), columns=list(self._problem.names))

    def __repr__(self) -> str:
        return f"<DailyPolicy of {len(self.variables)} variables, given {', '.join(self.given)}>"

    @cached_property
    def _planner(self) -> Planner:
        """It starts from the typical day at the method's own size, however the policy came to be."""
        return Planner(self._problem, self._method, self._solver, self._seed, self._forecast(self._typical[None]))

    @cached_property
    def _now(self) -> list[int]:
        pairs = enumerate(zip(self._problem.variable_names, self._problem.timing.adapts, strict=True))
        return [j for j, (name, adapts) in pairs if not adapts and name != BOUND]

    def _portable(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_planner"}

    def _choose(self, day: Day) -> Choice:
        return self._planner.choose(day, self._factors[day.kind])

    def _solution(self, choice: Choice) -> Solution:
        solution = self._planner.solution(choice)
        return solution._weakened(shortfalls([choice])[0]) if choice.share < 1 else solution

    def _read(self, days: Any) -> tuple[Table, list[Day]]:
        own = self._forecast.columns
        table = columns.table_of(days, own)
        table = columns.completed(table, [replace(column, name=table.find(column.name)) for column in own], [])
        coded, index = columns.coded(table, own), self._problem.index
        known = {loose(name) for name in (*self.given, *self._problem.names)}
        known |= {name.partition("[")[0] for name in known}
        if idle := [name for name in table.columns if name in index and loose(index.plain(name)) not in known]:
            text = f"The day's {listing(idle)} is not read, as it was not given: the model's own value counts."
            _warn([text], 4)
        _warn(unusual(self._forecast.doubts(coded), table.cells.index), 4)
        return table, self._forecast(coded)

    def _day(self, day: Any) -> Day:
        if len(found := self._read(day)[1]) > 1:
            raise InputError(f"There are {len(found):,} days. Give one, or use the policy's table().")
        return found[0]

    def _one(self, day: Any) -> Choice:
        choice = self._choose(self._day(day))
        _warn(shortfalls([choice]) if choice.point is not None else [], 4)
        return choice


def unusual(doubts: Sequence[str], labels: Sequence[Any] | pd.Index) -> list[str]:
    if not (rows := [k for k, doubt in enumerate(doubts) if doubt]):
        return []
    which = f"{len(rows):,} of the {len(doubts):,} days are unlike any in the data. In row {labels[rows[0]]},"
    which = "This day is unlike any in the data:" if len(doubts) == 1 else which
    return [f"{which} {doubts[rows[0]]}. The forecast is then a guess, and no certificate covers it."]


def shortfalls(choices: Iterable[Choice]) -> list[str]:
    """What to say of the days that had no decision, or only a less cautious one."""
    choices = list(choices)
    eased, lost = sum(own.share < 1 for own in choices), sum(not own.status.has_decision for own in choices)

    def days(count: int) -> str:
        return "this day" if len(choices) == 1 else f"{count:,} of {len(choices):,} days"

    texts = [f"On {days(eased)} no decision is as cautious as asked, so the most cautious that exists is taken."]
    return texts * bool(eased) + [f"On {days(lost)} the model has no solution, even at the mean outcome."] * bool(lost)


def _warn(texts: Iterable[str], level: int = 3) -> None:
    for text in texts:
        warnings.warn(text, HedgerowWarning, stacklevel=level)
