"""The study's jobs. Snakemake reads this file on every call, so it imports nothing heavy."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    """A job sees only the parameters that it is given, and reruns only when they, its inputs or its code change."""
    jobs = [Job("data", "demand", "experiments:demand", settings["demand"])]
    jobs += [
        Job("calibrate", f"stock-{level:g}", "experiments:stock", {"reliability": level}, needs=["demand"])
        for level in settings["reliabilities"]
    ]
    return with_exhibits(jobs, tables=["1"], figures=["1"])
