"""A region that is several convex ones."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgerow.problem.expressions import Expression
from hedgerow.sets.regions import Direction, Region
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.builder import Builder


@dataclass(frozen=True, eq=False)
class Union(Region):
    """Its support is the largest of its parts'."""

    parts: tuple[Region, ...]

    @property
    def dimension(self) -> int:
        return self.parts[0].dimension

    @property
    def is_sized(self) -> bool:
        return any(part.is_sized for part in self.parts)

    @property
    def members(self) -> tuple[Region, ...]:
        return self.parts

    @property
    def has_formula(self) -> bool:
        return all(part.has_formula for part in self.parts)

    def sized(self, size: float) -> Region:
        return Union(tuple(part.sized(size) for part in self.parts))

    def pieces(self, lists: bool = False) -> list[Region]:
        return list(self.parts)

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        return builder.largest([part.support(direction, size, builder) for part in self.parts])

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        raise NotImplementedError("A union is not convex, so each of its pieces is described on its own.")

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        found = [part.furthest(slopes, size) for part in self.parts]
        steps = np.array([inside - found[0][0] + own.toarray() for inside, own in found])
        best = (steps * slopes.toarray()).sum(axis=2).argmax(axis=0)
        return found[0][0], sparse.csr_array(steps[best, np.arange(len(best))])

    def marginal(self, positions: list[int]) -> Region:
        return Union(tuple(part.marginal(positions) for part in self.parts))
