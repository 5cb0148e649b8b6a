"""Eqs. 2.10, 2.11 and 2.14. In each, the first output is the objective and the other two are constrained."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.cases import column, glycol

HIGH = 0.8
"""From this confidence up, the source's column designs satisfy nearly all of its ensemble (Table A8)."""


@dataclass(frozen=True)
class Case:
    """`sides` has 1 for each output that is better low, and -1 for each that is better high."""

    bounds: Mapping[str, tuple[float, float]]
    outputs: Sequence[str]
    simulate: Callable[[np.ndarray], np.ndarray]
    sides: tuple[int, int, int]
    limits: tuple[float, float]

    def satisfied(self, outputs: np.ndarray) -> np.ndarray:
        return (np.multiply(self.sides[1:], outputs[..., 1:] - self.limits) <= 0).all(axis=-1)

    def problem(self, constrained: bool = True) -> hr.Problem:
        m = pyo.ConcreteModel()
        m.design = pyo.Var(list(self.bounds), bounds=dict(self.bounds))
        m.output = pyo.Param(self.outputs, mutable=True)
        m.goal = pyo.Objective(expr=m.output[self.outputs[0]], sense=self.sides[0])
        m.meets = pyo.ConstraintList()
        for name, side, limit in zip(
            self.outputs[1:] if constrained else [], self.sides[1:], self.limits, strict=False
        ):
            m.meets.add(side * (m.output[name] - limit) <= 0)
        if "stages" in self.bounds:
            m.design["stages"].domain = m.design["feed_stage"].domain = pyo.Integers
            m.feed_inside = pyo.Constraint(expr=m.design["stages"] - m.design["feed_stage"] >= 1)
        return hr.Problem(m, {"output": hr.BlackBox(hr.Simulator(self.simulate, vectorised=True), at=m.design)})


def illustration(x: Any, y: Any, exp: Callable[[Any], Any] = np.exp) -> tuple[Any, Any, Any]:
    objective = exp(x) * (4 * x**2 + 2 * y**2 + 4 * x * y + 2 * y - 1)
    return objective, x * y / 2 + (x + 2) ** 2 + (y - 2) ** 2 / 2, (x + 5) ** 2 + y**2


def _illustrated(designs: np.ndarray) -> np.ndarray:
    return np.column_stack(illustration(designs[:, 0], designs[:, 1]))


CASES = {
    "illustration": Case({"x": (-5.3, -0.6), "y": (0.6, 5.3)}, ("f", "g1", "g2"), _illustrated, (1, 1, 1), (2, 25)),
    "column": Case(column.BOUNDS, column.OUTPUTS, column.simulate, (1, -1, -1), (0.8, 0.9)),
    "glycol": Case(glycol.BOUNDS, glycol.OUTPUTS, glycol.simulate, (-1, -1, -1), (0.6, 0.5)),
}
