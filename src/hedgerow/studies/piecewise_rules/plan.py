"""The study's jobs: one for each table, and for each variant where the solves are long."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits

PERIODS, PLANT_PERIODS = (2, 3, 5, 10), (3, 4, 5)
VARIANTS = ("adaptive", "static-continuous", "static-binary")


def plan(settings: Mapping[str, Any]) -> list[Job]:
    checks = {"checks": settings["checks"]}
    inventory = checks | {"breakpoints": settings["breakpoints"]}
    jobs = [Job("data", "shapes", "experiments:shapes"), Job("solve", "shown", "experiments:shown_policies", checks)]
    jobs.append(Job("solve", "static", "experiments:static", checks))
    for periods, seconds in zip(PERIODS, settings["partition"]["seconds"], strict=True):
        for variant in (*VARIANTS, "exact"):
            own = inventory | settings["lifting"] | {"periods": periods, "variant": variant}
            jobs.append(Job("solve", f"lifting-{periods}-{variant}", "experiments:lifting", own))
        own = inventory | settings["partition"] | {"periods": periods, "seconds": seconds}
        jobs.append(Job("solve", f"partition-{periods}", "experiments:partition", own))
    for periods in PLANT_PERIODS:
        own = checks | settings["plant"] | {"periods": periods}
        jobs.append(Job("solve", f"plant-{periods}", "experiments:plant", own))
    return with_exhibits(
        jobs, [f"4.{n}" for n in range(5, 16)], [f"4.{n}" for n in (*range(4, 12), 14)], shown=["shapes"]
    )
