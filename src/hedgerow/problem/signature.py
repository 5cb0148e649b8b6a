"""One number that changes with the model, so that a saved decision can tell whether it is still for the same one."""

import math
import zlib
from collections.abc import Iterable

import numpy as np

from hedgerow.problem.problem import Problem


def signature(problem: Problem) -> float:
    """A weighted sum of the bounds, and of the rows' limits and bodies at an arbitrary point. It depends on the
    components' names and not on their order. Of a nonlinear row it sees the name and the limits."""
    reading = problem.reading
    point, outcome = _arbitrary(reading.names), np.append(_arbitrary(problem.names), 1)
    lines = np.c_[reading.floors, reading.ceilings, reading.terms.given(point) @ outcome]
    columns = np.c_[reading.lower, reading.upper, reading.integer]
    parts = (lines, _arbitrary(line.name for line in reading.lines)), (columns, point)
    total = sum(weights @ np.arcsinh(own.clip(-1e30, 1e30)) @ [1.0, 1.7, 2.9] for own, weights in parts)
    return float(total if reading.cost is None else total + np.arcsinh(reading.cost.given(point) @ outcome)[0])


def is_signed(problem: Problem, stored: float | None) -> bool:
    """Whether a stored signature is this model's. An older file has none."""
    return stored is None or math.isclose(signature(problem), stored, rel_tol=1e-11, abs_tol=1e-9)


def _arbitrary(names: Iterable[str]) -> np.ndarray:
    return np.array([1 + zlib.crc32(name.encode()) / 2**32 for name in names])
