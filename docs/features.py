"""Write features.md by offering small problems to every method: `python docs/features.py`.

A method takes a problem if it raises no objection, and an algorithm accepts and builds its formulation.
"""

import itertools
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.methods.prepared import prepare
from hedgerow.methods.registry import METHODS

PAGE = Path(__file__).with_name("features.md")
FEATURES = {
    "Plain": "The decision is fixed beforehand, the model is linear, and the Params come as a table.",
    "Integers": "Some here-and-now variables are integer.",
    "SOS": "The model has a special ordered set.",
    "Nonlinear": "A constraint is nonlinear in the variables.",
    "Not affine": "A constraint is nonlinear in the uncertain Params.",
    "Groups": "Some constraints have a reliability of their own, by `groups=`.",
    "Hard": "An uncertain constraint may never give way, by `hard=`.",
    "Worst": 'The objective is the `"worst"` case.',
    "Quantile": 'The objective is a `"quantile"`, or value at risk.',
    "CVaR": 'The objective is the `"cvar"`, or a mix of measures.',
    "Set only": "The Params have an uncertainty set, and no probabilities.",
    "Scenarios": "The outcomes are listed with their probabilities.",
    "Recourse": "Some variables wait for the whole outcome.",
    "Stages": "Variables are decided in more than two stages.",
    "States": "Equalities settle some variables for each outcome.",
}
RIVALS = [{"Worst", "Quantile", "CVaR"}, {"Set only", "Scenarios"}, {"Recourse", "Stages"}]
"""A problem has at most one feature of each of these."""
LEARNT = ("curve", "network", "ensemble-search", "quantile-network")
NAMES = [name for name in METHODS if name not in ("nominal", *LEARNT)]
TEXT = """# Which features combine

This page is generated from what the methods and their algorithms accept, by offering each a small problem.
A method that does not take a problem refuses it with a reason, and never drops a part of it.
A larger model may still meet a limit that its method's page states.

| Feature | Meaning |
|---|---|
{features}

## What each method takes

{methods}

A method that does not take the plain problem was offered each feature in a problem with stages.
`nominal` is left out, as it plans for one outcome. So are the methods for [Gaussian processes](methods/curves.md) and
[networks](methods/networks.md), which take a fixed plan.

## Two features at once

Each cell names the first method in the table above, other than `static`, that takes both features.
A dash means that none does, and an empty cell that the two exclude each other.

{pairs}
"""


def problem_with(*features: str) -> hr.Problem:
    m, has, options = pyo.ConcreteModel(), set(features).__contains__, dict[str, Any]()
    m.u = pyo.Param([1, 2], mutable=True, initialize=5)
    m.x = pyo.Var([1, 2], bounds=(0, 50), within=pyo.Integers if has("Integers") else pyo.Reals, initialize=9)
    m.y, m.state = pyo.Var([1, 2], bounds=(0, 5), initialize=1), pyo.Var(bounds=(0, 99), initialize=1)
    m.need = pyo.Constraint([1, 2], rule=lambda m, t: m.x[t] + m.y[t] >= m.u[t])
    m.cost = pyo.Objective(expr=m.u[1] * m.x[1] + m.x[2] + 9 * m.y[1] + 9 * m.y[2] + m.state)
    if has("SOS"):
        m.choice = pyo.SOSConstraint(var=m.x, sos=2)
    if has("Nonlinear"):
        m.curved = pyo.Constraint(expr=m.x[1] * m.x[2] + m.y[2] >= m.u[1])
    if has("Not affine"):
        m.product = pyo.Constraint(expr=m.x[1] + m.y[2] >= m.u[1] * m.u[2] / 5)
    if has("States"):
        m.balance, options["states"] = pyo.Constraint(expr=m.state == m.x[1] + m.u[1]), ["state"]
    options |= {"groups": {"key": hr.Group("need[1]", 0.9)}} if has("Groups") else {}
    options |= {"hard": ["need[2]"]} if has("Hard") else {}
    options |= {"objective": next((kind.lower() for kind in RIVALS[0] if has(kind)), "expectation")}
    options |= {"recourse": ["y"]} if has("Recourse") else {}
    options |= {"observed": {"u": lambda t: t}, "decided": {"y": lambda t: t}} if has("Stages") else {}
    known: Any = np.random.default_rng(0).uniform(4, 6, (12, 2))
    known = hr.Scenarios([[4, 4], [4, 6], [6, 5]], [0.2, 0.3, 0.5]) if has("Scenarios") else known
    return hr.Problem(m, {"u": hr.Interval(4, 6) if has("Set only") else known}, 0.8, **options)


def takes(name: str, problem: hr.Problem | None) -> bool:
    if problem is None:
        return False
    try:
        prepared = prepare(problem, METHODS[name])
        # A decision rule reads the model only when it is solved.
        return prepared.algorithm.formulation.rule is None or bool(prepared.solve(METHODS[name]))
    except hr.HedgerowError:
        return False


def _stated(*features: str) -> hr.Problem | None:
    try:
        return problem_with(*features)
    except hr.HedgerowError:
        return None


def _table(corner: str, columns: list[str], rows: dict[str, list[str]]) -> str:
    lines = [[corner, *columns], ["---"] * (len(columns) + 1), *([name, *cells] for name, cells in rows.items())]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def page() -> str:
    with warnings.catch_warnings(action="ignore", category=hr.HedgerowWarning):
        problems = {feature: problem_with(feature) for feature in FEATURES}
        taken = {name: [takes(name, problem) for problem in problems.values()] for name in NAMES}
        for name in [name for name, row in taken.items() if not row[0]]:
            staged = [own not in ("Plain", *RIVALS[2]) and takes(name, _stated(own, "Stages")) for own in FEATURES]
            taken[name] = [alone or own for alone, own in zip(taken[name], staged, strict=True)]
        others, pairs = list(FEATURES)[1:], {}
        for pair in itertools.combinations(others, 2):
            if not any(set(pair) <= rivals for rivals in RIVALS):
                problem = _stated(*pair)
                found = next((f"`{name}`" for name in NAMES if name != "static" and takes(name, problem)), "-")
                pairs[pair] = pairs[pair[::-1]] = found
    ticks = {f"`{name}`": ["✓" * own for own in row] for name, row in taken.items()}
    return TEXT.format(
        features="\n".join(f"| {name} | {meaning} |" for name, meaning in FEATURES.items()),
        methods=_table("Method", list(FEATURES), ticks),
        pairs=_table("", others, {first: [pairs.get((first, second), "") for second in others] for first in others}),
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
