"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    examples, field = (settings[name] | {"checks": settings["checks"]} for name in ("examples", "field"))
    jobs = [Job("data", "cells", "experiments:cells"), Job("solve", "printed", "experiments:printed")]
    jobs += [Job("solve", f"field-{n}", "experiments:field", field | {"years": n}) for n in (3, 5, 10)]
    jobs.append(Job("solve", "leaking", "experiments:leaking", needs=["field-3", "field-5"]))
    jobs += [Job("solve", f"examples-{n}", "experiments:examples", examples | {"example": n}) for n in (1, 2, 3, 4)]
    tables = [f"5.{n}" for n in (2, 3, 5, 8, 9, 11, 13, 14)]
    return with_exhibits(jobs, tables, [f"5.{n}" for n in (*range(2, 11), 13, 14)], shown=["cells"])
