"""Sets with all their numbers filled in, and the worst case of a linear function over each.

`support(c, size, builder)` bounds max {c'u : u in the region} from above by an expression that is tight at the
optimum. The direction c is sparse: a dict from positions in u to expressions in the decisions.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.problem.dependence import Affine
from hedgerow.problem.expressions import Expression
from hedgerow.solvers.builder import Builder, sign
from hedgerow.solvers.matrices import psd_root

Direction = Mapping[int, Expression]


def _dot(vector: np.ndarray, direction: Direction) -> Expression:
    return pyo.quicksum(float(vector[k]) * part for k, part in direction.items() if vector[k])


def _image(matrix: sparse.csr_array, direction: Direction) -> dict[int, Expression]:
    """matrix' c, without its structural zeros."""
    terms: dict[int, list[Expression]] = {}
    for k, part in direction.items():
        span = slice(matrix.indptr[k], matrix.indptr[k + 1])
        for column, entry in zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True):
            terms.setdefault(column, []).append(entry * part)
    return {column: parts[0] if len(parts) == 1 else pyo.quicksum(parts) for column, parts in terms.items()}


class Region(ABC):
    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @property
    def is_sized(self) -> bool:
        """Whether the region grows with the method's size."""
        return False

    @property
    def is_separable(self) -> bool:
        """Whether zeroing any deviation from the centre keeps a point inside, so a row can ignore other Params."""
        return False

    @abstractmethod
    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression: ...

    def marginal(self, positions: list[int]) -> "Region":
        """The region for a row that holds only these Params, shaped by their covariance alone."""
        return self

    def worst(self, form: Affine, size: Expression, builder: Builder) -> Expression:
        return form.offset + self.support(form.coefficients, size, builder)


@dataclass(frozen=True, eq=False)
class Ball(Region):
    """{center + root z : ||z|| <= size}, with support center'c + size ||root'c||_* (Yuan 2017, Eqs. 4.11-4.33)."""

    order: float
    center: np.ndarray
    root: sparse.csr_array
    size: float | None

    @property
    def dimension(self) -> int:
        return len(self.center)

    @property
    def is_sized(self) -> bool:
        return self.size is None

    @cached_property
    def is_separable(self) -> bool:
        return bool(self.root.nnz == np.count_nonzero(self.root.diagonal()))

    @cached_property
    def _covariance(self) -> sparse.csr_array:
        return sparse.csr_array(self.root @ self.root.T)

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        if self.order == 2 and not self.is_separable and len(direction) < self.dimension:
            # ||root'c|| needs only as many terms as c has entries.
            triangle = np.asarray(np.linalg.qr(self.root[list(direction)].toarray().T, mode="r"))
            image = _image(sparse.csr_array(triangle.T), dict(enumerate(direction.values())))
        else:
            image = _image(self.root, direction)
        dual = {1: math.inf, 2: 2, math.inf: 1}[self.order]
        reach = builder.norm(list(image.values()), dual)
        return _dot(self.center, direction) + (size if self.size is None else self.size) * reach

    def marginal(self, positions: list[int]) -> Region:
        if self.is_separable:
            return self
        keep = sparse.diags_array(np.isin(np.arange(self.dimension), positions).astype(float))
        return replace(self, root=psd_root(sparse.csr_array(keep @ self._covariance @ keep)))

    def standardise(self, form: Affine) -> Affine:
        """The form as a function of z instead of u."""
        return Affine(form.offset + _dot(self.center, form.coefficients), _image(self.root, form.coefficients))

    def unit(self) -> "Ball":
        """The set of z."""
        return Ball(self.order, np.zeros(self.dimension), sparse.eye_array(self.dimension, format="csr"), self.size)


@dataclass(frozen=True, eq=False)
class Budgeted(Region):
    """{center + scale z : |z_k| <= 1, sum |z_k| <= size}, by the dual of Bertsimas and Sim (2004)."""

    center: np.ndarray
    scale: np.ndarray
    size: float | None

    @property
    def dimension(self) -> int:
        return len(self.center)

    @property
    def is_sized(self) -> bool:
        return self.size is None

    @property
    def is_separable(self) -> bool:
        return True

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        price = builder.variable(0)
        excesses = [
            builder.above([side - price for side in builder.sides(float(self.scale[k]) * part)], 0)
            for k, part in direction.items()
        ]
        budget = size if self.size is None else self.size
        return _dot(self.center, direction) + budget * price + pyo.quicksum(excesses)


