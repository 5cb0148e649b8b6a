"""hedgerow decide: today's decision from a saved policy, with no table of past days."""

import argparse
import json
import warnings
from dataclasses import replace

import numpy as np

from hedgerow.assurance.daily.stored import is_daily, sample_table
from hedgerow.assurance.saved import DAMAGE, read_record, restored, saved_settings, unreadable
from hedgerow.cli.files import require_writable, save_table, sparing_inputs
from hedgerow.cli.model_file import load_table, problem_from
from hedgerow.cli.output import FORMAT, SHOWN_VARIABLES, aligned
from hedgerow.cli.terminal import complain, say
from hedgerow.errors import HedgerowWarning, InputError
from hedgerow.methods.daily.planner import Choice
from hedgerow.methods.daily.policy import shortfalls
from hedgerow.tables.labels import row_labels, shown

HEARD = 20
"""The referee hears this many of the days."""


def run(options: argparse.Namespace) -> int:
    require_writable(options)
    if not is_daily(record := read_record(options.decision)):
        raise InputError(f"{options.decision} holds one decision for all days. For a policy, solve with --given.")
    try:
        settings = saved_settings(record) | {"uncertain": sample_table(record)}
    except DAMAGE as error:
        raise unreadable(options.decision, error) from None
    with sparing_inputs(options):
        problem = problem_from(options.model, settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HedgerowWarning)
        policy = (saved := restored(problem, record, options.decision)).policy
        table, days = policy._read(load_table(options.data, options, policy.given))
    choices, notes = list[Choice](), [str(own.message) for own in caught]
    for day in days:
        choice = policy._choose(day)
        if len(choices) < HEARD:
            own = policy._solution(choice)
            choice = replace(choice, status=own.status, point=own._point)
            notes += own._doubts if own.status.has_decision else [own.message]
        choices.append(replace(choice, solution=None))
    for text in (notes := list(dict.fromkeys(filter(None, notes + shortfalls(choices))))):
        warnings.warn(text, HedgerowWarning, stacklevel=1)
    labels = row_labels(table)
    labels = [f"row {row}" for row in table.cells.index] if labels is None else list(map(shown, labels))
    values: list[list[float]] = [
        [] if own.point is None else (own.point[policy._now] + 0.0).tolist() for own in choices
    ]
    if options.json:
        found = [
            {"day": label, "status": own.status.value, "variables": dict(zip(policy.variables, row, strict=False))}
            for label, own, row in zip(labels, choices, values, strict=True)
        ]
        is_covered = not any(policy._forecast.doubts(np.array([day.given for day in days])))
        about = {"certified": saved.details["certified"] and is_covered, "warnings": notes, "days": found}
        print(json.dumps({"format": FORMAT, **found[0], **about}, allow_nan=False))
    else:
        say(_text(policy.variables, labels, values))
    if options.csv:
        save_table(options.csv, [("day", *policy.variables), *((a, *b) for a, b in zip(labels, values, strict=True))])
    if lost := [label for label, own in zip(labels, choices, strict=True) if own.point is None]:
        complain(f"there is no decision for {lost[0]}.")
    return int(bool(lost))


def _text(variables: tuple[str, ...], labels: list[str], values: list[list[float]]) -> str:
    """The longer of the two lists runs down the page."""
    count = min(len(variables), SHOWN_VARIABLES)
    cells = [[f"{value:.6g}" for value in row[:count]] or ["none"] * count for row in values]
    rows = [["Decision", *variables[:count]], *([label, *own] for label, own in zip(labels, cells, strict=True))]
    more = f"\n{len(variables) - count} more; --csv and --json list them all" * (count < len(variables))
    return aligned(rows if len(labels) > count else list(zip(*rows, strict=True))) + more
