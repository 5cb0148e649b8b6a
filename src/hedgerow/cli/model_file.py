"""Running a user's model file, and joining it with their data."""

import argparse
import contextlib
import logging
import runpy
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyomo.common.log import LoggingIntercept

from hedgerow.cli.files import sparing_inputs
from hedgerow.cli.options import problem_settings
from hedgerow.errors import InputError
from hedgerow.problem.history import History
from hedgerow.problem.problem import Problem
from hedgerow.problem.smps import is_smps, read_smps
from hedgerow.problem.sources import Scenarios
from hedgerow.tables.read import read_table
from hedgerow.tables.table import Table


def load_problem(options: argparse.Namespace) -> Problem:
    """The file's problem, with whatever the command line gives taking the place of the file's own choice."""
    changes = problem_settings(options)
    if options.data is not None:
        table = load_table(options.data, options)
        changes["uncertain"] = Scenarios(table, options.probabilities) if options.probabilities else table
        if options.history:
            changes["uncertain"] = {tuple(options.history): History(table, options.period)}
    elif options.probabilities:
        raise InputError("--probabilities names a column of the data. Give that with --data FILE.")
    if options.history and (options.data is None or options.probabilities):
        raise InputError("--history needs the series in --data FILE, and takes no --probabilities.")
    if options.period is not None and not options.history:
        raise InputError("--period is the season of a history. Name its Param with --history NAME.")
    with sparing_inputs(options):
        return problem_from(options.model, changes)


def problem_from(path: Path, changes: dict[str, Any]) -> Problem:
    if is_smps(path):
        return read_smps(path, **changes)
    names = run_file(path)
    if isinstance(problem := names.get("problem"), Problem):
        return problem.changed(**changes) if changes else problem
    if "model" not in names:
        raise InputError(f"{path} must define `model` (a Pyomo model) or `problem` (a hedgerow.Problem).")
    if "uncertain" not in changes:
        raise InputError(f"{path} defines a model but not its uncertainty. Give samples with --data FILE.")
    return Problem(names["model"], **changes)


def load_table(path: Path, options: argparse.Namespace, header: Sequence[str] = ()) -> Table:
    return read_table(
        path,
        header=header,
        **{name: getattr(options, name) for name in ("decimal", "ignore", "encoding", "sheet", "blanks")},
    )


def run_file(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"There is no model file {path}.")
    sys.path.insert(0, str(path.resolve().parent))
    try:
        # What the file prints must not spoil the JSON, and Pyomo logs each error that it also raises.
        with contextlib.redirect_stdout(sys.stderr), LoggingIntercept(module="pyomo", level=logging.ERROR):
            return runpy.run_path(str(path), run_name="hedgerow_model")
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        place = f"{path}, line {line}" if line else str(path)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from None
    finally:
        sys.path.pop(0)
