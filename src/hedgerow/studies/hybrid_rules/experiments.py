"""Sections 2.3 and 2.5."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.assurance.foresight import least_cost
from hedgerow.cases import process_network as data
from hedgerow.pipeline.policies import policy_row
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.hybrid_rules import models

RATES = ["rate[1]", "rate[2]"]


def yields(run: Run) -> pd.DataFrame:
    """Fig. 2.4b: the corners of the yields' set, and random points inside it."""
    corners = np.array(
        [np.multiply(signs, point) for signs in product((1, -1), repeat=2) for point in ((1, 0.5), (0.5, 1))]
    )
    inner = run.rng("yields").dirichlet(np.full(len(corners), 0.3), run["inner_samples"]) @ corners
    table = pd.DataFrame(models.YIELDS * (1 + 0.1 * np.r_[corners, inner]), columns=RATES)
    return table.assign(corner=table.index < len(corners))


def example(run: Run) -> pd.DataFrame:
    problem = models.example()
    rules = {"hybrid1": hr.ScenarioTree(3), "hybrid2": hr.Hybrid(hr.Affine(), run.results("yields")[RATES])}
    rows = [policy_row(run, hr.solve(problem, rule), keep=True, method=name) for name, rule in rules.items()]
    return pd.DataFrame([_deterministic(problem), *rows])


def capacity(run: Run) -> pd.DataFrame:
    """A period's demand and price are low, nominal or high together."""
    problem, name = models.capacity(run["periods"], run["expansions"]), run["method"]
    if name == "deterministic":
        return pd.DataFrame([_deterministic(problem) | {"periods": run["periods"]}])
    tree = hr.ScenarioTree(3, together=True, continuous="nodes" if name == "hybrid1" else "affine")
    solution = hr.solve(problem, tree if name == "hybrid1" else hr.Hybrid(tree), hr.Solver(time_limit=run["seconds"]))
    return pd.DataFrame([policy_row(run, solution, keep=True, method=name, periods=run["periods"])])


def _deterministic(problem: hr.Problem) -> dict[str, Any]:
    variables = list(problem.model.component_data_objects(pyo.Var))
    integers = sum(variable.is_integer() for variable in variables)
    sizes = {"continuous": len(variables) - integers, "integer": integers, "rows": problem.model.nconstraints()}
    return solution_row(hr.solve(problem, hr.Nominal()), method="deterministic", **sizes)


def bound(run: Run) -> pd.DataFrame:
    """What no policy of Hybrid 1 can earn more than (Edmundson and Madansky).

    The best profit with foresight, at the least demand, is convex in the prices. So its mean is at most that over
    the corners of their box. Hybrid 2 can pass it, as its rows with binaries need not hold between the scenarios.
    """
    problem, periods = models.capacity(run["periods"], run["expansions"]), run["periods"]
    least = (1 - models.SPREAD) * data.DEMAND[:periods]
    outcomes = (
        np.r_[least, (1 + models.SPREAD * np.array(signs)) * data.SELLING[:periods], data.YIELDS]
        for signs in product((-1, 1), repeat=periods)
    )
    return pd.DataFrame({"profit": [-least_cost(problem, outcome, hr.Solver(gap=1e-3)) for outcome in outcomes]})
