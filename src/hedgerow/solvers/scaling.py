"""Units in which a program's numbers are near 1, so that solvers' fixed tolerances mean the same in every model.

The logarithms of the factors are fitted by least squares (Curtis and Reid 1972), which gives the same scaled program
whatever units it came in. A few reweighted passes then stop big-M terms and rounding dust from pulling the rest along.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from hedgerow.solvers.program import Program

TAME = 1e4
"""A program whose numbers lie within this factor of 1 is tried as it is."""
PASSES = 4
OUTLIER = 6.0
"""In powers of two, the misfit at which an entry counts half."""
BOUND_WEIGHT = 1e-3
"""A bound is often a stand-in for infinity, so it sets a unit only where nothing else does."""
MEMBER_WEIGHT = 1e-4
"""A Gram matrix's factor has ever smaller columns. They would pull a cone's members apart, past a local solver's
tolerance, so members that only weigh linear rows take their unit from the cone."""
SWITCHED, MOST_BIG_M = 0.1, 1e9
"""What the other coefficients in an integer's row are raised to, and how far that may raise the integer's own."""
MOST_FACTORED, MOST_FACTORED_ENTRIES = 4000, 30_000


@dataclass(frozen=True, eq=False)
class Scaling:
    """x = origin + units y. The cost, and each row, cone and curve, is multiplied by a power of two."""

    origin: np.ndarray
    units: np.ndarray
    cost: float
    rows: np.ndarray
    cones: np.ndarray
    curves: np.ndarray

    @classmethod
    def plain(cls, program: Program) -> "Scaling":
        columns, rows, cones, curves = map(np.ones, _counts(program))
        return cls(0 * columns, columns, 1.0, rows, cones, curves)

    @property
    def reach(self) -> float:
        """The factor that is furthest from 1, as a number above 1."""
        factors = np.concatenate([self.units, [self.cost], self.rows, self.cones, self.curves])
        return float(max(factors.max(), 1 / factors.min()))

    def point(self, scaled: np.ndarray) -> np.ndarray:
        return self.origin + self.units * scaled

    def scaled(self, point: np.ndarray) -> np.ndarray:
        return (point - self.origin) / self.units

    def covering(self, program: Program) -> "Scaling":
        """With a factor for each row that has been added to the program since the fit."""
        if (known := len(self.rows)) >= len(program.row_lower):
            return replace(self, rows=self.rows[: len(program.row_lower)])
        if self.reach == 1:
            return replace(self, rows=np.ones(len(program.row_lower)))
        added = abs(program.matrix.tocsr()[known:] * self.units).tocsr()
        owners, largest = _owners(added), added.max(axis=1).toarray().ravel()
        kept = added.data > 1e-6 * largest[owners]
        logs, counts = (np.bincount(owners[kept], part, len(largest)) for part in (np.log2(added.data[kept]), None))
        return replace(self, rows=np.r_[self.rows, 2.0 ** -np.round(logs / counts.clip(1))])

    def apply(self, program: Program) -> Program:
        if self.origin.any():
            program = _shifted(program, self.origin)
        if self.reach == 1:
            return program
        cones, curves, units = program.cones, program.curves, self.units
        if cones:
            factors = self.cones[cones.owners] ** _powers(program)
            cones = replace(cones, matrix=_times(factors, cones.matrix, units), shifts=factors * cones.shifts)
        if curves:
            ends = {"lower": self.curves * curves.lower, "upper": self.curves * curves.upper}
            curves = replace(curves, units=units, factors=self.curves, weight=curves.weight * self.cost, **ends)
        squares = program.squares
        return replace(
            program,
            cost=self.cost * program.cost * units,
            offset=self.cost * program.offset,
            matrix=_times(self.rows, program.matrix, units),
            row_lower=self.rows * program.row_lower,
            row_upper=self.rows * program.row_upper,
            lower=program.lower / units,
            upper=program.upper / units,
            cones=cones,
            squares=None if squares is None else _times(np.full(squares.shape[0], self.cost**0.5), squares, units),
            curves=curves,
        )


def suited(program: Program) -> Scaling:
    """The program's own units, unless they are far out and fitted ones are better."""
    plain = Scaling.plain(program)
    sizes, balance = _extremes(program)
    if max(sizes, balance) <= TAME:
        return plain
    scaling = fitted(program, np.full(len(program.cost), np.nan))
    # Rounding dust among the limits can lead the fit astray.
    return plain if balance <= TAME**1.5 and _extremes(scaling.apply(program))[1] > max(balance, TAME) else scaling


