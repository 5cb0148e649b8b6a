"""Sets with all their numbers filled in, and the worst case of a linear function over each.

`support(c, size, builder)` bounds max {c'u : u in the region} from above by an expression that is tight at the
optimum. The direction c is sparse: a dict from positions in u to expressions in the decisions.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.errors import InputError, NotApplicableError
from hedgerow.problem.dependence import Affine
from hedgerow.problem.expressions import Expression
from hedgerow.problem.solution import Status
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.builder import Builder, sign
from hedgerow.solvers.matrices import psd_root
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import Solving

Direction = Mapping[int, Expression]
MOST_PIECES = 500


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


def _owners(matrix: sparse.csr_array) -> np.ndarray:
    return np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))


def _ranks(matrix: sparse.csr_array) -> np.ndarray:
    """For each entry, how many in its row are larger in size."""
    owners = _owners(matrix)
    return np.argsort(np.lexsort((-np.abs(matrix.data), owners))) - matrix.indptr[owners]


def _stretched(builder: ProgramBuilder, columns: np.ndarray, center: np.ndarray, root: Any, reach: float) -> np.ndarray:
    """New columns z between -reach and reach, such that the old ones equal center + root z."""
    z, rows = builder.columns((root.shape[1],), -reach, reach), builder.rows(columns.shape, center, center)
    entries = root.tocoo()
    builder.add(rows, columns, 1.0)
    builder.add(rows[entries.row], z[entries.col], -entries.data)
    return z


def _limit_sum(builder: ProgramBuilder, z: np.ndarray, size: float) -> None:
    sizes, rows = builder.columns(z.shape, 0.0, size), builder.rows((2, len(z)), upper=0.0)
    builder.add(rows, z, [[1.0], [-1.0]])
    builder.add(rows, sizes, -1.0)
    builder.add(builder.rows((1,), upper=size), sizes, 1.0)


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

    @property
    def has_support(self) -> bool:
        """Whether `support` and `describe` can be used. A region without them gives only its `furthest` points."""
        return all(part.has_support for part in self.members)

    @property
    def has_formula(self) -> bool:
        """Whether its furthest points need no solver."""
        return False

    @property
    def members(self) -> tuple["Region", ...]:
        """The regions that it is made of."""
        return ()

    def sized(self, size: float) -> "Region":
        """With this size wherever it has none of its own."""
        return replace(self, size=size) if getattr(self, "size", 0) is None else self  # type: ignore[type-var]

    def pieces(self, lists: bool = False) -> list["Region"]:
        """Convex regions whose union it is. A list of points beside other Params counts as its hull, unless `lists`."""
        return [self]

    @property
    def is_box(self) -> bool:
        """Whether each Param moves on its own."""
        return False

    @abstractmethod
    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        """Keep these columns inside the region."""

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        """A point of the region, and the step from it to the point that maximises each row of `slopes`."""
        builder = ProgramBuilder()
        self.describe(builder, builder.columns((self.dimension,)), size)
        program, solving = builder.build(np.zeros(0), 0.0), Solving(Solver())

        def best(way: np.ndarray) -> np.ndarray:
            cost = np.pad(-way / (np.abs(way).max() or 1), (0, len(program.cost) - len(way)))
            if (found := solving.solve(replace(program, cost=cost))).point is None:
                state = "unbounded" if found.status is Status.UNBOUNDED else "empty"
                raise InputError(f"The uncertainty set is {state}, so it has no worst outcome.")
            return found.point[: self.dimension]

        inside = best(np.zeros(self.dimension))
        return inside, sparse.csr_array(np.reshape([best(way) - inside for way in slopes.toarray()], slopes.shape))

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
    has_formula = True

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

    @property
    def is_box(self) -> bool:
        return self.dimension == 1 or (self.order == math.inf and self.is_separable)

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        size = size if self.size is None else self.size
        z = _stretched(builder, columns, self.center, self.root, size)
        if self.order == 1:
            _limit_sum(builder, z, size)
        elif self.order == 2:
            builder.add(builder.cone("norm", 1 + len(z)), np.r_[-1, z], np.r_[size, np.ones(len(z))])

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        image = sparse.csr_array(slopes @ self.root)
        owners = _owners(image)
        if self.order == 2:
            image.data /= np.sqrt(np.bincount(owners, image.data**2, image.shape[0])).clip(1e-300)[owners]
        else:
            image.data = np.sign(image.data) * (self.order == math.inf or _ranks(image) == 0)
        return self.center, sparse.csr_array((size if self.size is None else self.size) * image @ self.root.T)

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
    has_formula = True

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

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        z = _stretched(builder, columns, self.center, sparse.diags_array(self.scale), 1.0)
        _limit_sum(builder, z, size if self.size is None else self.size)

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        steps = sparse.csr_array(slopes * self.scale)
        shares = ((size if self.size is None else self.size) - _ranks(steps)).clip(0, 1)
        steps.data = np.sign(steps.data) * shares * self.scale[steps.indices]
        return self.center, steps


@dataclass(frozen=True, eq=False)
class Bounds(Region):
    """{u : lower <= u <= upper}. An infinite end forces the sign of that entry of c."""

    lower: np.ndarray
    upper: np.ndarray

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def has_formula(self) -> bool:
        return bool(np.isfinite(self.upper - self.lower).all())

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

    @property
    def is_box(self) -> bool:
        return True

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        builder.add(builder.rows(columns.shape, self.lower, self.upper), columns, 1.0)

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        if not np.isfinite(half := (self.upper - self.lower) / 2).all():
            return super().furthest(slopes, size)
        return self.lower + half, sparse.csr_array(slopes.sign() * half)


@dataclass(frozen=True, eq=False)
class Hull(Region):
    """Listed points. A row that is affine or convex in u holds at them if and only if it holds between them."""

    points: np.ndarray
    has_formula = True

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    def support(self, direction: Direction, size: Expression, builder: Builder) -> Expression:
        seen = np.where(np.isin(np.arange(self.dimension), list(direction)), self.points, 0)
        return builder.largest([_dot(point, direction) for point in np.unique(seen, axis=0)])

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        shares, rows = builder.columns((len(self.points),), 0.0), builder.rows(columns.shape, 0.0, 0.0)
        builder.add(builder.rows((1,), 1.0, 1.0), shares, 1.0)
        builder.add(rows, shares[:, None], self.points)
        builder.add(rows, columns, -1.0)

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        middle = self.points.mean(axis=0)
        return middle, sparse.csr_array(self.points[np.argmax(slopes @ (self.points - middle).T, axis=1)] - middle)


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

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        entries = self.matrix.tocoo()
        builder.add(builder.rows(self.limits.shape, upper=self.limits)[entries.row], columns[entries.col], entries.data)


@dataclass(frozen=True, eq=False)
class Meet(Region):
    """An intersection: the least sum of the parts' supports over all splits of c (Yuan 2017, Eqs. 4.45, 4.56)."""

    parts: tuple[Region, ...]

    @property
    def dimension(self) -> int:
        return self.parts[0].dimension

    @property
    def members(self) -> tuple[Region, ...]:
        return self.parts

    def sized(self, size: float) -> Region:
        return Meet(tuple(part.sized(size) for part in self.parts))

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

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        for part in self.parts:
            part.describe(builder, columns, size)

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
    def members(self) -> tuple[Region, ...]:
        return tuple(part for part, _ in self.parts)

    @property
    def has_formula(self) -> bool:
        return all(part.has_formula for part in self.members)

    def sized(self, size: float) -> Region:
        return Product(tuple((part.sized(size), own) for part, own in self.parts))

    def pieces(self, lists: bool = False) -> list[Region]:
        each = [
            [Bounds(point, point) for point in part.points] if lists and isinstance(part, Hull) else part.pieces(lists)
            for part in self.members
        ]
        if (count := math.prod(map(len, each))) > MOST_PIECES:
            raise NotApplicableError(
                f"The listed scenarios and the sets beside them make {count:,} parts, each of which needs its own "
                f"search here, and the limit is {MOST_PIECES:,}."
            )
        places = [own for _, own in self.parts]
        return [Product(tuple(zip(choice, places, strict=True))) for choice in itertools.product(*each)]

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

    @property
    def is_box(self) -> bool:
        return all(part.is_box for part, _ in self.parts)

    def describe(self, builder: ProgramBuilder, columns: np.ndarray, size: float) -> None:
        for part, positions in self.parts:
            part.describe(builder, columns[list(positions)], size)

    def furthest(self, slopes: sparse.csr_array, size: float) -> tuple[np.ndarray, sparse.csr_array]:
        points, steps = zip(*(part.furthest(slopes[:, list(own)], size) for part, own in self.parts), strict=True)
        order = np.argsort([k for _, own in self.parts for k in own])
        return np.concatenate(points)[order], sparse.hstack(steps, format="csr")[:, order]

    def marginal(self, positions: list[int]) -> Region:
        parts = list(self.parts)
        for n in {self._places[k][0] for k in positions}:
            own = [local for owner, local in map(self._places.__getitem__, positions) if owner == n]
            parts[n] = (parts[n][0].marginal(own), parts[n][1])
        return Product(tuple(parts))
