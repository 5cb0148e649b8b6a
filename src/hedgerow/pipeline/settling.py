"""Making file times agree with the records, before Snakemake reads them.

Snakemake goes by times, which git, DVC and a killed run all upset. The records go by hashes, and a job writes its own
last. So a job is trusted exactly when its record matches its recipe, its inputs and its outputs.
"""

import os
import time
from pathlib import Path

from hedgerow.errors import InputError
from hedgerow.pipeline.planning import Plan
from hedgerow.pipeline.recipes import Recipe
from hedgerow.provenance.inspection import Hashes, changes, read_record

LATER = 2 * 10**9
"""Nanoseconds that even the coarsest file system tells apart."""


def is_current(recipe: Recipe, hashes: Hashes) -> bool:
    try:
        record = read_record(recipe.record)
    except InputError:
        return False
    files = record["inputs"] | record["outputs"]
    return not changes(record, vars(recipe)) and all(hashes[file] == digest for file, digest in files.items())


def settle(plan: Plan) -> None:
    """Date a trusted job's outputs no earlier than its inputs, and any other job's outputs before its recipe.

    No file's contents change.
    """
    hashes, now = Hashes(), time.time_ns()
    for recipe in plan.recipes:
        present = [file for file in recipe.outputs if Path(file).is_file()]
        if not present:
            continue
        if is_current(recipe, hashes):
            benchmark = Path(plan.log(recipe)).with_suffix(".tsv")  # Snakemake counts its time with the outputs'.
            present += [str(benchmark)] if benchmark.exists() else []
            newest = max(map(_time, [recipe.path, *recipe.inputs.values()]))
            _date([file for file in present if _time(file) < newest], newest)
        elif max(map(_time, present)) > _time(recipe.path) - LATER:
            _date([recipe.path], now)
            _date([file for file in present if _time(file) > now - LATER], now - LATER)


def _time(file: str) -> int:
    return Path(file).stat().st_mtime_ns


def _date(files: list[str], moment: int) -> None:
    for file in files:
        os.utime(file, ns=(moment, moment))
