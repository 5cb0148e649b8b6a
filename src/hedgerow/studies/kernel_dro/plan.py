"""The study's jobs, split by case and by kernel."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    blending, curves, reactor, alkylation = parts = [
        settings[k] for k in ("blending", "curves", "reactor", "alkylation")
    ]
    rows = max(*blending["rows"], *curves["many_rows"], *curves["few_rows"], *reactor["rows"], *alkylation["rows"])
    jobs = [
        Job("data", "samples", "experiments:samples", {"rows": rows, "replicates": max(p["replicates"] for p in parts)})
    ]

    def add(function: str, name: str, own: Mapping[str, Any], methods: list[str]) -> None:
        shared = {"checks": settings["checks"], "layout": settings["layout"], "methods": methods}
        jobs.append(Job("solve", f"{function}-{name}", f"experiments:{function}", {**own, **shared}, ["samples"]))

    families = {kernel: [f"{kernel}/indicator", f"{kernel}/cvar"] for kernel in settings["kernels"]}
    for name, methods in (families | {"wasserstein": ["wasserstein", "bonferroni"]}).items():
        add("blending", name, blending, methods)
        add("curves", name, {**curves, "points": blending["points"]}, methods)
    for methods in [*families.values(), ["saa"]]:
        for method in methods:
            add("reactor", method.replace("/", "-"), reactor, [method])
    for kernel in ("gaussian", "arccosine"):
        add("alkylation", kernel, alkylation, [kernel])
    jobs.append(Job("solve", "nominal", "experiments:nominal"))
    tables = ["4.1", "4.2", "4.3", "4.6", "4.7", "4.8", "4.9", "4.11", "4.12"]
    return with_exhibits(jobs, tables, figures=[f"4.{n}" for n in range(1, 7)])
