"""The study's jobs: for each horizon, the bounds and then each problem's rules."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    def pick(*keys: str) -> dict[str, Any]:
        return {key: settings[key] for key in keys}

    most, jobs = settings["most_stages"], []
    for stages in settings["stages"]:
        bounding = pick("cells", "rounds", "seconds") | {"stages": stages, "integer": stages <= most["integer_sddp"]}
        jobs.append(Job("solve", f"bounds-{stages}", "experiments:bounds", bounding))
        for problem, lifts in (("inventory", True), ("planning", stages <= most["lifted_planning"])):
            own = pick("breakpoints", "seconds", "simulations") | {"problem": problem, "stages": stages, "lifts": lifts}
            jobs.append(Job("solve", f"rules-{problem}-{stages}", "experiments:rules", own))
    return with_exhibits(jobs, tables=["1", "2"], figures=["1"])
