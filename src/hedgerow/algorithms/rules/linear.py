"""A problem as sums of terms, each a number times at most one variable and one uncertain Param."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from hedgerow.errors import NotApplicableError
from hedgerow.algorithms.rules.support import Support
from hedgerow.problem.dependence import NONE, linear_terms, split
from hedgerow.problem.expressions import Expression, substitute
from hedgerow.problem.maxima import maxima
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import OBJECTIVE, Problem
from hedgerow.problem.terms import Terms
from hedgerow.solvers.cones import square_root

Factors = dict[int, dict[int, float]]


@dataclass(frozen=True, eq=False)
class LinearRow:
    """lower <= sum of terms <= upper. `terms[j][k]` multiplies variable j and Param k."""

    name: str
    terms: dict[int, dict[int, float]]
    lower: float = -math.inf
    upper: float = 0.0

    @property
    def params(self) -> set[int]:
        return {k for factors in self.terms.values() for k in factors} - {NONE}

    def at(self, values: dict[int, float]) -> "LinearRow":
        """The row with these Params at these values."""
        terms: dict[int, dict[int, float]] = {j: {} for j in self.terms}
        for j, factors in self.terms.items():
            for k, factor in factors.items():
                kept = NONE if k in values else k
                terms[j][kept] = terms[j].get(kept, 0.0) + factor * values.get(k, 1.0)
        return replace(self, terms=terms)


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise the mean of the one cost and of the `squares`, or the `worst` case of all `costs`.

    Arrays follow `names`: the problem's `own` variables, then one that lies above each maximum in the model.
    """

    names: list[str]
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    stages: np.ndarray
    rows: list[LinearRow]
    costs: list[LinearRow]
    worst: bool
    squares: list[LinearRow]
    own: int


def read_linear(problem: Problem, support: Support | None = None) -> LinearModel:
    reader = _Reader(problem)
    reading, kept = problem.reading, reader.kept
    epigraph = None if problem.epigraph is None else problem.sides.lines[problem.epigraph]
    rows = []
    for i, (line, factors) in enumerate(zip(reading.lines, reader.factors(reading.terms), strict=True)):
        if i != epigraph and (math.isfinite(reading.floors[i]) or math.isfinite(reading.ceilings[i])):
            rows += [LinearRow(line.name, factors, line.lower, line.upper)] if reading.linear[i] else reader.sides(i)
    cost, squares = reader.cost(support)
    tops = np.full(len(reader.stages) - len(kept), np.inf)
    return LinearModel(
        names=[reading.names[j] for j in kept] + [f"maximum {number + 1}" for number in range(len(tops))],
        lower=np.r_[reading.lower[kept], -tops],
        upper=np.r_[reading.upper[kept], tops],
        integer=np.r_[reading.integer[kept], tops == 0],
        stages=np.array(reader.stages),
        rows=rows + reader.pieces,
        costs=[cost],
        worst=problem.measure.worst == 1,
        squares=squares,
        own=len(kept),
    )


