"""A Pyomo model compiled to a program: matrices, cones and whatever nonlinear rows remain."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Expression, is_number, leaves
from hedgerow.problem.maxima import is_hinged, maxima
from hedgerow.problem.preparation import active_objective
from hedgerow.solvers.cones import Terms, exponential_cone, is_transcendental, quadratic_cone, square_root
from hedgerow.solvers.curves import Algebra, Curves
from hedgerow.solvers.parametric import Parametric
from hedgerow.solvers.program import Cones, Program


class StandardForm:
    """All linear functions of the model as the rows of `matrix @ x + constants`.

    Row 0 is the linear part of the objective, turned to a minimum. `linear` lists the rows that lie between
    `row_lower` and `row_upper`; `cones` and `squares` (whose squares add to the objective) list the others.
    Constraints directly in the block `varying` keep their mutable Params, and `program` reads them again.
    """

    def __init__(self, model: Any, varying: Any = None) -> None:
        self.model, self.varying = model, varying
        self.variables: list[Any] = []
        self.linear: list[int] = []
        self.cones: list[tuple[str, range, Any]] = []
        self.squares = range(0)
        self.nonlinear: list[tuple[Expression, Expression, Expression, Any]] = []
        self.nonlinear_objective: Expression | None = None
        self._columns: dict[int, int] = {}
        self._entries: list[Expression] = []
        self._indices: list[int] = []
        self._starts = [0]
        self._constants: list[Expression] = []
        self._lower: list[Expression] = []
        self._upper: list[Expression] = []
        self._constraints: list[Any] = []
        self._tops = pyo.ConcreteModel()
        self._tops.hinges = pyo.VarList()

        self.objective = active_objective(model)
        self.sense = int(self.objective.sense)
        self._read_objective(self.objective.parent_block() is varying)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            varies = constraint.parent_block() is varying
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=not varies)
            self._read_relation(lower, body, upper, constraint, varies)
        ordered = list(model.component_data_objects(pyo.SOSConstraint, active=True))
        members = [[v for v, _ in sorted(sos.get_items(), key=lambda item: item[1])] for sos in ordered]
        self._register(variable for own in members for variable in own)
        columns = [np.array([self._columns[id(v)] for v in own], dtype=int) for own in members]
        self._sos = [(sos.level, own) for sos, own in zip(ordered, columns, strict=True) if len(own)]
        self._assemble()

    def program(self) -> Program:
        """With the present values of the Params."""
        for array, places, entries in self._varying:
            array[places] = entries.values()
        matrix, shifts, width = self.matrix, self.constants[self.linear], len(self.variables)
        cost = np.bincount(matrix.indices[: matrix.indptr[1]], matrix.data[: matrix.indptr[1]], width).astype(float)
        cones = curves = None
        if self.cones:
            cones = Cones(matrix[self._conic], self.constants[self._conic], self._kinds, self._sizes)
        if self._algebra:
            ends = np.array([(pyo.value(low), pyo.value(high)) for low, _, high, _ in self.nonlinear], dtype=float)
            lower, upper = ends.reshape(-1, 2).T
            curves = Curves(self._algebra, lower, upper, np.zeros(width), np.ones(width), np.ones(len(lower)))
        return Program(
            cost, float(self.constants[0]), matrix[self.linear], self.row_lower[self.linear] - shifts,
            self.row_upper[self.linear] - shifts, self.lower, self.upper, self.integer, cones,
            matrix[list(self.squares)] if self.squares else None, curves, self._sos, self._name,
        )  # fmt: skip

    def _name(self, place: int) -> str:
        owners = [
            *(self._constraints[row] for row in self.linear),
            *(part[-1] for part in [*self.cones, *self.nonlinear]),
        ]
        return str(owners[place].name) if place < len(owners) else "the bound on the cost"

    def _register(self, variables: Any) -> None:
        for variable in variables:
            if id(variable) not in self._columns:
                self._columns[id(variable)] = len(self.variables)
                self.variables.append(variable)

    def _add(self, function: Terms, owner: Any, lower: Expression = -np.inf, upper: Expression = np.inf) -> int:
        constant, terms = function
        self._register(variable for variable, _ in terms)
        # SciPy sorts a row's entries in place when it needs to, which would move those that `program` writes.
        terms = sorted(terms, key=lambda term: self._columns[id(term[0])])
        self._indices += [self._columns[id(variable)] for variable, _ in terms]
        self._entries += [coefficient for _, coefficient in terms]
        self._starts.append(len(self._entries))
        self._constants.append(constant)
        self._lower.append(lower)
        self._upper.append(upper)
        self._constraints.append(owner)
        return len(self._constants) - 1

    def _add_all(self, functions: list[Terms], owner: Any) -> range:
        rows = [self._add(function, owner) for function in functions]
        return range(rows[0], rows[-1] + 1)

    def _read_objective(self, varying: bool) -> None:
        expression, waiting = self.objective.expr, list[Expression]()
        if (repn := _polynomial(expression, self.objective, varying)) is None:
            expression = self.sense * self._lifted(self.sense * expression, waiting)
            repn = _polynomial(expression, self.objective, varying) if waiting else None
        squares = square_root(repn, self.sense) if repn is not None and repn.quadratic_vars else []
        if repn is None or squares is None:
            self._add((0.0, []), self.objective)
            self.nonlinear_objective = expression
            self._register(_free_variables(expression))
        else:
            terms = [(v, self.sense * c) for v, c in zip(repn.linear_vars, repn.linear_coefs, strict=True)]
            self._add((self.sense * repn.constant, terms), self.objective)
            self.squares = self._add_all(squares, self.objective) if squares else range(0)
        for piece in waiting:
            self._read_relation(None, piece, 0.0, self.objective, varying)

    def _read_relation(self, lower: Expression, body: Expression, upper: Expression, owner: Any, varying: bool) -> None:
        sides = (-np.inf if lower is None else lower, body, np.inf if upper is None else upper)
        repn, is_one_sided = _polynomial(body, owner, varying), (lower is None) != (upper is None)
        if repn is not None and not repn.quadratic_vars:
            terms = list(zip(repn.linear_vars, repn.linear_coefs, strict=True))
            self.linear.append(self._add((repn.constant, terms), owner, sides[0], sides[2]))
            return
        sign, end, waiting = (1, upper, list[Expression]()) if lower is None else (-1, lower, [])
        lifted = self._lifted(sign * body, waiting) if repn is None and is_one_sided else body
        if waiting:
            for piece, limit in [(lifted, sign * end), *((piece, 0.0) for piece in waiting)]:
                self._read_relation(None, piece, limit, owner, varying)
            return
        if repn is None:
            cone = exponential_cone(owner.expr)
        else:
            cone = quadratic_cone(repn, sign, end) if is_one_sided else None
        if cone is None:
            self.nonlinear.append((*sides, owner))
            self._register(_free_variables(body))
        else:
            self.cones.append((cone.kind, self._add_all(cone.functions, owner), owner))

    def _lifted(self, expression: Expression, waiting: list[Expression]) -> Expression:
        """With a new variable for each maximum that adds to it. `waiting` gains what must then be at most 0."""
        if not is_hinged(expression):
            return expression
        changing = {id(p) for p in leaves(expression) if p.is_parameter_type() and p.parent_block() is self.varying}
        terms = maxima(expression, changing)
        tops = [own[0] if len(own) == 1 else self._tops.hinges.add() for own in terms]
        waiting += [piece - top for own, top in zip(terms, tops, strict=True) if len(own) > 1 for piece in own]
        return pyo.quicksum(tops)

    def _assemble(self) -> None:
        self._varying: list[tuple[np.ndarray, np.ndarray, Parametric]] = []
        shape = (len(self._constants), len(self.variables))
        self.matrix = sparse.csr_array((np.zeros(len(self._entries)), self._indices, self._starts), shape=shape)
        self.constants, self.row_lower, self.row_upper = np.zeros((3, shape[0]))
        arrays = (self.matrix.data, self.constants, self.row_lower, self.row_upper)
        for array, items in zip(arrays, (self._entries, self._constants, self._lower, self._upper), strict=True):
            array[:] = [item if is_number(item) else 0 for item in items]
            if places := [k for k, item in enumerate(items) if not is_number(item)]:
                self._varying.append((array, np.array(places), Parametric([items[k] for k in places])))
        self._conic = np.array([row for _, rows, _ in self.cones for row in rows], dtype=int)
        self._kinds = np.array([kind for kind, _, _ in self.cones])
        self._sizes = np.array([len(rows) for _, rows, _ in self.cones], dtype=int)
        self._algebra = None
        if self.nonlinear or self.nonlinear_objective is not None:
            cost = 0.0 if self.nonlinear_objective is None else self.sense * self.nonlinear_objective
            bodies = [body for _, body, _, _ in self.nonlinear]
            self._algebra = Algebra(self.variables, cost, bodies, self.varying)
        bounds = [(variable.value,) * 2 if variable.fixed else variable.bounds for variable in self.variables]
        self.lower = np.array([-np.inf if low is None else low for low, _ in bounds], dtype=float)
        self.upper = np.array([np.inf if high is None else high for _, high in bounds], dtype=float)
        self.integer = np.array([variable.is_integer() for variable in self.variables], dtype=bool)
        self.program()
        faults = np.flatnonzero(~np.isfinite(self.matrix.data))
        rows = [*np.flatnonzero(np.isnan(self.constants + self.row_upper.clip(-1, 1) + self.row_lower.clip(-1, 1)))]
        for row in [*rows, *(np.searchsorted(self._starts, faults, side="right") - 1)]:
            raise InputError(f"{self._constraints[row].name!r} holds a coefficient that is not a finite number.")


def _polynomial(expression: Expression, owner: Any, varying: bool) -> Any:
    """Pyomo's standard representation if the expression is at most quadratic, and None otherwise."""
    if is_transcendental(expression):
        return None
    try:
        repn = generate_standard_repn(expression, compute_values=not varying, quadratic=True)
    except (ZeroDivisionError, ValueError, OverflowError) as error:
        raise InputError(f"{owner.name!r} cannot be evaluated: {error}") from None
    return repn if repn.nonlinear_expr is None else None


def _free_variables(expression: Expression) -> list[Any]:
    return [leaf for leaf in leaves(expression) if leaf.is_variable_type() and not leaf.fixed]
