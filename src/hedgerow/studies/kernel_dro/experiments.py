"""Sections 4.1.7, 4.1.8 and 4.2.3. Blending and the reactor are unscaled, so that the source's radii apply."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.cases import alkylation as alkylation_case
from hedgerow.cases import blending as blending_case
from hedgerow.cases import reactor as reactor_case
from hedgerow.pipeline.replicates import SOLVER, datasets, draw_datasets, replicate_rows, tuned_size
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run

KERNELS = {
    "gaussian": "gaussian",
    "laplacian": "laplacian",
    "quadratic": "rational_quadratic",
    "arccosine": "arc_cosine",
}
REACH = 2
"""Support points span this many standard deviations each side of the mean."""
TOLERANCES = (0.9, 10 / 9)


def samples(run: Run) -> pd.DataFrame:
    problems = {"blending": blending_case.problem(), "reactor": reactor_case.problem()}
    return draw_datasets(run, problems | {"alkylation": alkylation_case.problem(*TOLERANCES)})


def _methods(run: Run, case: str) -> Iterator[tuple[str, Any]]:
    """As in the source, all runs share one set of support points, laid out from one large dataset."""
    pilot = datasets(run, case, 10**6)[0]
    support = hr.Interval(*(pilot.mean(axis=0) + side * REACH * pilot.std(axis=0, ddof=1) for side in (-1, 1)))
    for name in run["methods"]:
        kernel, _, form = name.partition("/")
        if form:
            yield name, hr.Kernel(KERNELS[kernel], form=form, points=run["points"], support=support, scale=False)
        elif name == "saa":
            yield name, hr.SampleAverage()
        else:
            yield name, hr.Wasserstein(form="joint" if name == "wasserstein" else "bonferroni", scale=False)


def blending(run: Run) -> pd.DataFrame:
    problem, table = blending_case.problem(), []
    for name, method in _methods(run, "blending"):
        for rows in run["rows"]:
            tuned, radius = tuned_size(run, problem, method, rows), run["radii"][name][str(rows)]
            table += replicate_rows(run, "blending", problem, method, rows, [radius], name=name, **tuned)
    return pd.DataFrame(table)


def curves(run: Run) -> pd.DataFrame:
    problem, table = blending_case.problem(), []
    for name, method in _methods(run, "blending"):
        for along, counts, radii in [("rows", "many_rows", "few_radii"), ("size", "few_rows", "many_radii")]:
            for rows in run[counts]:
                table += replicate_rows(run, "blending", problem, method, rows, run[radii], name=name, along=along)
    return pd.DataFrame(table)


def reactor(run: Run) -> pd.DataFrame:
    problem, table = reactor_case.problem(), []
    for name, method in _methods(run, "reactor"):
        for rows in run["rows"]:
            radius, tuned = 0.0, {}
            if name != "saa":
                own = problem.changed(uncertain={problem.names: datasets(run, "reactor", rows)[0]})
                choice = hr.choose_size(
                    own, method, hr.KFold(run["folds"]), SOLVER, sizes=run["candidates"], seed=run["layout"]
                )
                radius = run["radii"][method.form][str(rows)]
                tuned = {"tuned_size": choice.size, "tuning_passed": choice.passed}
            table += replicate_rows(run, "reactor", problem, method, rows, [radius], name=name, **tuned)
    return pd.DataFrame(table)


def alkylation(run: Run) -> pd.DataFrame:
    problem, [name], table = alkylation_case.problem(*TOLERANCES), run["methods"], []
    support = hr.Interval(*np.transpose(run["support"]))
    method = hr.Kernel(KERNELS[name], points=run["points"], support=support, orders=tuple(run["orders"]))
    for rows in run["rows"]:
        tuned = tuned_size(run, problem, method, rows)
        table += replicate_rows(run, "alkylation", problem, method, rows, [tuned["tuned_size"]], name=name, **tuned)
    return pd.DataFrame(table)


def nominal(run: Run) -> pd.DataFrame:
    solution = hr.solve(reactor_case.problem(), hr.Nominal())
    reliability = hr.validate(solution, seed=run.seed).estimate
    return pd.DataFrame([solution_row(solution, reliability=reliability, **solution.values)])
