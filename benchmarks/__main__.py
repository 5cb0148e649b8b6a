"""`python -m benchmarks [SECTION]...` prints each section's table. With no section, it runs them all."""

import sys
from importlib import import_module

SECTIONS = (
    "counterparts", "design", "calibration", "monte_carlo", "growth", "startup",
    "profiles", "ambiguity", "networks", "certificates", "real", "scale", "daily", "horizons",
)  # fmt: skip

if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in SECTIONS]:
        sys.exit(f"There is no section {unknown[0]!r}. The sections are {', '.join(SECTIONS)}.")
    for section in sys.argv[1:] or SECTIONS:
        import_module(f"benchmarks.{section}").main()
