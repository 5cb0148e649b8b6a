"""Measured times differ from run to run, so they are kept beside a job's record and out of its results."""

import math
from pathlib import Path

import pandas as pd

from hedgerow.pipeline.recipes import Recipe
from hedgerow.tables.atomic import write_text

TIMED = "seconds"
"""A column with this in its name is a timing."""


def timed(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if TIMED in str(name)]


def without_timings(table: pd.DataFrame, recipe: Recipe, path: Path) -> pd.DataFrame:
    """What to write at `path`. A raw table keeps its columns of timings, empty, and an exhibit loses them."""
    if not (columns := timed(table)):
        return table
    is_raw = path.suffix == ".parquet"
    kept, digits = (table[columns], "%.4g") if is_raw else (table, "%.8g")
    write_text(_place(recipe, path), kept.to_csv(index=False, float_format=digits, lineterminator="\n"))
    return table.assign(**dict.fromkeys(columns, math.nan)) if is_raw else table.drop(columns=columns)


def with_timings(recipe: Recipe, path: Path) -> pd.DataFrame:
    """A raw table, with its timings if they are still there."""
    table, place = pd.read_parquet(path), _place(recipe, path)
    if timed(table) and place.is_file():
        timings = pd.read_csv(place, skip_blank_lines=False)
        if len(timings) == len(table):
            table.update(timings)
    return table


def _place(recipe: Recipe, path: Path) -> Path:
    return Path(recipe.record).parent / "timings" / f"{path.stem}.csv"
