"""Sections 4.5 and 4.6. Each set of breakpoints holds the one before, whose policy starts the search."""

from typing import Literal

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.policies import TOO_LARGE, policy_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.piecewise_rules import models
from hedgerow.studies.piecewise_rules.plan import PERIODS, PLANT_PERIODS, VARIANTS


def shapes(run: Run) -> pd.DataFrame:
    """The two even breakpoints on which Figs. 4.4 to 4.7 show the lifting."""
    return pd.DataFrame({"edge": np.linspace(*models.DEMAND, 4)})


def static(run: Run) -> pd.DataFrame:
    cases = [(models.inventory, n) for n in PERIODS] + [(models.plant, n) for n in PLANT_PERIODS]
    return pd.DataFrame(
        policy_row(run, hr.solve(case(periods, "static"), hr.Static()), case=case.__name__, periods=periods)
        for case, periods in cases
    )


def lifting(run: Run) -> pd.DataFrame:
    """Over the source's hull, but for the variant "exact", which is the adaptive one over the exact hull."""
    periods, variant = run["periods"], run["variant"]
    problem = models.inventory(periods, "adaptive" if variant == "exact" else variant)
    rows, solution = [], None
    for points in run["breakpoints"]:
        rule = hr.Lifted(points, hull="exact" if variant == "exact" else "separate", start=solution)
        solution = hr.solve(problem, rule, hr.Solver(time_limit=run["seconds"]))
        rows.append(policy_row(run, solution, periods=periods, variant=variant, breakpoints=len(points)))
    return pd.DataFrame(rows)


def partition(run: Run) -> pd.DataFrame:
    periods = run["periods"]
    problem, rows = models.inventory(periods), []
    for points in run["breakpoints"]:
        labels = {"periods": periods, "breakpoints": len(points), "cells": (len(points) + 1) ** periods}
        if labels["cells"] > run["most_cells"]:
            rows.append(labels | {"status": TOO_LARGE})
            continue
        solution = hr.solve(problem, hr.Partition(points), hr.Solver(time_limit=run["seconds"]))
        rows.append(policy_row(run, solution, **labels))
    return pd.DataFrame(rows)


def plant(run: Run) -> pd.DataFrame:
    """Over the exact hull. The smallest case is also solved over the source's, to check it to the cent."""
    periods, rows = run["periods"], []
    cells: list[tuple[int, Literal["exact", "separate"]]] = [(count, "exact") for count in run["breakpoints"]]
    if periods == PLANT_PERIODS[0]:
        cells.append((1, "separate"))
    for variant in VARIANTS:
        problem, solution = models.plant(periods, variant), None
        for count, hull in cells:
            rule = hr.Lifted(count, hull=hull, start=solution if hull == "exact" else None)
            solution = hr.solve(problem, rule, hr.Solver(time_limit=run["seconds"]))
            rows.append(policy_row(run, solution, periods=periods, variant=variant, breakpoints=count, hull=hull))
    return pd.DataFrame(rows)


def shown_policies(run: Run) -> pd.DataFrame:
    """The three-period policies that the figures draw."""
    solves = {
        "bent": (models.inventory(3), hr.Lifted(3, jumps=False)),
        "jumping": (models.inventory(3), hr.Lifted(3)),
        "plant": (models.plant(3), hr.Lifted(1, jumps=False)),
    }
    return pd.DataFrame(policy_row(run, hr.solve(*pair), keep=True, name=name) for name, pair in solves.items())
