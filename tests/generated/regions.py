"""Uncertainty sets from their definitions in the manual, by their corners."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import ConvexHull

from .script import BALANCE, FIXED_BOX


@dataclass(frozen=True, eq=False)
class Region:
    """Each of the `centres` plus `root` @ z, for z in the hull of `corners` or, with none, in the unit ball."""

    centres: np.ndarray
    root: np.ndarray
    corners: np.ndarray | None = None

    def points(self, outside=False):
        """The corners. For a ball, those of a polytope inside it, or of one round it."""
        corners = self.corners
        if corners is None:
            corners, radius = polygon(self.root.shape[1])
            corners = corners / radius if outside else corners
        return (self.centres[:, None] + corners @ self.root.T).reshape(-1, self.centres.shape[1])

    def worst(self, program, affine):
        """At least the largest [u, 1] @ affine over the region. `affine` holds an expression for each entry."""
        if self.corners is not None:
            return program.largest(np.append(u, 1) @ affine for u in self.points())
        centred = program.largest(np.append(u, 1) @ affine for u in self.centres)
        return centred + norm(program, self.root.T @ affine[:-1], 2)


def norm(program, expressions, order):
    if order == 2:
        return program.support(expressions, lambda values: values / (np.linalg.norm(values) or 1))
    if order == 1:
        return sum(program.largest([own, -own]) for own in expressions)
    return program.largest([*expressions, *-expressions])


@cache
def polygon(count):
    """Points on the unit sphere, and the radius of the largest ball in their hull."""
    if count == 1:
        return np.array([[-1.0], [1.0]]), 1.0
    steps = (-1, -0.41, 0, 0.41, 1) if count == 2 else (-1, 0, 1)
    points = np.array([point for point in itertools.product(steps, repeat=count) if max(map(abs, point)) == 1])
    points = points / np.linalg.norm(points, axis=1)[:, None]
    return points, -ConvexHull(points).equations[:, -1].max()


def vertices(*halfspaces):
    """Of the points z with normals @ z <= limits, for each such pair."""
    normals = np.vstack([own for own, _ in halfspaces])
    limits = np.concatenate([np.broadcast_to(limit, len(own)) for own, limit in halfspaces])
    picks = np.array(list(itertools.combinations(range(len(normals)), normals.shape[1])))
    picks = picks[abs(np.linalg.det(normals[picks])) > 1e-9]
    points = np.linalg.solve(normals[picks], limits[picks][..., None])[..., 0]
    return np.unique(points[(points @ normals.T <= limits + 1e-9).all(axis=1)].round(11), axis=0)


def axes(count):
    return np.vstack([np.eye(count), -np.eye(count)])


def signs(count):
    return np.array(list(itertools.product([-1.0, 1.0], repeat=count)))


def covariance(spec):
    """A table's is the sample covariance. A list is the distribution itself."""
    if spec.samples is None:
        return np.diag(np.ptp(spec.ends, axis=0) ** 2 / 12)
    points, weights = spec.samples
    return np.atleast_2d(np.cov(points.T, aweights=weights, ddof=int(spec.sources[0].kind == "table")))


def learnt_root(spec):
    """The root is symmetric in the user's units, and so not in ours."""
    scale = spec.units.param_scale
    values, vectors = np.linalg.eigh(covariance(spec) * np.outer(scale, scale))
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T / scale[:, None]


def region(spec, size):
    """The set that the problem declares, or that a method learns from it, at this size."""
    geometry, last = spec.geometry, spec.sources[-1]
    if spec.shape is None:
        return Region(spec.samples[0], np.zeros((spec.depth, 1)), np.zeros((1, 1)))
    count, (low, high) = len(geometry["centre"]), spec.ends
    if last.kind == "set":
        centre, root = last.centre, np.diag(last.reach)
        if spec.shape == "ellipsoid":
            root = root @ np.linalg.cholesky(geometry["correlation"])
    elif spec.shape == "interval":
        centre, root = (low + high) / 2, np.diag(high - low) / 2
    elif spec.shape == "budget":
        centre, root = spec.mean, np.diag(np.maximum(high - spec.mean, spec.mean - low))
    else:
        centre, root = spec.mean, learnt_root(spec)
    if spec.shape == "polyhedron":
        centre, root = geometry["centre"], np.eye(count)
    if spec.shape == "factors":
        centre, root = geometry["centre"], geometry["loadings"]
    factors = geometry["loadings"].shape[1]
    halfspaces = {
        "box": [(axes(count), size)],
        "polyhedral": [(signs(count), size)],
        "budget": [(axes(count), 1), (signs(count), size)],
        "interval": [(axes(count), 1)],
        "polyhedron": [(geometry["normals"], geometry["limits"])],
        "factors": [(axes(factors), 1), (np.outer([1, -1], np.ones(factors)), factors * BALANCE)],
        "intersection": [(axes(count), FIXED_BOX), (signs(count), size)],
    }.get(spec.shape)
    listed = spec.sources[0].points if count < spec.depth else np.zeros((1, 0))
    centres = np.hstack([listed, np.tile(centre, (len(listed), 1))])
    root = np.vstack([np.zeros((listed.shape[1], root.shape[1])), root])
    return Region(centres, root, vertices(*halfspaces)) if halfspaces else Region(centres, size * root)
