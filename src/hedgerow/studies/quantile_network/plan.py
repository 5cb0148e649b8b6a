"""The study's jobs: for each reliability, our quantiles, network and solutions; then the source's procedure."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    jobs = [Job("data", "curves", "experiments:curves", {"samples": settings["draws"]})]
    for level in settings["reliabilities"]:
        quantiles, network, own = f"quantiles-{level:g}", f"network-{level:g}", {"reliability": level}
        sampling = own | {key: settings[key] for key in ("runs", "draws")}
        training = own | {key: settings[key] for key in ("hidden", "steps")}
        solving = sampling | training | {key: settings[key] for key in ("rounds", "samples", "time_limit")}
        jobs += [
            Job("data", quantiles, "experiments:quantiles", sampling),
            Job("train", network, "experiments:network", training, [quantiles], suffix=".safetensors"),
            Job("calibrate", f"solutions-{level:g}", "experiments:solutions", solving, [network]),
        ]
    own = {key: settings[key] for key in ("reliabilities", "draws", "hidden", "steps", "samples", "time_limit")}
    for runs in dict.fromkeys([settings["runs"], settings["more_runs"]]):
        jobs.append(
            Job("solve", f"source-{runs}", "experiments:source", own | {"runs": runs, "seeds": settings["seeds"]})
        )
    return with_exhibits(jobs, tables=["3.1"], figures=["3.1"], shown=["curves"])
