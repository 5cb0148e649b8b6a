"""Programs whose answers are known by construction, and need no solver."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.solvers.program import Cones, Program

INF = np.inf


def program(cost, rows=(), row_lower=-INF, row_upper=INF, lower=-INF, upper=INF, integer=False, **rest):
    """Limits and `integer` may be one value for all."""
    cost = np.array(cost, dtype=float)
    matrix = sparse.csr_array(np.array(rows, dtype=float).reshape(-1, len(cost)))
    ends = [np.full(matrix.shape[0], end, dtype=float) for end in (row_lower, row_upper)]
    bounds = [np.full(len(cost), end, dtype=float) for end in (lower, upper)]
    return Program(cost, 0.0, matrix, *ends, *bounds, np.full(len(cost), integer), **rest)


def cone(kind, rows, shifts=0.0):
    matrix = sparse.csr_array(np.array(rows, dtype=float))
    return Cones(matrix, np.full(len(rows), shifts, dtype=float), np.array([kind]), np.array([len(rows)]))


def known(seed, shape, status, whole=False, decades=0):
    """A program with this status, and its least cost if it has one.

    The data are small whole numbers. A point and its duals are drawn first, and the cost is what makes them optimal
    (the Karush-Kuhn-Tucker conditions). An infeasible program has a row that contradicts a sum of the others, and an
    unbounded one a direction that every row allows. Each row, each column and the cost then get a unit within
    `decades` powers of ten, and some bounds that stand for infinity.
    """
    rng = np.random.default_rng(seed)
    width, height = rng.integers(3, 9), rng.integers(2, 8)

    def drawn(*size):
        return rng.integers(-4, 5, size) * (rng.random(size) < 0.7) * 1.0

    point, ray = rng.integers(-5, 6, width) * 1.0, np.r_[1, drawn(width - 1)] * (status == "unbounded")

    def level(rows):
        """The rows, changed so that the ray does not move them."""
        rows[:, 0] -= rows @ ray
        return rows

    rows = drawn(height, width)
    rows *= np.where(rows @ ray < 0, -1, 1)[:, None]
    tight = rng.random(height) < 0.6
    duals, slack = (rng.integers(1, 4, height) * part for part in (tight, ~tight))
    row_lower = rows @ point - slack
    row_upper = np.where((rng.random(height) < 0.3) & (rows @ ray == 0), rows @ point + slack, INF)
    sides = rng.integers(-1, 2, width) * (ray == 0)
    far = np.where((rng.random(width) < 0.3) & (ray == 0), 10.0 ** rng.integers(1, 3 + decades, width), INF)
    lower, upper = np.where(sides > 0, point, -far), np.where(sides < 0, point, far)
    pressed = rows.T @ duals + sides * rng.integers(0, 3, width)
    cones = squares = None
    if shape in ("norm", "exponential"):
        functions = level(drawn(3, width))
        values, weights = ([5, 3, 4], [5, -3, -4]) if shape == "norm" else ([0, 1, 1], [-1, -1, 1])
        # The ray runs along the cone's surface, or through its inside.
        functions[:, 0] += (
            ray[0] * np.array([[13, 5, 12], [3, 1, -2]] if shape == "norm" else [[0, 1, 1], [1, 1, 4]])[seed % 2]
        )
        cones, pressed = cone(shape, functions, values - functions @ point), pressed + functions.T @ weights
    cost = pressed.copy()
    if shape == "squares":
        squares = level(drawn(2, width))
        cost -= 2 * squares.T @ (squares @ point)
    cost[0] -= (cost @ ray + 1) * ray[0]
    least = cost @ point + (0 if squares is None else np.sum((squares @ point) ** 2))
    if status == "infeasible":
        rows, row_lower = np.vstack([rows, pressed]), np.r_[row_lower, -INF]
        row_upper = np.r_[row_upper, pressed @ point - 1]
    integer = whole & (rng.random(width) < 0.5)
    integer[-1] = whole
    units = np.where(integer, 1, 10.0 ** rng.uniform(-decades, decades, width))
    factors, (money, spread) = (
        10.0 ** rng.uniform(-decades, decades, len(rows)),
        10.0 ** rng.uniform(-decades, decades, 2),
    )
    if cones:
        cones = cone(shape, spread * cones.matrix.toarray() * units, spread * cones.shifts)
    scaled = program(
        money * cost * units, factors[:, None] * rows * units, factors * row_lower, factors * row_upper,
        lower / units, upper / units, integer, cones=cones,
        squares=None if squares is None else sparse.csr_array(money**0.5 * squares * units),
    )  # fmt: skip
    # With the offset the least cost is 100 in the cost's own unit, so a relative error means the same in all.
    return replace(scaled, offset=money * (100 - least)), 100 * money if status == "optimal" else None
