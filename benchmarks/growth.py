"""Time and added memory at a usual size and at ten times it, for reading and for each family of methods."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from benchmarks.counterparts import instance, ours
from benchmarks.design import tanks
from benchmarks.measure import Task, measure, table
from benchmarks.models import packing
from hedgerow.methods.method import Method


def _solving(problem: hr.Problem, method: Method) -> Task:
    return lambda: hr.solve(problem, method).status.has_decision


def reading(rows: int, delimiter: str = ",", decimal: str = ".") -> Task:
    path, names = Path(tempfile.mkdtemp()) / "samples.csv", [f"demand[{k}]" for k in range(6)]
    atexit.register(shutil.rmtree, path.parent)
    for start in range(0, rows, 50_000):
        part = pd.DataFrame(np.random.default_rng(start).normal(100, 10, (50_000, 6)).round(4), columns=names)
        part.to_csv(path, sep=delimiter, decimal=decimal, index=False, header=not start, mode="a")
    return lambda: len(hr.read_table(path).numbers(names)) == rows


def reading_commas(rows: int) -> Task:
    return reading(rows, ";", ",")


def reading_smps(rows: int) -> Task:
    """A chain of stocks with ten periods, and an independent demand in each row."""
    stem, each = Path(tempfile.mkdtemp()) / "chain", range(rows)
    atexit.register(shutil.rmtree, stem.parent)
    columns = (f" c{k} cost 1 r{k} 1\n c{k} r{min(k + 1, rows)} -0.5" for k in each)
    files = {
        ".cor": ["NAME", "ROWS", " N cost", *(f" G r{k}" for k in range(rows + 1)), "COLUMNS", *columns],
        ".tim": ["TIME", "PERIODS", *(f" c{k} r{k} p{k}" for k in each[:: rows // 10])],
        ".sto": ["STOCH", "INDEP DISCRETE", *(f" RHS r{k} {v} 0.5" for k in each[rows // 10 :] for v in (1, 2))],
    }
    for suffix, lines in files.items():
        stem.with_suffix(suffix).write_text("\n".join([*lines, "ENDATA"]))
    return lambda: len(hr.read_smps(stem).names) == rows - rows // 10


def validating(rows: int) -> Task:
    solution = hr.solve(packing(2, 3), hr.Robust(size=1.5))
    outcomes = {"usage": packing(2, 3, rows).uncertain["usage"]}
    return lambda: hr.validate(solution, outcomes).samples == rows


def validating_tree(count: int) -> Task:
    """A stock is topped up once the first of two demands is seen."""
    m = pyo.ConcreteModel()
    m.first, m.second, m.stock = pyo.Param(mutable=True), pyo.Param(mutable=True), pyo.Var(bounds=(0, None))
    m.more = pyo.Var(bounds=(0, None))
    m.met, m.cost = (
        pyo.Constraint(expr=m.stock + m.more >= m.first + m.second),
        pyo.Objective(expr=m.stock + 2 * m.more),
    )
    demands = {("first", "second"): hr.Scenarios(np.random.default_rng(0).normal(50, 5, (count, 2)))}
    plan = hr.solve(hr.Problem(m, demands, observed={"first": 1}, decided={"more": 1}), hr.Scenario())
    return lambda: hr.validate(plan).certified


def calibrating(rows: int) -> Task:
    problem = packing(2, 3, rows)
    return lambda: hr.calibrate(problem.changed(), hr.Robust(hr.Ellipsoid())).status.has_decision


def robust(rows: int) -> Task:
    return _solving(packing(rows, 20), hr.Robust(hr.Budget(), size=3))


def joint_chance(rows: int) -> Task:
    return _solving(packing(rows, 20), hr.JointChance(size=1))


def wasserstein(samples: int) -> Task:
    return _solving(packing(2, 3, samples), hr.Wasserstein(size=0.01, norm=1))


def kernel(samples: int) -> Task:
    return _solving(packing(2, 3, samples), hr.Kernel(size=0.01))


def sinkhorn(samples: int) -> Task:
    return _solving(packing(2, 3, samples), hr.Sinkhorn(size=0.01))


def rules(periods: int) -> Task:
    data = instance("inventory_48")
    data |= {"periods": periods, "demand": data["demand"][:periods]}
    return lambda: ours.inventory(data).status.has_decision


def dependent(suppliers: int) -> Task:
    m, each = pyo.ConcreteModel(), range(suppliers)
    m.share, m.hire = pyo.Param(each, mutable=True), pyo.Var(each, within=pyo.Binary)
    m.order = pyo.Var(each, bounds=(0, 60))
    m.hired = pyo.Constraint(each, rule=lambda m, i: m.order[i] <= 60 * m.hire[i])
    m.served = pyo.Constraint(expr=sum(m.share[i] * m.order[i] for i in each) >= 20 * suppliers)
    m.cost = pyo.Objective(expr=sum((1 + i / suppliers) * m.order[i] + 8 * m.hire[i] for i in each))
    on_average = sum(m.hire[i] * m.share[i] for i in each) >= 0.9 * sum(m.hire.values())
    return _solving(hr.Problem(m, {"share": hr.DependentSet(0.7, 1, [on_average])}), hr.Robust())


def nonlinear(count: int) -> Task:
    return _solving(tanks(count), hr.Linearized(size=0.01))


def curve(points: int) -> Task:
    speeds = np.linspace(0, 3, points)[:, None]
    heats = (1 + speeds[:, 0] ** 2) * np.random.default_rng(0).lognormal(0, 0.1, points)
    m = pyo.ConcreteModel()
    m.speed, m.heat = pyo.Var([1, 2], bounds=(0, 3)), pyo.Param([1, 2], mutable=True)
    m.cooling = pyo.Constraint(expr=m.heat[1] + 2 * m.heat[2] <= 12)
    m.flow = pyo.Objective(expr=m.speed[1] + m.speed[2], sense=pyo.maximize)

    def fit_and_solve() -> bool:
        learnt = hr.Curve(hr.GaussianProcess(restarts=1).fit(speeds, heats), at=m.speed)
        return hr.solve(hr.Problem(m, {"heat": learnt}), hr.CurveChance(confidence=0.95)).status.has_decision

    return fit_and_solve


def network(runs: int) -> Task:
    m = pyo.ConcreteModel()
    m.x, m.stress = pyo.Var([1, 2], bounds=(-1, 1)), pyo.Param(mutable=True)
    m.strong, m.cost = pyo.Constraint(expr=m.stress <= 0.8), pyo.Objective(expr=m.x[1] + m.x[2])
    problem = hr.Problem(m, {"stress": hr.BlackBox(lambda design: np.hypot(*design), at=m.x)})
    return _solving(problem, hr.NetworkChance(hr.Ensemble(5, (16, 8), steps=500), runs=runs, confidence=0.9))


def control(horizon: int) -> Task:
    tank = hr.ControlProblem(
        step=lambda level, inflow, demand: 0.9 * level[0] + inflow[0] - demand[0],
        constraints=lambda level, inflow, demand: 0.5 - level[0],
        cost=lambda level, inflow, following: inflow[0],
        initial=[0.6],
        bounds=[(0, 0.6)],
        uncertain=[stats.norm(0.2, 0.04)],
        horizon=horizon,
        reliability=0.9,
    )
    return lambda: hr.plan_control(tank, hr.SampledControl()).status.has_decision


def rectification(streams: int) -> Task:
    """A random network with three biased sensors."""
    rng, flows = np.random.default_rng(1), dict[tuple[str, str], float]()
    while len(flows) < streams:
        route = ["", *map(str, np.sort(rng.choice(3 * streams // 10, 3, replace=False))), ""]
        amount = rng.uniform(5, 20)
        for pair in pairwise(route):
            flows[pair] = flows.get(pair, 0) + amount
    truth = pd.Series(flows.values(), index=[f"s{k}" for k in range(len(flows))])
    balances = pd.DataFrame(flows.keys(), columns=["from", "to"]).assign(stream=truth.index)
    readings = pd.DataFrame(rng.normal(truth, 0.02 * truth, (50, len(truth))), columns=truth.index)
    biased = rng.choice(truth.index, 3, replace=False).tolist()
    readings[biased] += 0.3 * truth[biased]
    return lambda: bool(hr.rectify(balances, readings).biases)


CASES: dict[str, tuple[Callable[[int], Task], int, str]] = {
    "Reading a CSV": (reading, 100_000, "rows"),
    "Reading decimal commas": (reading_commas, 100_000, "rows"),
    "Reading SMPS files": (reading_smps, 5000, "rows"),
    "Validating on a table": (validating, 100_000, "rows"),
    "Validating a scenario tree": (validating_tree, 2000, "scenarios"),
    "Calibrating an ellipsoid": (calibrating, 100_000, "rows"),
    "Budget set": (robust, 20, "constraints"),
    "Joint chance": (joint_chance, 5, "constraints"),
    "Wasserstein": (wasserstein, 1000, "samples"),
    "Kernel": (kernel, 30, "samples"),
    "Sinkhorn": (sinkhorn, 30, "samples"),
    "Affine rules": (rules, 4, "periods"),
    "Dependent sets": (dependent, 3, "binaries"),
    "Nonlinear design": (nonlinear, 3, "states"),
    "Learnt curve": (curve, 15, "points"),
    "Network": (network, 1000, "runs"),
    "Control": (control, 3, "steps"),
    "Rectification": (rectification, 20, "streams"),
}


def _rows() -> Iterator[list[object]]:
    for name, (prepare, size, unit) in CASES.items():
        usual, large = measure(prepare, size), measure(prepare, 10 * size, limit=60)
        if not (usual and usual.result and large and large.result):
            raise SystemExit(f"{name} gave no result.")
        times = [usual.seconds, large.seconds, large.seconds / usual.seconds]
        yield [name, f"{size:,} {unit}", *times, f"{usual.added:.0f} / {large.added:.0f}"]


def main() -> None:
    table(["Growth", "Usual size", "Seconds", "At ten times", "Ratio", "Added MB"], _rows())