def _extremes(program: Program) -> tuple[float, float]:
    """How far from 1 any coefficient is; and how far any row's or column's largest is, or the largest cost, or the
    middle limit."""
    parts = [program.matrix, program.squares, program.cones.matrix if program.cones else None]
    entries = [part.tocoo() for part in parts if part is not None]
    columns, rows = np.zeros(len(program.cost)), [np.zeros(part.shape[0]) for part in entries]
    for part, largest in zip(entries, rows, strict=True):
        np.maximum.at(columns, part.col, np.abs(part.data))
        np.maximum.at(largest, part.row, np.abs(part.data))
    ends = _sizes(np.concatenate([program.row_lower, program.row_upper, program.cones.shifts if program.cones else []]))
    ends = ends if len(ends) else _sizes(np.r_[program.lower, program.upper])
    typical = [np.abs(program.cost).max(initial=0), np.median(ends) if len(ends) else 0]
    every = _sizes(np.concatenate([part.data for part in entries]))
    main = _sizes(np.concatenate([np.array(typical), columns, *rows]))
    return float(np.maximum(every, 10 / every).max(initial=1)), float(np.maximum(main, 10 / main).max(initial=1))


def is_apt(scaled: Program, point: np.ndarray) -> bool:
    """Whether an answer and its cost are large enough, in these units, to stand clear of a solver's tolerances."""
    binding = _binding(scaled, point)
    sizes = _sizes(np.r_[point[~scaled.integer], binding.row_lower, binding.row_upper])
    cost = scaled.paid(point)
    return not 0 < cost < 1 / TAME and (not len(sizes) or bool(sizes.max() >= 10 / TAME and np.median(sizes) < TAME**2))


def refitted(program: Program, old: Scaling, point: np.ndarray) -> Scaling:
    """Units taken from what matters at a point: the limits that bind there, and the costs that it pays."""
    scaled = old.scaled(point)
    binding = _binding(old.apply(program), scaled)
    lower, upper = (np.isfinite(end) for end in (binding.row_lower, binding.row_upper))
    near = replace(
        program,
        cost=np.where(scaled != 0, program.cost, 0) if (program.cost * scaled).any() else program.cost,
        row_lower=np.where(lower, program.row_lower, -np.inf),
        row_upper=np.where(upper, program.row_upper, np.inf),
    )
    return fitted(near, point, old.origin)


def fitted(program: Program, probe: np.ndarray, origin: np.ndarray | None = None, passes: int = PASSES) -> Scaling:
    """`probe` is a typical point, with NaN where none is known. Curves are measured there.

    With one pass no entry is an outlier, so the smallest are lifted as far as the others allow.
    """
    origin = np.zeros(len(program.cost)) if origin is None else origin
    width, height, cones, curves = _counts(program)
    fit = _Fit(width, 1 + height + cones + curves)
    moved = _shifted(program, origin) if origin.any() else program
    fit.add(0, np.arange(width), program.cost, 2)
    if program.squares is not None:
        fit.add(0, program.squares.indices, program.squares.data)
    matrix = program.matrix.tocoo()
    fit.add(1 + matrix.row, matrix.col, matrix.data, weight=np.where(_members(program), MEMBER_WEIGHT, 1)[matrix.col])
    for end, given in ((moved.row_lower, program.row_lower), (moved.row_upper, program.row_upper)):
        fit.add(1 + np.arange(height), width, np.where(np.abs(end) > 1e-14 * np.abs(given), end, 0))
    if moved.cones:
        groups, powers, entries = 1 + height + moved.cones.owners, _powers(program), moved.cones.matrix.tocoo()
        fit.add(groups[entries.row], entries.col, entries.data, powers[entries.row])
        fit.add(groups, width, moved.cones.shifts, powers)
    with np.errstate(divide="ignore", over="ignore"):
        for end in (moved.lower, moved.upper):
            fit.add(fit.groups, np.arange(width), 1 / end, weight=BOUND_WEIGHT)
        if program.curves:
            held, groups = program.curves.algebra.held, np.r_[0, 1 + height + cones + np.arange(curves)]
            point, powers = program.tidy(np.nan_to_num(probe, nan=1.0)), np.r_[2, np.ones(curves)]
            cleared = program.curves.without_residue(point)
            probe = np.where(cleared == point, probe, np.nan)
            fit.add(groups[:, None], held, program.curves.slopes(cleared), powers[:, None])
            fit.add(fit.groups, held, 1 / (probe - origin)[held], weight=3.0)
            for end in (program.curves.lower, program.curves.upper):
                fit.add(groups[1:], width, end)
    units, factors = fit.solve(program.integer, passes)
    if program.integer.any():
        # Balanced against a big-M term, a row's other terms would fall below a solver's tolerance.
        whole, others = (program.magnitudes @ (units * kind) for kind in (program.integer, ~program.integer))
        with np.errstate(divide="ignore"):
            least = 2.0 ** np.floor(np.log2(np.minimum(SWITCHED / others, MOST_BIG_M / whole)))
        own = factors[1 : 1 + height]
        own[:] = np.where((whole > 0) & (others > 0), np.maximum(own, least), own)
    return Scaling(origin, units, float(factors[0]) ** 2, *np.split(factors[1:], [height, height + cones]))


