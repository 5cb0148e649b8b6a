"""Eq. 3.11: the glycol plant, with noise on the measured conversion and purity."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from hedgerow.cases import glycol
from hedgerow.cases.quantile_curves import quantile_curves
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.quantile_network.two_networks import LEAST, NOISE, raw_quantiles, side_by_side


def _problem(reliability: float) -> hr.Problem:
    m = pyo.ConcreteModel("glycol")
    m.design = pyo.Var(list(glycol.BOUNDS), bounds=glycol.BOUNDS)
    m.output, m.noise = pyo.Param(glycol.OUTPUTS, mutable=True), pyo.Param(list(NOISE), mutable=True)
    m.meets = pyo.Constraint(list(NOISE), rule=lambda m, name: m.output[name] + m.noise[name] >= LEAST)
    m.product = pyo.Objective(expr=m.output["product"], sense=pyo.maximize)
    plant = hr.BlackBox(hr.Simulator(glycol.simulate, vectorised=True), at=m.design)
    return hr.Problem(m, {"output": plant, "noise": stats.norm(0, list(NOISE.values()))}, reliability)


def curves(run: Run) -> pd.DataFrame:
    return quantile_curves(run["samples"], run.rng("curves"))


def quantiles(run: Run) -> pd.DataFrame:
    problem, method = _problem(run["reliability"]), hr.QuantileChance(runs=run["runs"], draws=run["draws"])
    designs, targets = method.observe(problem, method.designs(problem, run.seed), run.seed)
    return pd.DataFrame({"design": designs.tolist(), "targets": targets.tolist()})


def network(run: Run) -> hr.Network:
    rows = run.results("quantiles")
    return hr.Network(run["hidden"], run["steps"], run.seed).fit(np.vstack(rows["design"]), np.vstack(rows["targets"]))


def solutions(run: Run) -> pd.DataFrame:
    """Ours: one network of the yield and a squashed quantile, solved once and calibrated; and the adaptive loop."""
    problem, solver = _problem(run["reliability"]), hr.Solver(time_limit=run["time_limit"], gap=1e-4)
    fitted = hr.QuantileChance(hr.Network.load(run.path(f"network-{run['reliability']:g}")))
    adaptive = hr.QuantileChance(hr.Network(run["hidden"], run["steps"]), runs=run["runs"], draws=run["draws"])
    found = {
        "one solve": hr.solve(problem, fitted.resized(0), solver),
        "calibrated": hr.calibrate(problem, fitted, solver, samples=run["samples"], tolerance=0.01, seed=run.seed),
        "adaptive": hr.adapt(problem, adaptive, solver, rounds=run["rounds"], samples=run["samples"], seed=run.seed),
    }
    return pd.DataFrame(_row(run, solution, name=name) for name, solution in found.items())


def source(run: Run) -> pd.DataFrame:
    return pd.DataFrame(row for seed in range(run["seeds"]) for row in _two_networks(run, seed))


def _two_networks(run: Run, seed: int) -> Iterator[dict[str, Any]]:
    """The source's procedure from one seed, which draws the designs, the noise and the networks' first weights."""
    levels, solver = run["reliabilities"], hr.Solver(time_limit=run["time_limit"], gap=1e-4)
    rng = run.rng(f"seed {seed}")
    designs = hr.QuantileChance(runs=run["runs"]).designs(_problem(levels[0]), int(rng.integers(2**31)))
    outputs = glycol.simulate(designs)
    product = hr.Network(run["hidden"], run["steps"], rng).fit(designs, outputs[:, 0])
    for level, values in zip(levels, raw_quantiles(outputs, levels, run["draws"], rng), strict=True):
        quantile = hr.Network(run["hidden"], run["steps"], rng).fit(designs, values)
        solution = hr.solve(_problem(level), hr.QuantileChance(side_by_side(quantile, product), size=0), solver)
        yield _row(run, solution, name="two networks", seed=seed, runs=run["runs"], feasible_runs=(values <= 0).sum())


def _row(run: Run, solution: hr.Solution, **labels: Any) -> dict[str, Any]:
    row = solution_row(solution, reliability=solution.problem.reliability, **labels)
    if not solution.status.has_decision:
        return row | dict.fromkeys([*glycol.BOUNDS, "true_product", "probability"], np.nan)
    check = hr.validate(solution, samples=run["samples"], seed=run.seed)
    row |= dict(zip(glycol.BOUNDS, solution.point, strict=True))
    return row | {"true_product": glycol.simulate(solution.point[None])[0, 0], "probability": check.estimate}
