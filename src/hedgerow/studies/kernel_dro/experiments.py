"""Sections 4.1.7, 4.1.8 and 4.2.3. Blending and the reactor are unscaled, so that the source's radii apply."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.cases import alkylation as alkylation_case
from hedgerow.cases import blending as blending_case
from hedgerow.cases import reactor as reactor_case
from hedgerow.pipeline.replicates import Replicates, datasets, draw_datasets
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.pipeline.tuned import Rows, bisected
from hedgerow.studies.kernel_dro.layouts import Laid, supports

KERNELS = {
    "gaussian": "gaussian",
    "laplacian": "laplacian",
    "quadratic": "rational_quadratic",
    "arccosine": "arc_cosine",
}
RADII = (0.0001, 0.1)
"""The range in which the source tunes by repetition."""
TOLERANCES = (0.9, 10 / 9)


def samples(run: Run) -> pd.DataFrame:
    problems = {"blending": blending_case.problem(), "reactor": reactor_case.problem()}
    return draw_datasets(run, problems | {"alkylation": alkylation_case.problem(*TOLERANCES)})


def _method(run: Run, name: str, problem: hr.Problem, sets: list[np.ndarray]) -> Any:
    kernel, _, form = name.partition("/")
    if form:
        laid = supports(run, problem.uncertainty, sets)
        return Laid(KERNELS[kernel], form=form, points=run["points"], scale=False, supports=laid)  # type: ignore[arg-type]
    if kernel in KERNELS:
        laid = supports(run, problem.uncertainty, sets, run["support"])
        return Laid(KERNELS[kernel], points=run["points"], orders=tuple(run["orders"]), supports=laid)
    if name == "saa":
        return hr.SampleAverage()
    return hr.Wasserstein(form="joint" if name == "wasserstein" else "bonferroni", scale=False)


def _cells(run: Run, case: str, problem: hr.Problem, counts: list[int]) -> Iterator[tuple[str, Any, Any, Replicates]]:
    """For each method and number of samples: its name, the datasets, the method and its model."""
    for rows in counts:
        sets = datasets(run, case, rows, run["datasets"])
        for name in run["methods"]:
            method = _method(run, name, problem, sets)
            yield name, sets, method, Replicates(run, problem, method, sets, name=name)


def _tuning(run: Run, method: Any, model: Replicates, count: int) -> Rows:
    return bisected(lambda size: model.rows(method.resized(size), count, part="tuning"), *RADII, run["halvings"])


def blending(run: Run) -> pd.DataFrame:
    table = []
    for name, sets, method, model in _cells(run, "blending", blending_case.problem(), run["rows"]):
        table += model.rows(method.resized(run["radii"][name][str(len(sets[0]))]), run["replicates"], part="source")
        table += _tuning(run, method, model, run["tuning_replicates"])
    return _with_layouts(run, table)


def curves(run: Run) -> pd.DataFrame:
    problem, table = blending_case.problem(), []
    for along, counts, radii in [("rows", "many_rows", "few_radii"), ("size", "few_rows", "many_radii")]:
        for _, _, method, model in _cells(run, "blending", problem, run[counts]):
            table += [row for size in run[radii] for row in model.rows(method.resized(size), along=along)]
    return pd.DataFrame(table)


def reactor(run: Run) -> pd.DataFrame:
    table = []
    for name, sets, method, model in _cells(run, "reactor", reactor_case.problem(), run["rows"]):
        if name == "saa":
            table += model.rows(method.resized(0), part="source")
            continue
        table += model.rows(
            method.resized(run["radii"][method.form][str(len(sets[0]))]), run["replicates"], part="source"
        )
        table += _tuning(run, method, model, run["tuning_replicates"])
        for number, samples in enumerate(sets[: run["folded"]]):
            table += _folds(run, method, model, samples, name=name, replicate=number, part="folds")
    return _with_layouts(run, table)


def _folds(run: Run, method: Any, model: Replicates, samples: np.ndarray, **labels: Any) -> Rows:
    """The k-fold tuning of Section 4.1.8. Each row's reliability is that on its held-out samples."""
    table, held = [], len(samples) // run["folds"]
    for fold in range(run["folds"]):
        checked, fitted = np.split(np.roll(samples, -fold * held, axis=0), [held])
        for size in run["candidates"]:
            solution, reliability = model.solve(fitted, method.resized(size)), 0.0
            if solution.status.has_decision:
                reliability = hr.validate(solution, {solution.problem.names: checked}, confidence=None).estimate
            table.append(solution_row(solution, rows=len(samples), reliability=reliability, feasible=False, **labels))
    return table


def alkylation(run: Run) -> pd.DataFrame:
    cells = _cells(run, "alkylation", alkylation_case.problem(*TOLERANCES), run["rows"])
    return _with_layouts(
        run, [row for _, sets, method, model in cells for row in _tuning(run, method, model, len(sets))]
    )


def _with_layouts(run: Run, rows: Rows) -> pd.DataFrame:
    return pd.DataFrame(rows).assign(layout=lambda table: table["replicate"] % run["layouts"])


def nominal(run: Run) -> pd.DataFrame:
    solution = hr.solve(reactor_case.problem(), hr.Nominal())
    check = hr.validate(solution, seed=run.seed)
    return pd.DataFrame([solution_row(solution, reliability=check.estimate, checks=check.samples, **solution.values)])
