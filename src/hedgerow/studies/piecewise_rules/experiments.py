"""Sections 4.5 and 4.6. Each set of breakpoints holds the one before, whose policy starts the search."""

from itertools import product

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.policies import TOO_LARGE, policy_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.piecewise_rules import models
from hedgerow.studies.piecewise_rules.plan import PERIODS, PLANT_PERIODS, VARIANTS

NESTED = {"adaptive": VARIANTS, "exact": (*VARIANTS, "exact")}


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
    """The variants are those of `lifting`. Each starts from the best policy so far that is one of its own."""
    periods, rows = run["periods"], []
    solved: dict[tuple[str, int], hr.Solution] = {}
    for count, variant in product(run["breakpoints"], (*reversed(VARIANTS), "exact")):
        nested = [
            solution
            for (other, fewer), solution in solved.items()
            if (count + 1) % (fewer + 1) == 0 and other in NESTED.get(variant, [variant]) and solution.policy
        ]
        start = max(nested, key=lambda solution: solution.objective or 0, default=None)
        problem = models.plant(periods, "adaptive" if variant == "exact" else variant)
        rule = hr.Lifted(count, hull="exact" if variant == "exact" else "separate", start=start)
        solver = hr.Solver(time_limit=run["seconds"] / (4 if variant == "exact" else 1))
        solved[variant, count] = solution = hr.solve(problem, rule, solver)
        rows.append(policy_row(run, solution, periods=periods, variant=variant, breakpoints=count))
    return pd.DataFrame(rows)


def shown_policies(run: Run) -> pd.DataFrame:
    """The three-period policies that the figures draw."""
    solves = {
        "bent": (models.inventory(3), hr.Lifted(3, jumps=False)),
        "jumping": (models.inventory(3), hr.Lifted(3)),
        "separate": (models.plant(3), hr.Lifted(1, jumps=False, hull="separate")),
        "exact": (models.plant(3), hr.Lifted(1, jumps=False)),
    }
    return pd.DataFrame(policy_row(run, hr.solve(*pair), keep=True, name=name) for name, pair in solves.items())
