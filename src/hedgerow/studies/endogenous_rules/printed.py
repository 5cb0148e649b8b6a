"""Eq. 5.33 as printed, in which a rule's intercept may differ between cells that nothing has told apart.

The library's rules cannot state that, so it is written out here. Each row is affine, so it need hold only at a cell's
corners, and the lifted terms in eta can do no better than the slopes that match it.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

RANGES, BIG = (3, 6), 50
NEEDS = {2: ((1, 1, 3), (1, 3, 0)), 3: ((2, 2, 1), (1, 2, 1))}
"""For x_2 and x_3, the factors of (1, xi) and of (1, eta)."""


def printed_model(breakpoints: Sequence[Sequence[float]]) -> Any:
    m, pieces = (
        pyo.ConcreteModel(),
        [list(pairwise([0, *own, end])) for own, end in zip(breakpoints, RANGES, strict=True)],
    )
    cells, both = list(product(*(range(len(own)) for own in pieces))), (0, 1)
    m.first, m.second = pyo.Var(both, within=pyo.Binary), pyo.Var(both, cells, within=pyo.Binary)
    m.intercept, m.slope = pyo.Var(list(NEEDS), cells), pyo.Var(list(NEEDS), both, cells)
    m.rows, cost = pyo.ConstraintList(), 0.0

    def tie(difference: Any, reach: Any) -> None:
        m.rows.add(difference <= reach)
        m.rows.add(-difference <= reach)

    def seen(t: int, j: int, cell: tuple[int, ...]) -> Any:
        return m.first[j] if t == 2 else m.second[j, cell]

    def rule(t: int, cell: tuple[int, ...], xi: Sequence[float]) -> Any:
        return m.intercept[t, cell] + sum(m.slope[t, j, cell] * xi[j] for j in both)

    for cell in cells:
        sides = [own[k] for own, k in zip(pieces, cell, strict=True)]
        for xi in product(*sides):
            needs = {t: float(np.dot(own[0], (1, *xi))) for t, own in NEEDS.items()}
            m.rows.add(m.first[0] + m.first[1] <= needs[2])
            m.rows.add(3 * m.second[0, cell] + 2 * m.second[1, cell] <= needs[3])
            for t in NEEDS:
                m.rows.add(rule(t, cell, xi) >= needs[t])
        for j in both:
            m.rows.add(m.second[j, cell] >= m.first[j])
            for t in NEEDS:
                tie(m.slope[t, j, cell], BIG * seen(t, j, cell))
            if cell[j]:
                other = tuple(k - (i == j) for i, k in enumerate(cell))
                for i in both:
                    tie(m.second[i, cell] - m.second[i, other], m.first[j])
                    for t in NEEDS:
                        tie(m.slope[t, i, cell] - m.slope[t, i, other], BIG * seen(t, j, cell))
        middle, share = np.mean(sides, axis=1).tolist(), float(np.prod(np.ptp(sides, axis=1) / RANGES))
        cost += share * (sum(rule(t, cell, middle) for t in NEEDS) - sum(m.first[j] + m.second[j, cell] for j in both))
    exogenous = sum(float(np.dot(own[1], (1, RANGES[0] / 2, RANGES[1] / 2))) for own in NEEDS.values())
    m.cost = pyo.Objective(expr=cost + exogenous)
    return m
