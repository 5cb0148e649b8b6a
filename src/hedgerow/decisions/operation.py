"""Running a fixed design at many outcomes: the states by Newton's method, and the controls by Eq. 5.32."""

from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from hedgerow.decisions.system import System
from hedgerow.problem.expressions import substitute
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver

TOLERANCE = 1e-6
"""By how much a limit may be exceeded, as a share of the size of its terms."""
NEWTON_STEPS, HALVINGS, BATCH = 40, 8, 4
DENSE_STATES, MOST_FACTORED = 24, 20_000
"""Up to this many states each outcome's Jacobian is dense. Beyond, this many rows are factored at once."""


class Operation:
    """`anchors` are points where the design is known to run. The nearest starts a solve, and lends its controls."""

    def __init__(self, system: System, anchors: np.ndarray, spread: np.ndarray) -> None:
        self._system, self._anchors, self._spread = system, anchors, np.where(spread > 0, spread, 1)
        self._equation_sizes = system.sizes(system.equations, anchors[0])
        self._limit_sizes = system.sizes(system.limits, anchors[0])
        self.is_controlled = system.controls.stop > system.controls.start

    def run(self, outcomes: np.ndarray, stop_at_failure: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The points, and each limit's scaled excess, which is NaN where the states could not be solved.

        Controls are optimised wherever those of a neighbour fail. With `stop_at_failure`, rows after the first outcome
        that cannot be run are not final.
        """
        points, excess = self._from_anchors(outcomes)
        pending = np.flatnonzero(fails(excess)) if self.is_controlled else np.empty(0, dtype=int)
        while len(pending):
            for k in pending[:BATCH]:
                points[k], excess[k] = self.optimised(outcomes[k])
                if not fails(excess[[k]])[0]:
                    self._anchors = np.r_[self._anchors, points[[k]]]
                elif stop_at_failure:
                    return points, excess
            if len(pending := pending[BATCH:]):
                tried = pending[: 50 * BATCH]
                points[tried], excess[tried] = self._from_anchors(outcomes[tried])
                pending = pending[fails(excess[pending])]
        return points, excess

    def _nearest(self, outcomes: np.ndarray) -> np.ndarray:
        params = self._system.params
        chosen = np.zeros(len(outcomes), dtype=int)
        if len(self._anchors) > 1 and params.start:
            chosen = KDTree(self._anchors[:, params] / self._spread).query(outcomes / self._spread)[1]
        points = self._anchors[chosen]
        points[:, params] = outcomes
        return points

    def _from_anchors(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = self._nearest(outcomes)
        solved = self._newton(points)
        excess = self._system.limits.values(points) / self._limit_sizes
        excess[~solved] = np.nan
        return points, excess

    def _newton(self, points: np.ndarray) -> np.ndarray:
        equations, states = self._system.equations, self._system.states
        if not states.stop:
            return np.ones(len(points), dtype=bool)

        residuals = equations.values(points) / self._equation_sizes
        errors, stuck = np.linalg.norm(residuals, axis=1), np.zeros(len(points), dtype=bool)
        for _ in range(NEWTON_STEPS):
            if not len(active := np.flatnonzero((errors > 1e-11) & ~stuck)):
                break
            rows, columns, slopes = equations.entries(points[active], states.stop)
            slopes = np.nan_to_num(slopes, posinf=0, neginf=0) / self._equation_sizes[rows]
            steps = _solved(rows, columns, slopes, -residuals[active])
            for share in 0.5 ** np.arange(HALVINGS):
                trial = points[active]
                trial[:, states] += share * steps
                misses = equations.values(trial) / self._equation_sizes
                better = (found := np.linalg.norm(misses, axis=1)) < errors[active]
                residuals[active[better]] = misses[better]
                points[active[better]], errors[active[better]] = trial[better], found[better]
                if not len(active := active[~better]):
                    break
                steps = steps[~better]
            stuck[active] = True
        return errors <= 1e-8

    def optimised(self, outcome: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The controls that make the worst limit as slack as it can be."""
        model, session = self._control
        point = self._nearest(outcome[None])
        self._newton(point)
        model.s.store_values(dict(enumerate(outcome.tolist())))
        places = np.array([-1 if v is model.t else v.index() for v in session.form.variables])
        found = session.solve(warm=True, start=np.where(places < 0, 1.0, point[0, places]))
        if found.point is None:
            return point[0], np.full(len(self._limit_sizes), np.nan)
        point[0, places[places >= 0]] = found.point[places >= 0]
        return point[0], self._system.limits.values(point)[0] / self._limit_sizes

    @cached_property
    def _control(self) -> tuple[pyo.ConcreteModel, Session]:
        system, anchor, m = self._system, self._anchors[0].tolist(), pyo.ConcreteModel()
        m.s = pyo.Param(range(len(self._spread)), mutable=True, initialize=dict(enumerate(anchor[system.params])))
        m.v, m.t = pyo.Var(range(system.params.start)), pyo.Var(bounds=(-1, None))
        for k in range(system.controls.start, system.controls.stop):
            m.v[k].bounds = system.symbols[k].bounds
        swap = dict(zip(map(id, system.symbols), [*m.v.values(), *m.s.values(), *anchor[system.design]], strict=True))
        m.rows = pyo.ConstraintList()
        for expression, size in zip(system.equations.expressions, self._equation_sizes.tolist(), strict=True):
            m.rows.add(substitute(expression, swap) / size == 0)
        for expression, size in zip(system.limits.expressions, self._limit_sizes.tolist(), strict=True):
            m.rows.add(substitute(expression, swap) / size <= m.t)
        m.slack = pyo.Objective(expr=m.t)
        return m, Session(m, Solver(), m)


def _solved(rows: np.ndarray, columns: np.ndarray, slopes: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """A linear system for each outcome, all with one pattern of nonzeros. A singular one counts as the identity."""
    count, size = sides.shape
    if size <= DENSE_STATES:
        matrices = np.zeros((count, size, size))
        matrices[:, rows, columns] = slopes
        matrices[np.linalg.slogdet(matrices)[0] == 0] = np.eye(size)
        return np.linalg.solve(matrices, sides[..., None])[..., 0]
    if count * size <= MOST_FACTORED or count == 1:
        shifts = size * np.arange(count)[:, None]
        entries = slopes.ravel(), ((rows + shifts).ravel(), (columns + shifts).ravel())
        try:
            factors = splu(sparse.csc_array(entries, shape=(sides.size, sides.size)), relax=1, panel_size=1)
            return factors.solve(sides.ravel()).reshape(sides.shape)
        except RuntimeError:
            if count == 1:
                return sides
    halves = slice(count // 2), slice(count // 2, None)
    return np.vstack([_solved(rows, columns, slopes[half], sides[half]) for half in halves])


def fails(excess: np.ndarray) -> np.ndarray:
    return np.asarray(~(excess <= TOLERANCE).all(axis=1))
