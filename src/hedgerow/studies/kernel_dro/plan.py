"""The study's jobs, split by case and by kernel."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    blending, curves, reactor, alkylation = (settings[k] for k in ("blending", "curves", "reactor", "alkylation"))
    rows = max(*blending["rows"], *curves["many_rows"], *curves["few_rows"], *reactor["rows"], *alkylation["rows"])
    jobs: list[Job] = []

    def add(function: str, name: str, own: Mapping[str, Any], methods: list[str]) -> None:
        shared = {key: settings[key] for key in ("checks", "layout", "layouts")} | {"methods": methods}
        shared["datasets"] = max(own.get(key, 0) for key in ("replicates", "tuning_replicates", "folded"))
        jobs.append(Job("solve", f"{function}-{name}", f"experiments:{function}", {**shared, **own}, ["samples"]))

    families = {kernel: [f"{kernel}/indicator", f"{kernel}/cvar"] for kernel in settings["kernels"]}
    for name, methods in (families | {"wasserstein": ["wasserstein", "bonferroni"]}).items():
        add("blending", name, blending, methods)
        add("curves", name, {**curves, "points": blending["points"], "layouts": 1}, methods)
    for methods in families.values():
        for method in methods:
            add("reactor", method.replace("/", "-"), reactor, [method])
    add("reactor", "saa", {"rows": reactor["rows"], "replicates": reactor["saa_replicates"]}, ["saa"])
    for kernel in ("gaussian", "arccosine"):
        add("alkylation", kernel, alkylation, [kernel])
    drawn = {"rows": rows, "replicates": max(job.parameters["datasets"] for job in jobs)}
    jobs.insert(0, Job("data", "samples", "experiments:samples", drawn))
    jobs.append(Job("solve", "nominal", "experiments:nominal"))
    tables = ["4.1", "4.2", "4.3", "4.6", "4.7", "4.8", "4.9", "4.11", "4.12"]
    return with_exhibits(jobs, tables, figures=[f"4.{n}" for n in range(1, 7)])
