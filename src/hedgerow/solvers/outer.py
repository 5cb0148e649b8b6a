"""Integers with second-order cones, by HiGHS on tangent planes of the cones (Vielma, Dunning, Huchette, Lubin 2017).

Each square gets a column of its own, r_k >= f_k^2 / t with sum r_k <= f_0, where t is f_0 for a norm and 1 otherwise.
That needs far fewer planes than the whole cone would. Clarabel completes each choice of integers exactly.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.clarabel import Clarabel
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.highs import Highs
from hedgerow.solvers.program import Cones, Program
from hedgerow.solvers.settings import PROVED_GAP, Outcome, Solver, bounded_outcome
from hedgerow.solvers.watch import Watch

MOST_ROUNDS = 200
RELAXED_ROUNDS = 15


class Outer:
    def __init__(self, settings: Solver) -> None:
        self._settings = settings

    def solve(self, program: Program, start: np.ndarray | None = None, warm: bool = False) -> Outcome:
        deadline, width = now() + self._settings.seconds, len(program.cost)
        planes = _Planes(_with_linear_cost(program))
        relaxed = Clarabel(Solver()).solve(replace(planes.conic, integer=planes.conic.integer & False))
        if relaxed.point is None:
            return relaxed
        planes.touch(relaxed.point)
        planes.tighten()
        best, least, bound, tried = None, math.inf, -math.inf, set()
        with Watch("Branch and bound") as watch:
            for _ in range(MOST_ROUNDS):
                limits = replace(self._settings.until(deadline), gap=self._settings.gap / 2)
                found = Highs(limits).solve(planes.linear, None if best is None else planes.lifted(best))
                if found.point is None:
                    if best is None:
                        return (
                            found
                            if found.status is Status.INFEASIBLE
                            else Outcome(Status.FAILED, message=found.message)
                        )
                    break
                bound, guess = (
                    max(bound, -math.inf if found.bound is None else found.bound),
                    found.point[: planes.width],
                )
                exact = Clarabel(Solver()).solve(planes.conic.fixing(guess)).point
                if exact is not None and (cost := planes.conic.value(exact)) < least:
                    best, least = exact, cost
                watch.show(bound, least)
                is_new = (key := guess[planes.conic.integer].tobytes()) not in tried
                tried.add(key)
                # Planes at a choice's own optimum settle it, so meeting it again leaves only the solvers' rounding.
                slack = self._settings.gap + (0 if is_new else 10 * PROVED_GAP)
                if best is not None and least - bound <= slack * abs(least) + 1e-8:
                    gap = max(least - bound - 1e-8 - (slack - self._settings.gap) * abs(least), 0)
                    return bounded_outcome(best[:width], least, least - gap, True)
                if expired(deadline, "The search over tangent planes"):
                    break
                for point in (guess, exact):
                    if point is not None:
                        planes.touch(point)
        if best is None:
            return Outcome(Status.FAILED, message="The search stopped with no feasible point.")
        return bounded_outcome(best[:width], least, bound, False)


class _Planes:
    def __init__(self, conic: Program) -> None:
        assert conic.cones
        self.conic, self.width, self._cones = conic, len(conic.cost), conic.cones
        cones = self._cones
        self._tails = np.delete(np.arange(len(cones.shifts)), cones.heads)
        self._owners, count = cones.owners[self._tails], len(self._tails)
        self._is_norm = (cones.kinds == "norm")[self._owners]
        wide = replace(conic, cones=None).with_columns(np.zeros(count), np.zeros(count), np.full(count, np.inf))
        sums = sparse.csr_array((np.ones(count), (self._owners, np.arange(count))), shape=(len(cones.sizes), count))
        rows = sparse.hstack([-cones.matrix[cones.heads], sums])
        self.linear = wide.with_rows(rows, np.full(len(cones.sizes), -np.inf), cones.shifts[cones.heads])
        for sign in (1, -1):
            self._add(np.arange(count), sign / np.sqrt(cones.sizes[self._owners] - 1))

    def _slopes(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        levels = self._cones.levels(point)
        norms = np.sqrt(self._cones.squared(levels))[self._owners]
        return levels[self._tails] / np.where(self._is_norm, norms.clip(1e-12), 1), levels[self._tails]

    def lifted(self, point: np.ndarray) -> np.ndarray:
        return np.r_[point, np.multiply(*self._slopes(point))]

    def touch(self, point: np.ndarray) -> None:
        slopes, _ = self._slopes(point)
        chosen = np.flatnonzero(np.abs(slopes) > 1e-5)
        self._add(chosen, slopes[chosen])

    def tighten(self) -> None:
        """Planes round the relaxed optimum are cheap, and spare rounds of the search."""
        highs = Highs(Solver())
        for _ in range(RELAXED_ROUNDS):
            point = highs.solve(replace(self.linear, integer=self.linear.integer & False), None).point
            if point is None or self._cones.hold(point[: self.width], 1e-3).all():
                return
            slopes, levels = self._slopes(point[: self.width])
            short = np.flatnonzero((slopes * levels > 1.01 * point[self.width :] + 1e-6) & (np.abs(slopes) > 1e-5))
            self._add(short, slopes[short])

    def _add(self, chosen: np.ndarray, slopes: np.ndarray) -> None:
        """2 s f_k - s^2 t <= r_k."""
        cones, tails, is_norm = self._cones, self._tails[chosen], self._is_norm[chosen]
        heads, pull = cones.heads[self._owners[chosen]], slopes**2 * is_norm
        rows = cones.matrix[tails] * (2 * slopes)[:, None] - cones.matrix[heads] * pull[:, None]
        limits = pull * cones.shifts[heads] + slopes**2 * ~is_norm - 2 * slopes * cones.shifts[tails]
        own = -sparse.eye_array(len(self._tails), format="csr")[chosen]
        self.linear = self.linear.with_rows(sparse.hstack([rows, own]), np.full(len(chosen), -np.inf), limits)


def _with_linear_cost(program: Program) -> Program:
    """A sum of squares in the cost becomes a last column, which a cone bounds."""
    if program.squares is None:
        return program
    wide = program.with_columns(np.ones(1), np.zeros(1), np.full(1, np.inf))
    rows = sparse.vstack([sparse.eye_array(1, len(wide.cost), k=len(program.cost)), wide.squares], format="csr")
    cones = Cones(rows, np.zeros(rows.shape[0]), np.array(["quadratic"]), np.array([rows.shape[0]]))
    if old := wide.cones:
        others = (np.r_[old.shifts, cones.shifts], np.r_[old.kinds, cones.kinds], np.r_[old.sizes, cones.sizes])
        cones = Cones(sparse.vstack([old.matrix, rows], format="csr"), *others)
    return replace(wide, cones=cones, squares=None)
