"""Making exhibits again from the raw results, which git keeps. Nothing is solved."""

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from hedgerow.errors import InputError
from hedgerow.pipeline.planning import Plan
from hedgerow.pipeline.recipes import Recipe
from hedgerow.pipeline.runner import execute, made, write
from hedgerow.provenance.inspection import read_record
from hedgerow.tables.atomic import write_text


def redraw(plan: Plan, studies: Sequence[str]) -> Iterator[Recipe]:
    """The studies' figures and tables; for all of them, the ledger and the report too. Yields each job when done.

    A study that lacks its raw results is refused, after the others are drawn.
    """
    recipes = [plan.studies[study][stage] for study in studies for stage in ("figures", "tables")]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        yield from pool.map(_again, [recipe for recipe in recipes if not _missing(recipe)])
    drawn = [study for study in studies if not _missing(plan.studies[study]["tables"])]
    yield from (_again(plan.metrics[study]) for study in drawn if study in plan.metrics)
    if set(drawn) == set(plan.studies):
        yield from map(_again, (plan.ledger, plan.report))
    for recipe in recipes:
        _require_inputs(recipe)


def redraw_figure(recipe: Recipe, path: Path) -> None:
    """One of a `figures` job's pictures, in the format that its suffix names."""
    _require_inputs(recipe)
    write(next(figure for name, figure in made(recipe) if name == path.stem), path)


def _missing(recipe: Recipe) -> list[str]:
    return [file for file in recipe.inputs.values() if not Path(file).is_file()]


def _require_inputs(recipe: Recipe) -> None:
    if missing := _missing(recipe):
        raise InputError(
            f"{missing[0]} is not there. To make it: snakemake {recipe.study} --cores all --config scale={recipe.scale}"
        )


def _again(recipe: Recipe) -> Recipe:
    """Files that come out the same still belong to the run that first made them, so they keep its record."""
    try:
        before = read_record(recipe.record)
    except InputError:
        before = None
    execute(recipe)
    after = read_record(recipe.record)
    if before and all(before[key] == after[key] for key in ("inputs", "outputs")):
        write_text(Path(recipe.record), json.dumps(before, indent=1) + "\n")
    return recipe
