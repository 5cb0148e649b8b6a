"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits

METHODS = ("deterministic", "hybrid1", "hybrid2")


def plan(settings: Mapping[str, Any]) -> list[Job]:
    checks, capacity = settings["checks"], dict(settings["capacity"])
    jobs = [
        Job("data", "yields", "experiments:yields", {"inner_samples": settings["inner_samples"]}),
        Job("solve", "example", "experiments:example", {"checks": checks}, ["yields"]),
    ]
    capacity["checks"] = checks | {"foresight": capacity.pop("foresight")}
    jobs += [Job("solve", f"capacity-{name}", "experiments:capacity", capacity | {"method": name}) for name in METHODS]
    size = {key: capacity[key] for key in ("periods", "expansions")}
    jobs += [Job("solve", name, f"experiments:{name}", size) for name in ("bounds", "known_paths", "variation")]
    return with_exhibits(jobs, ["2.3", "2.4", "2.6", "2.7"], [f"2.{n}" for n in (3, 4, 5, 9, 10, 11)], shown=["yields"])
