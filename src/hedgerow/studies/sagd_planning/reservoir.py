"""Butler's oil rate and the steam that a well pair needs (Eqs. 6.1 to 6.18), with the values of Table A.28."""

from dataclasses import dataclass

import numpy as np

YEAR = 365 * 86400
GRAVITY, DIFFUSIVITY, VISCOSITY, VISCOSITY_POWER = 9.81, 7.06e-7, 10e-6, 4
HEIGHT, HALF_SPACING, LENGTH = 26.5, 50, 850
CELLS, GRAIN, TORTUOSITY, RESIDUAL_OIL = 510, 90e-6, 0.81, 0.15
STEAM_TEMPERATURE, LATENT_HEAT, SWEEP = 263.9, 1640, 0.5
RESERVOIR_HEAT, OVERBURDEN_HEAT, CONDUCTIVITY = 2.35, 2.38, 85
"""In MJ/(m3 K), twice, and in MJ/(m K year)."""
MILLIDARCY = 9.869e-16
STEPS = 200


@dataclass(frozen=True)
class WellPair:
    """`bitumen` is the area's net continuous bitumen. Times are in years, and volumes in cubic metres."""

    bitumen: float
    drainage_constant: float
    reservoir_temperature: float

    @property
    def porosity(self) -> float:
        return 0.25 * self.bitumen / CELLS

    @property
    def permeability(self) -> float:
        return self.porosity**3 / (1 - self.porosity) ** 2 / (2 * TORTUOSITY * (6 / GRAIN) ** 2)

    @property
    def movable(self) -> float:
        """The share of the rock's volume that drains. The water's correlation takes millidarcies."""
        water = 100 * self.porosity**2.25 / np.sqrt(self.permeability / MILLIDARCY)
        return self.porosity * (1 - water - RESIDUAL_OIL)

    @property
    def _mobility(self) -> float:
        return self.permeability * GRAVITY / (VISCOSITY_POWER * VISCOSITY)

    @property
    def depletion_time(self) -> float:
        """When Q* reaches 0."""
        return HALF_SPACING * np.sqrt(1.5 * self.movable * HEIGHT / (self._mobility * DIFFUSIVITY)) / YEAR

    def stages(self, times: np.ndarray) -> np.ndarray:
        """The yearly oil rates of the rising, spreading and depleting chamber. The least of them holds."""
        drainage = self._mobility * DIFFUSIVITY
        level = 2 * np.sqrt(drainage * self.movable * HEIGHT)
        rising = 3 * drainage ** (2 / 3) * (self.movable * times * YEAR) ** (1 / 3)
        depleting = level * np.sqrt(1.5) * np.maximum(1 - (times / self.depletion_time) ** 2, 0)
        return (
            LENGTH * YEAR * np.array([rising, np.full(len(times), level * np.sqrt(self.drainage_constant)), depleting])
        )

    def steam(self, times: np.ndarray) -> np.ndarray:
        """The cumulative volume."""
        spread = self._mobility * CONDUCTIVITY / YEAR / (self.movable * OVERBURDEN_HEAT)
        height = np.minimum(2 * spread ** (1 / 3) * (times * YEAR) ** (2 / 3), HEIGHT)
        heat = RESERVOIR_HEAT * height * SWEEP + np.sqrt(CONDUCTIVITY * OVERBURDEN_HEAT * times)
        return 2 * HALF_SPACING * LENGTH * (STEAM_TEMPERATURE - self.reservoir_temperature) * heat / LATENT_HEAT

    def yearly(self, economic_limit: float) -> tuple[np.ndarray, np.ndarray]:
        """Oil and steam in each year, until a year would give less than this share of the best one's oil."""
        years = int(np.ceil(self.depletion_time))
        oil = self.stages((np.arange(years * STEPS) + 0.5) / STEPS).min(axis=0).reshape(years, STEPS).mean(axis=1)
        life = np.flatnonzero(oil >= economic_limit * oil.max())[-1] + 1
        return oil[:life], np.diff(self.steam(np.arange(life + 1.0)))
