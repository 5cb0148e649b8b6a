"""A problem as sums of terms, each a number times at most one variable and one uncertain Param."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from hedgerow.algorithms.rules.support import Support
from hedgerow.errors import NotApplicableError
from hedgerow.problem.dependence import NONE, linear_terms, split
from hedgerow.problem.expressions import Expression, substitute
from hedgerow.problem.maxima import is_hinged, maxima
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import OBJECTIVE, Problem
from hedgerow.problem.terms import Terms
from hedgerow.solvers.cones import square_root

Factors = dict[int, dict[int, float]]
BOUNDED = "A sum of maxima was only bounded from above, so a better decision may exist."
MOST_PIECES = 64
"""A sum of maxima is multiplied out up to this many rows, which is exact."""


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
    """Minimise the mean of the one cost, of the `squares` and of the largest piece of each of the `hinges`, or else
    the `worst` case of all `costs`.

    Arrays follow `names`: the problem's `own` variables, then one above each maximum that is not multiplied out.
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
    hinges: list[list[LinearRow]] = field(default_factory=list)

    def topped(
        self, row: LinearRow, bent: list[list[LinearRow]], observed: np.ndarray
    ) -> tuple["LinearModel", LinearRow]:
        """The row plus a new variable above each maximum, which sees all that its pieces hold."""
        terms, stages, rows = dict(row.terms), self.stages.tolist(), list(self.rows)
        for pieces in bent:
            seen = [observed[k] for piece in pieces for k in piece.params if math.isfinite(observed[k])]
            terms[top := len(stages)] = {NONE: 1.0}
            stages.append(max([-math.inf, *seen, *(stages[j] for piece in pieces for j in piece.terms if j != NONE)]))
            rows += [replace(piece, terms=piece.terms | {top: {NONE: -1.0}}) for piece in pieces]
        names, far = (
            [f"maximum {j + 1 - self.own}" for j in range(len(self.names), len(stages))],
            np.full(len(bent), np.inf),
        )
        ends = {
            "lower": np.r_[self.lower, -far],
            "upper": np.r_[self.upper, far],
            "integer": np.r_[self.integer, far == 0],
        }
        return replace(self, names=self.names + names, stages=np.array(stages), rows=rows, **ends), replace(
            row, terms=terms
        )

    def unhinged(self, observed: np.ndarray) -> "LinearModel":
        """With the cost's maxima as variables that follow the rule too, which bounds their mean from above."""
        model, cost = self.topped(self.costs[0], self.hinges, observed)
        return replace(model, costs=[cost], hinges=[])


def read_linear(problem: Problem, support: Support | None = None) -> LinearModel:
    reader = _Reader(problem)
    reading, kept = problem.reading, reader.kept
    epigraph = None if problem.epigraph is None else problem.sides.lines[problem.epigraph]
    ends = (reading.lower[kept], reading.upper[kept], reading.integer[kept], problem.timing.decided[kept])
    model = LinearModel([reading.names[j] for j in kept], *ends, [], [], problem.measure.worst == 1, [], len(kept))

    def rows_of(plain: LinearRow, bent: list[list[LinearRow]]) -> list[LinearRow]:
        nonlocal model
        if math.prod(map(len, bent)) <= MOST_PIECES:
            return [_sum([plain, *choice]) for choice in itertools.product(*bent)]
        model, row = model.topped(plain, bent, problem.timing.observed)
        return [row]

    rows = []
    for i, (line, factors) in enumerate(zip(reading.lines, reader.factors(reading.terms), strict=True)):
        if i != epigraph and (math.isfinite(reading.floors[i]) or math.isfinite(reading.ceilings[i])):
            sides = [] if reading.linear[i] else [row for side in reader.sides(i) for row in rows_of(*side)]
            rows += sides or [LinearRow(line.name, factors, line.lower, line.upper)]
    cost, bent, squares = reader.cost(support)
    costs = rows_of(cost, bent) if model.worst else [cost]
    return replace(model, rows=rows + model.rows, costs=costs, squares=squares, hinges=[] if model.worst else bent)


def _sum(rows: list[LinearRow]) -> LinearRow:
    terms: Factors = {}
    for j, k, factor in ((j, k, f) for row in rows for j, own in row.terms.items() for k, f in own.items()):
        terms[j][k] = terms.setdefault(j, {}).get(k, 0.0) + factor
    return LinearRow(rows[0].name, terms)


class _Reader:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.kept = problem, [j for j, name in enumerate(problem.variable_names) if name != BOUND]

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

    def sides(self, i: int) -> list[tuple[LinearRow, list[list[LinearRow]]]]:
        problem = self._problem
        line = problem.reading.lines[i]
        lower, body, upper = problem.instance.constraints[line.place].to_bounded_expression()
        ends = [lower - body] if math.isfinite(line.lower) else []
        ends += [body - upper] if math.isfinite(line.upper) else []
        return [self._row(line.name, side, problem.instance.positions) for side in ends]

    def _row(
        self, name: str, expression: Expression, positions: dict[int, int]
    ) -> tuple[LinearRow, list[list[LinearRow]]]:
        """The part with no maximum, and the pieces of each maximum."""
        places = self._places()
        plain, *bent = (
            [LinearRow(name, linear_terms(name, piece, positions, places)) for piece in own]
            for own in maxima(expression, positions)
        )
        return plain[0], bent

    def cost(self, support: Support | None) -> tuple[LinearRow, list[list[LinearRow]], list[LinearRow]]:
        """The plain part, the maxima and the squares."""
        problem = self._problem
        if problem.reading.cost is not None:
            return LinearRow(OBJECTIVE, self.factors(problem.reading.cost)[0]), [], []
        cost, positions = problem.instance.cost, problem.instance.positions
        if support is None or problem.measure.worst:
            return *self._row(OBJECTIVE, cost, positions), []
        if not is_hinged(cost) and (found := self._quadratic(cost)):
            return found[0], [], found[1]
        # A price times a yield that is never seen: if the two are independent, the yield's mean is exact.
        hidden = np.isinf(problem.timing.observed)
        unseen = {key: k for key, k in positions.items() if hidden[k]}
        seen_sources = {id(support.homes[k][0]) for k in np.flatnonzero(~hidden & ~support.independent)}
        if (
            not any(id(support.homes[k][0]) in seen_sources for k in unseen.values())
            and split(cost, unseen) is not None
        ):
            cost = substitute(cost, {key: float(support.mean[k]) for key, k in unseen.items()})
        return *self._row(OBJECTIVE, cost, positions), []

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
