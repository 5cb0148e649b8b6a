"""Sections 4.3 to 4.5: what modelling the correlation is worth, within one row and across rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import hedgerow as hr
from hedgerow.cases import product_mix
from hedgerow.cases.distributions import TruncatedNormal
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.correlated_sets import models

SHAPES = {"box": hr.Box, "ellipsoid": hr.Ellipsoid, "polyhedral": hr.Polyhedral}


def _trade_off(problem: hr.Problem, method: hr.Robust, run: Run, **labels: Any) -> Iterator[dict[str, Any]]:
    """The size that reaches the reliability, once for each replicate, and a sweep over sizes.

    All are measured on the same fresh samples.
    """
    outcomes = {problem.names: problem.uncertainty.scenarios(run["samples"], run.rng("outcomes"))}
    labels |= {"target": problem.reliability, "checks": run["samples"]}
    for k in range(run["replicates"]):
        best = hr.calibrate(problem, method, confidence=None, samples=run["samples"], seed=run.seed + k)
        yield solution_row(best, part="best", replicate=k, probability=hr.validate(best, outcomes).estimate, **labels)
    for solution in hr.sweep(problem, method, np.linspace(*run["sizes"])):
        yield solution_row(solution, part="sweep", probability=hr.validate(solution, outcomes).estimate, **labels)


def one_row(run: Run) -> pd.DataFrame:
    """Eq. 4.63: five sets, each shaped by four guesses at the covariance."""

    def covariance(between: float) -> np.ndarray:
        return np.diag(run["variances"]) + between * (1 - np.eye(2))

    mean, true = product_mix.USAGE[0], covariance(run["true_covariance"])
    unbounded, bounded = (
        hr.Problem(product_mix.model(), {("usage[1,1]", "usage[1,2]"): law}, run["reliability"])
        for law in (stats.multivariate_normal(mean, true), TruncatedNormal(mean, true, np.array(run["reach"])))
    )
    rows: list[dict[str, Any]] = []
    for between in run["modelled_covariances"]:
        labels = {"modelled": between, "exact": between == run["true_covariance"]}
        for name, kind in SHAPES.items():
            shape = kind(covariance=covariance(between))
            rows += _trade_off(unbounded, hr.Robust(shape), run, set=name, **labels)
            if name != "box":
                rows += _trade_off(bounded, hr.Robust(hr.Interval() & shape), run, set=f"interval + {name}", **labels)
    return pd.DataFrame(rows)


def production(run: Run) -> pd.DataFrame:
    """Section 4.4. The stand-in covariance is first-order autoregressive: a dear period tends to follow a dear one."""
    periods, deviation, reach = np.arange(len(models.COST)), run["deviation"] * models.COST, run["reach"] * models.COST
    covariance = np.outer(deviation, deviation) * run["persistence"] ** np.abs(periods[:, None] - periods)
    law = TruncatedNormal(models.COST, covariance, reach)
    problem = hr.Problem(models.production(), {"cost": law}, run["reliability"])
    shapes = {"correlated": hr.Polyhedral(covariance=covariance), "independent": hr.Polyhedral(scale=reach)}
    return pd.DataFrame(
        row
        for name, shape in shapes.items()
        for row in _trade_off(problem, hr.Robust(hr.Interval() & shape), run, set=name)
    )


def many_rows(run: Run) -> pd.DataFrame:
    """Section 4.5.2: one set for all rows against one for each."""

    def normal(mean: np.ndarray, deviation: np.ndarray, correlation: Any) -> Any:
        return stats.multivariate_normal(mean, np.outer(deviation, deviation) * correlation, allow_singular=True)

    problems = {
        case: hr.Problem(
            product_mix.model(), {"usage": normal(product_mix.USAGE.ravel(), np.sqrt(run["variances"]), matrix)}
        )
        for case, matrix in run["correlations"].items()
    }
    for case, between in {"independent demands": 0, "correlated demands": run["demand_correlation"]}.items():
        law = normal(models.DEMAND_MEAN, models.DEMAND_DEVIATION, [[1, between], [between, 1]])
        problems[case] = hr.Problem(models.covering(), {"demand": law})
    return pd.DataFrame(
        solution_row(solution, case=case, set=name, scope=scope)
        for case, problem in problems.items()
        for name, kind in SHAPES.items()
        for scope in ("global", "row-wise")
        for solution in hr.sweep(problem, hr.Robust(kind(), rowwise=scope == "row-wise"), np.linspace(*run["sizes"]))
    )
