"""The robust model over the points found so far (Eqs. 5.24 and 5.31).

Round a point s*, the states move as Y (s - s*) and the controls as A (s - s*), with F_y Y + F_z A + F_s = 0. Each limit
must hold for that linear model on the part of the set near s*. The set's own support function gives the worst case, in
place of the source's Eq. 5.9.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.nonlinear.domain import Domain, within
from hedgerow.decisions.system import System
from hedgerow.problem.expressions import Expression, is_number, substitute
from hedgerow.sets.regions import Bounds
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver, SolverResult


class Master:
    """The nominal outcome comes first. It keeps the model's own variables, and gives the objective."""

    def __init__(
        self, system: System, domain: Domain, nominal: np.ndarray, reach: np.ndarray, cut: bool, solver: Solver
    ) -> None:
        self._system, self._domain, self._reach, self._solver = system, domain, reach, solver
        self._cut = cut
        self.model = model = system.instance.model
        model.hedgerow = pyo.Block()
        self._builder = Builder(model.hedgerow)
        self._copies: list[list[Any]] = [
            [*system.symbols[: system.params.start], *nominal.tolist(), *system.symbols[system.design]]
        ]
        swap = self._swap(self._copies[0])
        system.instance.objective.set_value(substitute(system.objective, swap))
        for expression in [*system.equations.expressions, *system.matched]:
            self._builder.require(substitute(expression, swap) == 0)
        for expression in system.limits.expressions:
            self._builder.require(substitute(expression, swap) <= 0)

    @property
    def anchors(self) -> np.ndarray:
        """Each point's present values."""
        return np.array([[v if is_number(v) else _value(v) for v in copy] for copy in self._copies])

    def solve(self) -> SolverResult:
        session = Session(self.model, self._solver, self.model.hedgerow)
        outcome = session.solve(warm=len(self._copies) > 1)
        if outcome.point is None and len(self._copies) > 1:
            outcome = session.solve()
        if outcome.point is not None:
            session.load(outcome.point)
        return outcome

    def _swap(self, copy: list[Any]) -> dict[int, Any]:
        return dict(zip(map(id, self._system.symbols), copy, strict=True))

    def add(self, start: np.ndarray) -> None:
        """Protect the neighbourhood of an outcome. `start` is a point at that outcome."""
        system, builder, count = self._system, self._builder, self._system.params.start
        outcome, own = start[system.params], [builder.variable() for _ in range(count)]
        for variable, original, value in zip(own, system.symbols, start.tolist(), strict=False):
            variable.bounds = original.bounds
            variable.set_value(value, skip_validation=True)
        self._copies.append([*own, *outcome.tolist(), *system.symbols[system.design]])
        swap, moves = self._swap(self._copies[-1]), self._moves(start)

        def change(gradient: dict[int, Expression], k: int) -> Expression:
            """The first-order change when Param k moves by its reach."""
            terms = [substitute(part, swap) * moves[j][k] for j, part in gradient.items() if j < count]
            if count + k in gradient:
                terms.append(float(self._reach[k]) * substitute(gradient[count + k], swap))
            return pyo.quicksum(terms)

        equations, limits = system.equations, system.limits
        # Where a slope is infinite, as that of a root at 0, only the point itself can be protected in that Param.
        slopes_here = np.vstack([part.jacobian(start[None])[0, :, system.params] for part in (equations, limits)])
        params = np.flatnonzero(self._reach * np.isfinite(slopes_here).all(axis=0)).tolist()
        sizes = system.sizes(equations, start).tolist()
        for expression, gradient, size in zip(equations.expressions, equations.gradients, sizes, strict=True):
            for part in (substitute(expression, swap), *(change(gradient, k) for k in params)):
                builder.require(part / size == 0)
        sizes = system.sizes(limits, start).tolist()
        for expression, gradient, size in zip(limits.expressions, limits.gradients, sizes, strict=True):
            moved = [k for k in params if count + k in gradient or min(gradient, default=count) < count]
            slopes = {k: change(gradient, k) / size for k in moved}
            builder.require(substitute(expression, swap) / size + self._worst(slopes, outcome) <= 0)

    def _moves(self, start: np.ndarray) -> list[list[Any]]:
        """Y and A, for a move of each Param by its reach. They start with the controls still."""
        system = self._system
        jacobian = np.nan_to_num(system.equations.jacobian(start[None])[0], posinf=0, neginf=0)
        first = np.zeros((system.params.start, len(self._reach)))
        if system.states.stop:
            first[system.states] = (
                -np.linalg.pinv(jacobian[:, system.states]) @ jacobian[:, system.params] * self._reach
            )
        moves = [[self._builder.variable() for _ in row] for row in first]
        for row, values in zip(moves, first.tolist(), strict=True):
            for variable, value in zip(row, values, strict=True):
                variable.set_value(value)
        return moves

    def _worst(self, slopes: dict[int, Expression], outcome: np.ndarray) -> Expression:
        """The most that the row rises near the outcome. `slopes` are for a move of one reach."""
        if not self._cut:
            ones = np.ones(len(outcome))
            return Bounds(-ones, ones).support(slopes, 0, self._builder)
        domain, terms = self._domain, []
        lower, upper = np.maximum(outcome - self._reach, domain.lower), np.minimum(outcome + self._reach, domain.upper)
        for shape, region, span in domain.parts:
            own = {
                k - span.start: slope / float(self._reach[k])
                for k, slope in slopes.items()
                if span.start <= k < span.stop
            }
            if own:
                terms.append(within(shape, region, Bounds(lower[span], upper[span])).support(own, 0, self._builder))
                terms += [-float(outcome[span][k]) * slope for k, slope in own.items()]
        return pyo.quicksum(terms)


def _value(variable: Any) -> float:
    lower, upper = variable.bounds
    return float(np.clip(variable.value or 0, -np.inf if lower is None else lower, np.inf if upper is None else upper))
