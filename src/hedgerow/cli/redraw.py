"""hedgerow redraw: figures, tables and the report, from the raw results."""

import argparse
import os
from pathlib import Path

from hedgerow.cli.project import planned, project_of
from hedgerow.cli.terminal import say
from hedgerow.errors import InputError, suggestion


def run(options: argparse.Namespace) -> int:
    paths = {name: Path(os.path.abspath(name)) for name in options.names if Path(name).suffix}  # noqa: PTH100
    root = project_of(next(iter(paths.values()), Path.cwd()))
    with planned(root, scale := options.scale or _scale(root, list(paths.values()))) as plan:
        from hedgerow.pipeline.redraw import redraw, redraw_figure  # It imports pandas, which --help does not need.

        figures = {
            (root / file).with_suffix(suffix): jobs["figures"]
            for jobs in plan.studies.values()
            for file in jobs["figures"].outputs
            for suffix in (".png", ".pdf")
        }
        for name in options.names:
            if name in paths and paths[name] not in figures:
                hint = suggestion(name, [path.relative_to(root).as_posix() for path in figures])
                raise InputError(f"{name} is not a figure of the {scale} scale, as .png or .pdf.{hint}")
            if name not in paths and name not in plan.studies:
                raise InputError(f"There is no study {name!r}.{suggestion(name, list(plan.studies))}")
        for name, path in paths.items():
            redraw_figure(figures[path], path)
            say(name)
        if studies := [name for name in dict.fromkeys(options.names or plan.studies) if name not in paths]:
            for recipe in redraw(plan, studies):
                say(f"{recipe.study}: {recipe.name}" if recipe.study else recipe.outputs[0])
    return 0


def _scale(root: Path, paths: list[Path]) -> str:
    """That of the first figure named. With none, the full scale, unless only the quick one has results."""
    if paths:
        return "quick" if paths[0].is_relative_to(root / "figures/quick") else "full"
    return "quick" if (root / "results/quick").is_dir() and not (root / "results/full").is_dir() else "full"
