"""A program as a Pyomo model, for the solvers that Pyomo calls and for users."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from hedgerow.problem.expressions import Expression, substitute
from hedgerow.solvers.program import Program


def as_pyomo(program: Program, point: np.ndarray | None, sense: int = 1) -> Any:
    """With `sense` -1 it maximises the negated cost."""
    model = pyo.ConcreteModel()
    model.x, model.levels, model.rows = pyo.Var(range(len(program.cost))), pyo.VarList(), pyo.ConstraintList()
    x = list(model.x.values())
    for k, variable in enumerate(x):
        variable.domain = pyo.Integers if program.integer[k] else pyo.Reals
        variable.bounds = _ends(program.lower[k], program.upper[k])
        variable.set_value(None if point is None else float(point[k]), skip_validation=True)
    rows = list(zip(program.row_lower, _linear(program.matrix, x), program.row_upper, strict=True))
    costs = [*_linear(sparse.csr_array(program.cost[None]), x), program.offset]
    if program.squares is not None:
        costs += [_named(model, function) ** 2 for function in _linear(program.squares, x)]
    if curves := program.curves:
        places = zip(curves.algebra.variables, curves.origin.tolist(), curves.units.tolist(), x, strict=True)
        swap = {id(variable): origin + unit * own for variable, origin, unit, own in places}
        cost, *bodies = (substitute(root, swap) for root in curves.algebra.roots)
        costs.append(curves.weight * cost)
        scaled = [factor * body for factor, body in zip(curves.factors.tolist(), bodies, strict=True)]
        rows += zip(curves.lower, scaled, curves.upper, strict=True)
    for least, body, most in rows:
        lower, upper = _ends(least, most)
        if (lower, upper) != (None, None):
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    if cones := program.cones:
        functions = [f + shift for f, shift in zip(_linear(cones.matrix, x), cones.shifts.tolist(), strict=True)]
        for kind, head, size in zip(cones.kinds, cones.heads, cones.sizes, strict=True):
            model.rows.add(_cone(kind, *(_named(model, function) for function in functions[head : head + size])))
    for number, (level, columns) in enumerate(program.sos):
        members = {x[j].index(): place + 1 for place, j in enumerate(columns)}
        ordered = pyo.SOSConstraint(var=model.x, index=list(members), weights=members, sos=level)
        model.add_component(f"ordered_{number}", ordered)
    model.objective = pyo.Objective(expr=sense * pyo.quicksum(costs), sense=sense)
    return model


def _ends(lower: float, upper: float) -> tuple[float | None, float | None]:
    return (float(lower) if math.isfinite(lower) else None, float(upper) if math.isfinite(upper) else None)


def _linear(matrix: Any, x: list[Any]) -> list[Expression]:
    rows = matrix.tocsr()
    terms = [entry * x[j] for entry, j in zip(rows.data.tolist(), rows.indices.tolist(), strict=True)]
    spans = zip(rows.indptr[:-1], rows.indptr[1:], strict=True)
    return [pyo.quicksum(terms[start:stop]) if stop > start else 0.0 * x[0] for start, stop in spans]


def _named(model: Any, function: Expression) -> Any:
    """One variable for the function: the form in which solvers recognise a cone."""
    variable = model.levels.add()
    model.rows.add(variable == function)
    return variable


def _cone(kind: str, head: Any, *others: Any) -> Any:
    if kind == "exponential":
        scale, bound = others
        scale.setlb(0), bound.setlb(0)
        return scale * pyo.exp(head / scale) <= bound
    head.setlb(0)
    return pyo.quicksum(level**2 for level in others) <= (head**2 if kind == "norm" else head)
