"""mpi-sppy's progressive hedging on HiGHS, in one process. It is a rival only if mpi-sppy is installed."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr
from benchmarks.measure import Task

OPTIONS = {
    "solver_name": "appsi_highs",
    "PHIterLimit": 1000,
    "defaultPHrho": 1.0,
    "convthresh": 1e-3,
    "verbose": False,
    "display_progress": False,
    # HiGHS takes no quadratic objective with integers.
    "linearize_proximal_terms": True,
    "linearize_binary_proximal_terms": True,
}


def hedged(problem: hr.Problem) -> Task:
    """Until the scenarios agree on a plan, with each penalty in proportion to its variable's cost. That proves no gap.

    The scenarios' models are built before the clock starts. Returns the mean cost.
    """
    from mpisppy.opt.ph import PH
    from mpisppy.utils.sputils import attach_root_node

    known, instance, cost = problem.uncertainty, problem.instance, problem.reading.cost
    assert cost is not None
    first = np.flatnonzero(~problem.timing.adapts)
    prices = np.abs(cost.at(known.mean)[0].toarray()[0][first])
    models = {}
    for k, (outcome, weight) in enumerate(zip(*known.weighted(known.rows or 0, np.random.default_rng(0)), strict=True)):
        model = instance.model.clone(copies := {})
        for param, value in zip(instance.params, outcome, strict=True):
            copies[id(param)].set_value(float(value))
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        attach_root_node(model, objective.expr, [copies[id(instance.variables[j])] for j in first])
        model._mpisppy_probability = float(weight)
        models[f"scenario{k}"] = model

    def penalties(model: Any) -> list[tuple[int, float]]:
        plan = model._mpisppy_node_list[0].nonant_vardata_list
        return [(id(variable), max(price, 1.0)) for variable, price in zip(plan, prices, strict=True)]

    def run() -> float:
        hedging = PH(dict(OPTIONS), list(models), models.__getitem__, rho_setter=penalties)
        return float(hedging.ph_main()[1])

    return run
