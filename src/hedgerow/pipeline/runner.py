"""Running one recipe: `python -m hedgerow.pipeline.runner RECIPE`. Outputs are written whole, and the record last."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.errors import HedgerowError
from hedgerow.pipeline.recipes import Recipe
from hedgerow.pipeline.run import Run
from hedgerow.provenance.records import write_record
from hedgerow.solvers.clock import LIMITS
from hedgerow.tables.atomic import replacing


class _Limits(logging.Handler):
    """Counts the time limits that cut the job's work short."""

    def __init__(self) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        self.counts[record.getMessage()] += 1


def execute(recipe: Recipe) -> None:
    began, limits = time.perf_counter(), _Limits()
    LIMITS.setLevel(logging.INFO)
    LIMITS.addHandler(limits)
    LIMITS.propagate = False
    module, function = recipe.function.split(":")
    made = getattr(import_module(module), function)(Run(recipe))
    table = made if isinstance(made, pd.DataFrame) else None
    paths = [Path(path) for path in recipe.outputs]
    missing = {path.stem for path in paths}
    for name, item in made if isinstance(made, Iterator) else [(paths[0].stem, made)]:
        missing.remove(name)
        for path in paths:
            if path.stem == name:
                _write(item, path)
    if missing:
        raise RuntimeError(f"{recipe.function} did not make {', '.join(sorted(missing))}.")
    write_record(Path(recipe.record), asdict(recipe), table, time.perf_counter() - began, limits.counts)


def _write(item: Any, path: Path) -> None:
    with replacing(path) as scratch:
        if path.suffix == ".parquet":
            item.to_parquet(scratch, index=False)
        elif path.suffix == ".safetensors":
            item.save(scratch)
        elif path.suffix == ".csv":
            item.to_csv(scratch, index=False, float_format="%.8g", lineterminator="\n")
        elif path.suffix in (".html", ".json"):
            scratch.write_text(item, encoding="utf-8", newline="\n")
        else:
            # Without a date or a version stamp, the same picture is the same file.
            stamps = {"Software": None} if path.suffix == ".png" else {"CreationDate": None}
            item.savefig(scratch, format=path.suffix[1:], metadata=stamps)


if __name__ == "__main__":
    try:
        execute(Recipe.load(Path(sys.argv[1])))
    except HedgerowError as error:
        sys.exit(f"hedgerow: {error}")
    except OSError as error:
        sys.exit(f"hedgerow: {error.filename or 'a file'} could not be read or written: {error.strerror or error}.")
