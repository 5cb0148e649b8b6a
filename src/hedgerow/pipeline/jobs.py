"""What a study's `plan.py` declares. Plans are read on every Snakemake call, so they import nothing heavy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

EXPERIMENT_STAGES = ("data", "train", "solve", "validate", "calibrate", "summarise")
"""Stages whose jobs each return one table. `tables` and `figures` follow them."""
HELD_STAGES = ("data", "train")
"""Those whose files DVC keeps. Git keeps the others', which are all that the exhibits may read."""


@dataclass(frozen=True)
class Job:
    """One unit of work.

    Attributes:
        stage: The Snakemake rule that runs it.
        name: Unique within the study. Jobs named `name-part` are read back together as `name`.
        function: `module:function` inside the study's package. It takes a `Run`.
        parameters: The only settings that the job sees, and the only ones whose change reruns it.
        needs: Jobs whose results it reads.
        files: Files that it reads, relative to the project.
        suffix: ".safetensors" for a `train` job that returns a network instead of a table.
        exhibits: For `tables` and `figures`, the names of what it makes.
    """

    stage: str
    name: str
    function: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    needs: Sequence[str] = ()
    files: Sequence[str] = ()
    exhibits: Sequence[str] = ()
    suffix: str = ".parquet"


def with_exhibits(
    jobs: list[Job], tables: Sequence[str], figures: Sequence[str], shown: Sequence[str] = ()
) -> list[Job]:
    """The jobs, then one that makes the numbered tables and the claims, and one that draws the numbered figures.

    `shown` names the `data` and `train` jobs whose tables these two read. Each is copied among the raw results.
    """
    jobs = [*jobs, *(Job("summarise", f"{name}-shown", "hedgerow.pipeline.run:shown", needs=[name]) for name in shown)]
    names = [job.name for job in jobs if job.stage not in HELD_STAGES]
    return [
        *jobs,
        Job("tables", "tables", "tables:tables", needs=names, exhibits=[*(f"table-{n}" for n in tables), "claims"]),
        Job("figures", "figures", "figures:figures", needs=names, exhibits=[f"fig-{n}" for n in figures]),
    ]
