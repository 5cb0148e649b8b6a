"""The study's jobs. A controller simulates its own training sequences, as each round's depend on the last round."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    loop, printed = settings["closed_loop"], settings["printed_plan"]
    jobs = [Job("data", "curves", "experiments:curves", {"samples": settings["baseline_samples"]})]
    seeds = {
        case: [f"lstm-{case}", *(f"lstm-{case}-{k}" for k in range(1, settings["seeds"]))]
        for case in settings["hidden"]
    }
    for case, hidden in settings["hidden"].items():
        own = settings["training"] | {"case": case, "hidden": hidden}
        jobs += [Job("train", name, "experiments:controller", own, suffix=".safetensors") for name in seeds[case]]
    jobs.append(Job("validate", "errors", "experiments:errors", needs=[names[0] for names in seeds.values()]))
    for case in ("integrator", "desulphuriser"):
        own = {"case": case, **{key: settings[key] for key in ("checks", "baseline_samples", "printed_plan")}}
        own["controllers"] = seeds[case]
        jobs.append(Job("calibrate", f"plans-{case}", "experiments:plans", own, seeds[case], [printed]))
    own = {"runs": loop["runs"], "controllers": seeds["receding"]}
    jobs += [
        Job("validate", "loops-lstm", "experiments:lstm_loops", own, seeds["receding"]),
        Job("validate", "loops-sampled", "experiments:sampled_loops", {"baselines": loop["baselines"]}),
    ]
    tables = ["3.3", "3.4", *(f"A{n}" for n in range(10, 16))]
    return with_exhibits(jobs, tables, figures=[f"3.{n}" for n in (4, 5, 7, 9, 10, 12, 13)], shown=["curves"])
