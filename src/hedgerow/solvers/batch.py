"""One linear program, solved for many limits on its rows.

Each solve starts from a basis that is at hand. A basis that is optimal for one outcome is optimal for all at which it
is feasible, and one product finds those (Wets's bunching), so a small second stage takes few solves for many outcomes.
"""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hedgerow.errors import InputError
from hedgerow.solvers.highs import Highs
from hedgerow.solvers.program import Program
from hedgerow.solvers.rays import has_ray
from hedgerow.solvers.scaling import suited
from hedgerow.solvers.settings import Solver, SolverError

_MODEL, _BASIS = highspy.HighsModelStatus, highspy.HighsBasisStatus
_STATUSES = np.array([_BASIS.kLower, _BASIS.kBasic], dtype=object)
MOST_MISSES, WORTHWHILE = 6, 5
"""Bunching is given up after this many bases in a row that each served fewer other outcomes than this."""
BUNCH = 4000
DEVEX = 1
OWN_BASIS_ENTRIES = 1000
"""A smaller program is solved sooner from its neighbour's basis, which is factored already."""


class UnboundedStageError(InputError):
    """The second stage's cost has no floor."""


@dataclass(frozen=True, eq=False)
class Solved:
    """A row for each outcome: its point, which is NaN if there is none, and its rows' duals."""

    points: np.ndarray
    duals: np.ndarray


@dataclass(eq=False)
class Bases:
    """What one pass over some outcomes leaves for the next: each one's basic variables, as bits, by its place."""

    bits: dict[int, bytes] = field(default_factory=dict)
    misses: int = 0

    def copy(self) -> "Bases":
        return Bases(dict(self.bits), self.misses)


