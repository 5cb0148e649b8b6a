"""Numbers as a person should see them."""

from collections.abc import Mapping

DUST = 1e-7


def shown_values(values: Mapping[str, float]) -> dict[str, float]:
    """An interior-point solver leaves 3e-10 where it means 0. Data for programs keep such values."""
    least = DUST * min(1.0, max(map(abs, values.values()), default=0.0))
    return {name: value if abs(value) > least else 0.0 for name, value in values.items()}
