"""The set that a design must hold on: drawing from it, and moving to its edge."""

from itertools import product

import numpy as np
from scipy import sparse

from hedgerow.errors import NotApplicableError, listing
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.polytope import Polytope, as_polytope
from hedgerow.sets.regions import Bounds, Halfspaces, Meet, Region
from hedgerow.sets.shapes import Declared

MOST_CORNERED = 10
"""The most Params for which a box's corners are listed."""


class Domain:
    """The set of each source, all of which must be declared."""

    def __init__(self, uncertainty: Uncertainty) -> None:
        self.parts: list[tuple[Polytope, Region | None, slice]] = []
        """For each source: its shape, its region unless it is a box, and its place."""
        for source, span in uncertainty.spans():
            assert isinstance(source, Declared)
            own = source.set.region(Uncertainty((source,)))
            if isinstance(own, Bounds) and not np.isfinite(own.upper - own.lower).all():
                raise NotApplicableError(
                    f"Linearized protects a whole set, but {listing(source.names)} has no bounds. Give it a set, "
                    "such as Ellipsoid(3, covariance=...), or a bounded distribution, or give the method a cover."
                )
            shape = as_polytope(source)
            boxed = shape.is_box
            self.parts.append(
                (
                    shape,
                    None
                    if boxed
                    else own
                    if shape.is_exact
                    else Halfspaces(sparse.csr_array(shape.slopes), shape.caps),
                    span,
                )
            )
        self.lower, self.upper = Uncertainty(tuple(shape for shape, _, _ in self.parts)).limits

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.hstack([shape.draw(count, rng) for shape, _, _ in self.parts])

    def contains(self, points: np.ndarray) -> np.ndarray:
        return np.all([shape.contains(points[:, span]) for shape, _, span in self.parts], axis=0)

    def furthest(self, way: np.ndarray) -> np.ndarray:
        return np.concatenate([shape.furthest(way[span]) for shape, _, span in self.parts])


def within(shape: Polytope, region: Region | None, box: Bounds) -> Region:
    """The part of the set in the box. One that cuts nothing is left out, as its dual would rest at a cone's apex."""
    if region is None:
        return box
    if (box.lower <= shape.limits[0]).all() and (box.upper >= shape.limits[1]).all():
        return region
    if len(box.lower) <= MOST_CORNERED and shape.contains(np.array(list(product(*np.c_[box.lower, box.upper])))).all():
        return box
    return Meet((region, box))
