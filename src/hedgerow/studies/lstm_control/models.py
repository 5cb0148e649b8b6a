"""The double integrator of Eq. 3.15, and the best plan for any system at its mean outcome."""

from typing import Any

import numpy as np
from scipy import optimize, stats

import hedgerow as hr

PERIOD, FLOOR = 0.3, -3.3


def _step(state: Any, inputs: Any, outcome: Any) -> tuple[Any, Any]:
    (position, speed), push = state, outcome[1] - inputs[0]
    return position + PERIOD * (speed + outcome[0]) + PERIOD**2 / 2 * push, speed + PERIOD * push


def integrator() -> hr.ControlProblem:
    return hr.ControlProblem(
        step=_step,
        constraints=lambda state, inputs, outcome: FLOOR - state,
        cost=lambda state, inputs, following: PERIOD * (state[0] + following[0]),
        initial=(2, 0),
        bounds=[(-2, 2)],
        uncertain=(stats.norm(0, 0.25), stats.uniform(-0.5, 1)),
        horizon=10,
        reliability=0.8,
    )


def mean_outcome(problem: hr.ControlProblem) -> np.ndarray:
    return np.array([[law.mean() for law in problem.uncertain]])


def nominal_inputs(problem: hr.ControlProblem) -> np.ndarray:
    def simulate(levels: np.ndarray) -> tuple[float, np.ndarray]:
        _, rows, costs = zip(
            *problem.run(problem.unscaled(levels.reshape(1, *problem.shape)), mean_outcome(problem)), strict=True
        )
        return float(np.sum(costs)), -(np.array(rows)[..., 0, 0] / problem.units).ravel()

    start = np.zeros(np.prod(problem.shape))
    constraints, bounds = {"type": "ineq", "fun": lambda levels: simulate(levels)[1]}, [(-1, 1)] * len(start)
    found = optimize.minimize(lambda levels: simulate(levels)[0], start, bounds=bounds, constraints=constraints)
    return problem.unscaled(found.x.reshape(problem.shape))
