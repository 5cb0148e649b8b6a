"""Where a study lives: in the project's folder `studies`, or among those that come with the package."""

import json
import keyword
import re
import sys
import traceback
from collections.abc import Mapping
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from hedgerow.errors import InputError
from hedgerow.pipeline.jobs import EXPERIMENT_STAGES, Job

OWN = Path("studies")
BUNDLED = Path(__file__).parent.parent / "studies"
RESERVED = ("all", "ledger", "report", "train_network", "metrics", "provenance", *EXPERIMENT_STAGES)
"""A study's name is also that of a rule and of a folder of results, and these are taken."""


def folders(root: Path) -> dict[str, Path]:
    """Each study's folder. The project's own hides one of the same name in the package."""
    schemas = [*BUNDLED.glob("*/schema.yaml"), *(root / OWN).glob("*/schema.yaml")]
    return {path.parent.name: path.parent for path in schemas}


def package(study: str) -> str:
    return f"{OWN}.{study}" if (OWN / study / "schema.yaml").is_file() else f"hedgerow.studies.{study}"


def require_name(name: str) -> None:
    if not re.fullmatch("[a-z][a-z0-9_]{0,59}", name):
        raise InputError(
            f"{name!r} cannot name a study. Use up to 60 small letters, digits and underscores, a letter first."
        )
    if name in RESERVED or name.startswith(("tables_", "figures_", "metrics_")) or keyword.iskeyword(name):
        raise InputError(f"{name!r} cannot name a study, as the pipeline or Python uses that name.")


def reach_project() -> None:
    """Let the modules of the project, which is the working directory, be imported."""
    if (root := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, root)
        invalidate_caches()


def planned_jobs(study: str, settings: Mapping[str, Any]) -> list[Job]:
    """What the study's `plan` returns. It may be a user's, so any fault in it is given with its place."""
    reach_project()
    file = f"{package(study).replace('.', '/')}/plan.py"
    try:
        jobs = import_module(f"{package(study)}.plan").plan(settings)
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).match(file)
        ]
        place = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{place}: {type(error).__name__}: {error}") from None
    if not isinstance(jobs, list) or not all(isinstance(job, Job) for job in jobs):
        raise InputError(f"{file}: `plan` must return a list of Jobs.")
    if [(job.stage, job.name) for job in jobs if job.stage not in EXPERIMENT_STAGES] != [
        ("tables",) * 2,
        ("figures",) * 2,
    ]:
        stages = ", ".join(EXPERIMENT_STAGES)
        raise InputError(f"{file}: each job's stage must be one of {stages}, and `with_exhibits` must end the list.")
    earlier: set[str] = set()
    for job in jobs:
        if fault := _fault(job, earlier):
            raise InputError(f"{file}: the job {job.name!r} {fault}.")
        earlier.add(job.name)
    return jobs


def _fault(job: Job, earlier: set[str]) -> str:
    if job.name in earlier:
        return "is planned twice, as happens when a value is repeated in params.yaml"
    if job.name == "metrics" or not re.fullmatch(r"[^\\/{}:]+", str(job.name)):
        return "needs another name: one that can be a file's, and is not 'metrics'"
    if not re.fullmatch(r"[\w.]+:\w+", job.function):
        return f"must give its function as module:function, not {job.function!r}"
    if unknown := [name for name in job.needs if name not in earlier]:
        return f"needs {unknown[0]!r}, which is not the name of an earlier job"
    if absent := [file for file in job.files if not Path(file).is_file()]:
        return f"reads the file {absent[0]}, which is not there"
    try:
        json.dumps(job.parameters)
    except (TypeError, ValueError) as error:
        return f"must have plain numbers, text, lists and dicts as its parameters ({error})"
    return ""
