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
Draw = Callable[[np.random.Generator], np.ndarray]


def reserve(table: np.ndarray, kind: str = "", target: float = TARGET) -> hr.Problem:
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
    return hr.Problem(m, {"need": table}, target, **({kind: ["level" if kind == "states" else "used"]} if kind else {}))


def independent(rows: int) -> Draw:
    return lambda rng: NEED.rvs(rows, random_state=rng)


def remembering(memory: float, rows: int = 2000) -> Draw:
    shock = 10 * (1 - memory**2) ** 0.5
    return lambda rng: 100 + signal.lfilter([1], [1, -memory], rng.normal(0, shock, 2000 + rows))[2000:]


def drifting(rng: np.random.Generator) -> np.ndarray:
    """A fifth of the variance wanders slowly, under noise."""
    return 100 + 0.2**0.5 * (remembering(0.99)(rng) - 100) + 0.8**0.5 * rng.normal(0, 10, 2000)


def regimes(rows: int, length: float, share: float) -> tuple[Draw, Callable[[np.ndarray], np.ndarray]]:
    """The need is 3 deviations higher for `share` of the time, in spells of this mean length. The chain is stationary,
    so the truth is the mixture."""

    def draw(rng: np.random.Generator) -> np.ndarray:
        is_high, states = rng.random() < share, np.zeros(rows)
        for t, chance in enumerate(rng.random(rows)):
            states[t], is_high = is_high, chance >= 1 / length if is_high else chance < share / (1 - share) / length
        return 30 * states + NEED.rvs(rows, random_state=rng)

    return draw, lambda held: (1 - share) * NEED.cdf(held) + share * NEED.cdf(held - 30)


@dataclass(frozen=True)
class Case:
    family: str
    rows: str
    draw: Draw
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


UNTIDY_TARGET, UNTIDY_RUNS = 0.9, 300
UNTIDY: dict[str, tuple[Draw, Callable[[np.ndarray], np.ndarray]]] = {
    "400 independent": (independent(400), NEED.cdf),
    "400 independent counts": (lambda rng: rng.poisson(20, 400), lambda held: stats.poisson.cdf(held + 1e-6, 20)),
    **{f"400, autocorrelation {memory}": (remembering(memory, 400), NEED.cdf) for memory in (0.1, 0.2, 0.7)},
    "2,000, autocorrelation 0.9": (remembering(0.9), NEED.cdf),
    "2,000, slow drift under noise": (drifting, NEED.cdf),
    "30, pasted 4 times": (lambda rng: np.tile(independent(30)(rng), 4), NEED.cdf),
    "100, pasted 4 times and shuffled": (lambda rng: rng.permutation(np.tile(independent(100)(rng), 4)), NEED.cdf),
    "100, each held for 1 to 8 rows": (lambda rng: independent(100)(rng).repeat(rng.integers(1, 9, 100)), NEED.cdf),
    "400, high in spells of 3": regimes(400, 3, 1 / 8),
    "400, high in spells of 14": regimes(400, 14, 1 / 8),
    "2,000, high in spells of 50": regimes(2000, 50, 1 / 8),
    "400, high in spells of 50": regimes(400, 50, 1 / 8),
}


def _untidy_rows() -> Iterator[list[object]]:
    """Every count is of runs. A decision's true reliability is that under the rows' stationary law."""
    for name, (draw, truth) in UNTIDY.items():
        found = []
        for seed in range(UNTIDY_RUNS):
            problem = reserve(draw(np.random.default_rng(seed)), target=UNTIDY_TARGET)
            best = hr.calibrate(problem, BOX, samples=2000, seed=seed)
            if check := best.certificate:
                found.append((bool(check.warnings), check.certified, best.values["held"]))
        warned, certified, held = map(np.array, zip(*found, strict=True))
        wrong = certified & (truth(held) < UNTIDY_TARGET)
        counts = [warned, certified, wrong & ~warned, wrong & warned]
        yield [name, *(f"{own.sum() / UNTIDY_RUNS:.1%}" for own in counts), f"{np.median(truth(held)):.3f}"]


def untidy() -> None:
    warnings.simplefilter("ignore", hr.HedgerowWarning)
    columns = ["Rows", "Warned", "Certified", "Wrongly, with no warning", "Wrongly, with a warning"]
    table([*columns, "Median reliability"], _untidy_rows())


def main() -> None:
    warnings.simplefilter("ignore", hr.HedgerowWarning)
    table(["Family", "Rows", "Runs", "Certified", "Wrongly", "Median reliability", "Price"], _rows())
    untidy()
