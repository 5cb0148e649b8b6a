"""hedgerow compare: every applicable method on a user's model and data."""

import argparse
import json

from hedgerow.assurance.comparison import compare
from hedgerow.cli.files import require_writable, save, save_table
from hedgerow.cli.model_file import load_problem
from hedgerow.cli.options import certifying, method_named, solver_of
from hedgerow.cli.output import comparison_data, comparison_rows, comparison_text
from hedgerow.cli.terminal import complain, say
from hedgerow.methods.registry import compared


def run(options: argparse.Namespace) -> int:
    require_writable(options)
    solver, arguments, problem = solver_of(options), certifying(options), load_problem(options)
    methods = {name: method_named(name, options) for name in options.method or compared(problem)}
    comparison = compare(problem, methods, solver, budget=options.budget, **arguments)
    if options.json:
        print(json.dumps(comparison_data(comparison), allow_nan=False))
    else:
        say(comparison_text(comparison))
    if options.csv:
        save_table(options.csv, comparison_rows(comparison))
    if options.report:
        from hedgerow.report.comparison import comparison_page  # It imports Matplotlib.

        title = " with ".join(path.name for path in (options.model, options.data) if path)
        save(options.report, comparison_page(comparison, problem, title, options.confidence))
    if any(entry.solution and entry.solution.status.has_decision for entry in comparison.entries):
        return 0
    complain("no method found a decision.")
    return 1
