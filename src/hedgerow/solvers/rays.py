"""Finding a direction along which a program's cost falls for ever.

Each cone is replaced by the sums of a few of its own rays. A direction of the linear program that results is one of
the whole program, the simplex method finds it to the last digits, and one check serves every kind of program.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.solvers.program import Cones, Program
from hedgerow.solvers.proofs import proves_unbounded
from hedgerow.solvers.settings import Solver

SKIMMING = 1e-4
"""Beside a curved surface, an error e in a row lets a direction turn by the root of e. The cost must fall by more."""


def has_ray(program: Program, point: np.ndarray | None = None) -> bool:
    """Whether a checked ray leads from the feasible `point`. It leaves the curves' variables where they are.

    The ray is rational, so some multiple of it keeps integers whole.
    """
    from hedgerow.solvers.clarabel import Clarabel

    directions = _recession(program, point)
    if not np.isinf(np.where(program.cost > 0, directions.lower, directions.upper)[program.cost != 0]).any():
        return False
    if _falls(directions, 0 * program.cost):
        return True
    if directions.cones is None:
        return False
    guide = Clarabel(Solver()).solve(_boxed(directions)).point
    return guide is not None and _falls(directions, guide)


def _recession(program: Program, point: np.ndarray | None) -> Program:
    """The program of the directions that nothing limits."""
    ends = (program.row_lower, program.row_upper, program.lower, program.upper)
    row_lower, row_upper, lower, upper = (np.where(np.isfinite(end), 0.0, end) for end in ends)
    still = [program.curves.algebra.held] if program.curves else []
    still += [columns if point is None else columns[point[columns] == 0] for _, columns in program.sos]
    for columns in still:
        lower[columns] = upper[columns] = 0
    cones, flat = program.cones, [] if program.squares is None else [program.squares]
    if cones:
        # A sum of squares outgrows any linear function, so it must not move.
        is_flat = (cones.kinds == "quadratic")[cones.owners]
        is_flat[cones.heads] = False
        flat.append(cones.matrix[np.flatnonzero(is_flat)])
        kinds = np.where(cones.kinds == "quadratic", "norm", cones.kinds)
        cones = replace(cones, shifts=0 * cones.shifts, kinds=kinds)
    found = Program(
        program.cost, 0.0, program.matrix, row_lower, row_upper, lower, upper, program.integer & False, cones
    )
    for rows in flat:
        found = found.with_rows(rows, np.zeros(rows.shape[0]), np.zeros(rows.shape[0]))
    return found


def _boxed(program: Program) -> Program:
    return replace(program, lower=program.lower.clip(-1), upper=program.upper.clip(None, 1))


def _falls(directions: Program, guide: np.ndarray) -> bool:
    from hedgerow.solvers.highs import Highs

    linear, boxed = replace(directions, cones=None), replace(_boxed(directions), cones=None)
    if cones := directions.cones:
        rays = _generators(cones, cones.levels(guide))
        height, count = rays.shape
        linear, boxed = (
            own.with_columns(np.zeros(count), np.zeros(count), np.full(count, np.inf)).with_rows(
                sparse.hstack([cones.matrix, -rays]), np.zeros(height), np.zeros(height)
            )
            for own in (linear, boxed)
        )
    ray = Highs(Solver()).solve(boxed, None).point
    if ray is None or (guide.any() and linear.cost @ ray > -SKIMMING * np.abs(linear.cost).max()):
        return False
    return proves_unbounded(linear, ray)


def _generators(cones: Cones, levels: np.ndarray) -> sparse.csr_array:
    """Rays of the cones, as columns: those along the axes, and for each cone the one nearest to its `levels`."""
    blocks = []
    for kind, head, size in zip(cones.kinds, cones.heads, cones.sizes, strict=True):
        own = levels[head : head + size]
        if kind == "exponential":
            slope = np.clip(own[0] / max(own[1], 1e-12), -20, 20)
            blocks.append(sparse.csr_array(np.array([[-1, 0, 0], [0, 0, 1], [0, 1, 1], [slope, 1, np.exp(slope)]]).T))
        else:
            axes, nearest = sparse.eye_array(size - 1), own[1:, None] / max(np.linalg.norm(own[1:]), 1e-12)
            tails = sparse.hstack([axes, -axes, sparse.csr_array(nearest)])
            blocks.append(sparse.vstack([sparse.csr_array(np.ones((1, tails.shape[1]))), tails]))
    return sparse.csr_array(sparse.block_diag(blocks))
