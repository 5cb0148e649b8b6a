"""Choosing the number of stops and their layers: Algorithms 3 and 4, and enumeration (Section 3.2)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special

import hedgerow as hr
from hedgerow.solvers.session import Session
from hedgerow.studies.gp_drilling import models
from hedgerow.studies.gp_drilling.physics import Layer, maintenance_time

MOST_STOPS = 30


@dataclass(frozen=True)
class Schedule:
    stops: tuple[float, ...]
    drilling: float
    solution: hr.Solution | None = None

    @property
    def maintenance(self) -> float:
        return float(sum(map(maintenance_time, self.stops)))

    @property
    def time(self) -> float:
        return self.drilling + self.maintenance


@dataclass(frozen=True)
class Well:
    """`sizing` is "chi-square" for the paper's Eq. 6, or "authors" for the size in their published code."""

    layers: Sequence[Layer]
    wear: hr.GaussianProcess
    confidence: float
    sizing: Literal["authors", "chi-square"]
    tolerance: float
    solver: hr.Solver

    def size(self, stops: int, segments: int) -> float:
        """The radius for one run of `segments` segments in a schedule with `stops` stops."""
        if self.sizing == "chi-square":
            return math.sqrt(special.chdtri(segments, 1 - self.confidence))
        return math.sqrt(special.ndtri(1 - (1 - self.confidence) / (stops + 1)))

    def layer_of(self, depth: float) -> int:
        return next(k for k, layer in enumerate(self.layers) if depth <= layer.bottom)

    def solve(self, stops: Sequence[int]) -> Schedule | None:
        """Eq. 24 with a stop in each of these layers; None if no schedule was found."""
        cautious = (
            {"confidence": self.confidence} if self.sizing == "chi-square" else {"size": self.size(len(stops), 0)}
        )
        method = hr.CurveChance(tolerance=self.tolerance, **cautious)
        solution = hr.solve(models.continuous(self.layers, stops, self.wear), method, self.solver)
        if solution.objective is None:
            return None
        depths = tuple(solution.values[f"stop[{r}]"] for r in range(len(stops)))
        return Schedule(depths, solution.objective - sum(map(maintenance_time, depths)), solution)


def no_degradation(well: Well) -> Schedule:
    """Algorithm 3: solve with no wear, then from the bottom up, put each stop as high as the motor's life allows."""
    depth, m = well.layers[-1].bottom, models.unworn(well.layers)
    free = (session := Session(m, well.solver)).solve()
    assert free.point is not None and free.objective is not None
    session.load(free.point)
    pressures, hours = (np.array([own[i]() for i in m.segments]) for own in (m.pressure, m.hours))
    tops, bottoms = np.transpose([(layer.top, layer.bottom) for layer in well.layers])

    def overrun(top: float, bottom: float, stops: int) -> float:
        shares = (np.minimum(bottom, bottoms) - np.maximum(top, tops)) / (bottoms - tops)
        if not (met := shares > 0).any():
            return -1
        size = well.size(stops, met.sum())
        return well.wear.worst_case(pressures[met, None], (shares * hours)[met], size, True, well.tolerance).value - 1

    # The authors' size grows with the number of stops, so each number is tried in turn.
    for count in range(MOST_STOPS):
        stops = [depth]
        while len(stops) <= count and overrun(0, stops[0], count) > 0:
            stops.insert(0, optimize.brentq(overrun, 0, stops[0], (stops[0], count), xtol=1e-3))
        if overrun(0, stops[0], count) <= 0:
            return Schedule(tuple(stops[:-1]), free.objective)
    raise hr.InputError(f"The motor wears so fast that {depth:g} m would need over {MOST_STOPS} stops.")


def boundary(well: Well, thin: bool = False) -> Schedule:
    """Algorithm 4: from Algorithm 3's layers, move any stop that presses on a contact across it, or out of the well.

    With `thin`, it then drops the shallowest stop and begins again, as the authors' code does and their text omits.
    """
    start = no_degradation(well)
    stops, found = tuple(map(well.layer_of, start.stops)), dict[tuple[int, ...], Schedule | None]()
    while stops not in found:
        found[stops] = schedule = well.solve(stops)
        pairs = zip(stops, schedule.stops, strict=True) if schedule else ()
        moved = sorted(k + _pressing(well.layers[k], depth, len(stops)) for k, depth in pairs)
        following = tuple(k for k in moved if 0 <= k < len(well.layers)) if schedule else stops
        stops = following[1:] if thin and following in found else following
    return min(filter(None, found.values()), key=lambda schedule: schedule.time, default=start)


def _pressing(layer: Layer, depth: float, stops: int) -> int:
    """-1 at the layer's top, 1 at its bottom, and 0 inside."""
    near = 1.1 * stops * models.SHORTEST
    return int(depth > layer.bottom - near) - int(depth < layer.top + near)


def enumeration(well: Well) -> Schedule:
    """Every assignment that Lemma 5 allows: no more stops than Algorithm 3's and, from the last up, none deeper."""
    fallback = no_degradation(well)
    # The lemma fails for the chi-square size, which shrinks when a stop moves past a contact and a run loses a segment.
    deepest = [well.layer_of(depth) + (well.sizing == "chi-square") for depth in fallback.stops]
    assignments = (
        stops
        for count in range(len(deepest) + 1)
        for stops in itertools.combinations_with_replacement(range(len(well.layers)), count)
        if all(k <= limit for k, limit in zip(reversed(stops), reversed(deepest), strict=False))
    )
    return min(filter(None, map(well.solve, assignments)), key=lambda schedule: schedule.time, default=fallback)
