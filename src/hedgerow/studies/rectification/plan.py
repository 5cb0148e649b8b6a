"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    rows = {"rows": settings["rows"]}
    jobs = [
        Job("data", "readings", "experiments:readings", rows),
        Job(
            "validate", "single", "experiments:single", rows | {name: settings[name] for name in ("runs", "clean_runs")}
        ),
        Job("solve", "several", "experiments:several", rows | {"runs": settings["runs"]}),
        Job("solve", "exchangers", "experiments:exchangers", rows | {"runs": settings["exchanger_runs"]}),
    ]
    for bias, situations in {0.4: [1, 2, 3], 1: [1, 2, 3], 4: [3]}.items():
        own = rows | {"bias": bias, "situations": situations, "runs": settings["nonlinear_runs"]}
        jobs.append(Job("validate", f"nonlinear-{bias}", "experiments:nonlinear", own))
    return with_exhibits(jobs, [f"2.{n}" for n in range(1, 8)], [f"2.{n}" for n in range(4, 12)], shown=["readings"])