class _Fit:
    """Each entry should come to 1: log|entry| + power (its group's logarithm) + (its column's) = 0.

    The last column stands for the constants and the last group for the bounds, and neither is scaled.
    """

    def __init__(self, width: int, groups: int) -> None:
        self.width, self.groups = width, groups
        self._entries: list[list[np.ndarray]] = []

    def add(self, groups: object, columns: object, values: np.ndarray, powers: object = 1, weight: object = 1) -> None:
        parts = np.broadcast_arrays(values, *map(np.asarray, (groups, columns, powers, weight)))
        kept = np.isfinite(parts[0]) & (parts[0] != 0)
        self._entries.append([part[kept] for part in parts])

    def solve(self, whole: np.ndarray, passes: int) -> tuple[np.ndarray, np.ndarray]:
        values, groups, columns, powers, trust = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        logs, count, size = np.log2(np.abs(values)), len(values), self.width + self.groups + 2
        entries = np.c_[np.r_[~whole, False][columns], powers * (groups < self.groups)].astype(float).ravel()
        places = np.c_[columns, self.width + 1 + groups].ravel()
        design = sparse.csr_array((entries, places, 2 * np.arange(count + 1)), shape=(count, size))
        found, weights = np.zeros(size), trust
        for _ in range(passes):
            weighted = _times(weights, design, np.ones(size)).T
            normal, target = weighted @ design + 1e-9 * sparse.eye_array(size), -(weighted @ logs)
            if size <= MOST_FACTORED and count <= MOST_FACTORED_ENTRIES:
                found = linalg.spsolve(normal.tocsc(), target, permc_spec="MMD_AT_PLUS_A")
            else:
                found = linalg.cg(normal, target, found, maxiter=40, M=sparse.diags_array(1 / normal.diagonal()))[0]
            misfit = np.abs(logs + design @ found)
            if misfit[trust >= 1].max(initial=0) < OUTLIER:
                break
            weights = trust / (1 + (misfit / OUTLIER) ** 4)
        factors = 2.0 ** np.round(found).clip(-200, 200)
        return factors[: self.width], factors[self.width + 1 : -1]


def _members(program: Program) -> np.ndarray:
    """Which columns of a program with curves are free, cost nothing, and stand in a cone and in no curve."""
    found = np.zeros(len(program.cost), dtype=bool)
    if program.cones and program.curves:
        found[program.cones.matrix.tocoo().col] = True
        found[program.curves.algebra.held] = False
    return found & np.isinf(program.lower) & np.isinf(program.upper) & (program.cost == 0)


def _counts(program: Program) -> tuple[int, int, int, int]:
    cones, curves = program.cones, program.curves
    return (
        len(program.cost),
        len(program.row_lower),
        len(cones.sizes) if cones else 0,
        len(curves.lower) if curves else 0,
    )


def _powers(program: Program) -> np.ndarray:
    """The bound on a sum of squares scales as their square."""
    assert program.cones
    powers = np.ones(len(program.cones.shifts))
    powers[program.cones.heads[program.cones.kinds == "quadratic"]] = 2
    return powers


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.abs(values[np.isfinite(values) & (values != 0)])


def _owners(matrix: sparse.csr_array) -> np.ndarray:
    return np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))


def _times(rows: np.ndarray, matrix: sparse.csr_array, columns: np.ndarray) -> sparse.csr_array:
    matrix = matrix.tocsr()
    data = matrix.data * rows[_owners(matrix)] * columns[matrix.indices]
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def _binding(program: Program, point: np.ndarray) -> Program:
    """Without the limits that the point is well clear of."""
    levels = program.matrix @ point
    room = 1e-6 * np.abs(levels).clip(1)
    lower = np.where(levels <= program.row_lower + room, program.row_lower, -np.inf)
    return replace(
        program, row_lower=lower, row_upper=np.where(levels >= program.row_upper - room, program.row_upper, np.inf)
    )


def _shifted(program: Program, origin: np.ndarray) -> Program:
    """In x - origin. The cost is measured from there too, so that a relative gap is one of what is left to gain."""
    cones, curves, squares, levels = program.cones, program.curves, program.squares, program.matrix @ origin
    return replace(
        program,
        cost=program.cost if squares is None else program.cost + 2 * (squares.T @ (squares @ origin)),
        offset=0.0,
        row_lower=program.row_lower - levels,
        row_upper=program.row_upper - levels,
        lower=program.lower - origin,
        upper=program.upper - origin,
        cones=cones and replace(cones, shifts=cones.levels(origin)),
        curves=curves and replace(curves, origin=origin),
    )
