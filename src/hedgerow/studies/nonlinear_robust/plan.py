"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits

SIZES = {
    "illustration": [0.01, 0.05, 0.1],
    "exchangers": [0.01, 0.05, 0.1, 0.2],
    "separator/box": [0.005, 0.01, 0.02, 0.05],
    "separator/ellipsoid": [0.005, 0.01, 0.02],
    "cooler/control": [0.01, 0.03, 0.05],
    "cooler/static": [0.01],
}


def plan(settings: Mapping[str, Any]) -> list[Job]:
    jobs = [Job("data", "curve", "experiments:curve"), Job("solve", "printed", "experiments:printed")]
    for case, sizes in SIZES.items():
        own = settings[case.partition("/")[0]] | {"case": case, "sizes": sizes}
        jobs.append(Job("solve", f"designs-{case.replace('/', '-')}", "experiments:designs", own))
    needs = [job.name for job in jobs[-2:]]
    jobs.append(Job("validate", "price", "experiments:price", {"outcomes": settings["priced_outcomes"]}, needs))
    own = {key: settings["separator"][key] for key in ("rates", "checks", "correlations")}
    jobs.append(Job("validate", "one_point", "experiments:one_point", own))
    tables = [f"5.{n}" for n in (*range(1, 7), 9, 10, 11)]
    return with_exhibits(jobs, tables, [f"5.{n}" for n in (1, 3, 4, 6, 8, 9, 11)], shown=["curve"])
