"""hedgerow backtest: how one or several methods would have done on the table's own days."""

import argparse
import json
import math
from dataclasses import asdict
from typing import Any

from hedgerow.assurance.daily.backtesting import Backtest, backtest
from hedgerow.cli.files import require_writable, save, save_table
from hedgerow.cli.model_file import load_problem
from hedgerow.cli.options import method_named, solver_of, with_settings
from hedgerow.cli.output import FORMAT, aligned, by_given_text
from hedgerow.cli.terminal import say
from hedgerow.report.backtest import backtest_page
from hedgerow.tables.labels import shown


def run(options: argparse.Namespace) -> int:
    require_writable(options)
    methods = {name: with_settings(method_named(name, options), options.option) for name in options.method}
    if options.size is not None:
        methods = {name: method.resized(options.size) for name, method in methods.items()}
    start = int(options.start) if options.start and options.start.lstrip("-").isdecimal() else options.start
    settings = {name: getattr(options, name) for name in ("every", "step", "seed")}
    progress = False if options.quiet else None
    found = backtest(load_problem(options), methods, solver_of(options), start=start, progress=progress, **settings)
    runs = list(found.runs.values())
    if options.json:
        print(json.dumps({"format": FORMAT, **_data(found), "methods": list(map(_data, runs))}, allow_nan=False))
    else:
        say(_text(found))
    if options.csv:
        rows = (
            (run.name, shown(label), *(None if value != value else value for value in row))
            for run in runs
            for label, *row in run.table.itertuples(name=None)
        )
        save_table(options.csv, [("method", "day", *found.table.columns), *rows])
    if options.report:
        title = " with ".join(path.name for path in (options.model, options.data) if path)
        save(options.report, backtest_page(found, title))
    return 0


def _data(run: Backtest) -> dict[str, Any]:
    slices = {name: {label: asdict(own) for label, own in parts.items()} for name, parts in run.by_given.items()}
    return {
        "method": run.name,
        "objective": run.objective if math.isfinite(run.objective) else None,
        "reliability": {
            "target": run.problem.reliability,
            "estimate": run.reliability,
            "samples": len(run.table),
            "groups": run.groups,
            "by_given": slices,
        },
        "start": run.start,
        "every": run.every,
        "warnings": run.warnings,
    }


def _text(found: Backtest) -> str:
    days, chances = found.table.index, found.problem.chance_constraints
    targets = ", ".join(f"{own.reliability:.2%}" + f" for {own.name}" * (len(chances) > 1) for own in chances)
    head = f"{len(days):,} days from {shown(days[0])} to {shown(days[-1])}, fitted again every {found.every:,}"
    rows = [
        (row.method, f"{row.objective:.7g}", *([f"{row.reliability:.2%}", f"{row.misses:,}"] if chances else []))
        for row in found.summary.itertuples()
    ]
    table = aligned([("Method", "Objective", *(["Reliability", "Misses"] if chances else [])), *rows])
    slices = by_given_text({name: run.by_given for name, run in found.runs.items()})
    return "\n\n".join(filter(None, [head + f"; target {targets}" * bool(chances), table, slices]))
