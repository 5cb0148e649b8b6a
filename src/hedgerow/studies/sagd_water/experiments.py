"""Section 6.3."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.stats import qmc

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


def _row(run: Run, solution: hr.Solution, **labels: Any) -> dict[str, Any]:
    checks = {
        name: hr.validate(solution, models.errors(rho), samples=run["checks"], seed=run.seed)
        for name, rho in CORRELATIONS.items()
    }
    rates = {name: [group.estimate for group in check.groups.values()] for name, check in checks.items()}
    shown = {"values": json.dumps(solution.values), "network": json.dumps(run["network"])}
    return solution_row(replace(solution, size=None), **labels, **rates, **shown)


def deterministic(run: Run) -> pd.DataFrame:
    return pd.DataFrame([_row(run, hr.solve(models.plan(run["network"], 0), hr.Nominal()), plan="deterministic")])


def tuned(run: Run) -> pd.DataFrame:
    """Differential evolution on the three widths, round a calibration of the three sizes."""
    problem, search = models.plan(run["network"], CORRELATIONS[run["plan"]]), run["search"]
    groups, history, found = [chance.name for chance in problem.chance_constraints], [], []

    def loss(widths: np.ndarray) -> float:
        method = hr.JointChance(width=dict(zip(groups, widths.tolist(), strict=True)), weights={})
        found.append(
            hr.calibrate(
                problem,
                method,
                SOLVER,
                confidence=None,
                samples=search["samples"],
                tolerance=search["tolerance"],
                seed=run.seed,
            )
        )
        history.append(found[-1].objective or 0.0)
        return -history[-1]

    rng, widest = run.rng("evolution"), search["widest"]
    first = widest * qmc.LatinHypercube(len(groups), rng=rng).random(search["population"])
    differential_evolution(
        loss, [(0, widest)] * len(groups), maxiter=search["generations"], init=first, polish=False, tol=0, rng=rng
    )
    best = found[int(np.argmax(history))]
    trials = [
        {
            "objective": trial.solution.objective,
            "probability": trial.estimate,
            "size": _sizes(trial.solution, groups)[0],
        }
        for trial in best.trials
    ]
    extras = {"history": history, "population": search["population"], "trials": json.dumps(trials)}
    extras |= {"sizes": _sizes(best, groups), "widths": list(best.method.width.values())}
    return pd.DataFrame([_row(run, hr.solve(problem, best.method), plan=run["plan"], **extras)])


def _sizes(solution: hr.Solution, groups: list[str]) -> list[float]:
    size = solution.size or 0.0
    return [float(size if isinstance(size, int | float) else size[group]) for group in groups]
