"""The uncertainty sets that users name.

    Box()                               # mean +- size standard deviations, correlations included
    Ellipsoid(covariance=S)             # {mean + S^(1/2) z : ||z|| <= size}
    Interval() & Ellipsoid()            # the same, cut to the range of the data
    Budget(3, scale=deviations)         # at most 3 Params at their extremes

A set with no `size` takes the method's. Whatever else is left out is learnt from the problem's samples or
distributions. Vectors and matrices follow the order of the Params that the set covers, unless they have labels.
"""

import contextlib
import itertools
import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.problem.names import in_order, matched
from hedgerow.problem.sources import Description, Source
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.regions import Ball, Bounds, Budgeted, Halfspaces, Meet, Region
from hedgerow.sets.union import Union
from hedgerow.solvers.matrices import psd_root


class UncertaintySet(Description):
    @abstractmethod
    def region(self, known: Uncertainty) -> Region:
        """The set for these Params, with whatever was left out learnt from `known`."""

    def nominal(self, known: Uncertainty) -> np.ndarray | None:
        """The set's own nominal point, if it states one."""
        return None

    def sized(self, size: float) -> "UncertaintySet":
        """With this size wherever it has none of its own."""
        return self

    def source(self, params: list[Any]) -> Source:
        values = np.array([param(exception=False) for param in params], dtype=float)
        return Declared(tuple(param.name for param in params), self, values)

    def __and__(self, other: "UncertaintySet") -> "Intersection":
        return Intersection(self, other)


@dataclass(frozen=True, eq=False)
class Declared(Source):
    """Params that are known only to lie in a set. Unless it has a centre, their values in the model are nominal
    where those lie in it."""

    set: UncertaintySet
    values: np.ndarray

    @cached_property
    def mean(self) -> np.ndarray:
        stated = self.set.nominal(Uncertainty((self,)))
        if stated is not None:
            return stated
        members, is_unset = (
            self.set.sets if isinstance(self.set, Intersection) else (self.set,),
            np.isnan(self.values).any(),
        )
        if all(isinstance(member, Polyhedron | Interval) for member in members):
            known, axes = Uncertainty((self,)), sparse.eye_array(len(self.names), format="csr")
            if not is_unset and all(_holds(member.region(known), self.values) for member in members):
                return self.values
            with contextlib.suppress(InputError):
                inside, steps = self.set.region(known).furthest(sparse.vstack([axes, -axes]), 0.0)
                if np.isfinite(middle := inside + steps.mean(axis=0)).all():
                    return middle
        if is_unset:
            raise InputError(f"{listing(self.names)} needs a nominal value: initialise the Param, or centre its set.")
        return self.values


def _holds(region: Region, point: np.ndarray) -> bool:
    if isinstance(region, Halfspaces):
        return bool((region.matrix @ point <= region.limits + 1e-9 * (abs(region.matrix) @ np.abs(point))).all())
    return not isinstance(region, Bounds) or bool(((region.lower <= point) & (point <= region.upper)).all())


def _vector(name: str, given: ArrayLike, known: Uncertainty, finite: bool = True) -> np.ndarray:
    count, given = len(known.names), in_order(given, known.names, f"The set's {name}")
    try:
        vector = np.broadcast_to(np.asarray(given, dtype=float), count)
    except (TypeError, ValueError):
        raise InputError(f"The set's {name} needs one number, or {count} for {listing(known.names)}.") from None
    if np.isnan(vector).any() or (finite and np.isinf(vector).any()):
        raise InputError(f"The set's {name} must be finite; got {given!r}.")
    return vector


def _in_order(matrix: Any, known: Uncertainty, name: str, square: bool = False) -> Any:
    """A DataFrame with its columns, and if it is square its rows, in the order of the Params."""
    if not isinstance(matrix, pd.DataFrame):
        return matrix
    order = matched(list(matrix.columns), known.names, f"The set's {name}")
    return matrix.to_numpy()[np.ix_(order, order)] if square else matrix.to_numpy()[:, order]


def covariance_root(covariance: ArrayLike) -> np.ndarray:
    """The symmetric square root that shapes a set. A Cholesky factor would give another box."""
    return _checked_root(covariance).toarray()


