"""A million outcomes checked by `validate`, against the same check written in NumPy."""

from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from benchmarks.measure import Task, agree, measure, table

SAMPLES, CHUNK = 1_000_000, 10_000
CASES = {"100 rows of one Param each": (100, 100), "50 dense rows of 20 Params": (50, 20), "2 rows of 4": (2, 4)}


def _loads(rows: int, params: int) -> tuple[np.ndarray, np.ndarray]:
    """A matrix that maps standard normal demands to loads, and capacities of three standard deviations."""
    matrix = np.eye(rows) if rows == params else np.random.default_rng(0).uniform(-1, 1, (rows, params))
    return matrix, 3 * np.linalg.norm(matrix, axis=1)


def ours(rows: int, params: int) -> Task:
    matrix, m = _loads(rows, params)[0].tolist(), pyo.ConcreteModel()
    m.demand, m.capacity = pyo.Param(range(params), mutable=True), pyo.Var(range(rows))
    m.cover = pyo.Constraint(
        range(rows), rule=lambda m, i: sum(a * m.demand[k] for k, a in enumerate(matrix[i]) if a) <= m.capacity[i]
    )
    m.cost = pyo.Objective(expr=sum(m.capacity.values()))
    solution = hr.solve(hr.Problem(m, {"demand": stats.norm()}), hr.Robust(size=3))
    return lambda: hr.validate(solution, samples=SAMPLES).estimate


def by_hand(rows: int, params: int) -> Task:
    matrix, capacity = _loads(rows, params)

    def check() -> float:
        rng, held, failures = np.random.default_rng(0), 0, np.zeros(rows, dtype=int)
        for _ in range(SAMPLES // CHUNK):
            demand = rng.standard_normal((CHUNK, params))
            fails = (demand if rows == params else demand @ matrix.T) > capacity
            held += CHUNK - np.count_nonzero(fails.any(axis=1))
            failures += fails.sum(axis=0)
        return held / SAMPLES

    return check


def _rows() -> Iterator[list[object]]:
    for name, shape in CASES.items():
        first, second = measure(ours, *shape), measure(by_hand, *shape)
        assert first and second
        agree(name, first.result, second.result, 5 * np.sqrt(0.5 / SAMPLES))
        memory = f"{first.megabytes:.0f} / {second.megabytes:.0f}"
        yield [name, first.seconds, second.seconds, first.seconds / second.seconds, memory]


def main() -> None:
    table(["A million outcomes", "Hedgerow (s)", "NumPy (s)", "Ours ÷ NumPy", "Peak MB"], _rows())
