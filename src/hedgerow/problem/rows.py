"""A model's uncertain constraints, each written as one or two rows g(x, u) <= 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from hedgerow.problem.dependence import Affine, Dependence, split
from hedgerow.problem.expressions import Expression


@dataclass(frozen=True, eq=False)
class Row:
    """One inequality `expression <= 0`. A range or an equality gives two rows."""

    name: str
    constraint: Any
    expression: Expression
    affine: Affine | None

    @property
    def dependence(self) -> Dependence:
        return Dependence.GENERAL if self.affine is None else Dependence.AFFINE

    @property
    def form(self) -> Affine:
        """The affine form, for methods that have checked that there is one."""
        assert self.affine is not None, self.name
        return self.affine


def uncertain_rows(model: Any, positions: Mapping[int, int], labels: Mapping[str, str]) -> list[Row]:
    """The rows of every active constraint that holds an uncertain Param. `labels` renames constraints."""
    rows = []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression()
        sides = {}
        if lower is not None:
            sides["lower"] = lower - body
        if upper is not None:
            sides["upper"] = body - upper
        forms = {side: split(expression, positions) for side, expression in sides.items()}
        if all(form is not None and not form.coefficients for form in forms.values()):
            continue
        name = labels.get(constraint.name, constraint.name)
        for side, expression in sides.items():
            rows.append(Row(f"{name} ({side})" if len(sides) == 2 else name, constraint, expression, forms[side]))
    return rows
