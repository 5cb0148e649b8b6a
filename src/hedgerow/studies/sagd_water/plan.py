"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    shared = {key: settings[key] for key in ("network", "checks", "replicates")}
    jobs = [
        Job("data", "curves", "experiments:curves"),
        Job("solve", "plans-deterministic", "experiments:deterministic", shared),
    ]
    for name in ("independent", "correlated"):
        jobs.append(
            Job(
                "calibrate", f"plans-{name}", "experiments:tuned", shared | {"plan": name, "search": settings["search"]}
            )
        )
    return with_exhibits(jobs, ["6.2"], [f"6.{n}" for n in range(4, 12)], shown=["curves"])
