"""A well pair's oil rate and steam-oil ratio (Eqs. 6.14 to 6.20), with the values of Table 6.1. Ages are in years."""

import numpy as np
import pandas as pd

DAY = 86400
HALF_SPACING, HEIGHT, POROSITY, SATURATION = 75, 26.5, 0.35, 0.8
FLOW = 2.5e-12 * 9.81 / 10e-6
"""k g / viscosity."""
DRAINAGE = FLOW * 7.06e-7 / 4
A, B, BETA, GAMMA = 1.93, 0.66, 0.264, 0.132
HEATING = 467 - 76


def _movable(ages: np.ndarray, height: float) -> np.ndarray:
    return POROSITY * (SATURATION - 0.43 * (POROSITY * height / (FLOW * ages * 365 * DAY)) ** 0.4)


def oil_rates(ages: np.ndarray) -> pd.DataFrame:
    """In m3 a day for each metre of well."""
    seconds, movable = ages * 365 * DAY, _movable(ages, HEIGHT)
    rising = 4 * GAMMA / 3 * (9 * BETA / (4 * GAMMA**2) * DRAINAGE) ** (2 / 3) * np.cbrt(movable * seconds)
    spreading = 2 * np.sqrt(A * DRAINAGE * movable * HEIGHT)
    spreading -= 2 * (seconds / HALF_SPACING) ** 2 * DRAINAGE**1.5 / np.sqrt(B * movable * HEIGHT)
    combined = rising / (1 + 10 ** (-0.556 * (2.9 - ages))) + spreading / (1 + 10 ** (0.864 * (2.125 - ages)))
    return DAY * pd.DataFrame({"rising": rising, "spreading": spreading, "combined": combined}, index=ages)


def steam_oil_ratio(ages: np.ndarray, height: float = HEIGHT) -> np.ndarray:
    return HEATING * (1 + 0.558 * np.sqrt(365 * ages) / height) / (1769 * _movable(ages, height))
