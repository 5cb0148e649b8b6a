"""Sections 4.1.7, 4.1.8 and 4.2.3. Blending and the reactor are unscaled, so that the source's radii apply."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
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
from hedgerow.randomness import stream

KERNELS = {
    "gaussian": "gaussian",
    "laplacian": "laplacian",
    "quadratic": "rational_quadratic",
    "arccosine": "arc_cosine",
}
PILOT, REACH = 80, 2
"""Support points span this many standard deviations each side of the mean."""
TOLERANCES = (0.9, 10 / 9)


def samples(run: Run) -> pd.DataFrame:
    problems = {"blending": blending_case.problem(), "reactor": reactor_case.problem()}
    return draw_datasets(run, problems | {"alkylation": alkylation_case.problem(*TOLERANCES)})


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaid(hr.Kernel):
    """Support points as the source lays them, from a pilot of 80 draws, but afresh for each set of samples.

    The source has one layout and does not print it. At a large radius the outermost support point alone sets the
    design, so one layout of ours would only be another single draw.
    """

    truth: Any

    def expansion(self, samples: np.ndarray, problem: hr.Problem, seed: int) -> np.ndarray:
        rng = stream(seed, samples[0].tobytes().hex())
        places = rng.permuted(np.tile(np.linspace(-1, 1, self.points)[:, None], samples.shape[1]), axis=0)
        pilot = self.truth.scenarios(PILOT, rng)
        return np.vstack([samples, pilot.mean(axis=0) + REACH * pilot.std(axis=0, ddof=1) * places])


def _methods(run: Run, problem: hr.Problem) -> Iterator[tuple[str, Any]]:
    for name in run["methods"]:
        kernel, _, form = name.partition("/")
        if form:
            yield name, Relaid(KERNELS[kernel], form=form, points=run["points"], scale=False, truth=problem.uncertainty)
        elif name == "saa":
            yield name, hr.SampleAverage()
        else:
            yield name, hr.Wasserstein(form="joint" if name == "wasserstein" else "bonferroni", scale=False)


def blending(run: Run) -> pd.DataFrame:
    problem, table = blending_case.problem(), []
    for name, method in _methods(run, problem):
        for rows in run["rows"]:
            tuned, radius = tuned_size(run, problem, method, rows), run["radii"][name][str(rows)]
            table += replicate_rows(run, "blending", problem, method, rows, [radius], name=name, **tuned)
    return pd.DataFrame(table)


def curves(run: Run) -> pd.DataFrame:
    problem, table = blending_case.problem(), []
    for name, method in _methods(run, problem):
        for along, counts, radii in [("rows", "many_rows", "few_radii"), ("size", "few_rows", "many_radii")]:
            for rows in run[counts]:
                table += replicate_rows(run, "blending", problem, method, rows, run[radii], name=name, along=along)
    return pd.DataFrame(table)


def reactor(run: Run) -> pd.DataFrame:
    problem, table = reactor_case.problem(), []
    for name, method in _methods(run, problem):
        for rows in run["rows"]:
            radius, tuned = 0.0, {}
            if name != "saa":
                own = problem.changed(uncertain={problem.names: datasets(run, "reactor", rows)[0]})
                choice = hr.choose_size(
                    own, method, hr.KFold(run["folds"]), SOLVER, sizes=run["candidates"], seed=run["layout"]
                )
                radius = run["radii"][method.form][str(rows)]
                tuned = {"tuned_size": choice.size, "tuning_passed": choice.passed}
                scheme = hr.Repetition(rows, run["tuning_replicates"], samples=run["checks"])
                repeated = hr.choose_size(problem, method, scheme, SOLVER, tolerance=0.3, seed=run["layout"])
                tuned |= {f"repeated_{key}": value for key, value in asdict(repeated).items()}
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
