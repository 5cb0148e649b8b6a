"""hedgerow solve: one method on a user's model and data."""

import argparse
import json
import sys

from hedgerow.assurance.calibration import calibrate
from hedgerow.assurance.validation import Validation, validate
from hedgerow.cli.model_file import load_problem
from hedgerow.cli.options import method_named, solver_of
from hedgerow.cli.output import as_data, as_text
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.nonlinear.linearized import Linearized
from hedgerow.methods.reformulation import solve
from hedgerow.problem.solution import Solution
from hedgerow.sets.shapes import Declared


def run(options: argparse.Namespace) -> int:
    method, solver = method_named(options.method, options), solver_of(options)
    method = method if options.size is None else method.resized(options.size)
    problem = load_problem(options)
    measurable = not any(isinstance(source, Declared) for source in problem.uncertainty.sources)

    solution: Solution
    check: Validation | None = None
    if (
        options.size is None
        and measurable
        and problem.chance_constraints
        and not isinstance(method, Nominal | Linearized)
    ):
        solution = calibrate(problem, method, solver, confidence=options.confidence, seed=options.seed)
        check = solution.certificate
    else:
        solution = solve(problem, method, solver, seed=options.seed)
        if solution.status.has_decision and (measurable or isinstance(method, Linearized)):
            check = validate(solution, confidence=options.confidence, seed=options.seed)

    if options.json:
        print(json.dumps(as_data(options.method, solution, check), allow_nan=False))
    elif solution.status.has_decision:
        print(as_text(options.method, solution, check))
    if not solution.status.has_decision:
        print(f"hedgerow: {solution.message}", file=sys.stderr)
    if options.export:
        solution.export(options.export)
    return 0 if solution.status.has_decision else 1
