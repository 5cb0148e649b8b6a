"""The study's jobs, split by case and by sample size."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits

CASES = ("network", "alkylation")


def plan(settings: Mapping[str, Any]) -> list[Job]:
    shared = {key: settings[key] for key in ("checks", "layout", "replicates")}
    most = max(rows for case in CASES for rows in settings[case]["rows"])
    plant = settings["alkylation"]
    count = max(settings["replicates"], plant["tuning_replicates"])
    rows = [rows for rows in plant["rows"] if str(rows) in plant["printed"]]
    printed = shared | {
        "rows": rows,
        "printed": plant["printed"],
        "replicates": min(count, plant["printed_replicates"]),
    }
    jobs = [
        Job("data", "samples", "experiments:samples", {"rows": most, "replicates": count}),
        Job("solve", "printed", "experiments:printed", printed, ["samples"]),
        Job("solve", "worst_cases", "experiments:worst_cases", settings["worst_cases"]),
        *(
            Job("solve", f"{case}-{rows}", f"experiments:{case}", settings[case] | shared | {"rows": rows}, ["samples"])
            for case in CASES
            for rows in settings[case]["rows"]
        ),
    ]
    return with_exhibits(jobs, [f"5.{n}" for n in (1, 2, 3, 4, 6, 7, 8, 9)], figures=["5.2", "5.3", "5.4", "5.5"])
