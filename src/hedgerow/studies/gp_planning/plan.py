"""The study's jobs. The long sweeps are split by data seed."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits

SEEDS_A_JOB = 10


def plan(settings: Mapping[str, Any]) -> list[Job]:
    def pick(*keys: str) -> dict[str, Any]:
        return {key: settings[key] for key in keys}

    data, tuning = settings["data"], settings["tuning"]
    solving = pick("most_production", "costs", "tolerance", "starts", "agree")
    sweeping = solving | pick("confidences")
    seeds = list(range(data["standard_seeds"]))
    plans = [
        Job(
            "solve",
            f"plans-standard-{start}",
            "experiments:plans",
            sweeping
            | {"kind": "standard", "seeds": seeds[start:][:SEEDS_A_JOB], "periods": [settings["standard_periods"]]},
            ["curves"],
        )
        for start in seeds[::SEEDS_A_JOB]
    ]
    for seed in range(data["warped_seeds"]):
        warped = {"kind": "warped", "seeds": [seed], **pick("periods")}
        plans.append(Job("solve", f"plans-warped-{seed}", "experiments:plans", sweeping | warped, ["curves"]))
        if seed < tuning["seeds"]:
            own = solving | warped | {key: tuning[key] for key in ("targets", "samples", "precision")}
            plans.append(Job("calibrate", f"plans-tuned-{seed}", "experiments:tuned", own, ["curves"]))
    jobs = [
        Job("data", "prices", "data:prices", data | pick("most_production")),
        Job("train", "curves", "training:curves", pick("warp_terms"), ["prices"]),
        Job(
            "validate",
            "pictures",
            "training:pictures",
            pick("illustrated_noise", "most_production"),
            ["prices", "curves"],
        ),
        *plans,
        Job("validate", "checked", "data:checked", pick("samples", "costs"), [job.name for job in plans]),
    ]
    return with_exhibits(jobs, tables=[], figures=["1", "2", "4", "5", "6", "7", "8", "12"])
