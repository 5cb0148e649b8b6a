"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    def calibration(name: str, *needs: str) -> Job:
        shared = {key: settings[key] for key in ("samples", "replicates")}
        return Job("calibrate", name, f"experiments:{name}", settings[name] | shared, needs)

    network = {key: settings["transport"][key] for key in ("suppliers", "customers", "cost_range")}
    jobs = [
        Job("data", "costs", "data:costs", network),
        calibration("product_mix"),
        calibration("blending"),
        calibration("norm"),
        calibration("transport", "costs"),
    ]
    return with_exhibits(jobs, tables=["3.3", "3.4", "3.5"], figures=[f"3.{n}" for n in range(1, 8)])
