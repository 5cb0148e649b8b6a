"""Section 6.3."""

import json
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.sagd_water import models
from hedgerow.studies.sagd_water.reservoir import oil_rates, steam_oil_ratio

CORRELATIONS = {"independent": 0.0, "correlated": 0.5}
HEIGHTS = (15, 26.5, 40)
SOLVER = hr.Solver(gap=1e-3)
"""The switches are worth less than this gap, so the search for sizes leaves them to a last, exact solve."""


def curves(run: Run) -> pd.DataFrame:
    ages = np.linspace(0.1, models.LIFE, 200)
    ratios = {f"{height:g} m": steam_oil_ratio(ages, height) for height in HEIGHTS}
    return oil_rates(ages).assign(**ratios).rename_axis("age").reset_index()


def _row(run: Run, solution: hr.Solution, replicate: int = 0, **labels: Any) -> dict[str, Any]:
    checks = {
        name: hr.validate(solution, models.errors(rho), samples=run["checks"], seed=run.seed + replicate)
        for name, rho in CORRELATIONS.items()
    }
    rates = {name: [group.estimate for group in check.groups.values()] for name, check in checks.items()}
    shown = {"values": json.dumps(solution.values), "network": json.dumps(run["network"])}
    return solution_row(replace(solution, size=None), replicate=replicate, **labels, **rates, **shown)


def deterministic(run: Run) -> pd.DataFrame:
    solution = hr.solve(models.plan(run["network"], 0), hr.Nominal())
    return pd.DataFrame(_row(run, solution, k, plan="deterministic") for k in range(run["replicates"]))


def tuned(run: Run) -> pd.DataFrame:
    """Differential evolution on the three widths, round a calibration of the three sizes.

    Further replicates keep those widths, and calibrate the sizes on other samples.
    """
    problem, search = models.plan(run["network"], CORRELATIONS[run["plan"]]), run["search"]
    groups = [chance.name for chance in problem.chance_constraints]
    method = hr.JointChance(weights={}, **{key: search[key] for key in ("population", "generations", "widest")})
    accuracy = {key: search[key] for key in ("samples", "tolerance")}
    best = hr.calibrate(problem, method, SOLVER, confidence=None, seed=run.seed, **accuracy)
    searches = [list(own) for _, own in groupby(best.trials, lambda trial: trial.search)]
    values = [max((t.solution.objective or 0.0 for t in own if t.passed), default=np.nan) for own in searches]
    # The first search is the plain robust counterpart, and no member of the population.
    history = values[1:]
    trials = [
        {
            "objective": trial.solution.objective,
            "probability": trial.estimate,
            "size": _each(trial.solution.size, groups)[0],
        }
        for trial in searches[int(np.nanargmax(values))]
    ]
    extras = {"history": history, "population": search["population"], "trials": json.dumps(trials)}
    extras |= {"sizes": _each(best.size, groups), "widths": _each(best.method.width, groups)}
    rows = [_row(run, hr.solve(problem, best.method), plan=run["plan"], **extras)]
    for k in range(1, run["replicates"]):
        method = hr.JointChance(weights={}, width=best.method.width)
        again = hr.calibrate(problem, method, SOLVER, confidence=None, seed=run.seed + k, **accuracy)
        rows.append(_row(run, hr.solve(problem, again.method), k, plan=run["plan"]))
    return pd.DataFrame(rows)


def _each(setting: Any, groups: list[str]) -> list[float]:
    return [float(setting[group] if isinstance(setting, Mapping) else setting or 0) for group in groups]
