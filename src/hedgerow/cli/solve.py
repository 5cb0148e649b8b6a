"""hedgerow solve: one method on a user's model and data."""

import argparse
import json
from dataclasses import replace
from typing import Any

from hedgerow.assurance.calibration import calibrate
from hedgerow.assurance.saved import save_decision
from hedgerow.assurance.validation import Validation, validate
from hedgerow.assurance.worth import worth
from hedgerow.cli.files import require_writable, save, save_table
from hedgerow.cli.model_file import load_problem
from hedgerow.cli.options import certifying, method_named, solver_of, with_settings
from hedgerow.cli.output import as_data, as_text, worth_data, worth_text
from hedgerow.cli.terminal import complain, say
from hedgerow.errors import InputError, require_choice
from hedgerow.methods.method import Method
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.robust import Robust
from hedgerow.methods.sampled.scenario import Scenario
from hedgerow.methods.sddp import SDDP
from hedgerow.methods.solving import solve
from hedgerow.problem.solution import Solution
from hedgerow.report.horizon import draw_bounds, draw_fan
from hedgerow.sets.shapes import Declared


def run(options: argparse.Namespace) -> int:
    require_writable(options)
    solution, check = solved(options)
    found = None
    if options.worth and solution.status.has_decision:
        found = worth(solution, solver=solver_of(options), confidence=options.confidence, seed=options.seed)
    if options.json:
        print(json.dumps(as_data(options.method, solution, check) | worth_data(found), allow_nan=False))
    elif solution.status.has_decision:
        say(as_text(options.method, solution, check) + worth_text(found))
    if options.save and solution.status.has_decision:
        save_decision(solution, options.save)
    if not solution.status.has_decision:
        complain(solution.message)
    elif options.csv:
        save_table(options.csv, [("variable", "value"), *solution.values.items()])
    if options.figure and solution.status.has_decision:
        from hedgerow.report.style import as_bytes  # It imports Matplotlib.

        figure = draw_fan(solution, options.fan, seed=options.seed) if options.fan else draw_bounds(solution)
        save(options.figure, as_bytes(figure, options.figure.suffix.lower()[1:]))
    if options.export:
        solution.export(options.export)
    return 0 if solution.status.has_decision else 1


def _for_stages(method: Method, options: argparse.Namespace) -> Method:
    if options.fan and not options.figure:
        raise InputError("--fan needs a file to draw in. Give that with --figure FILE.")
    if not isinstance(method, SDDP):
        if given := [name for name in ("start", "ambiguity") if getattr(options, name)]:
            raise InputError(f"--{given[0]} is for --method sddp.")
        if options.figure and not options.fan:
            raise InputError("--figure needs the variable to draw. Name it with --fan NAME.")
        return method
    if options.export:
        raise InputError("sddp solves one stage at a time, so it has no one model to --export.")
    changes: dict[str, Any] = {"start": options.start}
    if options.ambiguity:
        kind, _, size = options.ambiguity.partition("=")
        require_choice("The kind in --ambiguity", kind, ("wasserstein", "kl", "chi2"))
        try:
            changes["ambiguity"] = method_named(kind, options).resized(float(size))
        except ValueError:
            raise InputError(f"--ambiguity needs a size of 0 or more, as in {kind}=0.1; got {size!r}.") from None
    return replace(method, **changes)


def solved(options: argparse.Namespace) -> tuple[Solution, Validation | None]:
    method = with_settings(method_named(options.method, options), options.option)
    method = _for_stages(method, options) if options.command == "solve" else method
    method = method if options.size is None else method.resized(options.size)
    solver, arguments, problem = solver_of(options), certifying(options), load_problem(options)
    if getattr(options, "worth", False):
        problem._require_nothing_given()
    measurable = not any(isinstance(source, Declared) for source in problem.uncertainty.sources)
    # The stochastic program on all the rows is what a plan with a cost to its recourse, or on listed scenarios, asks
    # for.
    has_plan = bool(problem.timing.adapts[problem.reading.cost_columns].any()) or bool(problem.uncertainty.listed)
    is_whole = isinstance(method, Nominal | SDDP) or (
        isinstance(method, Scenario) and has_plan and options.reliability is None
    )
    is_whole |= bool(problem.uncertainty.listed) and isinstance(method, Robust) and method.set is None
    if options.size is None and measurable and problem.chance_constraints and not is_whole:
        best = calibrate(problem, method, solver, **arguments)
        return best, best.certificate
    solution = solve(problem, method, solver, seed=options.seed)
    if problem.given and not problem.chance_constraints:
        return solution, None
    if solution.status.has_decision and (measurable or method.draws_from_sets or problem.timing.adapts.any()):
        return solution, validate(solution, confidence=options.confidence, seed=options.seed)
    return solution, None
