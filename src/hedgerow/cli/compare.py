"""hedgerow compare: every applicable method on a user's model and data."""

import argparse
import json
import sys

from hedgerow.assurance.comparison import compare
from hedgerow.cli.model_file import load_problem
from hedgerow.cli.options import method_named, solver_of
from hedgerow.cli.output import comparison_data, comparison_text
from hedgerow.methods.registry import compared


def run(options: argparse.Namespace) -> int:
    solver, problem = solver_of(options), load_problem(options)
    methods = {name: method_named(name, options) for name in options.method or compared(problem)}
    comparison = compare(
        problem, methods, solver, confidence=options.confidence, budget=options.budget, seed=options.seed
    )
    print(json.dumps(comparison_data(comparison), allow_nan=False) if options.json else comparison_text(comparison))
    if any(entry.solution and entry.solution.status.has_decision for entry in comparison.entries):
        return 0
    print("hedgerow: no method found a decision.", file=sys.stderr)
    return 1
