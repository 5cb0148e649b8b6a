"""The study's jobs: one comparison for each plant and size of table."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    jobs = [Job("data", "samples", "experiments:samples", {"rows": max(settings["rows"]), "replicates": 1})]
    shared = {"budget": settings["budget"], "checks": settings["checks"], "replicates": 1}
    for case in settings["cases"]:
        for rows in settings["rows"]:
            own = shared | {"case": case, "rows": rows}
            jobs.append(Job("calibrate", f"ranking-{case}-{rows}", "experiments:ranking", own, ["samples"]))
    return with_exhibits(jobs, tables=["ranking"], figures=settings["cases"])
