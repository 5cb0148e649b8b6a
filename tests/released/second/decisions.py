"""A saved decision of each kind, and what a program can ask of it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr

HERE = Path(__file__).parent
NEEDS = pd.DataFrame(np.random.default_rng(0).uniform(4, 12, (40, 2)).round(2), columns=["need[1]", "need[2]"])
PATHS = pd.DataFrame([[5.0, 6], [5, 11], [9, 4], [9, 12]], columns=NEEDS.columns)
STAGES = {"observed": {"need": lambda t: t}, "decided": {"hired": lambda t: t}}


def fleet(uncertain=NEEDS, reliability=0.9, **arguments):
    """Own vans now, and hire more on each of two days."""
    m = pyo.ConcreteModel()
    m.need = pyo.Param([1, 2], mutable=True)
    m.own, m.hired = pyo.Var(bounds=(0, 30)), pyo.Var([1, 2], bounds=(0, 8))
    m.met = pyo.Constraint([1, 2], rule=lambda m, t: m.own + m.hired[t] >= m.need[t])
    m.yard = pyo.Constraint(expr=m.own <= 25)
    m.cost = pyo.Objective(expr=3 * m.own + 2 * m.hired[1] + 2.7 * m.hired[2])
    return hr.Problem(m, uncertain, reliability, **arguments)


def basin():
    m = pyo.ConcreteModel()
    m.need = pyo.Param([1, 2], mutable=True)
    m.area, m.depth = pyo.Var(bounds=(1, 60), initialize=9), pyo.Var(initialize=1)
    m.filled, m.brim = pyo.Constraint(expr=m.depth * m.area == m.need[1] + m.need[2]), pyo.Constraint(expr=m.depth <= 1)
    m.cost = pyo.Objective(expr=m.area)
    return hr.Problem(m, {"need": hr.Interval(4, 10)}, states=["depth"])


KINDS = {
    "plan": (lambda: fleet(groups={"first": hr.Group(["met[1]"], 0.95)}), hr.Robust(hr.Box(), size=1)),
    "worst": (lambda: fleet(objective="worst", recourse=["hired"]), hr.Scenario()),
    "recourse": (lambda: fleet(recourse=["hired"]), hr.Scenario()),
    "rule": (lambda: fleet({"need": stats.uniform(4, 8)}, **STAGES), hr.Lifted([8])),
    "tree": (lambda: fleet({"need": hr.Scenarios(PATHS, [0.1, 0.2, 0.3, 0.4])}, **STAGES), hr.Scenario()),
    "design": (basin, hr.Linearized()),
}


def answers(kind):
    """What the saved file gives, once it is loaded."""
    loaded = hr.load_decision(KINDS[kind][0](), HERE / f"{kind}.json")
    check = hr.validate(loaded, PATHS)
    found = {
        "status": loaded.status.value,
        "objective": loaded.objective,
        "values": loaded.values,
        "operated": hr.operate(loaded, PATHS)[list(loaded.values)].to_numpy().tolist(),
        "estimate": check.estimate,
        "groups": {name: group.estimate for name, group in check.groups.items() if name != "objective"},
    }
    if kind not in ("plan", "design"):
        found["policy"] = loaded.policy({"need[1]": 9, "need[2]": 12})
    return found
