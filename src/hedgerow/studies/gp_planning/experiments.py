"""Eq. 22: the largest profit that a plan earns with a given confidence."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.pipeline.rows import global_check, solution_row
from hedgerow.pipeline.run import Run

OWN_SAMPLES = 200_000


def _problems(run: Run) -> Iterator[tuple[hr.Problem, hr.GaussianProcess, dict[str, Any]]]:
    curves = run.results("curves")
    for curve in curves[(curves["kind"] == run["kind"]) & curves["seed"].isin(run["seeds"])].itertuples():
        prices = hr.GaussianProcess.from_json(curve.model)
        for periods in run["periods"]:
            m = pyo.ConcreteModel("planning")
            m.make = pyo.Var(range(periods), bounds=(0, run["most_production"]))
            m.price = pyo.Param(range(periods), mutable=True)
            m.profit = pyo.Objective(
                expr=sum((m.price[t] - run["costs"][t]) * m.make[t] for t in m.make), sense=pyo.maximize
            )
            labels = {"kind": curve.kind, "seed": curve.seed, "noise": curve.noise, "periods": periods}
            yield hr.Problem(m, {"price": hr.Curve(prices, at=m.make)}, objective="quantile"), prices, labels


def _row(solution: hr.Solution, run: Run, own: bool = False, **labels: Any) -> dict[str, Any]:
    """With `own`, also how often the plan holds under the process's own distribution, on fresh samples."""
    believed = hr.validate(solution, samples=OWN_SAMPLES, seed=run.seed).estimate if own else None
    amounts = list(solution.values.values())
    return solution_row(solution, amounts=amounts, believed=believed, **global_check(solution), **labels)


def skew(prices: hr.GaussianProcess, amounts: np.ndarray) -> float:
    """Kelly's skewness of the prices at these amounts, from their deciles, weighted by the amounts."""
    low, median, high = prices.predict_quantiles(amounts[:, None], [0.1, 0.5, 0.9]) @ amounts
    return float((high + low - 2 * median) / (high - low)) if high > low else 0.0


def _solver(run: Run) -> hr.Solver:
    return hr.Solver(starts=run["starts"], agree=run["agree"], seed=run.seed)


def plans(run: Run) -> pd.DataFrame:
    """The a priori sizes: Eq. 4 for standard processes, and Eq. 13 for warped ones."""
    rows, confidences = [], np.linspace(*run["confidences"]).tolist()
    methods = [hr.CurveChance(confidence=confidence, tolerance=run["tolerance"]) for confidence in confidences]
    for problem, prices, labels in _problems(run):
        for solution in hr.sweep(problem, methods[0], methods, _solver(run)):
            rows.append(_row(solution, run, part="a priori", confidence=solution.method.confidence, **labels))
        if run["kind"] == "warped":
            row = _row(hr.solve(problem, hr.Nominal(), _solver(run)), run, own=True, part="nominal", **labels)
            rows.append(row | {"skew": skew(prices, np.array(row["amounts"]))})
    return pd.DataFrame(rows)


def tuned(run: Run) -> pd.DataFrame:
    """Algorithm 2, beside the a priori plan for the same target. Each of its solves starts from the last plan."""
    rows, method = [], hr.CurveChance(tolerance=run["tolerance"])
    for problem, _, labels in _problems(run):
        guarded = [hr.CurveChance(confidence=target, tolerance=run["tolerance"]) for target in run["targets"]]
        for target, prior in zip(run["targets"], hr.sweep(problem, method, guarded, _solver(run)), strict=True):
            best = hr.calibrate(
                problem.changed(reliability=target),
                method,
                hr.Solver(starts=run["starts"], agree=1, seed=run.seed),
                confidence=None,
                samples=run["samples"],
                tolerance=run["precision"],
                seed=run.seed,
            )
            rows.append(_row(best, run, own=True, part="tuned", confidence=target, a_priori=prior.objective, **labels))
            rows[-1]["believed_error"] = math.sqrt(target * (1 - target) * (1 / run["samples"] + 1 / OWN_SAMPLES))
    return pd.DataFrame(rows)
