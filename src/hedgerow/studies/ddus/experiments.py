"""Tables 1 and 2, and the sets that Figs. 1 and 2 show."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

import hedgerow as hr
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.ddus.models import CASES


def outcomes(run: Run) -> pd.DataFrame:
    """The corners of the unit cube, with the least number of investments at which Eq. 6 admits each."""
    corners = pd.DataFrame(product((0, 1), repeat=3), columns=["p1", "p2", "p3"])
    return corners.assign(investments=corners.sum(axis=1))


def case(run: Run) -> pd.DataFrame:
    name, solver = run["case"], hr.Solver(time_limit=run["seconds"])
    levels = [("none", "deterministic", (0.0, 0.0))]
    levels += [(level, kind, pair) for level, pair in run["levels"].items() for kind in ("ddus", "static")]
    rows = []
    for level, kind, (size, shape) in levels:
        model, names, outcomes = CASES[name](run["data"], size, shape, kind == "static")
        solution = hr.solve(hr.Problem(model, {names: outcomes}, objective="worst"), hr.Robust(), solver)
        sizes = {key: solution.details[key] for key in ("integer", "continuous", "rows", "rounds", "widenings")}
        check = _searched(solution, outcomes)
        rows.append(solution_row(solution, case=name, level=level, set=kind, **sizes, **check))
    return pd.DataFrame(rows)


def _searched(solution: hr.Solution, outcomes: hr.DependentSet) -> dict[str, float]:
    """With the decisions fixed, Pyomo maximises each uncertain row over the set's own expressions."""
    model, names = solution.problem.model, solution.problem.names
    solution.load()
    adversary = pyo.ConcreteModel()
    ends = dict(
        zip(names, np.broadcast_to(np.transpose([outcomes.lower, outcomes.upper]), (len(names), 2)), strict=True)
    )
    adversary.u = pyo.Var(
        names, within=pyo.Binary if outcomes.binary else pyo.Reals, bounds=lambda _, n: tuple(ends[n])
    )
    swap: dict[int, Any] = {id(model.find_component(name)): adversary.u[name] for name in names}
    swap |= {id(variable): variable.value for variable in model.component_data_objects(pyo.Var)}
    adversary.rows = pyo.ConstraintList()
    for row in outcomes.rows:
        adversary.rows.add(replace_expressions(row.args[0] - row.args[1], swap) + 0 * adversary.u[names[0]] <= 0)

    def largest(expression: Any) -> float:
        expression = replace_expressions(expression, swap)
        if pyo.is_constant(expression):
            return float(pyo.value(expression))
        adversary.del_component("goal")
        adversary.goal = pyo.Objective(expr=expression, sense=pyo.maximize)
        pyo.SolverFactory("highs").solve(adversary, options={"mip_rel_gap": 0})
        return float(pyo.value(adversary.goal))

    uncertain = [model.find_component(row.name).expr for row in solution.problem.rows if row.name != "objective"]
    violation = max((largest(row.args[0] - row.args[1]) for row in uncertain), default=0.0)
    return {"violation": violation, "searched": -largest(-next(model.component_data_objects(pyo.Objective)).expr)}
