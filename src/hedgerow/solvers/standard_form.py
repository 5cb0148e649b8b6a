"""A Pyomo model as matrices, cones and whatever nonlinear rows remain. Solvers are chosen from this structure."""

from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Expression, Tape, is_number, leaves, translate
from hedgerow.problem.preparation import active_objective
from hedgerow.solvers.cones import Terms, exponential_cone, is_transcendental, quadratic_cone, square_root
from hedgerow.solvers.parametric import Parametric

FEASIBILITY = 1e-5
"""The violation, relative to the size of a row's terms, above which a solver's point is rejected."""


class StandardForm:
    """All linear functions of the model as the rows of `matrix @ x + constants`.

    Row 0 is the linear part of the objective, turned to a minimum. `linear` lists the rows that lie between
    `row_lower` and `row_upper`; `cones` and `squares` (whose squares add to the objective) list the others.
    Constraints directly in the block `varying` keep their mutable Params, and `refresh` reads them again.
    """

    def __init__(self, model: Any, varying: Any = None) -> None:
        self.model, self.varying = model, varying
        self.variables: list[Any] = []
        self.linear: list[int] = []
        self.cones: list[tuple[str, range, Any]] = []
        self.squares = range(0)
        self.nonlinear: list[Any] = []
        self.nonlinear_objective: Expression | None = None
        self._columns: dict[int, int] = {}
        self._entries: list[Expression] = []
        self._indices: list[int] = []
        self._starts = [0]
        self._constants: list[Expression] = []
        self._lower: list[Expression] = []
        self._upper: list[Expression] = []
        self._constraints: list[Any] = []
        self._sides: dict[int, tuple[Expression, Expression, Expression]] = {}

        self.objective = active_objective(model)
        self.sense = int(self.objective.sense)
        self._read_objective(self.objective.parent_block() is varying)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._read_constraint(constraint, constraint.parent_block() is varying)
        self.has_sos = False
        for sos in model.component_data_objects(pyo.SOSConstraint, active=True):
            self.has_sos = True
            self._register(v for v in sos.get_variables() if not v.fixed)
        self._assemble()

    @property
    def is_discrete(self) -> bool:
        return self.has_sos or bool(self.integer.any())

    @property
    def is_conic(self) -> bool:
        """Whether the model, integers apart, is known to be convex."""
        return not self.nonlinear and self.nonlinear_objective is None

    @property
    def is_linear(self) -> bool:
        return self.is_conic and not self.cones and not self.squares

    @property
    def cost(self) -> np.ndarray:
        cost = np.zeros(len(self.variables))
        end = self.matrix.indptr[1]
        cost[self.matrix.indices[:end]] = self.matrix.data[:end]
        return cost

    def refresh(self) -> None:
        for array, places, entries in self._varying:
            array[places] = entries.values()

    def tidy(self, point: np.ndarray) -> np.ndarray:
        """The point without a solver's rounding noise: inside its bounds, with whole integers."""
        point = np.clip(point, self.lower, self.upper)
        return np.where(self.integer, np.round(point), point) + 0.0

    def value(self, point: np.ndarray) -> float:
        """The objective, in the model's own sense."""
        if self.nonlinear_objective is not None:
            return float(translate(self.nonlinear_objective, self._memo(point)))
        levels = self.matrix @ point + self.constants
        return self.sense * float(levels[0] + np.sum(levels[self.squares] ** 2)) + 0.0

    def violated(self, point: np.ndarray) -> str | None:
        """The name of a constraint that the point breaks, if any."""
        levels = self.matrix @ point + self.constants
        slack = FEASIBILITY * np.maximum(1, abs(self.matrix) @ np.abs(point))
        held = (levels >= self.row_lower - slack) & (levels <= self.row_upper + slack)
        if not held[1:].all():
            return str(self._constraints[1 + int(np.argmin(held[1:]))].name)
        for kind, rows, constraint in self.cones:
            span = slice(rows.start, rows.stop)
            if kind != "exponential" and not np.linalg.norm(levels[span][1:]) <= levels[span][0] + slack[span].max():
                return str(constraint.name)
        if len(first := self._exponential):
            room = np.maximum.reduce([slack[first + k] for k in range(3)])
            top, scale, bound = levels[first] - room, levels[first + 1].clip(1e-300), levels[first + 2].clip(0) + room
            if not (held := top <= scale * (np.log(bound) - np.log(scale))).all():
                return str(self._constraints[first[np.argmin(held)]].name)
        if not self.nonlinear:
            return None
        tape, ends = self._terms
        with np.errstate(all="ignore"):
            values = np.array(tape.run(self._memo(point)), dtype=float)
            for constraint, terms in zip(self.nonlinear, np.split(values, ends), strict=True):
                lower, _, upper = self.bounded(constraint)
                room = FEASIBILITY * max(1, np.abs(terms).max())
                if not (np.isfinite(terms).all() and lower - room <= terms.sum() <= upper + room):
                    return str(constraint.name)
        return None

    @cached_property
    def _exponential(self) -> np.ndarray:
        return np.array([rows.start for kind, rows, _ in self.cones if kind == "exponential"], dtype=int)

    @cached_property
    def _terms(self) -> tuple[Tape, np.ndarray]:
        """The terms that add up to each nonlinear row, and where each row's terms end."""
        bodies = [self._sides[id(constraint)][1] for constraint in self.nonlinear]
        rows = [body.args if body.getname() == "sum" else [body] for body in bodies]
        return Tape([term for row in rows for term in row]), np.cumsum([len(row) for row in rows])[:-1]

    def bounded(self, constraint: Any) -> tuple[float, Expression, float]:
        """A nonlinear constraint as (lower, body, upper), with the present values of Params."""
        lower, body, upper = self._sides[id(constraint)]
        return pyo.value(lower), body, pyo.value(upper)

    def _memo(self, point: np.ndarray) -> dict[int, Any]:
        return dict(zip(self._columns, point, strict=True))

    def _register(self, variables: Any) -> None:
        for variable in variables:
            if id(variable) not in self._columns:
                self._columns[id(variable)] = len(self.variables)
                self.variables.append(variable)

    def _add(self, function: Terms, owner: Any, lower: Expression = -np.inf, upper: Expression = np.inf) -> int:
        constant, terms = function
        self._register(variable for variable, _ in terms)
        # SciPy sorts a row's entries in place when it needs to, which would move those that `refresh` writes.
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
        expression = self.objective.expr
        repn = _polynomial(expression, self.objective, varying)
        squares = square_root(repn, self.sense) if repn is not None and repn.quadratic_vars else []
        if repn is None or squares is None:
            self._add((0.0, []), self.objective)
            self.nonlinear_objective = expression
            self._register(_free_variables(expression))
            return
        terms = [(v, self.sense * c) for v, c in zip(repn.linear_vars, repn.linear_coefs, strict=True)]
        self._add((self.sense * repn.constant, terms), self.objective)
        if squares:
            self.squares = self._add_all(squares, self.objective)

    def _read_constraint(self, constraint: Any, varying: bool) -> None:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=not varying)
        sides = (-np.inf if lower is None else lower, body, np.inf if upper is None else upper)
        repn = _polynomial(body, constraint, varying)
        if repn is not None and not repn.quadratic_vars:
            terms = list(zip(repn.linear_vars, repn.linear_coefs, strict=True))
            self.linear.append(self._add((repn.constant, terms), constraint, sides[0], sides[2]))
            return
        self._sides[id(constraint)] = sides
        cone = exponential_cone(constraint.expr) if repn is None else None
        if repn is not None and (lower is None) != (upper is None):
            cone = quadratic_cone(repn, 1, upper) if lower is None else quadratic_cone(repn, -1, lower)
        if cone is None:
            self.nonlinear.append(constraint)
            self._register(_free_variables(body))
        else:
            self.cones.append((cone.kind, self._add_all(cone.functions, constraint), constraint))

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
        bounds = [variable.bounds for variable in self.variables]
        self.lower = np.array([-np.inf if low is None else low for low, _ in bounds], dtype=float)
        self.upper = np.array([np.inf if high is None else high for _, high in bounds], dtype=float)
        self.integer = np.array([variable.is_integer() for variable in self.variables], dtype=bool)
        for variable in self.variables:
            if not variable.is_integer() and not variable.is_continuous():
                raise InputError(f"The domain of {variable.name!r} is neither an interval nor a range of integers.")
        self.refresh()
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
