"""How a method would have done: walk forward through the table, deciding each day from the days before it.

The caution is corrected from the misses so far. That is adaptive conformal inference (Gibbs and Candes 2021), with the
update on the logarithm of the caution: log c += step (miss - risk). Summed over T days, the share of misses differs
from the risk by log(c) / (step T), whatever the data do, as long as c stays within its limits.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import pandas as pd
from tqdm import tqdm

from hedgerow.assurance.calibration import hidden
from hedgerow.assurance.daily.pilot import Pilot, is_sized, least_factor, planner_for, response
from hedgerow.assurance.daily.record import ByGiven, Record, by_given, weaknesses
from hedgerow.assurance.history import memory
from hedgerow.display.charts import running
from hedgerow.display.tables import Card, Shown, Table
from hedgerow.errors import HedgerowWarning, InputError, NoSolutionError, listing, require_count
from hedgerow.forecasts.forecast import Day, Forecast
from hedgerow.methods.daily.days import Days
from hedgerow.methods.daily.planner import Choice, Planner
from hedgerow.methods.daily.policy import shortfalls
from hedgerow.methods.daily.solving import FEWEST_DAYS, learnt, representative
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import require_applicable
from hedgerow.methods.registry import by_name
from hedgerow.problem.description import read_rows, wide_table
from hedgerow.problem.given import Past, clock_of
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.solvers.settings import Solver, SolverLike, as_solver
from hedgerow.solvers.watch import logged, note
from hedgerow.solvers.workers import Shared, spread, worker_count
from hedgerow.tables.dates import is_date, is_dated
from hedgerow.tables.labels import index_labels, is_plain, shown
from hedgerow.tables.table import Table as Rows

REFITS = 20
LIMIT = math.log(20)
"""How far the logarithm of the correction may go either way."""
BOLDER = 0.005
"""A loss of reliability from wider samples that is more than rounding."""
GROWTH = 1.25
"""With one kind of day, the caution is tuned again once the rows have grown by this much."""


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """One method's record. With several methods this is the first's, and `runs` has them all.

    Attributes:
        table: A row for each day from `start`, with a column for each variable. Then come `held`, the day's real
            `objective`, and the `correction` of the caution; each gets a `_` if a variable has its name.
        reliability: The share of the days on which every uncertain constraint held. With `objective="quantile"`,
            the bound on the cost is one of them.
        objective: The problem's own measure of the days' real costs.
        groups: The share of the days on which each chance constraint held.
        by_given: The reliability by each given column.
    """

    name: str
    table: pd.DataFrame = field(repr=False)
    reliability: float
    objective: float
    groups: Mapping[str, float]
    by_given: ByGiven = field(repr=False)
    warnings: tuple[str, ...]
    problem: Problem = field(repr=False)
    start: int
    every: int
    step: float
    _others: tuple["Backtest", ...] = field(default=(), repr=False)

    @property
    def runs(self) -> dict[str, "Backtest"]:
        return {run.name: run for run in (self, *self._others)}

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each method."""
        rows = [
            (run.name, run.reliability, run.objective, int((~run.table.iloc[:, -3]).sum()))
            for run in self.runs.values()
        ]
        return pd.DataFrame(rows, columns=["method", "reliability", "objective", "misses"])

    def to_frame(self) -> pd.DataFrame:
        """A copy of the `table` of days."""
        return self.table.copy()

    def plot(self, axes: Any = None) -> Any:
        """Draw each method's reliability so far against the days, and return the Matplotlib axes."""
        shares = {name: run.table.iloc[:, -3].astype(float).expanding().mean() for name, run in self.runs.items()}
        target = min((chance.reliability for chance in self.problem.chance_constraints), default=None)
        return running(shares, target, axes)

    def _card(self) -> Card:
        summary = self.summary.set_index("method")
        summary["reliability"] = summary["reliability"].map("{:.2%}".format)
        facts = {"Days": len(self.table), "Fitted again every": self.every}
        return Card("Back-test", facts, [Table("Method", summary)], self.warnings)