def _checked_root(covariance: ArrayLike) -> sparse.csr_array:
    try:
        matrix = np.atleast_2d(np.asarray(covariance, dtype=float))
    except (TypeError, ValueError):
        raise InputError("The covariance must be a square matrix of numbers.") from None
    if matrix.shape != (len(matrix),) * 2 or not np.isfinite(matrix).all():
        raise InputError(f"The covariance must be a square matrix of finite numbers; its shape is {matrix.shape}.")
    if not np.allclose(matrix, matrix.T, rtol=1e-8, atol=1e-12 * np.abs(matrix).max()):
        i, j = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
        raise InputError(f"The covariance is not symmetric: [{i}, {j}] is {matrix[i, j]:g} but [{j}, {i}] is not.")
    root = psd_root(sparse.csr_array((matrix + matrix.T) / 2))
    if root is None:
        raise InputError(
            f"The covariance is not positive semidefinite: it has the eigenvalue {np.linalg.eigvalsh(matrix)[0]:.3g}. "
            "Check for a negative variance, or correlations that cannot all be true."
        )
    return root


@dataclass(frozen=True, eq=False)
class _Centred(UncertaintySet):
    size: float | None = None
    _: KW_ONLY
    center: ArrayLike | None = None
    scale: ArrayLike | None = None

    def __post_init__(self) -> None:
        if self.size is not None and not (isinstance(self.size, int | float) and 0 <= self.size < math.inf):
            raise InputError(f"A set's size must be a finite number, 0 or more; got {self.size!r}.")

    def nominal(self, known: Uncertainty) -> np.ndarray | None:
        return None if self.center is None else _vector("center", self.center, known)

    def sized(self, size: float) -> UncertaintySet:
        return replace(self, size=size) if self.size is None else self

    def _center(self, known: Uncertainty) -> np.ndarray:
        return known.mean if self.center is None else _vector("center", self.center, known)


