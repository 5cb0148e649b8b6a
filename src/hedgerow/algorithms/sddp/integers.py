"""Cuts from a stage that has integer variables (Zou, Ahmed and Sun 2019).

Let the incoming state z go free within its bounds. For any slopes b, the least of cost - b'z is an intercept that makes
a valid cut. The relaxation's slopes give the strengthened Benders cut. The best slopes give the Lagrangian cut, which
is tight where the state is binary, and otherwise reaches the convex envelope of the cost.
"""

import math

import numpy as np
from scipy import optimize

from hedgerow.decisions.horizon.program import LOOSE, NodeProgram

STEPS = 30
CLOSE = 1e-8


def strengthened(program: NodeProgram, inputs: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The cut (a, b) with these slopes."""
    program.hold(inputs)
    return np.append(_freed(program, slopes, program.costs)[0], slopes)


def lagrangian(program: NodeProgram, inputs: np.ndarray, slopes: np.ndarray, value: float) -> np.ndarray:
    """The highest cut that a search from `slopes` finds at this state, where the stage's own value is `value`."""
    program.hold(inputs)
    return _ascent(program, inputs[: len(slopes)], slopes, program.costs, value, None)


def separating(program: NodeProgram, inputs: np.ndarray) -> np.ndarray | None:
    """A feasibility cut, for a state at which only the relaxation has a solution. None if no plane cuts it off."""
    known, state = program.stage.incoming, inputs[: len(program.stage.incoming)]
    program.hold(inputs)
    corner = 1.0 * (state >= known.upper) - (state <= known.lower)
    cut = _ascent(program, state, corner, np.zeros(len(program.costs)), 0.5, 1.0)
    return cut if cut[0] + cut[1:] @ state > 10 * LOOSE else None


def _ascent(
    program: NodeProgram, state: np.ndarray, first: np.ndarray, costs: np.ndarray, goal: float, most: float | None
) -> np.ndarray:
    """Kelley's method on the slopes. Each step takes those nearest to the `first` that the model allows to be best."""
    size, slopes, best, height = len(state), first, np.append(-math.inf, first), -math.inf
    moves, paid, room = list[np.ndarray](), list[float](), CLOSE * max(abs(goal), 1)
    for _ in range(STEPS + 2 * size):
        intercept, freed, cost = _freed(program, slopes, costs)
        if intercept == math.inf:
            return np.append(1.0, np.zeros(size)) if most else best
        if intercept + slopes @ state > height:
            best, height = np.append(intercept, slopes), intercept + slopes @ state
        if height >= goal - room or not size:
            break
        if freed is None:
            slopes = (slopes + best[1:]) / 2 if math.isfinite(height) else slopes / 2
            continue
        moves.append(freed - state)
        paid.append(cost)
        rows, limits = np.array(moves), np.array(paid)
        bounds = [(most and -most, most)] * size + [(None, goal)]
        top = optimize.linprog(-np.eye(1, size + 1, size)[0], np.c_[rows, np.ones(len(rows))], limits, bounds=bounds)
        if top.x is None or top.x[-1] <= height + room:
            break
        step = optimize.linprog(np.ones(2 * size), np.c_[rows, -rows], limits - top.x[-1] - rows @ first)
        slopes = top.x[:-1] if step.x is None else first + step.x[:size] - step.x[size:]
    return best


def _freed(program: NodeProgram, slopes: np.ndarray, costs: np.ndarray) -> tuple[float, np.ndarray | None, float]:
    """A bound on the least of costs'y - slopes'z; the z that reaches it; and costs'y there."""
    stage, highs = program.stage, program.highs
    known, every = stage.incoming, np.arange(len(costs), dtype=np.int32)
    own, priced = stage.inputs[: len(known)], costs.copy()
    priced[own] -= slopes
    highs.changeColsCost(len(every), every, priced)
    highs.changeColsBounds(len(own), own, known.lower, known.upper)
    highs.changeColsIntegrality(len(own), own, known.integer.astype(np.uint8))
    try:
        found = program.run()
    finally:
        highs.changeColsCost(len(every), every, program.costs)
        highs.changeColsIntegrality(len(own), own, np.zeros(len(own), dtype=np.uint8))
    if not math.isfinite(found.value):
        return found.value, None, math.nan
    return found.bound, found.point[own], float(costs @ found.point)
