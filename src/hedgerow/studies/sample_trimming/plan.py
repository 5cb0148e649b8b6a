"""The study's jobs, split by case."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    own = {key: value for key, value in settings.items() if key != "data"} | settings["data"]
    jobs = [Job("data", "samples", "data:samples", settings["data"])]
    for case in ("blending", "mixture", "alkylation"):
        jobs.append(Job("solve", f"trimmed-{case}", "experiments:trimmed", own | {"case": case}, ["samples"]))
    tables, figures = (1, 2, 3, 4, 5, 6, 8, 9, 10), (2, 3, 4, 5, 7, 8, 9, 10, 11)
    return with_exhibits(jobs, [f"6.{n}" for n in tables], [f"6.{n}" for n in figures], shown=["samples"])
