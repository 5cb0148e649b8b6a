"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    inputs, limits = ["profiles", "price"], {name: settings[name] for name in ("seconds", "gap")}
    jobs = [
        Job("data", "profiles", "data:profiles", settings["field"]),
        Job("data", "stages", "data:stages", settings["field"]),
        Job("data", "history", "data:history", settings["price"]),
        Job("train", "price", "data:price", {"years": settings["field"]["years"]}, ["history"]),
    ]
    solves = [Job("solve", "deterministic", "experiments:deterministic", limits, inputs)]
    for confidence in settings["confidences"]:
        own = limits | {"confidence": confidence, "budgets": settings["budgets"]}
        solves.append(Job("solve", f"plans-{confidence}", "experiments:plans", own, inputs))
    needs = inputs + [job.name for job in solves]
    check = Job("validate", "evaluations", "experiments:evaluations", {"samples": settings["samples"]}, needs)
    return with_exhibits(
        [*jobs, *solves, check],
        [f"6.{n}" for n in range(1, 7)],
        [f"6.{n}" for n in range(3, 10)],
        shown=["profiles", "stages", "price"],
    )
