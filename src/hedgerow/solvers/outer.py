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
from hedgerow.solvers.clock import now
from hedgerow.solvers.highs import Highs
from hedgerow.solvers.loop import UNSETTLED, Finding, generate
from hedgerow.solvers.program import Cones, Program
from hedgerow.solvers.settings import PROVED_GAP, Solver, SolverResult

MOST_ROUNDS = 200
RELAXED_ROUNDS = 15
TOO_FEW = "Tangent planes did not close in on the cones."


class Outer:
    def __init__(self, settings: Solver) -> None:
        self.settings = settings

    def solve(self, program: Program, start: np.ndarray | None = None, warm: bool = False) -> SolverResult:
        if program.is_linear:
            return Highs(self.settings).solve(program, start)
        deadline, width = now() + self.settings.seconds, len(program.cost)
        planes = _Planes(_with_linear_cost(program))
        relaxed = Clarabel(Solver().until(deadline)).solve(replace(planes.conic, integer=planes.conic.integer & False))
        if relaxed.point is None:
            return relaxed
        planes.touch(relaxed.point)
        planes.tighten()
        best, least, tried = None, math.inf, set()

        def master(limits: Solver) -> SolverResult:
            highs = Highs(replace(limits, gap=limits.gap / 2))
            found = highs.solve(planes.linear, None if best is None else planes.lifted(best))
            # The relaxation with the cones has an optimum, so only the planes can be at fault.
            return SolverResult(Status.FAILED, message=TOO_FEW) if found.status is Status.UNBOUNDED else found

        def oracle(found: SolverResult) -> Finding:
            nonlocal best, least
            assert found.point is not None
            guess = found.point[: planes.width]
            exact = Clarabel(Solver()).solve(planes.conic.fixing(guess))
            # Planes at a choice's own optimum settle it, so meeting it again leaves only the solvers' rounding.
            is_settled = (key := guess[planes.conic.integer].tobytes()) in tried and exact.status is Status.OPTIMAL
            tried.add(key)
            planes.touch(guess)
            if exact.point is None:
                return Finding(True, noise=1e-8)
            planes.touch(exact.point)
            if (cost := planes.conic.value(exact.point)) < least:
                best, least = exact.point, cost
            feasible = SolverResult(Status.STOPPED, exact.point[:width], objective=cost)
            return Finding(True, feasible, 1e-8 + is_settled * 10 * PROVED_GAP * abs(least))

        late = "The search stopped with no feasible point."
        outcome = generate("Branch and bound", self.settings.until(deadline), master, oracle, MOST_ROUNDS, late)
        return replace(outcome, message=TOO_FEW) if outcome.message == UNSETTLED else outcome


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
