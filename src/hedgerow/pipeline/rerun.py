"""Running an audited chain again in a scratch folder, and comparing what it gives with the files here."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hedgerow.pipeline.recipes import Recipe
from hedgerow.provenance.hashes import file_hash
from hedgerow.provenance.inspection import Record, met_time_limit, read_record
from hedgerow.tables.atomic import write_text

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS")
"""Snakemake sets these to 1 for each job, and sums depend on them in the last digit."""
TIMED = "seconds"
"""A column with this in its name is a timing."""
PRECISION = 1e-6


@dataclass(frozen=True)
class Repeat:
    """`outcome` is "identical", "same numbers", "excused", "not compared" or "differs"."""

    file: str
    outcome: str
    detail: str = ""


def rerun(recipes: Sequence[Recipe], files: set[str], announce: Callable[[str], None]) -> list[Repeat]:
    """Run the recipes in order, from the project's own inputs, and compare those outputs that are among `files`."""
    repeats: dict[str, Repeat] = {}
    with tempfile.TemporaryDirectory(prefix="hedgerow-rerun-") as folder:
        scratch = Path(folder)
        for recipe in recipes:
            announce(f"{recipe.study} {recipe.name}".strip())
            if error := _execute(recipe, scratch):
                return [*repeats.values(), Repeat(recipe.outputs[0], "differs", f"its job failed: {error}")]
            before, after = read_record(recipe.record), read_record(scratch / recipe.record)
            found = {file: _compare(file, scratch / file, before) for file in recipe.outputs if file in files}
            if differing := [file for file, repeat in found.items() if repeat.outcome == "differs"]:
                if met_time_limit(before) or met_time_limit(after):
                    found |= {file: Repeat(file, "excused", "its job met a time limit") for file in differing}
                elif before["inputs"] != after["inputs"]:
                    found |= {repeat.file: repeat for repeat in _from_own_inputs(recipe, differing, before, recipes)}
            repeats |= found
    return list(repeats.values())


def _from_own_inputs(recipe: Recipe, files: list[str], record: Record, chain: Sequence[Recipe]) -> list[Repeat]:
    """Whether the job still makes these files from the inputs that it had, which are judged on their own."""
    if not all(Path(file).exists() for file in recipe.inputs.values()):
        return [Repeat(file, "not compared", "it came out otherwise, and its inputs are not here") for file in files]
    with tempfile.TemporaryDirectory(prefix="hedgerow-rerun-") as folder:
        scratch = Path(folder)
        _bring([earlier.record for earlier in chain], scratch)  # The report shows them.
        if error := _execute(recipe, scratch):
            return [Repeat(file, "differs", f"its job failed: {error}") for file in files]
        repeats = [_compare(file, scratch / file, record) for file in files]
    excuse = "it changes with its inputs' timings or time limits, and the old inputs give it again"
    return [repeat if repeat.outcome == "differs" else Repeat(repeat.file, "excused", excuse) for repeat in repeats]


def _bring(files: Iterable[str], scratch: Path) -> None:
    for file in files:
        if not (scratch / file).exists():
            (scratch / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, scratch / file)


def _execute(recipe: Recipe, scratch: Path) -> str:
    """The last line that the job printed, if it failed."""
    _bring(recipe.inputs.values(), scratch)
    write_text(scratch / recipe.path, json.dumps(vars(recipe)))
    # The job must import this very package, even if it was found by a path relative to the project.
    search = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
    variables = {**os.environ, **dict.fromkeys(THREADS, "1"), "PYTHONPATH": search}
    command = [sys.executable, "-m", "hedgerow.pipeline.runner", recipe.path]
    done = subprocess.run(command, cwd=scratch, env=variables, capture_output=True, text=True, check=False)
    return (done.stderr.strip() or f"exit code {done.returncode}").splitlines()[-1] if done.returncode else ""


def _compare(file: str, again: Path, record: Record) -> Repeat:
    if file_hash(again) == record["outputs"][file]:
        return Repeat(file, "identical")
    if not Path(file).exists():
        return Repeat(file, "not compared", "DVC keeps it, and its hash covers any timings in it")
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
    return table.loc[:, ~table.columns.str.contains(TIMED)]
