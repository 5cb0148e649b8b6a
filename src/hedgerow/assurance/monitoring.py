"""Watching a decision in use, with a test that may be run any number of times.

While a chance constraint holds, the likelihood ratio of "from row k on it fails at a higher rate" does not grow on
average, and nor does a mixture of these over k and the rate. By Ville's inequality the mixture then ever reaches
1 / alpha with a probability of at most alpha.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hedgerow.assurance.daily.checking import read_days, record_of
from hedgerow.assurance.history import memory
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.overlap import Checked, digests_of
from hedgerow.assurance.saved import DAMAGE, PathLike, read_record, restored, unreadable, write_record
from hedgerow.assurance.tally import verdicts
from hedgerow.decisions.evaluation import decision_of
from hedgerow.errors import HedgerowWarning, InputError, listing, require_probability
from hedgerow.problem.description import read_rows
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.tables.read import TableLike

ODDS = np.array([1.5, 2.5, 5.0, 15.0])
"""By how much the odds of failing may have grown."""
PATIENCE = 300
"""Half of the prior on when the change comes lies within this many rows."""


@dataclass(frozen=True)
class Monitoring:
    """The record of a decision since it was saved.

    Attributes:
        alarm: Whether some chance constraint has been shown to fall short. It stays raised.
        alarm_row: The row, counted over all runs from 1, at which it was raised.
        rows: All that have been checked; `new_rows` came in this run.
        estimates: For each chance constraint, the share of those rows in which it held.
        evidence: The largest likelihood ratio so far, as a share of what raises the alarm.
        span: How many rows were counted as one. Above 1, the rate of false alarms is approximate.
    """

    alarm: bool
    alarm_row: int | None
    rows: int
    new_rows: int
    estimates: Mapping[str, float]
    targets: Mapping[str, float]
    evidence: float
    false_alarms: float
    span: float
    message: str


def monitor(
    problem: Problem, path: PathLike, rows: TableLike, *, false_alarms: float = 0.05, all_new: bool = False
) -> Monitoring:
    """Check a saved decision against rows in time order, and keep the running test in its file.

    Give only the new rows, or a table that has grown: rows up to the last that were checked are passed over. A
    column or index of dates says which those are, and gives the order. Without one, the values themselves must.

    Args:
        false_alarms: The probability that a decision which holds ever raises the alarm, over all runs together.
        all_new: Pass over no row, even if it equals one that was checked.
    """
    require_probability("false_alarms", false_alarms)
    record = read_record(path)
    solution = restored(problem, record, path)
    problem, names = solution.problem, [chance.name for chance in problem.chance_constraints]
    if set(names) != set(record["targets"]) or not names:
        raise InputError(
            f"{path} has targets for {listing(record['targets']) or 'nothing'}, and the problem for "
            f"{listing(names) or 'nothing'}."
        )
    given, table, dates = _in_time_order(solution, rows)
    blank = {"rows": 0, "last": [], "batches": [], "held": {}, "logs": {}, "peak": 0.0, "alarm_row": None}
    try:
        state = blank | record.get("monitoring", {})
        risks, done, peak = (
            1 - np.array([float(record["targets"][name]) for name in names]),
            int(state["rows"]),
            float(state["peak"]),
        )
        logs = np.array([state["logs"].get(name, [-1e9] * len(ODDS)) for name in names], dtype=float).reshape(
            len(names), len(ODDS)
        )
        held, span = np.array([int(state["held"].get(name, 0)) for name in names]), float(record["span"])
        checked, alarm_row = Checked.read(state), state["alarm_row"]
        is_sound = 0 <= held.min() <= held.max() <= done < 2**53 and np.isfinite([peak, *logs.flat]).all()
        if not is_sound or not (alarm_row is None or (isinstance(alarm_row, int) and 0 < alarm_row <= done)):
            raise ValueError("its running test is damaged")
        if not done and checked.last + checked.batches:
            raise ValueError("its running test has lost its count of rows")
    except DAMAGE as error:
        raise unreadable(path, error) from None
    digests = digests_of(ordered := table[:, np.argsort(problem.names)])
    start, doubt = (0, "") if all_new else checked.resume(ordered, digests, dates)
    if doubt:
        warnings.warn(doubt, HedgerowWarning, stacklevel=2)
    span, limit = max(span, memory(problem.names, table).span if span > 1 else 1), math.log(1 / false_alarms)
    if count := len(table) - start:
        outcomes = Outcomes(Uncertainty.of(problem.names, table[start:]), 1, stream(0, "unused"))
        if problem.given:
            holds = record_of(solution.policy, given[start:], table[start:]).groups
        else:
            holds = np.hstack([part.groups for part in verdicts(decision_of(solution), outcomes)])
        paths = _log_evidence(logs, holds, risks, done, span)
        mixed = special.logsumexp(paths, axis=(0, 1)) - math.log(logs.size)
        if state["alarm_row"] is None and (mixed >= limit).any():
            state["alarm_row"] = done + 1 + int(np.argmax(mixed >= limit))
        done, held, peak = done + count, held + holds.sum(axis=1), max(peak, float(np.exp(mixed.max().clip(None, 700))))
        state |= checked.after(ordered, digests, start, dates) | {"peak": peak}
        state |= {
            "held": dict(zip(names, held.tolist(), strict=True)),
            "logs": dict(zip(names, paths[..., -1].tolist(), strict=True)),
        }
        write_record(path, record | {"monitoring": state})
    estimates, alarm = dict(zip(names, (held / done).tolist(), strict=True)), state["alarm_row"] is not None
    verdict = (
        f"The decision has stopped holding: the alarm was raised at row {state['alarm_row']}. Calibrate again "
        "on recent rows."
    )
    message = verdict if alarm else f"After {done:,} rows there is no sign that the decision has stopped holding."
    return Monitoring(
        alarm,
        state["alarm_row"],
        done,
        count,
        estimates,
        record["targets"],
        peak * false_alarms,
        false_alarms,
        span,
        message,
    )


def _in_time_order(solution: Solution, rows: TableLike) -> tuple[np.ndarray, np.ndarray, pd.DatetimeIndex | None]:
    """What was given, the outcomes, and their dates if each has its own."""
    if (problem := solution.problem).given:
        past, table = read_days(solution.policy, rows)
        given, labels = past.days, past.labels
    else:
        table, labels = read_rows(rows, problem.index, problem.names)
        given = table[:, :0]
    if not isinstance(labels, pd.DatetimeIndex) or not labels.is_unique or labels.hasnans:
        return given, table, None
    return given[labels.argsort()], table[labels.argsort()], labels.sort_values()


def _log_evidence(logs: np.ndarray, holds: np.ndarray, risks: np.ndarray, done: int, span: float) -> np.ndarray:
    """Shape (groups, rates, rows): the log of the prior-weighted sum, over starting rows, of the likelihood ratios."""
    steps = ~holds[:, None] * np.log(ODDS)[:, None] - np.log1p(np.outer(risks, ODDS - 1))[..., None]
    sums, rows = np.cumsum(steps / span, axis=-1), done + np.arange(holds.shape[1])
    prior = np.log(PATIENCE / ((PATIENCE + rows) * (PATIENCE + rows + 1.0)))
    return sums + np.logaddexp(logs[..., None], np.logaddexp.accumulate(prior - sums + steps / span, axis=-1))
