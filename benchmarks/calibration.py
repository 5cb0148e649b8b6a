"""`calibrate`, which builds once, against the same bisection with the model built again at each size."""

from collections.abc import Iterator

import numpy as np

import hedgerow as hr
from benchmarks.measure import Task, agree, measure, table
from benchmarks.models import packing
from hedgerow.assurance.bisection import Verdict, bisect_size

SAMPLES, TOLERANCE = 10_000, 1e-3
CASES = {
    "Box, 10 rows of 10 Params": (hr.Robust(hr.Box()), 10, 10, None),
    "Ellipsoid, 10 rows of 10 Params": (hr.Robust(hr.Ellipsoid()), 10, 10, None),
    "Budget, 40 rows of 20 Params": (hr.Robust(hr.Budget()), 40, 20, None),
    "Wasserstein, 3 rows of 5 Params": (hr.Wasserstein(norm=1, tail=3.0, draws=300), 3, 5, None),
}


def ours(name: str) -> Task:
    method, *shape = CASES[name]
    problem = packing(*shape)
    return lambda: hr.calibrate(problem, method, confidence=None, samples=SAMPLES, tolerance=TOLERANCE).objective


def rebuilding(name: str) -> Task:
    """As a user would write the loop, with the outcomes drawn once."""
    method, *shape = CASES[name]
    problem = packing(*shape)

    def search() -> float:
        outcomes, passed = {"usage": problem.uncertainty.scenarios(SAMPLES, np.random.default_rng(0))}, []

        def judge(size: float) -> Verdict:
            solution = hr.solve(problem, method.resized(size))
            if not solution.status.has_decision:
                return Verdict.TOO_LARGE
            if hr.validate(solution, outcomes, confidence=None).estimate < problem.reliability:
                return Verdict.TOO_SMALL
            passed.append(solution.objective)
            return Verdict.PASSES

        bisect_size(judge, 0.0, method.first_size, method.largest_size, TOLERANCE)
        return max(passed)

    return search


def _rows() -> Iterator[list[object]]:
    for name in CASES:
        first, second = measure(ours, name), measure(rebuilding, name)
        assert first and second
        agree(name, first.result, second.result, 0.01)  # They tune on different draws.
        memory = f"{first.megabytes:.0f} / {second.megabytes:.0f}"
        yield [name, first.seconds, second.seconds, second.seconds / first.seconds, memory]


def main() -> None:
    table(["Calibration", "Hedgerow (s)", "Rebuilding (s)", "Rebuilding ÷ ours", "Peak MB"], _rows())
