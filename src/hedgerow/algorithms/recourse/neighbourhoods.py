"""Improving a plan with integer recourse by solving the extensive form in a box round its first stage.

In a small box most outcomes' integers are forced, so each search is quick, and the whole search then starts well.
"""

from dataclasses import replace

import numpy as np

from hedgerow.solvers.clock import expired
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program
from hedgerow.solvers.watch import Watch

RADII = (0.1, 0.25)
"""As shares of each variable's size. The wider box frees the integers too, and is tried if the first brings nothing."""
MOST_BOXES, MOST_NODES, FINEST_GAP = 30, 50, 1e-4
TITLE = "The local search"


def improved(program: Program, point: np.ndarray, first: np.ndarray, solver: Solver, deadline: float) -> np.ndarray:
    """`first` are the columns of the first stage."""
    gap, level, is_whole = max(solver.gap / 4, FINEST_GAP), 0, program.integer[first]
    with Watch(TITLE) as watch:
        for _ in range(MOST_BOXES):
            if level == len(RADII) or expired(deadline, TITLE):
                break
            sizes, lower, upper = np.abs(point[first]), program.lower.copy(), program.upper.copy()
            room = RADII[level] * np.maximum(sizes, sizes[~is_whole].mean() if (~is_whole).any() else 0)
            room = np.where(is_whole, np.floor(room) + level, room)
            lower[first], upper[first] = np.clip([point[first] - room, point[first] + room], lower[first], upper[first])
            box, cost = replace(program, lower=lower, upper=upper), program.value(point)
            found = solve_program(box, Solver(gap=gap).until(deadline), point, mip_max_nodes=MOST_NODES)
            gain = 0.0 if found.objective is None else cost - found.objective
            point = found.point if found.point is not None and gain > 0 else point
            level = 0 if gain > gap * abs(cost) else level + 1
            watch.show(-np.inf, program.value(point))
    return point
