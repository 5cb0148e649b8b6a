"""A daily policy against a table of days."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hedgerow.assurance.daily.record import Record
from hedgerow.methods.daily.days import Days
from hedgerow.methods.daily.policy import DailyPolicy
from hedgerow.methods.daily.solving import past_of
from hedgerow.problem.description import read_rows
from hedgerow.problem.given import Past, read_past

OWN_DAYS, OWN_SLOW_DAYS = 2000, 200
"""The most days that are solved for a check on the rows that fitted the policy, which proves nothing."""


def read_days(policy: DailyPolicy, table: Any) -> tuple[Past, np.ndarray]:
    """What was given on each day of a new table, and how it turned out."""
    problem = policy._problem
    past, rest = read_past(table, policy.given, problem.index, policy._forecast.columns)
    return past, read_rows(rest, problem.index, problem.names)[0]


def own_days(policy: DailyPolicy) -> tuple[np.ndarray, np.ndarray]:
    """Some of the rows of the problem's table."""
    past, outcomes = past_of(policy._problem)
    if past.columns != policy._forecast.columns:
        past, outcomes = read_days(policy, policy._problem.uncertain)
    count = min(len(outcomes), OWN_DAYS if policy._planner.is_quick else OWN_SLOW_DAYS)
    rows = past.order[np.linspace(0, len(outcomes) - 1, count).astype(int)]
    return past.days[rows], outcomes[rows]


def record_of(
    policy: DailyPolicy, given: np.ndarray, outcomes: np.ndarray, on_day: Callable[[], object] = lambda: None
) -> Record:
    days = policy._forecast(given)
    return Record(Days(policy._planner, days, [policy._factors[day.kind] for day in days], outcomes, on_day=on_day))