@dataclass(frozen=True, eq=False, kw_only=True)
class _NormBall(_Centred):
    """{center + R z : ||z|| <= size}. R is diag(scale), or the symmetric root of the covariance."""

    covariance: ArrayLike | None = None
    order: ClassVar[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.covariance is not None:
            if self.scale is not None:
                raise InputError("Give a set either a scale or a covariance, not both.")
            _checked_root(self.covariance)

    def region(self, known: Uncertainty) -> Ball:
        if self.scale is not None:
            root = sparse.diags_array(np.abs(_vector("scale", self.scale, known)), format="csr")
        elif self.covariance is not None:
            root = _checked_root(_in_order(self.covariance, known, "covariance", square=True))
        elif (root := psd_root(known.covariance)) is None:
            raise InputError(f"The covariance of {listing(known.names)} is not positive semidefinite.")
        if root.shape[0] != len(known.names):
            raise InputError(f"The covariance has {root.shape[0]} rows, but covers {listing(known.names)}.")
        return Ball(self.order, self._center(known), root, self.size)


class Box(_NormBall):
    """{center + R z : max |z_k| <= size}. R is diag(scale), or the symmetric root of the covariance."""

    order = math.inf


class Ellipsoid(_NormBall):
    """{center + R z : ||z||_2 <= size}. R is diag(scale), or the symmetric root of the covariance."""

    order = 2


class Polyhedral(_NormBall):
    """The 1-norm ball {center + R z : sum |z_k| <= size}. R is diag(scale), or the root of the covariance."""

    order = 1


class Budget(_Centred):
    """{center + scale z : |z_k| <= 1, sum |z_k| <= size}. The scale defaults to each Param's largest deviation."""

    def region(self, known: Uncertainty) -> Region:
        center = self._center(known)
        if self.scale is not None:
            return Budgeted(center, np.abs(_vector("scale", self.scale, known)), self.size)
        lower, upper = known.limits
        scale = np.maximum(upper - center, center - lower)
        if not np.isfinite(scale).all():
            raise InputError(f"A budget set needs a scale, as {known.names[np.argmax(scale)]!r} has no bounds.")
        return Budgeted(center, scale, self.size)


@dataclass(frozen=True, eq=False)
class Interval(UncertaintySet):
    """{u : lower <= u <= upper}, at every size. The ends default to the range of the samples or distributions."""

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    def region(self, known: Uncertainty) -> Bounds:
        lower = known.limits[0] if self.lower is None else _vector("lower end", self.lower, known, finite=False)
        upper = known.limits[1] if self.upper is None else _vector("upper end", self.upper, known, finite=False)
        if (lower > upper).any():
            raise InputError(f"The interval of {known.names[np.argmax(lower > upper)]!r} is empty: its ends cross.")
        return Bounds(lower, upper)

    def source(self, params: list[Any]) -> Source:
        declared = super().source(params)
        assert isinstance(declared, Declared)
        bounds = self.region(Uncertainty((declared,)))
        width = bounds.upper - bounds.lower
        middle = bounds.lower + np.where(np.isfinite(width), width / 2, np.nan)
        return Declared(declared.names, self, np.where(np.isnan(declared.values), middle, declared.values))


@dataclass(frozen=True, eq=False)
class Polyhedron(UncertaintySet):
    """{u : matrix @ u <= limits}, at every size."""

    matrix: ArrayLike
    limits: ArrayLike

    def region(self, known: Uncertainty) -> Region:
        matrix = np.atleast_2d(np.asarray(_in_order(self.matrix, known, "matrix"), dtype=float))
        limits = np.ravel(self.limits).astype(float)
        if matrix.shape != (len(limits), len(known.names)):
            raise InputError(
                f"The polyhedron's matrix has the shape {matrix.shape}, but needs a row for each of {len(limits)} "
                f"limits and a column for each of {listing(known.names)}."
            )
        if not (np.isfinite(matrix).all() and np.isfinite(limits).all()):
            raise InputError("The polyhedron's matrix and limits must be finite.")
        return Halfspaces(sparse.csr_array(matrix), limits)


@dataclass(frozen=True, eq=False)
class Factors(UncertaintySet):
    """{center + loadings z : |z_f| <= 1, |sum z| <= balance * factors}: a few causes that move all the Params.

    `loadings` has a row for each Param and a column for each factor. A `balance` of 0 makes the factors cancel.
    """

    center: ArrayLike
    loadings: ArrayLike
    balance: float = 1.0

    def nominal(self, known: Uncertainty) -> np.ndarray:
        return _vector("center", self.center, known)

    def region(self, known: Uncertainty) -> Region:
        given = self.loadings.T if isinstance(self.loadings, pd.DataFrame) else np.transpose(self.loadings)
        loadings = np.atleast_2d(np.asarray(_in_order(given, known, "loadings"), dtype=float)).T
        depth, count = loadings.shape
        if depth != len(known.names) or not np.isfinite(loadings).all() or np.linalg.matrix_rank(loadings) < count:
            raise InputError(f"The loadings need a row for each of {listing(known.names)}, and independent columns.")
        if not 0 <= self.balance <= 1:
            raise InputError(f"The balance must be from 0 to 1; got {self.balance!r}.")
        units = np.abs(loadings).max(axis=1).clip(1e-300)
        inverse, flat = np.linalg.pinv(loadings / units[:, None]), linalg.null_space(loadings.T / units).T
        rows = np.r_[inverse, inverse.sum(axis=0)[None], flat]
        rows, room = (
            np.where(np.abs(rows) > 1e-13, rows, 0) / units,
            np.r_[np.ones(count), self.balance * count, 0 * flat[:, 0]],
        )
        rows = np.r_[rows, -rows]
        return Halfspaces(sparse.csr_array(rows), np.r_[room, room] + rows @ self.nominal(known))


@dataclass(frozen=True, eq=False, init=False)
class Intersection(UncertaintySet):
    """The points that lie in every one of the sets; also written `a & b`."""

    sets: tuple[UncertaintySet, ...]

    def __init__(self, *sets: UncertaintySet) -> None:
        if len(sets) < 2 or not all(isinstance(member, UncertaintySet) for member in sets):
            raise InputError("An intersection needs two or more uncertainty sets.")
        flat = [inner for member in sets for inner in (member.sets if isinstance(member, Intersection) else [member])]
        object.__setattr__(self, "sets", tuple(flat))

    def nominal(self, known: Uncertainty) -> np.ndarray | None:
        return next((point for member in self.sets if (point := member.nominal(known)) is not None), None)

    def sized(self, size: float) -> UncertaintySet:
        return Intersection(*(member.sized(size) for member in self.sets))

    def region(self, known: Uncertainty) -> Region:
        regions = [member.region(known) for member in self.sets]
        if not all(region.has_support for region in regions):
            raise NotApplicableError("A set that gives only its worst points cannot be intersected. Cut it in `worst`.")
        # A union meets the others piece by piece.
        parts = [Meet(choice) for choice in itertools.product(*(region.pieces() for region in regions))]
        return parts[0] if len(parts) == 1 else Union(tuple(parts))


def require_set(given: object) -> None:
    if given is not None and not isinstance(given, UncertaintySet):
        hint = " Give those to the Problem." * (type(given).__name__ == "Scenarios")
        raise InputError(f"set must be an uncertainty set such as Ellipsoid(); got {type(given).__name__}.{hint}")
