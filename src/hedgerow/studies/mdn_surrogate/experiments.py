"""Sections 2.3 and 2.4."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import optimize

import hedgerow as hr
from hedgerow.methods.learnt.network_chance import OBJECTIVE_FLOOR
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.mdn_surrogate.models import CASES, HIGH, Case, illustration
from hedgerow.studies.mdn_surrogate.training import ensemble, table

COMPARED = {"confidence": 0.99, "weight": 50}
"""The settings of Table 2.1."""


def _row(solution: hr.Solution, case: Case, networks: dict[str, Any], **labels: Any) -> dict[str, Any]:
    """The design, its true outputs, and what each network says of it."""
    row = solution_row(solution, confidence=solution.method.confidence, weight=solution.method.weight, **labels)
    if not solution.status.has_decision:
        return row | {"feasible": False}
    design = solution.point[None]
    columns = {"true": case.simulate(design)[0]}
    for kind, network in networks.items():
        floors = [(OBJECTIVE_FLOOR, 1, 1)] * (kind == "density")
        spreads = network.predict_spread(design, *floors)[0]
        columns |= {f"{kind}_mean": network.predict(design)[0], f"{kind}_spread": spreads}
    row |= dict(zip(case.bounds, design[0], strict=True)) | {"feasible": bool(case.satisfied(columns["true"]))}
    if "ensemble" in networks:
        row["satisfied_percent"] = 100 * case.satisfied(networks["ensemble"].predict_members(design)).mean()
    return row | {
        f"{kind}_{n}": v for kind, values in columns.items() for n, v in zip(case.outputs, values, strict=True)
    }


def sweep(run: Run) -> pd.DataFrame:
    networks = {kind: hr.Network.load(run.path(f"{kind}-{run['case']}")) for kind in ("density", "ensemble")}
    return _swept(run, networks, whole=True)


def repeat(run: Run) -> pd.DataFrame:
    """The networks of another seed, at the settings that the claims need."""
    teacher = ensemble(run)
    student = teacher.distil(table(run, run["case"])[0], run["distilling_steps"])
    return _swept(run, {"density": student, "ensemble": teacher}, whole=False).assign(seed=run["number"])


def _swept(run: Run, networks: dict[str, Any], whole: bool) -> pd.DataFrame:
    name, solver = run["case"], hr.Solver(time_limit=run["time_limit"], gap=1e-4)
    case, confidences = CASES[name], [max(run["confidences"])] if name == "glycol" else run["confidences"]
    methods = [
        hr.NetworkChance(networks["density"], confidence=c, weight=w)
        for w in run["weights"]
        for c in confidences
        if whole or c in (min(confidences), max(confidences)) or (w == 1 and c >= HIGH)
    ]
    solutions = [("sweep", solution) for solution in hr.sweep(case.problem(), methods[0], methods, solver)]
    searches = {"search": COMPARED} if name == "illustration" else {}
    if name == "column":
        # With no distillation; and then with the risk divided between the two specifications.
        lowest = min((c for c in confidences if c >= HIGH), default=HIGH)
        searches = {
            "search": {"confidence": lowest, "weight": 1},
            "divided": {"confidence": (1 + lowest) / 2, "weight": 1},
        }
    for part, settings in searches.items():
        search = hr.EnsembleSearch(networks["ensemble"], **settings)  # type: ignore[arg-type]
        solutions.append((part, hr.solve(case.problem(), search, seed=run.seed)))
    if name == "glycol":
        free = hr.solve(case.problem(constrained=False), hr.NetworkChance(networks["density"]), solver)
        solutions.append(("free", free))
    return pd.DataFrame(_row(solution, case, networks, part=part) for part, solution in solutions)


def small(run: Run) -> pd.DataFrame:
    """Section 2.3.3. Every method meets the same small data sets. Each ensemble is also searched directly."""
    case, (designs, outputs), rng, rows = CASES["illustration"], table(run, "illustration"), run.rng("subsets"), []
    solver = hr.Solver(time_limit=run["time_limit"], gap=1e-4)
    for seed in rng.integers(2**31, size=run["replicates"]).tolist():
        own = rng.integers(len(designs), size=run["rows"])
        single = hr.Network(run["hidden"], run["steps"], seed).fit(designs[own], outputs[own])
        teacher = hr.Ensemble(run["members"], run["hidden"], run["steps"], seed).fit(designs[own], outputs[own])
        student = teacher.distil(designs[own])
        methods = {"single network": hr.NetworkChance(single, size=0)}
        for confidence, weight in run["settings"]:
            label = f"confidence {confidence:g}, weight {weight:g}"
            methods[label] = hr.NetworkChance(student, confidence=confidence, weight=weight)
        for name, method in methods.items():
            rows.append(_row(hr.solve(case.problem(), method, solver), case, {}, name=name, seed=seed))
            if method.network is student:
                search = hr.EnsembleSearch(teacher, confidence=method.confidence, weight=method.weight)
                found = hr.solve(case.problem(), search, seed=seed)
                rows[-1] |= dict(zip(("search_x", "search_y"), found.point if found.values else [], strict=False))
    return pd.DataFrame(rows)


def optima(run: Run) -> pd.DataFrame:
    """On the true functions: both optima of Eq. 2.10, the column's best design, and the published designs' outputs."""
    rows = [_exact("global", None, hr.Solver(starts=40, agree=40)), _exact("local", (-1, 1), hr.Solver(starts=1))]
    column = CASES["column"]

    def penalised(designs: np.ndarray) -> np.ndarray:
        outputs = column.simulate(designs.reshape(4, -1).T)
        return np.nan_to_num(outputs[:, 0] + 10 * (column.limits - outputs[:, 1:]).clip(0).sum(axis=1), nan=100)

    best = optimize.differential_evolution(
        penalised,
        list(column.bounds.values()),
        maxiter=run["generations"],
        popsize=40,
        tol=1e-4,
        rng=run.rng("column"),
        integrality=[False, False, True, True],
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    designs = {
        "best column": (column, best.x),
        "published column": (column, [2.355, 2.071, 14, 9]),
        "published glycol": (CASES["glycol"], [923.51, 321, 364.682]),
    }
    rows += [
        {"name": n, "design": list(x), "outputs": case.simulate(np.array([x]))[0]} for n, (case, x) in designs.items()
    ]
    return pd.DataFrame(rows)


def _exact(name: str, start: tuple[float, float] | None, solver: hr.Solver) -> dict[str, Any]:
    case, m = CASES["illustration"], pyo.ConcreteModel()
    m.design = pyo.Var(
        list(case.bounds), bounds=dict(case.bounds), initialize=start and dict(zip("xy", start, strict=True))
    )
    m.limit = pyo.Param([0, 1], mutable=True)
    objective, *rows = illustration(m.design["x"], m.design["y"], pyo.exp)
    m.meets = pyo.Constraint([0, 1], rule=lambda m, k: rows[k] <= m.limit[k])
    m.goal = pyo.Objective(expr=objective)
    design = hr.solve(hr.Problem(m, {"limit": [case.limits]}), hr.Nominal(), solver).point
    return {"name": name, "design": design, "outputs": case.simulate(design[None])[0]}
