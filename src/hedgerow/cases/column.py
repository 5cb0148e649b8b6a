"""An ethanol-water column at 1 atm, stage by stage with constant molar overflow.

A design is the reflux ratio, the reboiler's duty in GJ/h, the number of stages and the feed stage. Stage 1 is a total
condenser and the last is the reboiler. Flows are in kmol/h, and compositions are mole fractions of ethanol.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize.elementwise import find_root

BOUNDS = {"reflux": (1, 10), "duty": (1, 10), "stages": (10, 150), "feed_stage": (2, 149)}
OUTPUTS = ("cost", "purity", "recovery")
FEED, FEED_FRACTION, FEED_QUALITY = 100, 0.1, 1.14
VAN_LAAR = (1.716, 0.969)
ANTOINE = np.array([[5.24677, 1598.673, -46.424], [5.08354, 1663.125, -45.622]])
"""Ethanol and water, for log10 of bar, and kelvin."""
PREHEAT, LATENT_HEAT = 0.59, 0.0394
"""GJ/h and GJ/kmol. These, the feed's quality and the cost are fitted to published designs."""
GRID = 2000


@dataclass(frozen=True, eq=False)
class Products:
    distillate: np.ndarray
    top: np.ndarray
    bottom: np.ndarray


@cache
def _volatilities() -> np.ndarray:
    x, (a, b) = np.linspace(0, 1, GRID + 1), VAN_LAAR
    activities = np.exp(np.array([a * (b * (1 - x)) ** 2, b * (a * x) ** 2]) / (a * x + b * (1 - x)) ** 2)

    def partial(temperature: np.ndarray, ethanol: np.ndarray, water: np.ndarray) -> np.ndarray:
        return np.array([ethanol, water]) * 10 ** (ANTOINE[:, :1] - ANTOINE[:, 1:2] / (temperature + ANTOINE[:, 2:]))

    boiling = find_root(
        lambda t, *own: partial(t, *own).sum(axis=0) - 1.01325, (340, 380), args=tuple(activities * [x, 1 - x])
    )
    return np.divide(*partial(boiling.x, *activities))


def equilibrium(liquid: np.ndarray) -> np.ndarray:
    table, place = _volatilities(), liquid * GRID
    below = np.minimum(place.astype(int), GRID - 1)
    volatility = table[below] + (place - below) * (table[below + 1] - table[below])
    return volatility * liquid / (1 + (volatility - 1) * liquid)


def _top_gap(
    log_bottom: np.ndarray, reflux: np.ndarray, distillate: np.ndarray, stages: np.ndarray, feed: np.ndarray
) -> np.ndarray:
    """Step up from the reboiler: the vapour that reaches the condenser, less what the balance needs."""
    liquid, bottoms = (bottom := np.exp(log_bottom)).copy(), FEED - distillate
    top = (FEED * FEED_FRACTION - bottoms * bottom) / distillate
    boilup = distillate * (reflux + 1) + (FEED_QUALITY - 1) * FEED
    for stage in range(int(stages.max()) - 1, 1, -1):
        # The liquid that leaves `stage` passes the vapour from the stage below it.
        own = np.flatnonzero(stages > stage)
        vapour = equilibrium(liquid[own])
        stripping = (boilup[own] * vapour + (bottoms * bottom)[own]) / (boilup + bottoms)[own]
        rectifying = ((reflux[own] + 1) * vapour - top[own]) / reflux[own]
        liquid[own] = np.where(stage >= feed[own], stripping, rectifying).clip(0, 1)
    return equilibrium(liquid) - top


def products(designs: np.ndarray) -> Products:
    """NaN where the duty would boil away the whole feed, or the feed stage is not inside the column."""
    reflux, duty, stages, feed = designs.T
    distillate, bottom = (duty - PREHEAT) / (LATENT_HEAT * (reflux + 1)), np.full(len(designs), np.nan)
    if (valid := (distillate > 0) & (distillate < FEED) & (feed >= 2) & (feed < stages)).any():
        own = tuple(column[valid] for column in (reflux, distillate, stages, feed))
        found = find_root(_top_gap, (-600.0, np.log(FEED_FRACTION)), args=own, tolerances={"xatol": 1e-9})
        bottom[valid] = np.exp(found.x)
    return Products(distillate, (FEED * FEED_FRACTION - (FEED - distillate) * bottom) / distillate, bottom)


def simulate(designs: np.ndarray) -> np.ndarray:
    """The annual cost in millions of dollars, the distillate's purity, and the share of ethanol that it recovers."""
    (reflux, duty, stages, _), made = designs.T, products(designs)
    cost = 0.06678 * duty + 2.25e-4 * (made.distillate * (reflux + 1)) ** 0.533 * (stages - 2) ** 0.802
    return np.column_stack([cost, made.top, made.distillate * made.top / (FEED * FEED_FRACTION)])
