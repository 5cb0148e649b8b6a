"""Sections 2.3 and 2.5."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.assurance.foresight import least_cost, planned_for
from hedgerow.cases import process_network as data
from hedgerow.pipeline.policies import policy_row
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.hybrid_rules import models

RATES = ["rate[1]", "rate[2]"]
ROUGH, EXACT = hr.Solver(gap=1e-3), hr.Solver(gap=1e-5)
VARYING_PERIOD, SWING = 3, 10.0
"""The first period in which the source's expansion differs between paths, and a difference in kton that would show."""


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


def bounds(run: Run) -> pd.DataFrame:
    """What no policy of each hybrid can earn more than.

    The best profit with foresight, at the least demand, is convex in the prices. So its mean is at most that over
    the corners of their box (Edmundson and Madansky). Hybrid 2 can pass that, as its rows with binaries need not hold
    between the scenarios, and has a relaxation of its own.
    """
    periods, expansions = run["periods"], run["expansions"]
    problem, least = models.capacity(periods, expansions), (1 - models.SPREAD) * data.DEMAND[:periods]
    outcomes = (
        np.r_[least, (1 + models.SPREAD * np.array(signs)) * data.SELLING[:periods], data.YIELDS]
        for signs in product((-1, 1), repeat=periods)
    )
    first = np.mean([-least_cost(problem, outcome, ROUGH) for outcome in outcomes])
    second = hr.solve(models.nominal_binaries(periods, expansions), hr.Affine(), ROUGH).bound
    return pd.DataFrame({"method": ["hybrid1", "hybrid2"], "bound": [first, second]})


def known_paths(run: Run) -> pd.DataFrame:
    """The best plan for each of Fig. 2.9's paths, if it were known from the start."""
    problem, periods, plans = models.capacity(run["periods"], run["expansions"]), run["periods"], []
    for share in models.PATHS.values():
        level = 1 + models.SPREAD * (2 * share - 1)
        outcome = np.r_[level * data.DEMAND[:periods], level * data.SELLING[:periods], data.YIELDS]
        plans.append(planned_for(problem, outcome, EXACT).point)
    names = [variable.name for variable in problem.instance.variables]
    return pd.DataFrame(plans, columns=names).round(6).assign(path=list(models.PATHS))


def variation(run: Run) -> pd.DataFrame:
    """Trees that branch in one period alone are small enough to solve. The last is made to vary, as Fig. 2.9 does."""
    size, tree, rows = (run["periods"], run["expansions"]), hr.ScenarioTree(3, together=True), []
    for period in range(1, run["periods"] + 1):
        solution = hr.solve(models.capacity(*size, period), tree, EXACT)
        policy = solution.policy
        plans = policy.table(pd.DataFrame(np.linspace(policy.lower, policy.upper, 3), columns=policy.params))
        swing = np.ptp(plans.filter(like="added[").to_numpy(), axis=0).max()
        rows.append(solution_row(solution, period=period, forced=False, swing=swing))
    period = min(VARYING_PERIOD, run["periods"])
    solution = hr.solve(models.following(*size, period, SWING), tree, ROUGH)
    return pd.DataFrame([*rows, solution_row(solution, period=period, forced=True, swing=SWING)])
