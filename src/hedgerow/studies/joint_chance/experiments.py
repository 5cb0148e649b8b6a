"""The chapter's four problems. Each returns one table, whose column `part` tells its experiments apart.

Like the source, calibrations tune to the point estimate. Every probability that a table reports is measured again on
fresh samples, or computed exactly. Exhibits show the first replicate of a calibration; the others give its error.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import hedgerow as hr
from hedgerow.cases import blending as blend
from hedgerow.cases import product_mix as mix
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.joint_chance import models


def _measured(solution: hr.Solution, run: Run, replicate: int = 0, **labels: Any) -> dict[str, Any]:
    check = hr.validate(solution, samples=run["samples"], seed=run.seed + replicate)
    return solution_row(solution, probability=check.estimate, replicate=replicate, **labels)


def _trials(calibration: hr.Calibration, **labels: Any) -> list[dict[str, Any]]:
    return [
        solution_row(
            trial.solution,
            probability=trial.estimate,
            passed=trial.passed,
            search=trial.search,
            width=trial.solution.method.width,
            **labels,
        )
        for trial in calibration.trials
        if not trial.certifying
    ]


def product_mix(run: Run) -> pd.DataFrame:
    """Example 1: each coefficient is uniform within 10% of its nominal value."""
    nominal = mix.USAGE.ravel()
    reach = nominal / 10
    problem = hr.Problem(mix.model(), {"usage": stats.uniform(nominal - reach, 2 * reach)}, run["reliability"])
    shapes = {
        "box": hr.Box(scale=reach),
        "ellipsoid": hr.Ellipsoid(scale=reach),
        "polyhedral": hr.Polyhedral(scale=reach),
        "interval + ellipsoid": hr.Interval() & hr.Ellipsoid(scale=reach),
        "interval + polyhedral": hr.Interval() & hr.Polyhedral(scale=reach),
    }
    rows = [
        _measured(solution, run, part="sweep", set=name)
        for name, shape in shapes.items()
        for solution in hr.sweep(problem, hr.JointChance(shape, width=0), np.linspace(*run["sizes"]))
    ]
    box = hr.JointChance(shapes["box"], width=0)
    rows += [
        _measured(solution, run, part="quoted", checks=run["samples"])
        for solution in hr.sweep(problem, box, run["quoted_sizes"])
    ]
    # This one is certified, as its objective is compared with the source's for an improvement.
    for k in range(run["replicates"]):
        best = hr.calibrate(problem, box, samples=run["samples"], bracket=tuple(run["bracket"]), seed=run.seed + k)
        rows += _trials(best, part="bisection") if k == 0 else []
        rows.append(_measured(best, run, k, part="best", passed=best.certificate and best.certificate.certified))
    return pd.DataFrame(rows).assign(target=run["reliability"])


def blending(run: Run) -> pd.DataFrame:
    """Example 2, with its parameters scaled to [-1, 1]."""
    problem = hr.Problem(blend.model(), {"content": blend.distribution()}, run["reliability"])
    box = hr.Box(scale=(blend.UPPER - blend.LOWER) / 2)

    def exact(solution: hr.Solution, **labels: Any) -> dict[str, Any]:
        probability = blend.probability(solution.values)
        first, second = solution.method.row_weights(problem)
        return solution_row(
            solution, probability=probability, width=solution.method.width, weight_1=first, weight_2=second, **labels
        )

    rows = [
        exact(solution, part="sweep")
        for width in run["widths"]
        for solution in hr.sweep(problem, hr.JointChance(box, width=width), np.linspace(*run["sizes"]))
    ]
    rows += [{"part": "analytic", "probability": p, "objective": blend.optimum(p)} for p in np.linspace(0.2, 1, 81)]
    for k, weights in enumerate([*run["weights"], None]):
        method = hr.JointChance(box, weights=weights, width_steps=run["width_steps"], weight_steps=run["weight_steps"])
        for own in range(run["replicates"] if weights else 1):
            best = hr.calibrate(problem, method, confidence=None, samples=run["samples"], seed=run.seed + own)
            rows.append(exact(best, part="given" if weights else "searched", replicate=own))
            rows += _trials(best, part="search") if k == own == 0 else []
    return pd.DataFrame(rows).assign(target=run["reliability"], optimum=blend.optimum(run["reliability"]))


def norm(run: Run) -> pd.DataFrame:
    """Section 3.5.1. The box is centred on zero, as the source does not centre its chi-square samples."""
    shape = (run["variables"], run["rows"])
    method = hr.JointChance(hr.Box(center=0, scale=1), width=run["width"], weights={})
    problems = [hr.Problem(models.norm(*shape), {"weight": stats.chi2(1)}, 1 - risk) for risk in run["risks"]]
    rows = []
    for k, (risk, problem) in product(range(run["replicates"]), zip(run["risks"], problems, strict=True)):
        best = hr.calibrate(problem, method, confidence=None, samples=run["samples"], seed=run.seed + k)
        rows.append(_measured(best, run, k, part="best", risk=risk, optimum=models.norm_optimum(1 - risk, *shape)))
    outcomes = {"weight": run.rng("sweep").chisquare(1, (run["samples"], shape[0] * shape[1]))}
    for solution in hr.sweep(problems[0], method, np.linspace(*run["sizes"])):
        rows.append(solution_row(solution, part="sweep", probability=hr.validate(solution, outcomes).estimate))
    for p in np.linspace(0.002, 0.9999, 200):
        rows.append({"part": "analytic", "probability": p, "objective": models.norm_optimum(p, *shape)})
    return pd.DataFrame(rows)


def transport(run: Run) -> pd.DataFrame:
    """Section 3.5.2."""
    model = models.transport(run.results("costs").to_numpy(), run["capacity"])
    demand = stats.norm(run["demand_mean"], np.sqrt(run["demand_variance"]))
    method = hr.JointChance(hr.Box(), weights={}, width_steps=run["width_steps"])
    rows = []
    for k, risk in product(range(run["replicates"]), run["risks"]):
        problem = hr.Problem(model, {"demand": demand}, 1 - risk)
        accuracy = {"confidence": run["confidence"], "samples": run["samples"], "seed": run.seed + k}
        best = hr.calibrate(problem, method, **accuracy)
        check = hr.validate(best, **accuracy)
        found = {"width": best.method.width, "probability": check.estimate, "lower": check.lower}
        rows.append(solution_row(best, risk=risk, replicate=k, **found))
    return pd.DataFrame(rows)
