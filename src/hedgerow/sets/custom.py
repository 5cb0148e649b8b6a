"""A user's own set, given by its worst points."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import Expression
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.sets.regions import Direction, Region
from hedgerow.sets.shapes import Declared, UncertaintySet
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.builder import Builder

DRAWS = 2000


class CustomSet(UncertaintySet):
    """Subclass it to define a convex, bounded set by one function."""

    @abstractmethod
    def worst(self, direction: np.ndarray, size: float, samples: np.ndarray) -> ArrayLike:
        """The point u of the set that maximises direction'u.

        Args:
            direction: One number for each Param that the set covers. They are never all 0.
            size: The method's size. It is 1 if the set is the problem's own description of the Params.
            samples: The problem's rows of those Params, or draws from their distributions. If the set is their only
                description, it is one row of their values in the model.
        """

    def region(self, known: Uncertainty) -> Region:
        if all(isinstance(source, Declared) for source in known.sources):
            return _Probed(self, known.names, known.mean[None], 1.0)
        return _Probed(self, known.names, known.weighted(known.rows or DRAWS, stream(0, "custom"))[0], None)


@dataclass(frozen=True, eq=False)
class _Probed(Region):
    set: CustomSet
    names: tuple[str, ...]
    samples: np.ndarray
    size: float | None
    has_support = False

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def is_sized(self) -> bool:
        return self.size is None

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        raise InputError(f"This method needs a formula for the set of {listing(self.names)}. Use Robust.")

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        raise InputError(f"This method needs a formula for the set of {listing(self.names)}. Use Robust.")

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        def worst(way: np.ndarray) -> np.ndarray:
            point = np.asarray(self.set.worst(way, size if self.size is None else self.size, self.samples), dtype=float)
            if point.size != self.dimension or not np.isfinite(point).all():
                raise InputError(
                    f"{type(self.set).__name__}.worst must give a finite number for each of {listing(self.names)}."
                )
            return point.ravel()

        inside = (worst(np.ones(self.dimension)) + worst(-np.ones(self.dimension))) / 2
        steps = [worst(way) - inside if way.any() else 0 * way for way in slopes.toarray()]
        return inside, sparse.csr_array(np.reshape(steps, slopes.shape))
