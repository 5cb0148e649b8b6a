"""The study's jobs: for each case, runs, an ensemble, its distillation and a sweep."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    def pick(*keys: str) -> dict[str, Any]:
        return {key: settings[key] for key in keys}

    jobs, saved = [Job("data", "runs", "training:runs", settings["data"])], {"suffix": ".safetensors"}
    for case in ("illustration", "column", "glycol"):
        ensemble, density, own = f"ensemble-{case}", f"density-{case}", {"case": case}
        sweeping = own | pick("weights", "confidences", "time_limit")
        jobs += [
            Job("train", ensemble, "training:ensemble", own | pick("members", "hidden", "steps"), ["runs"], **saved),
            Job("train", density, "training:density", own | pick("distilling_steps"), ["runs", ensemble], **saved),
            Job("solve", f"sweep-{case}", "experiments:sweep", sweeping, [ensemble, density]),
        ]
        again = sweeping | pick("members", "hidden", "steps", "distilling_steps")
        jobs += [
            Job("solve", f"repeat-{case}-{k}", "experiments:repeat", again | {"number": k}, ["runs"])
            for k in range(1, settings["seeds"])
        ]
    networks = [job.name for job in jobs if job.stage == "train"]
    jobs += [
        Job("validate", "networks", "training:described", needs=networks),
        Job("solve", "optima", "experiments:optima", pick("generations")),
        Job(
            "solve", "small", "experiments:small", settings["small"] | pick("members", "hidden", "time_limit"), ["runs"]
        ),
    ]
    tables = ["2.1", "2.2", "2.3", *(f"A{n}" for n in range(1, 10))]
    return with_exhibits(jobs, tables, ["2.3", "2.6", "2.7", "2.8", "2.11", "2.12", "2.13", "A1", "A2", "A3", "A4"])