@dataclass(frozen=True, eq=False)
class Changes:
    """Each outcome's own costs, and its own values for the matrix's entries at `rows` and `columns`. With no
    columns of costs, the program's stand."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    costs: np.ndarray


class Batch:
    def __init__(self, program: Program) -> None:
        self._scaling = suited(program)
        self._program = self._scaling.apply(program)
        self._matrix, self._misses = self._program.matrix.tocsr(), 0
        self._anchor: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_highs"} | {"_misses": 0}

    def fresh(self) -> "Batch":
        """One that remembers no solve, so that its answers depend on nothing that came before."""
        return copy.copy(self)

    @cached_property
    def _highs(self) -> Any:
        (loader := Highs(Solver())).load(self._program)
        if not loader.is_loaded:
            raise SolverError("HiGHS refused the second stage: a coefficient or a limit is too large.")
        loader.highs.setOptionValue("presolve", "off")
        loader.highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        return loader.highs

    def anchored(self, lower: np.ndarray, upper: np.ndarray) -> "Batch":
        """Start every later solve from the basis at these limits, so that where points tie, no solve sways the next."""
        if np.isfinite(self.solve(lower[None], upper[None]).points).all():
            self._anchor, self._misses = self._highs.getBasis(), MOST_MISSES
            # Steepest-edge weights would be worked out anew for each solve, and cost more than its few pivots.
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        return self

    def solve(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        bases: Bases | None = None,
        hasty: bool = False,
        changes: Changes | None = None,
    ) -> Solved:
        """Limits have the shape (outcomes, rows). Outcomes start from `bases`, and leave their own there. If `hasty`,
        the first outcome with no point ends the work."""
        highs, scaling, (count, height) = self._highs, self._scaling, lower.shape
        lower, upper, rows = lower * scaling.rows, upper * scaling.rows, np.arange(height, dtype=np.int32)
        moving = rows[(lower != lower[:1]).any(axis=0) | (upper != upper[:1]).any(axis=0)]
        found = Solved(np.full((count, len(scaling.units)), np.nan), np.zeros((count, height)))
        waiting, kinds, kind = np.ones(count, dtype=bool), np.zeros(count, dtype=int), -1
        if changes is not None:
            kinds = np.unique(np.c_[changes.values, changes.costs], axis=0, return_inverse=True)[1].ravel()
        self._misses = bases.misses if bases else self._misses
        for n in np.argsort(kinds, kind="stable").tolist():
            if not waiting[n]:
                continue
            waiting[n] = False
            if highs.changeRowsBounds(len(rows), rows, lower[n, rows], upper[n, rows]) == highspy.HighsStatus.kError:
                raise SolverError("HiGHS refused the second stage: a row's limit is too large, or is not a number.")
            if changes is not None and kinds[n] != kind:
                self._change(changes, n)
            rows, kind = moving, kinds[n]
            if bases and n in bases.bits:
                self._start_from(bases.bits[n])
            elif self._anchor is not None:
                highs.clearSolver()
                highs.setBasis(self._anchor)
            if not self._run(lower[n], upper[n]):
                if hasty:
                    break
                continue
            answer = highs.getSolution()
            found.points[n], found.duals[n] = answer.col_value, answer.row_dual
            if self._misses < MOST_MISSES and self._matrix.nnz:
                self._bunch(n, np.flatnonzero(waiting & (kinds == kind))[:BUNCH], lower, upper, found, waiting)
            elif bases and self._matrix.nnz >= OWN_BASIS_ENTRIES:
                bases.bits[n] = np.packbits(self._basic()).tobytes()
        if bases:
            bases.misses = self._misses
        points = found.points.clip(self._program.lower, self._program.upper) * scaling.units
        return Solved(points, found.duals * scaling.rows / scaling.cost)

    def _change(self, changes: Changes, n: int) -> None:
        scaling, rows, columns = self._scaling, changes.rows, changes.columns
        values = changes.values[n] * scaling.rows[rows] * scaling.units[columns]
        cost = np.pad(changes.costs[n], (0, len(scaling.units) - changes.costs.shape[1])) * scaling.units * scaling.cost
        cost = cost if changes.costs.shape[1] else self._program.cost
        replies = [self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)]
        if len(rows) and not np.array_equal(values, old := self._matrix[rows, columns]):
            replies += map(self._highs.changeCoeff, rows.tolist(), columns.tolist(), values.tolist())
            self._matrix = self._matrix + sparse.csr_array((-old, (rows, columns)), shape=self._matrix.shape)
            self._matrix = self._matrix + sparse.csr_array((values, (rows, columns)), shape=self._matrix.shape)
        if highspy.HighsStatus.kError in replies:
            raise SolverError("HiGHS refused the second stage: a coefficient is too large.")
        self._program = replace(self._program, cost=cost, matrix=self._matrix)

    def _basic(self) -> np.ndarray:
        """Whether each column is basic, and then each row."""
        (height, width), places = self._matrix.shape, self._highs.getBasicVariables()[1]
        marked = np.zeros(width + height, dtype=bool)
        marked[np.where(places < 0, width - 1 - places, places)] = True
        return marked

    def _start_from(self, bits: bytes) -> None:
        """The dual simplex method moves a nonbasic variable to its other bound where that is the right one."""
        (height, width), basis = self._matrix.shape, highspy.HighsBasis()
        statuses = _STATUSES[np.unpackbits(np.frombuffer(bits, np.uint8), count=width + height)].tolist()
        basis.col_status, basis.row_status, basis.valid, basis.alien = statuses[:width], statuses[width:], True, False
        self._highs.setBasis(basis)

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
        program, (columns, rows) = self._program, np.split(self._basic(), [self._matrix.shape[1]])
        basic, tight, level = np.flatnonzero(columns), np.flatnonzero(~rows), self._matrix @ found.points[n]
        at_upper = np.where(found.duals[n] == 0, upper[n] - level < level - lower[n], found.duals[n] < 0)[tight]
        ends = np.where(at_upper, upper[np.r_[n, others]][:, tight], lower[np.r_[n, others]][:, tight])
        points = np.tile(found.points[n], (len(others), 1))
        with np.errstate(invalid="ignore"):
            if len(basic):
                points[:, basic] += splu(self._matrix[tight][:, basic].tocsc()).solve((ends[1:] - ends[0]).T).T
            levels, room = points @ self._matrix.T, 1e-10 + 1e-14 * np.abs(points).max(axis=1, keepdims=True)
            fits = ((levels >= lower[others] - room) & (levels <= upper[others] + room)).all(axis=1)
            fits &= ((points >= program.lower - room) & (points <= program.upper + room)).all(axis=1)
        found.points[others[fits]], found.duals[others[fits]] = points[fits], found.duals[n]
        waiting[others[fits]] = False
        is_worthwhile = fits.sum() >= min(WORTHWHILE, len(others))
        self._misses = 0 if is_worthwhile else self._misses + 1
