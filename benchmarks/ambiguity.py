"""What a replicate costs beside its solver."""

import time
from typing import Any
from unittest import mock

import clarabel
import numpy as np

import hedgerow as hr
from hedgerow.cases import blending


def main(replicates: int = 200) -> None:
    problem, rng, inside, marks = blending.problem(), np.random.default_rng(0), [0.0], []
    real = clarabel.DefaultSolver

    class Timed:
        def __init__(self, *arguments: Any) -> None:
            self._arguments = arguments

        def solve(self) -> Any:
            began = time.process_time()
            result = real(*self._arguments).solve()
            inside[0] += time.process_time() - began
            return result

    def datasets() -> Any:
        for dataset in [problem.uncertainty.scenarios(40, rng) for _ in range(replicates + 2)]:
            marks.append((time.process_time(), inside[0]))
            yield dataset

    with mock.patch.object(clarabel, "DefaultSolver", Timed):
        hr.replicate(problem, hr.Kernel(size=0.01, points=10, reach=2), datasets())
    whole, solver = np.median(np.diff(marks[1:], axis=0), axis=0)
    print(f"Kernel CVaR: {1e3 * whole:.1f} ms a replicate, {1e3 * solver:.1f} in Clarabel ({whole / solver:.2f} times)")
