"""A problem as state equations F(y, z, u, s) = 0 and limits G(y, z, u, s) <= 0 (Eq. 5.3)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.problem.equations import Equations
from hedgerow.problem.expressions import Expression, leaves, substitute
from hedgerow.problem.problem import OBJECTIVE, Problem
from hedgerow.problem.reading import active

SINGULAR = 1e-10


class System:
    """A copy of the model, with the constraints that vary by outcome taken out of it.

    A point is a vector of `symbols`: the states y, the controls z, the uncertain Params s, then the design u.
    """

    def __init__(self, problem: Problem, with_objective: bool = True) -> None:
        self.instance = instance = problem.working_copy()
        states, controls = (np.flatnonzero(mask).tolist() for mask in (problem.timing.states, problem.timing.controls))
        if whole := [
            instance.variables[k].name for k in states + controls if not instance.variables[k].is_continuous()
        ]:
            raise InputError(f"States and controls must be continuous, and {listing(whole)} is not.")
        self.order = states + controls + [k for k in range(len(instance.variables)) if k not in states + controls]
        variables, count = [instance.variables[k] for k in self.order], len(states) + len(controls)
        # Derivatives are taken in variables, so each uncertain Param gets one to stand for it.
        self._outcome = pyo.ConcreteModel()
        self._outcome.s = pyo.Var(range(len(instance.params)))
        self.symbols: list[Any] = [*variables[:count], *self._outcome.s.values(), *variables[count:]]
        self.states, self.controls = slice(0, len(states)), slice(len(states), count)
        self.params = slice(count, count + len(instance.params))
        self.design = slice(self.params.stop, None)
        self._deviations = np.where(problem.uncertainty.deviations > 0, problem.uncertainty.deviations, np.inf)
        self._swap = dict(zip(instance.positions, self.symbols[self.params], strict=True))
        self.objective = substitute(instance.objective.expr, self._swap)
        equations, limits = self._varying(with_objective)
        if len(equations) != len(states):
            raise InputError(
                f"There are {len(states)} states but {len(equations)} equalities that vary with the outcome "
                f"({listing(equations) or 'none'}). Each such equality must settle one state."
            )
        self.equations, self.limits = Equations(equations, self.symbols), Equations(limits, self.symbols)

    def _varying(self, with_objective: bool) -> tuple[dict[str, Expression], dict[str, Expression]]:
        varying = {id(symbol) for symbol in self.symbols[: self.controls.stop]} | set(self.instance.positions)
        equations: dict[str, Expression] = {}
        limits: dict[str, Expression] = {}
        adapting, self.matched = varying - set(self.instance.positions), list[Expression]()
        for constraint in active(self.instance.model, pyo.Constraint):
            if not any(id(leaf) in varying for leaf in leaves(constraint.expr)):
                continue
            constraint.deactivate()
            name = self.instance.labels.get(constraint.name, constraint.name)
            lower, body, upper = constraint.to_bounded_expression()
            if constraint.equality and not any(id(leaf) in adapting for leaf in leaves(constraint.expr)):
                self.matched += self._coefficients(name, body - upper)
            elif constraint.equality:
                equations[name] = body - upper
            elif with_objective or name != OBJECTIVE:
                both = lower is not None and upper is not None
                limits |= {} if lower is None else {name + " (lower)" * both: lower - body}
                limits |= {} if upper is None else {name + " (upper)" * both: body - upper}
        for variable in self.symbols[: self.controls.stop]:
            limits |= {} if variable.lb is None else {f"{variable.name} (lower bound)": variable.lb - variable}
            limits |= {} if variable.ub is None else {f"{variable.name} (upper bound)": variable - variable.ub}
        swapped = [{name: substitute(own, self._swap) for name, own in part.items()} for part in (equations, limits)]
        return swapped[0], swapped[1]

    def _coefficients(self, name: str, expression: Expression) -> list[Expression]:
        """An equality in the design alone holds for every outcome if its coefficient of each power of the Params is
        0."""
        design = [variable for variable in self.symbols[self.design] if not variable.fixed]
        held = pyo.ConcreteModel()
        held.u = pyo.Param(range(len(design)), mutable=True, initialize=1.0)
        frozen = substitute(expression, self._swap | dict(zip(map(id, design), held.u.values(), strict=True)))
        repn = generate_standard_repn(frozen, compute_values=False, quadratic=True)
        if repn.nonlinear_expr is not None:
            raise NotApplicableError(
                f"The equality {name!r} is more than quadratic in the uncertain Params, and holds no state. Name the "
                "variable that it settles in states=."
            )
        back = dict(zip(map(id, held.u.values()), design, strict=True))
        return [substitute(part, back) for part in (repn.constant, *repn.linear_coefs, *repn.quadratic_coefs)]

    def point(self, decision: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """From a vector in the order of the problem's variables."""
        return np.insert(decision[self.order], self.params.start, outcome)

    def decision(self, point: np.ndarray) -> np.ndarray:
        return np.delete(point, self.params, axis=-1)[..., np.argsort(self.order)]

    def sizes(self, part: Equations, point: np.ndarray) -> np.ndarray:
        """The size of each expression's terms near a point, by which rows in different units are compared."""
        sizes = np.nan_to_num(np.abs(part.jacobian(point[None])[0]), posinf=0) @ self._typical(point)
        return np.where(sizes > 0, sizes, 1e-6)

    def _typical(self, point: np.ndarray) -> np.ndarray:
        """A value near 0 says nothing of its units, so a little of what would match one of its rows stands for it. A
        Param far from 0 counts by its spread."""
        typical = np.abs(point)
        typical[self.params] = np.minimum(typical[self.params], 100 * self._deviations)
        slopes = np.vstack([part.jacobian(point[None])[0] for part in (self.equations, self.limits)])
        slopes = np.nan_to_num(np.abs(slopes), posinf=0)
        matching = np.divide((slopes @ typical)[:, None], slopes, out=np.zeros_like(slopes), where=slopes > 0)
        is_busy = matching > np.maximum(1e-6 * matching.max(axis=0, initial=0), 1.001 * typical)
        floors = np.where(is_busy, matching, np.inf).min(axis=0, initial=np.inf)
        typical = np.where(np.isfinite(floors) & (typical < 1e-4 * floors), 1e-2 * floors, typical)
        return np.where(typical > 0, typical, 1e-2)

    def require_regular(self, point: np.ndarray) -> None:
        matrix = self.equations.jacobian(point[None])[0, :, self.states]
        if not matrix.size or not np.isfinite(matrix).all():
            return
        # A slope that has vanished beside the row's other terms counts as none, however the state is scaled.
        matrix = matrix * self._typical(point)[self.states] / self.sizes(self.equations, point)[:, None]
        left, values, right = np.linalg.svd(matrix)
        if values[-1] < SINGULAR * max(values[0], 1):
            states = [v.name for v, share in zip(self.symbols, right[-1], strict=False) if abs(share) > 1e-4]
            rows = [name for name, share in zip(self.equations.names, left[:, -1], strict=True) if abs(share) > 1e-4]
            raise InputError(
                f"The equalities' Jacobian in the states is singular at the nominal design: {listing(rows)} cannot "
                f"settle {listing(states)}. Look for a repeated equality, or name other states."
            )
