"""A hydrodesulphuriser that buys two streams of hydrogen and takes a third of uncertain purity (Yang 2023, Eq. 3.27).

The state is the rate at which hydrogen is consumed and its mole fraction in the reactor. The inputs are the two bought
flows and the purge. The outcome is the hydrogen that 1 m3 of hydrocarbon needs and the third stream's purity.
Flows are in kmol/h, time in h, and cost in euros.
"""

from typing import Any

import numpy as np
from scipy import stats

from hedgerow.control.system import ControlProblem

PERIOD, HORIZON = 0.1, 20
LAG, HYDROCARBON = 0.3, 102
HOLDUP = 100 * 68.901 / (0.08314 * 623.15)
PURITIES, PRICES = (0.991, 0.931), (0.0881, 0.077)
LEAST_IN_REACTOR, LEAST_IN_FEED = 0.7, 0.9


def hydrogen_fed(consumption: Any, inputs: Any, purity: Any) -> Any:
    """The third stream makes up whatever the reaction and the purge take beyond the bought flows."""
    first, second, purge = inputs
    return (PURITIES[0] - purity) * first + (PURITIES[1] - purity) * second + purity * (purge + consumption)


def step(state: Any, inputs: Any, outcome: Any, period: float = PERIOD) -> tuple[Any, Any]:
    """The exact solution of Eqs. 3.27b and 3.27c, which are linear while the inputs are held."""
    (consumption, fraction), (need, purity) = state, outcome
    settled, washout = HYDROCARBON * need, inputs[2] / HOLDUP

    def gathered(rate: Any) -> Any:
        """The integral of exp(-rate t) over the period."""
        exponent = np.where(np.abs(rate) > 1e-12, rate, 1e-12) * period
        return -period * np.expm1(-exponent) / exponent

    steady = (hydrogen_fed(settled, inputs, purity) - settled) * gathered(washout)
    passing = (purity - 1) * (consumption - settled) * (np.exp(-period / LAG) * gathered(washout - 1 / LAG))
    following = settled + (consumption - settled) * np.exp(-period / LAG)
    return following, fraction * np.exp(-washout * period) + (steady + passing) / HOLDUP


def constraints(state: Any, inputs: Any, outcome: Any) -> tuple[Any, Any]:
    return LEAST_IN_REACTOR - state[1], LEAST_IN_FEED - hydrogen_fed(state[0], inputs, outcome[1]) / (
        inputs[2] + state[0]
    )


def cost(state: Any, inputs: Any, following: Any) -> Any:
    return PERIOD * (PRICES[0] * PURITIES[0] * inputs[0] + PRICES[1] * PURITIES[1] * inputs[1])


def problem() -> ControlProblem:
    return ControlProblem(
        step=step,
        constraints=constraints,
        cost=cost,
        initial=(682.5, 0.9),
        bounds=((0, 1400), (0, 790), (0, 1500)),
        uncertain=(stats.norm(12.6, 0.4), stats.norm(0.85, 0.013)),
        horizon=HORIZON,
        reliability=0.8,
    )
