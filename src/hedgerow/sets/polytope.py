"""A declared set as a box cut by separable rows and by ellipsoids, with the uniform distribution on it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.problem.sources import MOMENT_DRAWS, Source
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.sets.regions import Ball, Bounds, Budgeted, Halfspaces, Meet, Region
from hedgerow.sets.shapes import Declared

LEAST_ACCEPTED = 0.02
"""Where less of its box than this lies in a set, Gibbs sampling takes the place of rejection."""
CHAINS, SWEEPS = 2000, 40
"""After these sweeps, each further one gives a draw from every chain."""
MOST_DIMENSIONS = 8


@dataclass(frozen=True, eq=False)
class Polytope(Source):
    """{u : lower <= u <= upper, slopes u + weights |u - center| <= caps}, within any `balls`.

    A budget set is one such row.
    """

    lower: np.ndarray
    upper: np.ndarray
    slopes: np.ndarray
    weights: np.ndarray
    center: np.ndarray
    caps: np.ndarray
    balls: tuple[Ball, ...] = ()
    is_exact: bool = True
    """False if it is only a polytope round the set."""

    @property
    def is_box(self) -> bool:
        return not len(self.caps) and not self.balls

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lower, self.upper

    @cached_property
    def mean(self) -> np.ndarray:
        middle = (self.lower + self.upper) / 2
        centres = [ball.center for ball in self.balls] + [self.center] * bool(self.weights.any())
        if not self.slopes.any() and all(
            (np.abs(middle - c) <= 1e-9 * (self.upper - self.lower)).all() for c in centres
        ):
            return middle
        if self._inner_point is None:
            return self._corners.mean(axis=0)
        return self.draw(MOMENT_DRAWS, stream(0, "moments")).mean(axis=0)

    @cached_property
    def covariance(self) -> sparse.csr_array:
        if self.is_box:
            return sparse.diags_array((self.upper - self.lower) ** 2 / 12, format="csr")
        return sparse.csr_array(np.atleast_2d(np.cov(self.draw(MOMENT_DRAWS, stream(0, "moments")), rowvar=False)))

    @cached_property
    def _corners(self) -> np.ndarray:
        """Some corners: each Param at each of its ends, and as many again by chance."""
        ways = np.r_[np.eye(len(self.names)), stream(0, "corners").normal(size=(4 * len(self.names), len(self.names)))]
        return np.array([self.furthest(sign * way) for way in ways for sign in (1, -1)])

    def usage(self, k: int, values: np.ndarray) -> np.ndarray:
        """What Param k at these values adds to each row, along a new last axis."""
        return values[..., None] * self.slopes[:, k] + np.abs(values - self.center[k])[..., None] * self.weights[:, k]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        found = np.empty((0, len(self.names)))
        while len(found) < count:
            points = self._proposed(max(count, 10_000 if self.balls else 1000), rng)
            inside = self.contains(points) if self.balls else (self._room(points) >= 0).all(axis=1)
            if not self.balls and inside.mean() < LEAST_ACCEPTED:
                if self._inner_point is not None:
                    return self._gibbs(count, rng)
                # A flat set has no volume, so mixtures of its corners stand for it.
                return rng.dirichlet(np.full(len(self._corners), 2 / len(self._corners)), count) @ self._corners
            if inside.mean() < LEAST_ACCEPTED / 20:
                raise InputError(
                    f"The intersection of the sets of {listing(self.names)} is empty, or too thin to draw from."
                )
            found = np.r_[found, points[inside]]
        return found[:count]

    def _proposed(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Uniform on the first ellipsoid, or else on the box."""
        if not self.balls:
            return rng.uniform(self.lower, self.upper, (count, len(self.names)))
        ball, ways = self.balls[0], rng.normal(size=(count, len(self.names)))
        ways *= (rng.random(count) ** (1 / len(self.names)) / np.linalg.norm(ways, axis=1))[:, None]
        return ball.center + (ball.size or 0) * ways @ ball.root.T

    def vertices(self) -> np.ndarray:
        """The corners of a set that is not a box, shape (count, d)."""
        d = len(self.names)
        if d > MOST_DIMENSIONS or self.balls or self._inner_point is None or (self.lower == self.upper).any():
            raise NotApplicableError(
                f"The corners of the set of {listing(self.names)} are listed only if it has flat sides, an "
                "interior and at most "
                f"{MOST_DIMENSIONS} Params. Give Hybrid its samples."
            )
        if d == 1:
            return np.array([self.lower, self.upper])
        planes = [np.c_[np.eye(d), -self.upper], np.c_[-np.eye(d), self.lower]]
        for signs in product((1, -1), repeat=d):
            turned = self.weights * signs
            planes.append(np.c_[self.slopes + turned, -self.caps - turned @ self.center])
        corners = HalfspaceIntersection(np.unique(np.vstack(planes), axis=0), self._inner_point).intersections
        return corners[np.unique((corners / (self.upper - self.lower)).round(9), axis=0, return_index=True)[1]]

    def tightened(self) -> "Polytope":
        """The same set, with the smallest box round it."""
        if self.is_box or self.balls:
            return self
        ways = np.eye(len(self.names))
        lower, upper = (np.array([self.furthest(sign * way) @ way for way in ways]) for sign in (-1, 1))
        return replace(self, lower=lower, upper=upper)

    def contains(self, points: np.ndarray) -> np.ndarray:
        slack = 1e-9 * (self.upper - self.lower)
        boxed = ((points >= self.lower - slack) & (points <= self.upper + slack)).all(axis=1)
        for ball in self.balls:
            radii = np.linalg.norm((points - ball.center) @ np.linalg.pinv(ball.root.toarray()).T, axis=1)
            boxed &= radii <= (ball.size or 0) * (1 + 1e-9)
        return boxed & (self._room(points) >= -1e-9 * (1 + np.abs(self.caps))).all(axis=1)

    def _room(self, points: np.ndarray) -> np.ndarray:
        return self.caps - points @ self.slopes.T - np.abs(points - self.center) @ self.weights.T

    def furthest(self, way: np.ndarray) -> np.ndarray:
        """The point that maximises way'u, by an LP in u and a bound on |u - center|.

        With an ellipsoid it is that ellipsoid's, moved into the box; the other cuts may exclude it.
        """
        if self.balls:
            center, step = self.balls[0].furthest(sparse.csr_array(way[None]), 0.0)
            return np.clip(center + step.toarray()[0], self.lower, self.upper)
        if self.is_box:
            return np.where(way > 0, self.upper, self.lower)
        one = np.eye(len(way))
        rows = np.block([[self.slopes, self.weights], [one, -one], [-one, -one]])
        bounds = [*zip(self.lower, self.upper, strict=True), *[(0, None)] * len(way)]
        found = linprog(np.r_[-way, 0 * way], rows, np.r_[self.caps, self.center, -self.center], bounds=bounds)
        if not found.success:
            state = "empty" if found.status == 2 else "unbounded"
            raise InputError(f"The set of {listing(self.names)} is {state}; the method needs a bounded one.")
        return found.x[: len(way)]

    @cached_property
    def _inner_point(self) -> np.ndarray | None:
        """A point strictly inside every row, if there is one."""
        d, one = len(self.names), np.eye(len(self.names))
        reach = ((np.abs(self.slopes) + self.weights) @ (self.upper - self.lower))[:, None]
        width, zero = (self.upper - self.lower)[:, None], np.zeros((d, 1))
        rows = [[self.slopes, self.weights, reach], [one, -one, zero], [-one, -one, zero]]
        rows += [[one, 0 * one, width], [-one, 0 * one, width]]
        limits = np.r_[self.caps, self.center, -self.center, self.upper, -self.lower]
        found = linprog(np.r_[np.zeros(2 * d), -1], np.block(rows), limits, bounds=(None, None))
        return found.x[:d] if found.success and found.x[-1] > 1e-9 else None

    def _gibbs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Chains, each of which redraws one Param at a time along its chord."""
        assert self._inner_point is not None
        points = np.tile(self._inner_point, (min(count, CHAINS), 1))
        for _ in range(SWEEPS):
            self._sweep(points, rng)
        return np.vstack([self._sweep(points, rng).copy() for _ in range(-(-count // CHAINS))])[:count]

    def _sweep(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        room = self._room(points)
        for k in range(len(self.names)):
            room += self.usage(k, points[:, k])
            least, most = np.full(len(points), self.lower[k]), np.full(len(points), self.upper[k])
            for turned in (self.weights[:, k], -self.weights[:, k]):
                slope = self.slopes[:, k] + turned
                ends = (room + turned * self.center[k]) / np.where(slope == 0, 1, slope)
                least = np.maximum(least, ends[:, slope < 0].max(axis=1, initial=-np.inf))
                most = np.minimum(most, ends[:, slope > 0].min(axis=1, initial=np.inf))
            points[:, k] = least + (most - least) * rng.random(len(points))
            room -= self.usage(k, points[:, k])
        return points


@lru_cache(maxsize=16)
def as_polytope(source: Declared) -> Polytope:
    return polytope_of(source.set.region(Uncertainty((source,))), source.names, None)


def polytope_of(region: Region, names: tuple[str, ...], size: float | None) -> Polytope:
    """`size` goes to any part of the region that has none."""
    none, infinite = np.empty((0, len(names))), np.full(len(names), np.inf)
    return _cut(
        Polytope(names, -infinite, infinite, none, none, np.zeros(len(names)), np.empty(0)), region, size
    ).tightened()


def _cut(whole: Polytope, region: Region, size: float | None) -> Polytope:
    if isinstance(region, Meet):
        for part in region.parts:
            whole = _cut(whole, part, size)
        return whole
    if isinstance(region, Bounds):
        return _boxed(whole, region.lower, region.upper)
    if isinstance(region, Halfspaces):
        return _sliced(whole, region.matrix.toarray(), region.limits)
    if not isinstance(region, Ball | Budgeted):
        return _enclosed(whole, region, size)
    region = replace(region, size=size) if region.size is None else region
    if region.size is None:
        raise InputError(f"The set of {listing(whole.names)} needs its size, or the method needs one to give it.")
    if isinstance(region, Budgeted):
        boxed = _boxed(whole, region.center - region.scale, region.center + region.scale)
        return _budgeted(boxed, region.center, region.scale, region.size)
    root = region.root.toarray()
    scale = np.diag(root)
    if region.order == 2:
        reach = region.size * np.linalg.norm(root, axis=1)
        boxed = _boxed(whole, region.center - reach, region.center + reach)
        return boxed if len(reach) == 1 else replace(boxed, balls=(*boxed.balls, region))
    if np.array_equal(root, np.diag(scale)):
        boxed = _boxed(whole, region.center - region.size * scale, region.center + region.size * scale)
        return _budgeted(boxed, region.center, scale, region.size) if region.order == 1 else boxed
    if region.order == np.inf and np.linalg.matrix_rank(root) == len(root):
        rows = np.r_[np.linalg.inv(root), -np.linalg.inv(root)]
        return _sliced(whole, rows, rows @ region.center + region.size)
    return _enclosed(whole, region, size)


def _enclosed(whole: Polytope, region: Region, size: float | None) -> Polytope:
    """Any other set is enclosed by its tangent planes: across each Param, each principal axis, and pairs of those."""
    if region.is_sized and size is None:
        raise InputError(f"The set of {listing(whole.names)} needs its size, or the method needs one to give it.")

    def touched(ways: np.ndarray) -> np.ndarray:
        inside, steps = region.furthest(sparse.csr_array(ways), size or 0.0)
        return inside + steps.toarray()

    depth = len(whole.names)
    ends = touched(np.r_[np.eye(depth), -np.eye(depth)])
    whole, widths = _boxed(whole, ends.min(axis=0), ends.max(axis=0)), np.ptp(ends, axis=0)
    if np.count_nonzero(widths) <= 1:
        return replace(whole, is_exact=whole.is_exact and len(region.pieces()) == 1)
    units = np.where(widths > 0, widths, np.inf)
    edge = np.r_[ends, touched(stream(0, "tangents").normal(size=(20 * depth, depth)) / units)] / units
    _, lengths, axes = np.linalg.svd(edge - edge.mean(axis=0), full_matrices=False)
    axes = axes / lengths.clip(1e-3 * lengths[0])[:, None]
    pairs = [axes[i] + sign * axes[j] for j in range(min(depth, MOST_DIMENSIONS)) for i in range(j) for sign in (1, -1)]
    ways = np.r_[axes, pairs]
    ways = np.r_[ways, -ways] / np.abs(np.r_[ways, ways]).max(axis=1, keepdims=True) / units
    return replace(_sliced(whole, ways, (ways * touched(ways)).sum(axis=1) + 1e-9), is_exact=False)


def _boxed(whole: Polytope, lower: np.ndarray, upper: np.ndarray) -> Polytope:
    lower, upper = np.maximum(whole.lower, lower), np.minimum(whole.upper, upper)
    if (lower > upper).any():
        raise InputError(f"The set of {listing(whole.names)} is empty.")
    return replace(whole, lower=lower, upper=upper)


def _sliced(whole: Polytope, rows: np.ndarray, caps: np.ndarray) -> Polytope:
    """A row in one Param is only a bound."""
    alone = np.count_nonzero(rows, axis=1) == 1
    ends = caps[alone, None] / np.where(rows[alone] == 0, 1, rows[alone])
    lower = np.where(rows[alone] < 0, ends, -np.inf).max(axis=0, initial=-np.inf)
    upper = np.where(rows[alone] > 0, ends, np.inf).min(axis=0, initial=np.inf)
    return _with_rows(_boxed(whole, lower, upper), rows[~alone], 0 * rows[~alone], caps[~alone])


def _budgeted(whole: Polytope, center: np.ndarray, scale: np.ndarray, size: float) -> Polytope:
    if whole.weights.any() and not np.array_equal(center, whole.center):
        raise NotApplicableError(f"The budgets on {listing(whole.names)} need one centre for a decision rule.")
    weights = np.divide(1, scale, out=np.zeros(len(scale)), where=scale > 0)[None]
    return _with_rows(replace(whole, center=center), 0 * weights, weights, np.array([size]))


def _with_rows(whole: Polytope, slopes: np.ndarray, weights: np.ndarray, caps: np.ndarray) -> Polytope:
    slopes, weights = np.r_[whole.slopes, slopes], np.r_[whole.weights, weights]
    return replace(whole, slopes=slopes, weights=weights, caps=np.r_[whole.caps, caps])


def drawable(uncertainty: Uncertainty) -> Uncertainty:
    """The same, with the uniform distribution on each declared set."""
    return Uncertainty(tuple(as_polytope(s) if isinstance(s, Declared) else s for s in uncertainty.sources))
