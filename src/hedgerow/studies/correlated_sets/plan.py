"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    shared = {key: settings[key] for key in ("samples", "reliability", "replicates")}
    jobs = [
        Job("data", "illustration", "data:illustration", settings["illustration"]),
        Job("calibrate", "one_row", "experiments:one_row", {**settings["one_row"], **shared}),
        Job("calibrate", "production", "experiments:production", {**settings["production"], **shared}),
        Job("solve", "many_rows", "experiments:many_rows", settings["many_rows"]),
    ]
    return with_exhibits(jobs, tables=[], figures=[f"4.{n}" for n in range(1, 16)], shown=["illustration"])
