"""One linear program, solved for many limits on its rows.

Each solve starts from a basis that is at hand. A basis that is optimal for one outcome is optimal for all at which it
is feasible, and one product finds those (Wets's bunching), so a small second stage takes few solves for many outcomes.
"""

from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy.sparse.linalg import splu

from hedgerow.errors import InputError
from hedgerow.solvers.highs import Highs
from hedgerow.solvers.program import Program
from hedgerow.solvers.rays import has_ray
from hedgerow.solvers.scaling import suited
from hedgerow.solvers.settings import Solver, SolverError

_MODEL, _BASIS = highspy.HighsModelStatus, highspy.HighsBasisStatus
MOST_MISSES = 10
"""Bunching is given up after this many bases in a row that served no other outcome."""
BUNCH = 4000
DEVEX = 1


class UnboundedStageError(InputError):
    """The second stage's cost has no floor."""


@dataclass(frozen=True, eq=False)
class Solved:
    """A row for each outcome: its point, which is NaN if there is none, and its rows' prices."""

    points: np.ndarray
    prices: np.ndarray


class Batch:
    def __init__(self, program: Program) -> None:
        self._scaling = suited(program)
        self._program = self._scaling.apply(program)
        self._matrix, self._misses = self._program.matrix.tocsr(), 0
        self._bases: dict[int, Any] = {}
        self._anchor: Any = None
        (loader := Highs(Solver())).load(self._program)
        if not loader.is_loaded:
            raise SolverError("HiGHS refused the second stage: a coefficient or a limit is too large.")
        self._highs = loader.highs
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", 1e-9)

    def anchored(self, lower: np.ndarray, upper: np.ndarray) -> "Batch":
        """Start every later solve from the basis at these limits, so that where points tie, no solve sways the next."""
        if np.isfinite(self.solve(lower[None], upper[None]).points).all():
            self._anchor, self._misses = self._highs.getBasis(), MOST_MISSES
            # Steepest-edge weights would be worked out anew for each solve, and cost more than its few pivots.
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        return self

    def solve(
        self, lower: np.ndarray, upper: np.ndarray, keys: np.ndarray | None = None, hasty: bool = False
    ) -> Solved:
        """Limits have the shape (outcomes, rows). An outcome with a key keeps its basis for the next call. If `hasty`,
        the first outcome with no point ends the work."""
        highs, scaling, (count, height) = self._highs, self._scaling, lower.shape
        lower, upper, rows = lower * scaling.rows, upper * scaling.rows, np.arange(height, dtype=np.int32)
        found = Solved(np.full((count, len(scaling.units)), np.nan), np.zeros((count, height)))
        waiting = np.ones(count, dtype=bool)
        for n in range(count):
            if not waiting[n]:
                continue
            waiting[n] = False
            if highs.changeRowsBounds(height, rows, lower[n], upper[n]) == highspy.HighsStatus.kError:
                raise SolverError("HiGHS refused the second stage: a row's limit is too large, or is not a number.")
            if keys is not None and keys[n] in self._bases:
                highs.setBasis(self._bases[keys[n]])
            elif self._anchor is not None:
                highs.clearSolver()
                highs.setBasis(self._anchor)
            if not self._run(lower[n], upper[n]):
                if hasty:
                    break
                continue
            answer = highs.getSolution()
            found.points[n], found.prices[n] = answer.col_value, answer.row_dual
            if self._misses < MOST_MISSES:
                self._bunch(n, n + np.flatnonzero(waiting[n:])[:BUNCH], lower, upper, found, waiting)
            elif keys is not None:
                self._bases[keys[n]] = highs.getBasis()
        points = found.points.clip(self._program.lower, self._program.upper) * scaling.units
        return Solved(points, found.prices * scaling.rows / scaling.cost)

    def _run(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        for _ in range(2):
            self._highs.run()
            if (status := self._highs.getModelStatus()) in (_MODEL.kOptimal, _MODEL.kInfeasible):
                break
            self._highs.clearSolver()
        if status == _MODEL.kUnbounded:
            if not has_ray(replace(self._program, row_lower=lower, row_upper=upper)):
                raise SolverError("HiGHS could not solve the second stage, whose numbers lie too far apart.")
            raise UnboundedStageError(
                "The second stage is unbounded: its cost can fall without limit. Bound the recourse."
            )
        return bool(status == _MODEL.kOptimal)

    def _bunch(
        self, n: int, others: np.ndarray, lower: np.ndarray, upper: np.ndarray, found: Solved, waiting: np.ndarray
    ) -> None:
        if not len(others):
            return
        program, basis = self._program, self._highs.getBasis()
        basic = np.flatnonzero([status == _BASIS.kBasic for status in basis.col_status])
        tight = np.flatnonzero([status != _BASIS.kBasic for status in basis.row_status])
        at_upper = np.array([status == _BASIS.kUpper for status in basis.row_status])
        at_upper = np.where(found.prices[n] == 0, at_upper, found.prices[n] < 0)[tight]
        ends = np.where(at_upper, upper[np.r_[n, others]][:, tight], lower[np.r_[n, others]][:, tight])
        points = np.tile(found.points[n], (len(others), 1))
        with np.errstate(invalid="ignore"):
            if len(basic):
                points[:, basic] += splu(self._matrix[tight][:, basic].tocsc()).solve((ends[1:] - ends[0]).T).T
            levels, room = points @ self._matrix.T, 1e-10 + 1e-14 * np.abs(points).max(axis=1, keepdims=True)
            fits = ((levels >= lower[others] - room) & (levels <= upper[others] + room)).all(axis=1)
            fits &= ((points >= program.lower - room) & (points <= program.upper + room)).all(axis=1)
        found.points[others[fits]], found.prices[others[fits]] = points[fits], found.prices[n]
        waiting[others[fits]], self._misses = False, 0 if fits.any() else self._misses + 1
