"""The support points. The source lays one set at random, shares it among all runs, and does not print it.

At a large radius the outermost point sets the design, so results turn on that draw. The study therefore repeats the
source's procedure on several layouts. Replicate k has the layout k mod `layouts`, for every method and sample size.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import hedgerow as hr
from hedgerow.pipeline.run import Run
from hedgerow.randomness import stream

PILOT, REACH = 80, 2
"""Support points span this many standard deviations each side of the mean of a pilot sample (Section 4.1.7)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Laid(hr.Kernel):
    """`supports` gives the support points that go with each row of samples, so that one model serves all layouts."""

    supports: Mapping[bytes, np.ndarray]

    def expansion(self, samples: np.ndarray, problem: hr.Problem, seed: int) -> np.ndarray:
        return np.vstack([samples, self.supports[samples[0].tobytes()]])


def supports(run: Run, truth: Any, sets: Sequence[np.ndarray], ranges: Any = None) -> dict[bytes, np.ndarray]:
    """Even grids over the `ranges`, shape (columns, 2), or else over a pilot's, each shuffled on its own."""
    layouts = []
    for number in range(run["layouts"]):
        rng = stream(run["layout"], f"layout {number}")
        pilot = truth.scenarios(PILOT, rng)
        ends = pilot.mean(axis=0) + np.outer([-REACH, REACH], pilot.std(axis=0, ddof=1))
        low, high = ends if ranges is None else np.transpose(ranges)
        layouts.append(rng.permuted(np.linspace(low, high, run["points"]), axis=0))
    return {row.tobytes(): layouts[k % len(layouts)] for k, samples in enumerate(sets) for row in samples}
