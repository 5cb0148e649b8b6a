"""An ethylene glycol plant: an isothermal stirred reactor, an ideal flash, and a recycle of most of its vapour.

Flows are in kmol/h, in the order oxide, water, glycol, diglycol, triglycol. A design is the water feed, the reactor's
volume in m3, and the flash's temperature in K.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

BOUNDS = {"water": (700, 5000), "volume": (221, 321), "temperature": (300, 390)}
OUTPUTS = ("product", "conversion", "purity")
OXIDE_FEED, RECYCLED = 625, 0.97
RATE = 1.02 * 3600 * 1.8302e10 * np.exp(-87987 / (8.314 * 295))
"""m3/(kmol h) at 295 K. The factor 1.02, like the pressure, is fitted to published operating points."""
RELATIVE_RATES = np.array([1, 2.1, 2.2])
PRESSURE = 0.30
MOLAR_VOLUMES = np.array([0.0500, 0.01805, 0.0558, 0.0950, 0.1336])
ANTOINE = np.array(
    [
        [4.386, 1115.1, -29.015],
        [5.08354, 1663.125, -45.622],
        [4.97012, 1914.951, -84.996],
        [4.8, 2122, -75],
        [4.8, 2330, -75],
    ]
)
"""For log10 of bar, and kelvin."""


@dataclass(frozen=True, eq=False)
class Streams:
    """Each has the shape (5, designs)."""

    outlet: np.ndarray
    vapour: np.ndarray
    liquid: np.ndarray


def volatilities(temperature: np.ndarray) -> np.ndarray:
    a, b, c = ANTOINE.T[:, :, None]
    return 10 ** (a - b / (temperature + c)) / PRESSURE


def _balanced(extent: np.ndarray, water: np.ndarray, *leaving: np.ndarray) -> np.ndarray:
    """The reactor's outlet if a share `leaving` of each flow never returns, and each step runs at `extent` times it."""
    rates = RELATIVE_RATES[:, None] * extent
    flows = [water / (leaving[1] + rates[0])]
    for k in range(3):
        flows.append(rates[k] * flows[k] / (leaving[k + 2] + (rates[k + 1] if k < 2 else 0)))
    return np.array([(OXIDE_FEED - (rates * flows[:3]).sum(axis=0)) / leaving[0], *flows])


def _kinetic_gap(extent: np.ndarray, water: np.ndarray, volume: np.ndarray, *leaving: np.ndarray) -> np.ndarray:
    outlet = _balanced(extent, water, *leaving).clip(0)
    return extent - RATE * volume * outlet[0] / (MOLAR_VOLUMES @ outlet) ** 2


def _at(vaporised: np.ndarray, water: np.ndarray, volume: np.ndarray, temperature: np.ndarray) -> Streams:
    ratios = volatilities(temperature)
    split = vaporised * ratios / (1 + vaporised * (ratios - 1))
    leaving = 1 - RECYCLED * split
    outlet = _balanced(find_root(_kinetic_gap, (0.0, 100.0), args=(water, volume, *leaving)).x, water, *leaving)
    return Streams(outlet, split * outlet, (1 - split) * outlet)


def _flash_gap(vaporised: np.ndarray, water: np.ndarray, volume: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """The Rachford-Rice equation."""
    outlet, ratios = _at(vaporised, water, volume, temperature).outlet, volatilities(temperature)
    return (outlet * (ratios - 1) / (1 + vaporised * (ratios - 1))).sum(axis=0) / outlet.sum(axis=0)


def streams(designs: np.ndarray) -> Streams:
    found = find_root(_flash_gap, (0.0, 1.0), args=tuple(designs.T), tolerances={"xatol": 1e-12})
    # With no root, the outlet is below its bubble point.
    return _at(np.where(found.success, found.x, 0), *designs.T)


def simulate(designs: np.ndarray) -> np.ndarray:
    """The glycol in the product, the oxide's conversion in one pass, and the product's mole fraction of glycol."""
    flows = streams(designs)
    conversion = 1 - flows.outlet[0] / (OXIDE_FEED + RECYCLED * flows.vapour[0])
    return np.column_stack([flows.liquid[2], conversion, flows.liquid[2] / flows.liquid.sum(axis=0)])
