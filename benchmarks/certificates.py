"""How often certificates are given, how often they are wrong, and what they cost, where the truth is known."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy import signal, stats

import hedgerow as hr
from benchmarks.measure import table
from hedgerow.methods.method import Method

NEED, TARGET = stats.norm(100, 10), 0.95


def reserve(table: np.ndarray, kind: str = "") -> hr.Problem:
    """Hold enough for one need. Whatever the form, the true reliability is the chance that the need is below `held`."""
    m = pyo.ConcreteModel()
    m.need, m.held = pyo.Param(mutable=True), pyo.Var(bounds=(1, 400), initialize=100)
    m.cost = pyo.Objective(expr=m.held)
    if kind == "states":
        m.level = pyo.Var(bounds=(0, 1), initialize=0.9)
        m.filled = pyo.Constraint(expr=m.level**2 * m.held == m.need)
    elif kind == "recourse":
        m.used = pyo.Var(bounds=(0, 400))
        m.met, m.there = pyo.Constraint(expr=m.used >= m.need), pyo.Constraint(expr=m.used <= m.held)
    else:
        m.met = pyo.Constraint(expr=m.held >= m.need)
    return hr.Problem(m, {"need": table}, TARGET, **({kind: ["level" if kind == "states" else "used"]} if kind else {}))


def independent(rows: int) -> Callable[[np.random.Generator], np.ndarray]:
    return lambda rng: NEED.rvs(rows, random_state=rng)


def remembering(memory: float) -> Callable[[np.random.Generator], np.ndarray]:
    return lambda rng: 100 + signal.lfilter([1], [1, -memory], rng.normal(0, 10 * (1 - memory**2) ** 0.5, 4000))[2000:]


def drifting(rng: np.random.Generator) -> np.ndarray:
    """A fifth of the variance wanders slowly, under noise."""
    return 100 + 0.2**0.5 * (remembering(0.99)(rng) - 100) + 0.8**0.5 * rng.normal(0, 10, 2000)


@dataclass(frozen=True)
class Case:
    family: str
    rows: str
    draw: Callable[[np.random.Generator], np.ndarray]
    method: Method
    runs: int = 100
    kind: str = ""


BOX = hr.Robust(hr.Box())
CASES = [
    *(Case("Sets", f"{rows:,}", independent(rows), BOX, 200) for rows in (120, 365, 1000, 5000)),
    Case("Joint chance", "365", independent(365), hr.JointChance(width_steps=3)),
    Case("Scenario", "365", independent(365), hr.Scenario(), 40),
    Case("Wasserstein", "365", independent(365), hr.Wasserstein(), 40),
    Case("Decision rules", "365", independent(365), hr.Affine(), kind="recourse"),
    Case("Recourse", "365", independent(365), hr.Scenario(), kind="recourse"),
    Case("Dependent sets", "365", independent(365), hr.Robust(hr.DependentSet(90, 110))),
    Case("Nonlinear design", "365", independent(365), hr.Linearized(samples=100), 40, "states"),
    *(Case("Sets", f"2,000, correlation {memory}", remembering(memory), BOX) for memory in (0.7, 0.9, 0.97)),
    Case("Sets", "2,000, slow drift under noise", drifting, BOX),
    Case("Sets", "2,000, each repeated 10 times", lambda rng: independent(200)(rng).repeat(10), BOX),
]


def _rows() -> Iterator[list[object]]:
    for case in CASES:
        held = []
        for seed in range(case.runs):
            best = hr.calibrate(reserve(case.draw(np.random.default_rng(seed)), case.kind), case.method, seed=seed)
            held += [best.values["held"]] if best.certificate and best.certificate.certified else []
        middle = (
            [f"{NEED.cdf(np.median(held)):.3f}", f"{np.median(held) / NEED.ppf(TARGET) - 1:.1%}"] if held else ["", ""]
        )
        yield [case.family, case.rows, case.runs, len(held), int((NEED.cdf(held) < TARGET).sum()), *middle]


def main() -> None:
    warnings.simplefilter("ignore", hr.HedgerowWarning)
    table(["Family", "Rows", "Runs", "Certified", "Wrongly", "Median reliability", "Price"], _rows())