class _Reader:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.kept = problem, [j for j, name in enumerate(problem.variable_names) if name != BOUND]
        self.stages: list[float] = problem.timing.decided[self.kept].tolist()
        self.pieces: list[LinearRow] = []

    def factors(self, terms: Terms) -> list[Factors]:
        places = np.full(terms.width + 1, NONE)
        places[self.kept] = np.arange(len(self.kept))
        found: list[Factors] = [{} for _ in range(len(terms))]
        parts = (
            terms.rows,
            places[terms.columns],
            np.where(terms.params < terms.depth, terms.params, NONE),
            terms.values,
        )
        for i, j, k, value in zip(*(part.tolist() for part in parts), strict=True):
            if value:
                found[i].setdefault(j, {})[k] = value
        return found

    def _places(self) -> dict[int, int]:
        return {id(self._problem.instance.variables[j]): place for place, j in enumerate(self.kept)}

    def sides(self, i: int) -> list[LinearRow]:
        problem = self._problem
        line = problem.reading.lines[i]
        lower, body, upper = problem.instance.constraints[line.place].to_bounded_expression()
        ends = [lower - body] if math.isfinite(line.lower) else []
        ends += [body - upper] if math.isfinite(line.upper) else []
        return [self._row(line.name, side, problem.instance.positions) for side in ends]

    def _row(self, name: str, expression: Expression, positions: dict[int, int]) -> LinearRow:
        """Each maximum gets a variable, which sees all that its pieces hold."""
        places, observed = self._places(), self._problem.timing.observed
        plain, *bent = maxima(expression, positions)
        terms = linear_terms(name, plain[0], positions, places)
        for own in bent:
            pieces = [LinearRow(name, linear_terms(name, piece, positions, places)) for piece in own]
            seen = [observed[k] for piece in pieces for k in piece.params if math.isfinite(observed[k])]
            terms[top := len(self.stages)] = {NONE: 1.0}
            self.stages.append(max([-math.inf, *seen, *(self.stages[j] for p in pieces for j in p.terms if j != NONE)]))
            self.pieces += [replace(piece, terms=piece.terms | {top: {NONE: -1.0}}) for piece in pieces]
        return LinearRow(name, terms)

    def cost(self, support: Support | None) -> tuple[LinearRow, list[LinearRow]]:
        problem = self._problem
        if problem.reading.cost is not None:
            return LinearRow(OBJECTIVE, self.factors(problem.reading.cost)[0]), []
        cost, positions = problem.instance.cost, problem.instance.positions
        if support is None or problem.measure.worst:
            return self._row(OBJECTIVE, cost, positions), []
        if found := self._quadratic(cost):
            return found
        # A price times a yield that is never seen: if the two are independent, the yield's mean is exact.
        hidden = np.isinf(problem.timing.observed)
        unseen = {key: k for key, k in positions.items() if hidden[k]}
        seen_sources = {id(support.homes[k][0]) for k in np.flatnonzero(~hidden & ~support.independent)}
        if (
            not any(id(support.homes[k][0]) in seen_sources for k in unseen.values())
            and split(cost, unseen) is not None
        ):
            cost = substitute(cost, {key: float(support.mean[k]) for key, k in unseen.items()})
        return self._row(OBJECTIVE, cost, positions), []

    def _quadratic(self, cost: Expression) -> tuple[LinearRow, list[LinearRow]] | None:
        """A convex quadratic in the variables and the Params, as squares and the rest."""
        stand_ins = pyo.ConcreteModel()
        stand_ins.u = pyo.Var(range(len(self._problem.names)))
        swap = dict(zip(self._problem.instance.positions, stand_ins.u.values(), strict=True))
        repn = generate_standard_repn(substitute(cost, swap), quadratic=True)
        keys = {key: (j, NONE) for key, j in self._places().items()} | {
            id(u): (NONE, k) for k, u in stand_ins.u.items()
        }
        if repn.nonlinear_expr is not None or not any(a is b for a, b in repn.quadratic_vars):
            return None
        rest = [
            ((NONE, NONE), repn.constant),
            *zip((keys[id(v)] for v in repn.linear_vars), repn.linear_coefs, strict=True),
        ]
        if (squares := square_root(repn, 1)) is None:
            # A price times a variable is linear in that variable, and needs no square.
            pairs = list(zip(repn.quadratic_vars, repn.quadratic_coefs, strict=True))
            merged = [tuple(map(max, keys[id(a)], keys[id(b)])) for (a, b), _ in pairs]
            rest += [((j, k), c) for (j, k), (_, c) in zip(merged, pairs, strict=True) if NONE not in (j, k)]
            others = [pair for key, pair in zip(merged, pairs, strict=True) if NONE in key]
            repn.quadratic_vars, repn.quadratic_coefs = zip(*others, strict=True)
            if (squares := square_root(repn, 1)) is None:
                raise NotApplicableError(
                    "A decision rule takes a quadratic cost only if it is convex, and this is not."
                )
        return _gathered(rest), [_gathered([(keys[id(v)], c) for v, c in terms]) for _, terms in squares if terms]


def _gathered(terms: list[tuple[tuple[int, int], float]]) -> LinearRow:
    factors: Factors = {}
    for (j, k), factor in terms:
        factors.setdefault(j, {})[k] = float(factor)
    return LinearRow(OBJECTIVE, factors)
