"""Eq. 3.11: the glycol plant, with noise on the measured conversion and purity."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from hedgerow.cases import glycol
from hedgerow.cases.quantile_curves import quantile_curves
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run

NOISE = {"conversion": 0.03, "purity": 0.015}
LEAST = 0.5


def _problem(run: Run) -> hr.Problem:
    m = pyo.ConcreteModel("glycol")
    m.design = pyo.Var(list(glycol.BOUNDS), bounds=glycol.BOUNDS)
    m.output, m.noise = pyo.Param(glycol.OUTPUTS, mutable=True), pyo.Param(list(NOISE), mutable=True)
    m.meets = pyo.Constraint(list(NOISE), rule=lambda m, name: m.output[name] + m.noise[name] >= LEAST)
    m.product = pyo.Objective(expr=m.output["product"], sense=pyo.maximize)
    plant = hr.BlackBox(hr.Simulator(glycol.simulate, vectorised=True), at=m.design)
    return hr.Problem(m, {"output": plant, "noise": stats.norm(0, list(NOISE.values()))}, run["reliability"])


def curves(run: Run) -> pd.DataFrame:
    return quantile_curves(run["samples"], run.rng("curves"))


def quantiles(run: Run) -> pd.DataFrame:
    problem, method = _problem(run), hr.QuantileChance(runs=run["runs"], draws=run["draws"])
    designs, targets = method.observe(problem, method.designs(problem, run.seed), run.seed)
    return pd.DataFrame({"design": designs.tolist(), "targets": targets.tolist()})


def network(run: Run) -> hr.Network:
    rows = run.results("quantiles")
    return hr.Network(run["hidden"], run["steps"], run.seed).fit(np.vstack(rows["design"]), np.vstack(rows["targets"]))


def solutions(run: Run) -> pd.DataFrame:
    """The source's one solve; the same network with a calibrated margin; and the adaptive loop."""
    problem, solver = _problem(run), hr.Solver(time_limit=run["time_limit"], gap=1e-4)
    fitted = hr.QuantileChance(hr.Network.load(run.path(f"network-{run['reliability']:g}")))
    adaptive = hr.QuantileChance(hr.Network(run["hidden"], run["steps"]), runs=run["runs"], draws=run["draws"])
    found = {
        "one solve": hr.solve(problem, fitted.resized(0), solver),
        "calibrated": hr.calibrate(problem, fitted, solver, samples=run["samples"], tolerance=0.01, seed=run.seed),
        "adaptive": hr.adapt(problem, adaptive, solver, rounds=run["rounds"], samples=run["samples"], seed=run.seed),
    }
    rows = [solution_row(solution, reliability=run["reliability"], name=name) for name, solution in found.items()]
    for row, solution in zip(rows, found.values(), strict=True):
        if solution.status.has_decision:
            check = hr.validate(solution, samples=run["samples"], seed=run.seed)
            row |= dict(zip(glycol.BOUNDS, solution.point, strict=True))
            row |= {"true_product": glycol.simulate(solution.point[None])[0, 0], "probability": check.estimate}
    return pd.DataFrame(rows)