@dataclass(frozen=True, eq=False)
class Bounds(Region):
    """{u : lower <= u <= upper}. An infinite end forces the sign of that entry of c."""

    lower: np.ndarray
    upper: np.ndarray

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        terms = []
        for k, part in direction.items():
            lower, upper = float(self.lower[k]), float(self.upper[k])
            if math.isfinite(upper - lower):
                if known := sign(part):
                    terms.append((upper if known > 0 else lower) * part)
                else:
                    terms.append((upper + lower) / 2 * part + (upper - lower) / 2 * builder.absolute(part))
                continue
            if upper == math.inf:
                builder.require(part <= 0)
            if lower == -math.inf:
                builder.require(part >= 0)
            terms += [end * part for end in (lower, upper) if math.isfinite(end)]
        return pyo.quicksum(terms)


@dataclass(frozen=True, eq=False)
class Halfspaces(Region):
    """{u : Au <= b}, with support min {b'y : A'y = c, y >= 0}."""

    matrix: sparse.csr_array
    limits: np.ndarray

    @property
    def dimension(self) -> int:
        return int(self.matrix.shape[1])

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        prices = {k: builder.variable(0) for k in range(len(self.limits))}
        image = _image(self.matrix, prices)
        for k in sorted({*image, *direction}):
            builder.require(image.get(k, 0) == direction.get(k, 0))
        return _dot(self.limits, prices)


@dataclass(frozen=True, eq=False)
class Meet(Region):
    """An intersection: the least sum of the parts' supports over all splits of c (Yuan 2017, Eqs. 4.45, 4.56)."""

    parts: tuple[Region, ...]

    @property
    def dimension(self) -> int:
        return self.parts[0].dimension

    @property
    def is_sized(self) -> bool:
        return any(part.is_sized for part in self.parts)

    @cached_property
    def center(self) -> np.ndarray | None:
        """A point that lies in every part at any size, if the parts' centres offer one."""
        centers = [part.center for part in self.parts if isinstance(part, Ball | Budgeted)]

        def holds(part: Region) -> bool:
            if isinstance(part, Bounds):
                return bool(((part.lower <= centers[0]) & (centers[0] <= part.upper)).all())
            if isinstance(part, Halfspaces):
                return bool((part.matrix @ centers[0] <= part.limits).all())
            return isinstance(part, Ball | Budgeted) and np.array_equal(part.center, centers[0])

        return centers[0] if centers and all(map(holds, self.parts)) else None

    @cached_property
    def is_separable(self) -> bool:
        return self.center is not None and all(part.is_separable or isinstance(part, Bounds) for part in self.parts)

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        positions = list(direction) if self.is_separable else range(self.dimension)
        shares = [{k: builder.variable() for k in positions} for _ in self.parts[1:]]
        rest = {k: direction.get(k, 0) - pyo.quicksum(share[k] for share in shares) for k in positions}
        pairs = zip(self.parts, [rest, *shares], strict=True)
        return pyo.quicksum(part.support(share, size, builder) for part, share in pairs)

    def marginal(self, positions: list[int]) -> Region:
        return self if self.is_separable else Meet(tuple(part.marginal(positions) for part in self.parts))


@dataclass(frozen=True, eq=False)
class Product(Region):
    """Independent regions for different Params. Each part comes with its positions in u."""

    parts: tuple[tuple[Region, tuple[int, ...]], ...]

    @property
    def dimension(self) -> int:
        return len(self._places)

    @property
    def is_sized(self) -> bool:
        return any(part.is_sized for part, _ in self.parts)

    @cached_property
    def _places(self) -> dict[int, tuple[int, int]]:
        return {k: (n, local) for n, (_, positions) in enumerate(self.parts) for local, k in enumerate(positions)}

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        shares: dict[int, dict[int, Expression]] = {}
        for k, part in direction.items():
            n, local = self._places[k]
            shares.setdefault(n, {})[local] = part
        return pyo.quicksum(self.parts[n][0].support(share, size, builder) for n, share in shares.items())

    def marginal(self, positions: list[int]) -> Region:
        parts = list(self.parts)
        for n in {self._places[k][0] for k in positions}:
            own = [local for owner, local in map(self._places.__getitem__, positions) if owner == n]
            parts[n] = (parts[n][0].marginal(own), parts[n][1])
        return Product(tuple(parts))
