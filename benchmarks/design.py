"""Nonlinear robust design against PyROS. Both use Pounce, so both are local in the design and in the worst case."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pounce
import pyomo.environ as pyo
from pyomo.contrib import pyros

import hedgerow as hr
from benchmarks.measure import Task, agree, measure, table
from hedgerow.algorithms.nonlinear.domain import Domain
from hedgerow.studies.nonlinear_robust import models

CHECKS = 20_000
SIZE = 0.01
ONE_START = hr.Solver(starts=1)
"""As PyROS does."""
RATES = {"means": [0.9945, 0.5047, 0.3866, 0.3120], "deviation": 0.0122, "correlation": 0.5, "observations": 25}


def tanks(count: int = 3) -> hr.Problem:
    """Stirred tanks in series, with a second-order reaction, must leave at most a fifth of their feed."""
    m, stages = pyo.ConcreteModel(), range(count)
    m.rate, m.feed = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.volume = pyo.Var(stages, bounds=(0.01, 400), initialize=20 / count)
    m.left = pyo.Var(stages, bounds=(0, None), initialize=0.4)
    m.balance = pyo.Constraint(
        stages,
        rule=lambda m, k: m.feed * ((m.left[k - 1] if k else 1) - m.left[k]) == m.rate * m.volume[k] * m.left[k] ** 2,
    )
    m.quality = pyo.Constraint(expr=m.left[count - 1] <= 0.2)
    m.cost = pyo.Objective(expr=sum(m.volume.values()))
    return hr.Problem(m, {"rate": hr.Interval(4, 6), "feed": hr.Interval(8, 12)}, states=["left"])


PROBLEMS = {
    "Three tanks": tanks,
    "Three exchangers": models.exchangers,
    "Reactor and separator": partial(models.separator, "box", RATES),
}


def _judged(solution: hr.Solution) -> tuple[float | None, float]:
    return solution.objective, hr.validate(solution, samples=CHECKS).estimate


def ours(name: str) -> Task:
    return lambda: partial(_judged, hr.solve(PROBLEMS[name](), hr.Linearized(size=SIZE), ONE_START))


def with_pyros(name: str) -> Task:
    problem, quiet = PROBLEMS[name](), logging.getLogger("benchmarks.pyros")
    quiet.setLevel(logging.ERROR)
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    box, template = Domain(problem.uncertainty), hr.solve(problem, hr.Linearized(size=SIZE))
    solver = pyo.SolverFactory("asl", solver="pounce", executable=_pounce())

    def design() -> Task:
        model = problem.model.clone()
        params = [model.find_component(name) for name in problem.names]
        for param, value in zip(params, problem.uncertainty.mean.tolist(), strict=True):
            param.set_value(value)
        first = [v for v in model.component_objects(pyo.Var) if v.name not in problem.states]
        result = pyo.SolverFactory("pyros").solve(
            model, first, [], params, pyros.BoxSet(np.c_[box.lower, box.upper]), solver, solver,
            objective_focus=pyros.ObjectiveType.worst_case if problem.objective == "worst" else "nominal",
            bypass_global_separation=True, progress_logger=quiet,
        )  # fmt: skip
        return partial(_judged, _as_solution(template, model, result.final_objective_value))

    return design


def _as_solution(template: hr.Solution, model: Any, objective: float) -> hr.Solution:
    """PyROS's design, in a form that the same simulation can judge."""
    found = [model.find_component(name) for name in template.problem.variable_names]
    point = np.array([objective if variable is None else variable.value for variable in found])
    return replace(template, objective=objective, _point=point)


def _pounce() -> str:
    """The compiled program, as the script on the PATH would charge PyROS for starting Python at each call."""
    return str(next(path for path in Path(pounce.__file__).parent.rglob("pounce") if path.is_file()))


def _rows() -> Iterator[list[object]]:
    for name in PROBLEMS:
        first, second = measure(ours, name), measure(with_pyros, name)
        assert first and second
        agree(name, first.result[0], second.result[0], 2e-3)
        yield [
            name,
            first.seconds,
            second.seconds,
            second.seconds / first.seconds,
            f"{first.result[0]:.6g} / {second.result[0]:.6g}",
            f"{first.result[1]:.2%} / {second.result[1]:.2%}",
            f"{first.megabytes:.0f} / {second.megabytes:.0f}",
        ]


def main() -> None:
    table(["Design", "Hedgerow (s)", "PyROS (s)", "PyROS ÷ ours", "Cost", "Feasible", "Peak MB"], _rows())
