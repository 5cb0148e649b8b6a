"""Running an audited chain again in a scratch folder, and comparing what it gives with the files here."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hedgerow.pipeline.fork_server import ONE_THREAD
from hedgerow.pipeline.recipes import Recipe
from hedgerow.pipeline.timings import timed
from hedgerow.provenance.hashes import file_hash
from hedgerow.provenance.inspection import Record, met_time_limit, read_record
from hedgerow.tables.atomic import write_text

PRECISION = 1e-6


@dataclass(frozen=True)
class Repeat:
    """`outcome` is "identical", "same numbers", "excused", "not compared" or "differs"."""

    file: str
    outcome: str
    detail: str = ""


def rerun(recipes: Sequence[Recipe], files: set[str], announce: Callable[[str], None]) -> list[Repeat]:
    """Run the recipes in order, from the project's own inputs, and compare those outputs that are among `files`."""
    repeats: list[Repeat] = []
    with tempfile.TemporaryDirectory(prefix="hedgerow-rerun-") as folder:
        scratch = Path(folder)
        for recipe in recipes:
            announce(f"{recipe.study} {recipe.name}".strip())
            if error := _execute(recipe, scratch):
                return [*repeats, Repeat(recipe.outputs[0], "differs", f"its job failed: {error}")]
            record = read_record(recipe.record)
            repeats += [_compare(file, scratch / file, record) for file in recipe.outputs if file in files]
    return repeats


def _execute(recipe: Recipe, scratch: Path) -> str:
    """The last line that the job printed, if it failed."""
    for file in recipe.inputs.values():
        if not (scratch / file).exists():
            (scratch / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, scratch / file)
    write_text(scratch / recipe.path, json.dumps(vars(recipe)))
    # The job must import this very package, even if it was found by a path relative to the project.
    search = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
    variables = {**os.environ, **ONE_THREAD, "PYTHONPATH": search}
    command = [sys.executable, "-m", "hedgerow.pipeline.launch", recipe.path]
    done = subprocess.run(command, cwd=scratch, env=variables, capture_output=True, text=True, check=False)
    return (done.stderr.strip() or f"exit code {done.returncode}").splitlines()[-1] if done.returncode else ""


def _compare(file: str, again: Path, record: Record) -> Repeat:
    if file_hash(again) == record["outputs"][file]:
        return Repeat(file, "identical")
    if not Path(file).exists():
        return Repeat(file, "not compared", "its hash is another, and DVC keeps the file to compare with")
    if again.suffix == ".html":
        return Repeat(file, "excused", "it shows when each job ran, and for how long")
    if met_time_limit(record):
        return Repeat(file, "excused", "the clock cut its job short")
    if again.suffix not in (".csv", ".parquet"):
        return Repeat(file, "differs", "its bytes are not the same")
    detail = table_difference(Path(file), again)
    return Repeat(file, "differs" if detail else "same numbers", detail)


def table_difference(one: Path, other: Path) -> str:
    """The first column in which two tables differ, timings apart; empty if there is none."""
    before, after = _untimed(one), _untimed(other)
    if before.shape != after.shape or list(before) != list(after):
        return "its rows or columns are not the same"
    for column in before:
        try:
            pd.testing.assert_series_equal(before[column], after[column], check_dtype=False, rtol=PRECISION, atol=1e-12)
        except AssertionError:
            return f"its column {column!r} is not the same"
    return ""


def _untimed(path: Path) -> pd.DataFrame:
    table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
    return table.drop(columns=timed(table))
