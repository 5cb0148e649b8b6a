"""The study's jobs."""

from collections.abc import Mapping
from typing import Any

from hedgerow.pipeline.jobs import Job, with_exhibits


def plan(settings: Mapping[str, Any]) -> list[Job]:
    wear, geologies = settings["wear"], settings["geologies"]
    solving = {key: settings[key] for key in ("tolerance", "starts", "agree")}

    def solve(name: str, function: str, geology: str, **parameters: Any) -> Job:
        own = {"geology": geology, "contacts": geologies[geology], "fit": "authors", "draw": 0, **parameters}
        return Job("solve", name, f"experiments:{function}", solving | own, ["curve"])

    well = {key: settings[key] for key in ("depth", "confidences")}
    jobs = [
        Job("data", "wear", "data:wear", wear, files=[wear["measurements"]] if wear["measurements"] else []),
        Job("train", "curve", "data:curve", {"warp_terms": settings["warp_terms"]}, ["wear"]),
        Job("validate", "pictures", "data:pictures", needs=["wear", "curve"]),
        solve("strategies-chi-square", "strategies", "two", sizing="chi-square", **well),
        solve("strategies-ours", "strategies", "two", sizing="authors", fit="ours", **well),
        solve("formulations", "formulations", "two", **settings["discrete"]),
    ]
    depths = {"depths": settings["depths"], "confidences": settings["depth_confidences"]}
    for draw in range(1 if wear["measurements"] else wear["draws"]):
        jobs += [
            solve(f"strategies-{g}-{draw}", "strategies", g, sizing="authors", draw=draw, **well) for g in geologies
        ]
        jobs.append(solve(f"depths-{draw}", "depths", "two", draw=draw, **depths))
    return with_exhibits(jobs, tables=["formulations"], figures=["4", "9", "10", "11", "13", "14"], shown=["wear"])
