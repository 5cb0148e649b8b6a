"""The bounds on the optimum, and the rules' values."""

import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run

from .dynamic_program import least_cost
from .models import inventory, planning

PROBLEMS = {"inventory": inventory, "planning": planning}


def bounds(run: Run) -> pd.DataFrame:
    """SDDP on each problem with its binaries relaxed. For whole lots, the exact optimum, and perhaps SDDP too."""
    stages, cells, rows = run["stages"], run["cells"], []
    searches = [(name, False, hr.Solver(gap=1e-4)) for name in PROBLEMS]
    searches += [("inventory", True, hr.Solver(time_limit=run["seconds"]))] * run["integer"]
    for name, whole, solver in searches:
        found = hr.solve(
            PROBLEMS[name](stages, whole, cells[name]), hr.SDDP(rounds=run["rounds"]), solver, seed=run.seed
        )
        labels = {"problem": name, "whole": whole, "method": "SDDP", "cells": cells[name]}
        rows.append(solution_row(found, **labels, bound=found.bound, error=found.details.get("standard_error")))
    for count in (cells["inventory"], 2 * cells["inventory"]):
        cost = least_cost(stages, count)
        labels = {"problem": "inventory", "whole": True, "method": "backward induction", "cells": count}
        rows.append(labels | {"bound": cost, "objective": cost, "error": 0.0})
    return pd.DataFrame(rows).assign(stages=stages)


def rules(run: Run) -> pd.DataFrame:
    """Linear programs are solved to their end, and those with binaries stop at a limit on counted work."""
    rows = []
    for whole in (False, True):
        problem = PROBLEMS[run["problem"]](run["stages"], whole)
        for name, rule in _rules(run, whole).items():
            found = hr.solve(problem, rule, hr.Solver(time_limit=run["seconds"] if whole else None))
            row = solution_row(found, whole=whole, rule=name, own_bound=found.bound)
            if found.policy is not None:
                row["feasible"] = hr.validate(found, samples=run["simulations"], seed=run.seed).estimate
            rows.append(row)
    return pd.DataFrame(rows).assign(problem=run["problem"], stages=run["stages"])


def _rules(run: Run, whole: bool) -> dict[str, hr.Method]:
    if run["problem"] == "inventory":
        return {"affine": hr.Affine(), "lifted": hr.Lifted(run["breakpoints"])}
    affine = hr.Hybrid(hr.Affine(reads={"run": lambda i, t: [f"demand[{t}]", f"price[{t}]"]}))
    lifted = hr.Hybrid(hr.Lifted({"price": run["breakpoints"]}, jumps=False))
    return {"hybrid affine": affine} | ({"hybrid lifted": lifted} if run["lifts"] and not whole else {})