def backtest(
    problem: Problem,
    methods: Method | str | Sequence[Method | str] | Mapping[str, Method],
    solver: SolverLike = None,
    *,
    start: Any = None,
    every: int | None = None,
    step: float = 0.1,
    progress: bool | None = None,
    seed: int = 0,
) -> Backtest:
    """Decide each day from `start` on, using only the rows before it, and count how that went.

    Args:
        problem: Its table is taken in the order of its dates, or else as it stands. It needs no `given` columns.
        methods: One or several, as objects or by name. A method with no size is tuned to the reliability.
        start: How many rows come before the first decision, or that decision's date. By default, a third.
        every: The forecast is fitted again after this many rows. By default, 20 times in all.
        step: Each miss raises the caution by about this share, and each other day lowers it a little. 0 turns that off.
        progress: Whether to show a bar. By default, only on a terminal.
    """
    named = _named(methods)
    for method in named.values():
        require_applicable(problem, method)
    if isinstance(step, bool) or not isinstance(step, int | float) or not 0 <= step <= 1:
        raise InputError(f"step must be a number from 0 to 1; got {step!r}.")
    past, outcomes = _history(problem)
    rows, labels = len(outcomes), pd.RangeIndex(len(outcomes)) if past.labels is None else past.labels
    # Rows of one date are decided together, so none of them sees another's outcome.
    known = labels.searchsorted(labels) if past.is_dated else np.arange(rows)
    start, labels = _first_row(start, past, known), labels if past.clock is None else past.clock
    every = (
        math.ceil((rows - start) / REFITS) if every is None else int(every) if isinstance(every, np.integer) else every
    )
    require_count("every", every)
    asked = Shared(_Asked(problem, named, as_solver(solver), seed, step, past, outcomes, labels, known, start, every))
    if len(named) > 1 and worker_count() > 1:
        found = list(spread(_walked, asked, ([name] for name in named), ahead=1))
        notes, runs = found[0][0], [run for _, (run,) in found]
    else:
        with (
            logged("Back-testing.", progress is not False),
            tqdm(
                total=rows - start, desc="Back-test", unit=" days", delay=1, leave=False, disable=hidden(progress)
            ) as bar,
        ):
            notes, runs = _walked(asked.value, list(named), bar.update)
    for text in notes + [f"{run.name}: " * (len(runs) > 1) + text for run in runs for text in run.warnings]:
        warnings.warn(text, HedgerowWarning, stacklevel=2)
    runs = [replace(run, warnings=(*notes, *run.warnings)) for run in runs]
    return replace(runs[0], _others=tuple(runs[1:]))


@dataclass(frozen=True, eq=False)
class _Asked:
    """`known` is the number of rows that each row's decision may see."""

    problem: Problem
    methods: Mapping[str, Method]
    solver: Solver
    seed: int
    step: float
    past: Past
    outcomes: np.ndarray
    labels: pd.Index
    known: np.ndarray
    start: int
    every: int


def _refitted(asked: _Asked, first: int) -> tuple[Forecast, list[Day]]:
    return learnt(asked.problem, asked.past.days[: asked.known[first]], asked.outcomes[: asked.known[first]])


def _walked(
    asked: _Asked, names: list[str], on_day: Callable[[], object] = lambda: None
) -> tuple[list[str], list[Backtest]]:
    """Notes on unusual days, and these methods' records. A day's caution rests on the days before it, so only the
    forecasts can be fitted ahead."""
    walks = {name: _Walk(asked.problem, asked.methods[name], asked.solver, asked.seed, asked.step) for name in names}
    known, firsts, odd = asked.known, range(asked.start, len(asked.outcomes), asked.every), []
    for first, (forecast, seen) in zip(firsts, spread(_refitted, Shared(asked), firsts), strict=True):
        note(f"Back-testing: row {first:,} of {len(known):,}.")
        for name, walk in walks.items():
            walk.refit(name, forecast, seen, int(known[first]))
        odd += forecast.doubts(given := asked.past.days[first : first + asked.every])
        for row, day in enumerate(forecast(given), first):
            for walk in walks.values():
                walk.decide(day, asked.outcomes[row], is_new=known[row] == row)
            on_day()
    runs = [walk.result(name, asked.past, asked.labels, asked.start, asked.every) for name, walk in walks.items()]
    return _unusual(odd, asked.labels[asked.start :]), runs


