"""hedgerow explain: solve a user's model, and say why the decision is what it is, or why there is none."""

import argparse
import json
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from hedgerow.cli.files import require_writable, save, save_table
from hedgerow.cli.model_file import load_table
from hedgerow.cli.output import as_data, as_text
from hedgerow.cli.solve import solved
from hedgerow.cli.terminal import say
from hedgerow.explanation.explain import explain
from hedgerow.solvers.settings import Solver

SHOWN_ROWS = 20


def run(options: argparse.Namespace) -> int:
    require_writable(options)
    Solver(time_limit=options.budget)
    solution, check = solved(options)
    day = options.day and load_table(options.day, options, solution.problem.given)
    found = explain(solution, day=day, params=options.param, constraints=options.constraint, time_limit=options.budget)
    found = replace(found, check=check or found.check)
    if options.json:
        parts = {own.name: _plain(getattr(found, own.name)) for own in fields(found)[2:]}
        print(json.dumps(as_data(options.method, solution, check) | {"explanation": parts}, allow_nan=False))
    else:
        card = found._card()
        if solution.status.has_decision:
            facts = {name: own for name, own in card.facts.items() if name not in ("Objective", "Size")}
            card = replace(card, title=f"{as_text(options.method, solution, check)}\n\nExplanation", facts=facts)
        say(card.text(SHOWN_ROWS))
    if options.csv:
        table = found.to_frame()
        save_table(options.csv, [["name", *table.columns], *(_plain(row) for row in table.itertuples(name=None))])
    if options.report:
        title = " with ".join(path.name for path in (options.model, options.data) if path)
        save(options.report, found.to_html(title=title))
    return 0 if solution.status.has_decision else 1


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity, so null stands for both."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records") if isinstance(value.index, pd.RangeIndex) else value.to_dict("index"))
    if isinstance(value, Mapping | pd.Series):
        return {name: _plain(own) for name, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
