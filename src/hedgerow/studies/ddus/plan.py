"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    jobs = [Job("data", "outcomes", "experiments:outcomes")]
    for name in ("capacity", "oil", "trials"):
        own = {"case": name, "data": settings[name], "levels": settings["levels"], "seconds": settings["seconds"]}
        jobs.append(Job("solve", f"case-{name}", "experiments:case", own))
    return with_exhibits(jobs, ["1", "2"], ["1", "2"], shown=["outcomes"])
