"""The set that a design must hold on: drawing from it, and moving to its edge."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.methods.rules.polytope import Polytope, as_polytope
from hedgerow.problem.sources import Source
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.regions import Ball, Bounds, Meet, Region
from hedgerow.sets.shapes import Declared, Ellipsoid, Intersection, Interval

LEAST_ACCEPTED = 1e-3
MOST_CORNERED = 10
"""The most Params for which a box's corners are listed."""


@dataclass(frozen=True, eq=False)
class Rounded(Source):
    """The uniform distribution on an ellipsoid, cut by the `others` and by a polytope."""

    ball: Ball
    others: tuple[Ball, ...]
    cut: Polytope

    @property
    def mean(self) -> np.ndarray:
        return self.ball.center

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.cut.limits

    def contains(self, points: np.ndarray) -> np.ndarray:
        inside = self.cut.contains(points)
        for ball in (self.ball, *self.others):
            radii = np.linalg.norm((points - ball.center) @ np.linalg.pinv(ball.root.toarray()).T, axis=1)
            inside &= radii <= (ball.size or 0) * (1 + 1e-9)
        return inside

    def furthest(self, way: np.ndarray) -> np.ndarray:
        """On the first ellipsoid, and then inside the box; the other cuts may exclude it."""
        turned = self.ball.root.T @ way
        edge = self.ball.center + (self.ball.size or 0) * (self.ball.root @ turned) / (np.linalg.norm(turned) or 1)
        return np.clip(edge, *self.limits)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        found, d = np.empty((0, len(self.names))), len(self.names)
        while len(found) < count:
            ways = rng.normal(size=(max(count, 10_000), d))
            ways *= (rng.random(len(ways)) ** (1 / d) / np.linalg.norm(ways, axis=1))[:, None]
            points = self.ball.center + (self.ball.size or 0) * ways @ self.ball.root.T
            if (inside := self.contains(points)).mean() < LEAST_ACCEPTED:
                raise InputError(
                    f"The intersection of the sets of {listing(self.names)} is empty, or too thin to draw from."
                )
            found = np.r_[found, points[inside]]
        return found[:count]


def _uniform(source: Declared) -> Polytope | Rounded:
    members = source.set.sets if isinstance(source.set, Intersection) else (source.set,)
    balls = [member.region(Uncertainty((source,))) for member in members if isinstance(member, Ellipsoid)]
    if not balls:
        return as_polytope(source)
    if any(ball.size is None for ball in balls):
        raise InputError(f"The ellipsoid of {listing(source.names)} needs its own size.")
    reach = (balls[0].size or 0) * np.linalg.norm(balls[0].root.toarray(), axis=1)
    box = Interval(balls[0].center - reach, balls[0].center + reach)
    flat = Intersection(box, box, *(member for member in members if not isinstance(member, Ellipsoid)))
    return Rounded(source.names, balls[0], tuple(balls[1:]), as_polytope(replace(source, set=flat, values=source.mean)))


def uniform_on_sets(uncertainty: Uncertainty) -> Uncertainty:
    return Uncertainty(tuple(_uniform(s) if isinstance(s, Declared) else s for s in uncertainty.sources))


class Domain:
    """Each declared set, and the box round each bounded distribution or table."""

    def __init__(self, uncertainty: Uncertainty) -> None:
        self.parts: list[tuple[Polytope | Rounded, Region | None, slice]] = []
        """For each source: its shape, its region unless it is a box, and its place."""
        for source, span in uncertainty.spans():
            if not isinstance(source, Declared):
                if not np.isfinite(source.limits).all():
                    raise NotApplicableError(
                        f"Linearized protects a whole set, but {listing(source.names)} has no bounds. Give it a set, "
                        "such as Ellipsoid(3, covariance=...), or a bounded distribution."
                    )
                source = Declared(source.names, Interval(*source.limits), source.mean)
            shape = _uniform(source)
            boxed = isinstance(shape, Polytope) and shape.is_box
            self.parts.append((shape, None if boxed else source.set.region(Uncertainty((source,))), span))
        self.lower, self.upper = Uncertainty(tuple(shape for shape, _, _ in self.parts)).limits

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.hstack([shape.draw(count, rng) for shape, _, _ in self.parts])

    def contains(self, points: np.ndarray) -> np.ndarray:
        return np.all([shape.contains(points[:, span]) for shape, _, span in self.parts], axis=0)

    def furthest(self, way: np.ndarray) -> np.ndarray:
        return np.concatenate([shape.furthest(way[span]) for shape, _, span in self.parts])


def within(shape: Polytope | Rounded, region: Region | None, box: Bounds) -> Region:
    """The part of the set in the box. One that cuts nothing is left out, as its dual would rest at a cone's apex."""
    if region is None:
        return box
    if (box.lower <= shape.limits[0]).all() and (box.upper >= shape.limits[1]).all():
        return region
    if len(box.lower) <= MOST_CORNERED and shape.contains(np.array(list(product(*np.c_[box.lower, box.upper])))).all():
        return box
    return Meet((region, box))
