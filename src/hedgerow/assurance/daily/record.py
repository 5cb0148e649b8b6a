"""How a policy fared on some days: the tally, and the same by each given column."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hedgerow.assurance.history import Memory, memory
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import Tally, Verdicts, tally, verdicts
from hedgerow.forecasts.columns import Column
from hedgerow.forecasts.forecast import Day
from hedgerow.methods.daily.days import Days
from hedgerow.problem.problem import Problem

MOST_LEVELS, MOST_VALUES = 24, 7
FALSE_ALARMS = 0.05
"""The chance that any slice is called weak when none is."""


@dataclass(frozen=True)
class Slice:
    """The days on which a given column had one value or range. It is `weak` if chance does not explain its misses."""

    estimate: float
    samples: int
    weak: bool


ByGiven = Mapping[str, Mapping[str, Slice]]


class _Rows(Outcomes):
    """The row numbers that `Days` takes for outcomes."""

    def __init__(self, count: int) -> None:
        self.count, self.weights = count, None

    def blocks(self, decision: object = None) -> Iterator[np.ndarray]:
        yield np.arange(self.count)[:, None]


class Record:
    """`groups` says whether each chance constraint held at each outcome, shape (groups, outcomes)."""

    def __init__(self, days: Days) -> None:
        self.days, self._rows = days, _Rows(len(days.outcomes))
        self._parts: list[Verdicts] = list(verdicts(days, self._rows))
        self.groups = np.hstack([part.groups for part in self._parts])
        self.costs = np.concatenate([part.costs for part in self._parts])

    @property
    def tally(self) -> Tally:
        return tally(self.days, self._rows, self._parts)


def memory_of(problem: Problem, days: Sequence[Day], outcomes: np.ndarray) -> Memory:
    """Days depend on each other only as far as the forecast leaves that unexplained."""
    parts = np.array([np.r_[day.mean, day.spread, day.given] for day in days])
    mean, spread, given = np.hsplit(parts, [outcomes.shape[1], 2 * outcomes.shape[1]])
    return memory(problem.names, (outcomes - mean) / spread.clip(1e-300), np.c_[given, outcomes])


def by_given(
    problem: Problem, columns: Sequence[Column], given: np.ndarray, groups: np.ndarray, span: float
) -> ByGiven:
    if not len(groups):
        return {}
    slices = {
        name: own for column, values in zip(columns, given.T, strict=True) for name, own in _sliced(column, values)
    }
    slices = {name: own for name, own in slices.items() if len(own) > 1}
    targets = np.array([chance.reliability for chance in problem.chance_constraints])
    alarm = FALSE_ALARMS / max(1, len(targets) * sum(map(len, slices.values())))

    def summary(rows: np.ndarray) -> Slice:
        count, missed = int(rows.sum()), (~groups[:, rows]).sum(axis=1)
        chances = special.betainc((missed / span).clip(1e-9), (count - missed) / span + 1, 1 - targets)
        return Slice(float(groups[:, rows].all(axis=0).mean()), count, bool((chances < alarm).any()))

    return {name: {label: summary(rows) for label, rows in own.items()} for name, own in slices.items()}


def weaknesses(found: ByGiven) -> tuple[str, ...]:
    weak = [
        (own.estimate, name, label, own) for name, parts in found.items() for label, own in parts.items() if own.weak
    ]
    return tuple(
        f"Where {name} is {label}, the policy held on only {share:.1%} of {own.samples:,} days."
        for share, name, label, own in sorted(weak, key=lambda entry: entry[0])[:3]
    )


def _sliced(column: Column, values: np.ndarray) -> Iterator[tuple[str, dict[str, np.ndarray]]]:
    distinct, counts = np.unique(values, return_counts=True)
    if column.kind == "date":
        dates = pd.DatetimeIndex(column.decoded(values))
        names = dict(sorted(set(zip(dates.day_of_week, dates.day_name(), strict=True))))
        yield f"the weekday of {column.name}", {name: dates.day_of_week == k for k, name in names.items()}
        starts = np.unique(dates.hour // 6 * 6)
        yield f"the hour of {column.name}", {f"{k} to {k + 5}": dates.hour // 6 * 6 == k for k in starts}
    if column.kind == "category" or len(distinct) <= MOST_VALUES:
        kept = np.sort(distinct[np.argsort(-counts, kind="stable")[:MOST_LEVELS]])
        found = {column.shown(value): values == value for value in kept}
        yield column.name, found | ({"any other": ~np.isin(values, kept)} if len(kept) < len(distinct) else {})
        return
    thirds = np.searchsorted(np.quantile(values, [1 / 3, 2 / 3], method="lower"), values)
    parts = [thirds == k for k in np.unique(thirds)]
    ends = [dict.fromkeys([column.shown(values[rows].min()), column.shown(values[rows].max())]) for rows in parts]
    yield column.name, {" to ".join(own): rows for own, rows in zip(ends, parts, strict=True)}