class _Walk:
    """One method on its way through the table. Each chance constraint has a correction, and the largest counts."""

    def __init__(self, problem: Problem, method: Method, solver: Solver, seed: int, step: float) -> None:
        self._problem, self._method, self._solver, self._seed, self._step = problem, method, solver, seed, step
        self._targets = np.array([chance.reliability for chance in problem.chance_constraints])
        self._logs, self._correction, self._tuned_at = np.zeros(len(self._targets)), 1.0, 0
        self._factors: list[float] = []
        self._notes: list[str] = []
        self._planner: Planner | None = None
        self._choices: list[Choice] = []
        self._rows: list[tuple[np.ndarray, np.ndarray, float, float]] = []

    def refit(self, name: str, forecast: Forecast, days: list[Day], rows: int) -> None:
        is_open, parts = self._method.size is None, (self._problem, self._method, self._solver, self._seed)
        if self._planner is None:
            is_tuned = is_open and len(self._targets)
            self._planner = planner_for(*parts, days) if is_tuned else Planner(*parts, representative(days, 5))
            if not self._planner.first.status.has_decision:
                raise NoSolutionError(
                    f"{name} has no decision on the days before the start. {self._planner.first.message}"
                )
            if self._step and response(self._planner) < -BOLDER:
                self._step = 0.0
                self._notes.append(
                    "At this size, wider samples make the method bolder, so its caution is not corrected."
                )
        if not (is_open and is_sized(self._planner)):
            self._factors = [1.0] * len(forecast.residuals)
        elif len(forecast.residuals) + len(self._factors) != 2 or rows >= GROWTH * self._tuned_at:
            self._factors, self._tuned_at = Pilot(self._planner, forecast, days, self._targets).factors(0.0), rows

    def decide(self, day: Day, outcome: np.ndarray, is_new: bool) -> None:
        assert self._planner is not None
        is_corrected, least = is_sized(self._planner), least_factor(self._planner)
        if is_new and is_corrected:
            self._correction = math.exp(self._logs.max())
        factor = max(self._factors[day.kind] * self._correction, least)
        record = Record(decision := Days(self._planner, [day], [factor], outcome[None], keep=True))
        self._choices.append(decision.choices[0])
        self._rows.append((decision.points[0], held := record.groups[:, 0], record.costs[0], self._correction))
        floor = min(0.0, max(-LIMIT, math.log(least / max(self._factors))))
        self._logs = (self._logs + self._step * (self._targets - held)).clip(floor, LIMIT)

    def result(self, name: str, past: Past, labels: pd.Index, start: int, every: int) -> Backtest:
        assert self._planner is not None
        problem, (points, groups, costs, corrections) = self._problem, map(np.array, zip(*self._rows, strict=True))
        table = pd.DataFrame(points + 0.0, labels[start:], problem.variable_names).drop(columns=BOUND, errors="ignore")
        held = groups.all(axis=1) & ~np.isnan(points).any(axis=1)
        for column, values in (("held", held), ("objective", problem.sense * costs + 0.0), ("correction", corrections)):
            table[next(own for k in range(len(table.columns) + 1) if (own := column + "_" * k) not in table)] = values
        span = memory(["misses"], held[:, None] * 1.0, np.arange(len(held))[:, None]).span
        slices, served = by_given(problem, past.columns, past.days[start:], groups.T, span), np.isfinite(costs)
        notes = [*self._planner.first._doubts, *shortfalls(self._choices), *weaknesses(slices)]
        notes += self._notes
        if spent := int((corrections >= 0.99 * math.exp(LIMIT)).sum()):
            notes.append(f"On {spent:,} day(s) the correction stood at its limit, so the target may not be reached.")
        if not served.all():
            notes.append(f"The objective leaves out the {(~served).sum():,} day(s) that have no cost.")
        objective = problem.sense * problem.measure.of(costs[served]) + 0.0 if served.any() else math.nan
        shares = {
            chance.name: float(own.mean()) for chance, own in zip(problem.chance_constraints, groups.T, strict=True)
        }
        settings = problem._with(), start, every, self._step
        return Backtest(name, table, float(held.mean()), objective, shares, slices, tuple(notes), *settings)


