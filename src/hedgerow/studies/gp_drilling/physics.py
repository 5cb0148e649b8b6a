"""The bit-rock model of Detournay et al. (2008) and the mud motor (Wiebe et al., Appendix D).

Weight is per unit of bit radius, in N/mm; torque is in klbf ft; speeds are in rpm; pressure is in psi; depth is in m;
time is in h. Every function takes numbers, arrays or Pyomo expressions.
"""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np

BIT_RADIUS = 100
TOP_SPEED = 200
NEWTON_MM_PER_KLBF_FT = 1.355818e6
# The motor's curves are quadratics through points that the authors read off its chart.
_PRESSURES = (0, 1400, 2500)
_SPEED = np.polyfit(_PRESSURES, (100, 60, 0), 2).tolist()
_TORQUE = np.polyfit(_PRESSURES, (0, 3.5, 5), 2).tolist()


@dataclass(frozen=True)
class Rock:
    """The constants of Eqs. 34 and 35: S*, w*, xi epsilon, (1 - beta) w_f* and xi."""

    contact_strength: float
    threshold: float
    cutting_strength: float
    friction: float
    inclination: float

    @property
    def weights(self) -> tuple[float, float]:
        """Below the threshold the bit only rubs, so it is run between the threshold and twice that."""
        return self.threshold, 2 * self.threshold

    def torque(self, weight: Any) -> Any:
        return (weight - self.friction) / self.inclination * BIT_RADIUS**2 / 2 / NEWTON_MM_PER_KLBF_FT

    def pressure(self, weight: Any) -> Any:
        """The pressure across the motor at which it gives the torque that the bit takes."""
        a, b, c = _TORQUE
        return (-b + (b**2 - 4 * a * (c - self.torque(weight))) ** 0.5) / (2 * a)

    def penetration(self, weight: Any, pressure: Any, top_speed: Any) -> Any:
        """Metres an hour (Eq. 36)."""
        cut = self.threshold / self.contact_strength + (weight - self.threshold) / self.cutting_strength
        return cut * (top_speed + motor_speed(pressure)) * 60 / 1000


SANDSTONE = Rock(315, 68.6, 50, 33, 0.65)
SHALE = Rock(278, 330, 125, 157, 0.98)


@dataclass(frozen=True)
class Layer:
    rock: Rock
    top: float
    bottom: float


def layers(contacts: list[float], depth: float) -> list[Layer]:
    """Sandstone and shale in turn, changing at each contact above `depth`."""
    ends = [0, *(contact for contact in contacts if contact < depth), depth]
    return [Layer(*parts) for parts in zip(cycle([SANDSTONE, SHALE]), ends[:-1], ends[1:], strict=False)]


def motor_speed(pressure: Any) -> Any:
    return (_SPEED[0] * pressure + _SPEED[1]) * pressure + _SPEED[2]


def motor_torque(pressure: Any) -> Any:
    return (_TORQUE[0] * pressure + _TORQUE[1]) * pressure + _TORQUE[2]


def maintenance_time(depth: Any) -> Any:
    """The string must come out of the hole and go back in."""
    return 4 + 0.004 * depth
