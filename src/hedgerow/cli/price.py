"""hedgerow price: what each level of reliability costs."""

import argparse
import json

import pandas as pd

from hedgerow.assurance.price import LEVELS, price_of_reliability
from hedgerow.cli.files import require_writable, save, save_table
from hedgerow.cli.model_file import load_problem
from hedgerow.cli.options import certifying, method_named, solver_of, with_settings
from hedgerow.cli.output import FORMAT, aligned
from hedgerow.cli.terminal import complain, say


def run(options: argparse.Namespace) -> int:
    require_writable(options)
    method, problem = with_settings(method_named(options.method, options), options.option), load_problem(options)
    levels = options.level or {*LEVELS, problem.reliability}
    table = price_of_reliability(problem, method, sorted(levels), solver_of(options), **certifying(options))
    cells = table.astype(object).where(table.notna(), None)
    if options.json:
        print(
            json.dumps(
                {"format": FORMAT, "method": options.method, "levels": cells.to_dict("records")}, allow_nan=False
            )
        )
    else:
        say(_text(cells))
    if options.csv:
        save_table(options.csv, [list(cells.columns), *cells.to_numpy().tolist()])
    if table["objective"].isna().all():
        complain("no level has a decision.")
        return 1
    if options.figure:
        from hedgerow.report.price import draw_price  # It imports Matplotlib.
        from hedgerow.report.style import as_bytes

        save(options.figure, as_bytes(draw_price(table), options.figure.suffix.lower()[1:]))
    return 0


def _text(cells: pd.DataFrame) -> str:
    rows, notes = [["Reliability", "Objective", "Certified", "With 4 times the rows", "With no margin"]], []
    for row in cells.to_dict("records"):
        objective, *ahead = (
            "" if row[name] is None else f"{row[name]:.7g}" for name in ("objective", "more_rows", "unlimited_rows")
        )
        rows.append([level := f"{100 * row['reliability']:g}%", objective, "yes" if row["certified"] else "no", *ahead])
        notes += [f"{level}: {row['message']}"] if row["message"] else []
    shown = rows if cells["unlimited_rows"].notna().any() else [row[:3] for row in rows]
    return "\n\n".join(filter(None, [aligned(shown), "\n".join(notes)]))