def _named(methods: Any) -> dict[str, Method]:
    if not (methods and isinstance(methods, Method | list | tuple)):
        return by_name(cast(Any, methods))
    found: dict[str, Method] = {}
    for own in [methods] if isinstance(methods, Method) else methods:
        ((name, method),) = ({type(own).__name__: own} if isinstance(own, Method) else by_name([own])).items()
        found[next(key for k in range(1, len(found) + 2) if (key := name + f" {k}" * (k > 1)) not in found)] = method
    return found


def _history(problem: Problem) -> tuple[Past, np.ndarray]:
    """In time order."""
    known, past = problem.uncertainty, problem._past
    if others := [name for source in known.sources if source is not known.table for name in source.names]:
        raise InputError(f"A back-test needs a table of what really happened, and {listing(others)} has none.")
    assert known.table is not None
    if past is None:
        parts = problem.uncertain.values() if isinstance(problem.uncertain, Mapping) else ()
        part = next((own for own in parts if (named := index_labels(own)) is not None and not is_plain(named)), None)
        labels, clock = index_labels(part), None if part is None else clock_of(pd.DataFrame(index=part.index))
        if not parts:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", HedgerowWarning)  # They were given when the problem was made.
                labels = read_rows(problem.uncertain, problem.index, problem.names)[1]
                if labels is not None:
                    clock = clock_of(_kept(wide_table(problem.uncertain, problem.index), problem).cells)
        if labels is not None and len(labels) != known.rows:
            labels = clock = None
        past = Past([], known.table.values[:, :0], labels, clock=clock)
    _require_order(past)
    order = past.order
    is_timed = past.is_dated and past.clock is not None and len(past.clock) == len(order)
    past = replace(past, clock=past.clock[order] if is_timed and past.clock is not None else None)
    ordered = replace(past, days=past.days[order], labels=None if past.labels is None else past.labels[order])
    return ordered, known.table.values[order]


def _kept(table: Rows, problem: Problem) -> Rows:
    """Without the rows that were dropped for their blanks."""
    return table._completed([name for name in table.columns if name in problem.index])


def _require_order(past: Past) -> None:
    """A table whose dates cannot be sorted might be walked backwards, which reads ahead."""
    if past.labels is None or past.is_dated or not is_dated(cells := pd.Series(past.labels.to_flat_index())):
        return
    cause = f"Those such as '{cells.iloc[0]}' do not read one way only"
    if len(blank := np.flatnonzero(cells.isna() | cells.isin(["", "NaT", "nan", "None"]))):
        cause = f"Row {blank[0] + 1:,} of the data has none"
    elif odd := [own for own in cells if not is_date(own)]:
        cause = f"'{odd[0]}' is not one"
    raise InputError(f"A back-test takes the rows in the order of their dates. {cause}. Write each as 2025-03-31.")


def _first_row(start: Any, past: Past, known: np.ndarray) -> int:
    rows, asked = len(known), start
    if start is None:
        start = max(rows // 3, FEWEST_DAYS)
    elif isinstance(start, bool | float):
        require_count("start", start)
    elif not isinstance(start, int | np.integer):
        if past.labels is None or not past.is_dated:
            raise InputError(f"start is {start!r}, but the table has no column of dates. Give a number of rows.")
        try:
            when = pd.to_datetime(start, format="ISO8601")
            dates = past.labels if when.tz or past.clock is None else past.clock
            start = int((~np.maximum.accumulate(dates >= (when.tz_convert(None) if when.tz else when))).sum())
        except (ValueError, TypeError, AttributeError):
            raise InputError(f"start must be a number of rows, or a date such as 2025-03-31; got {start!r}.") from None
    if not 0 <= start < rows or known[start] < FEWEST_DAYS:
        raise InputError(
            f"A back-test needs at least {FEWEST_DAYS} rows before its start, and one from there on. The table has "
            f"{rows:,} rows{'' if asked is None else f', and start is {asked}'}."
        )
    return int(start)


def _unusual(doubts: list[str], labels: pd.Index) -> list[str]:
    if not (rows := [k for k, doubt in enumerate(doubts) if doubt]):
        return []
    first = f"The first is {shown(labels[rows[0]])}, when {doubts[rows[0]]}."
    return [f"{len(rows):,} of the {len(doubts):,} days were unlike any that the forecast had seen. {first}"]
