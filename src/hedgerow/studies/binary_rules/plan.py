"""The study's jobs: the example, then the inventory by rule, configuration and horizon."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits

PERIODS = {"lifting": (2, 5, 10, 20), "partition": (2, 5, 10)}
FREE = {"lifting": {2: 15, 5: 5, 10: 2}, "partition": {2: 15, 5: 1}}
"""For each horizon, the most breakpoints that the source optimises."""
QUOTED = {
    11: {(periods, count) for periods in (2, 5, 10, 20) for count in (1, 3)},
    13: {(2, 1), (2, 3), (5, 1), (5, 3), (10, 1)},
    15: {(2, 1), (5, 1)},
    16: {(2, 1), (2, 2)},
}
"""The cells of each appendix table that the ledger lists."""


def plan(settings: Mapping[str, Any]) -> list[Job]:
    shared = {"checks": settings["checks"], "demand": settings["demand"]}
    searches = {"searches": settings["searches"]}
    jobs = [
        Job("data", "shapes", "experiments:shapes"),
        Job(
            "solve",
            "example",
            "experiments:example",
            {"checks": shared["checks"], "rounds": settings["example_rounds"], **searches},
        ),
    ]
    for rule, horizons in PERIODS.items():
        for periods in horizons:
            own = shared | {"rule": rule, "periods": periods}
            for configuration in (1, 2):
                parameters = own | settings["even"] | {"configuration": configuration}
                jobs.append(Job("solve", f"even-{rule}-{configuration}-{periods}", "experiments:even", parameters))
            if periods in FREE[rule]:
                needs = [f"even-{rule}-1-{periods}"]
                parameters = own | settings["free"] | searches
                jobs.append(Job("solve", f"free-{rule}-{periods}", "experiments:free", parameters, needs))
    tables = [*(f"3.{n}" for n in range(1, 6)), *(f"A.{n}" for n in range(11, 17))]
    return with_exhibits(jobs, tables, [f"3.{n}" for n in (2, 3, 4, 6, *range(8, 14))], shown=["shapes"])
