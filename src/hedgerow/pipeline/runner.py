"""Running one recipe, in a process of its own. Outputs are written whole, and the record last."""

import gc
import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import highspy
import pandas as pd

from hedgerow.errors import HedgerowError, InputError
from hedgerow.pipeline.homes import reach_project
from hedgerow.pipeline.recipes import FIGURE_FILES, Recipe
from hedgerow.pipeline.run import Run
from hedgerow.pipeline.timings import without_timings
from hedgerow.provenance.records import write_record
from hedgerow.solvers.clock import counting
from hedgerow.tables.atomic import replacing

GUARD_SECONDS = "HEDGEROW_GUARD_SECONDS"
"""The environment variable with the real time after which a job is given up; by default, two hours."""
HIGHS_THREADS = 2
"""Left alone, HiGHS takes its number of threads from the machine, and its branch and bound then goes another way."""


def execute(recipe: Recipe) -> None:
    began = time.perf_counter()
    with counting() as meter:
        table = _make(recipe)
    write_record(Path(recipe.record), asdict(recipe), table, time.perf_counter() - began, meter.stops)


def made(recipe: Recipe) -> Iterator[tuple[str, Any]]:
    """Each thing that the job makes, under the name of its file without the suffix."""
    module, function = recipe.function.split(":")
    reach_project()
    if not (call := getattr(import_module(module), function, None)):
        raise InputError(f"{module.replace('.', '/')}.py has no function {function!r}, which its study's plan names.")
    result = call(Run(recipe))
    return result if isinstance(result, Iterator) else iter([(Path(recipe.outputs[0]).stem, result)])


def _make(recipe: Recipe) -> pd.DataFrame | None:
    """Returns the job's table, if that is all it makes."""
    paths = [Path(path) for path in recipe.outputs]
    missing, item = {path.stem for path in paths}, None
    for name, item in made(recipe):
        if name not in missing:
            raise InputError(f"{recipe.function} made {name!r} twice, or its study's plan does not name it.")
        missing.remove(name)
        for path in paths:
            if path.stem == name:
                write(without_timings(item, recipe, path) if isinstance(item, pd.DataFrame) else item, path)
    if missing:
        raise InputError(f"{recipe.function} did not make {', '.join(sorted(missing))}.")
    return item if len(paths) == 1 and isinstance(item, pd.DataFrame) else None


def _guard() -> None:
    """A solver may not return to Python for hours, so a thread ends the process."""
    given = os.environ.get(GUARD_SECONDS, "7200")
    if not given.isdecimal():
        raise InputError(f"{GUARD_SECONDS} must be a whole number of seconds; got {given!r}.")

    def give_up() -> None:
        message = f"hedgerow: the job was given up after {given} s. Set {GUARD_SECONDS} to allow it longer."
        print(message, file=sys.stderr, flush=True)
        os._exit(1)

    timer = threading.Timer(int(given), give_up)
    timer.daemon = True
    timer.start()


def write(item: Any, path: Path) -> None:
    if path.suffix == ".parquet" and not isinstance(item, pd.DataFrame):
        raise InputError(f"The job that makes {path} must return a DataFrame, not {type(item).__name__}.")
    with replacing(path) as scratch:
        if path.suffix == ".parquet":
            item.to_parquet(scratch, index=False)
        elif path.suffix == ".safetensors":
            item.save(scratch)
        elif path.suffix == ".csv" and isinstance(item, pd.DataFrame):
            item.to_csv(scratch, index=False, float_format="%.8g", lineterminator="\n")
        elif path.suffix in (".html", ".json"):
            scratch.write_text(item, encoding="utf-8", newline="\n")
        else:
            scratch.write_bytes(import_module(FIGURE_FILES).figure_bytes(item, path))


def _fix_highs_threads() -> None:
    """The first run in a thread starts the pool that all its later runs share."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", HIGHS_THREADS)
    highs.run()


def main(recipe: str) -> int:
    """All that a job's process does. Returns its exit code."""
    # A job's imports make many objects and no garbage. Collecting among them, then and at exit, costs half a second.
    gc.set_threshold(100_000)
    try:
        _guard()
        _fix_highs_threads()
        execute(Recipe.load(Path(recipe)))
        gc.freeze()
        return 0
    except HedgerowError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename or 'a file'} could not be read or written: {error.strerror or error}."
    print(f"hedgerow: {message}", file=sys.stderr)
    return 1


if __name__ == "__main__":  # The first release's Snakefile starts a job here.
    sys.exit(main(sys.argv[1]))
