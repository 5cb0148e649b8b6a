"""A problem's rows at any number of points, written so that each point adds little to the model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from hedgerow.algorithms.counterpart.copies import Copies
from hedgerow.algorithms.counterpart.draft import Built, Draft
from hedgerow.algorithms.counterpart.expectation import expected_objective, is_affine_mean, objective_at
from hedgerow.algorithms.counterpart.scaling import Reference, deviations, spreads
from hedgerow.algorithms.formulation import OnSamples
from hedgerow.algorithms.ties import can_tie
from hedgerow.decisions.stages import adapting_rows, has_costly_recourse
from hedgerow.problem.dependence import Affine, split
from hedgerow.problem.expressions import Expression, is_number, substitute
from hedgerow.problem.maxima import maxima, piece_count, pieces

FEW_PIECES = 16
SHORT = 3
"""An expression with more variables than this gets a variable of its own, which every point then shares."""

Point = Sequence[Expression]
Locate = Callable[[np.ndarray], np.ndarray]
"""From the samples, shape (N, d), to the points at which the rows are needed, shape (M, d)."""


class Sampled:
    """Points enter the model as z = (u - centre) / unit, and rows divided by `spreads`, which keeps solvers accurate.

    Attributes:
        groups: Each chance constraint's name, the rows that the method may let give way, and its allowed risk.
        hard: The hard rows that hold no variable that adapts. They hold at every point, as do the others' copies.
        loose: The hard rows that may give way all the same, which leaves an outcome unserved. Only a recourse that has
            no cost has any.
        losses: The group and row of an objective that is taken in the worst case, if there is one.
    """

    def __init__(self, draft: Draft, samples: np.ndarray, weights: np.ndarray, scale: bool) -> None:
        self.draft, self.builder, self.samples, self.weights, self.scale = draft, draft.builder, samples, weights, scale
        problem = draft.problem
        self.reference = Reference(draft)
        self.spreads = spreads(problem, self.reference.point, samples) if scale else np.ones(len(problem.rows))
        self.centre, spread = samples.mean(axis=0), deviations(samples)
        self.unit = np.where(spread > 0, spread, np.where(self.centre == 0, 1.0, np.abs(self.centre)))
        formulation, adapting = draft.formulation, adapting_rows(problem)
        # The scenario program plans for every sample. A mean of excesses cannot let an equality fail, and needs no hard
        # row to fail where another row can.
        has_soft = formulation.averaged and (adapting & ~problem._hard).any()
        is_loose = not (has_costly_recourse(problem) or formulation.all(OnSamples) or has_soft)
        loose = adapting & problem._hard & is_loose & (~problem.sides.equality | (not formulation.averaged))
        firm = adapting & (problem._hard | formulation.firm) & ~loose
        self.copies, self.loose = Copies(draft, firm), np.flatnonzero(loose).tolist()
        self.hard = np.flatnonzero(problem._hard & ~adapting).tolist()
        self.counted = len(samples) if formulation.samples is None or draft.samples is not None else formulation.counted
        worst = {problem.epigraph} if problem.measure.worst else set()
        self.losses = [(name, k) for name, rows, _ in draft.groups for k in rows if k in worst]
        apart = {*worst, *self.hard, *np.flatnonzero(firm).tolist()}
        groups = [(name, [k for k in rows if k not in apart], 1 - level) for name, rows, level in draft.groups]
        self.groups = [group for group in groups if group[1]]
        self.has_rows = any(k not in worst for _, rows, _ in draft.groups for k in rows)
        self._tables: dict[str, tuple[list[Any], Any, Callable[[np.ndarray], np.ndarray]]] = {}
        self._terms: dict[int, list[list[Affine | Expression]]] = {}
        self.stand_ins: list[Point] | None = None
        """Where a method that does not write its rows at `points()` has its second stages: equally many for each
        sample, in order. Their costs are the ones to count, as no row binds a copy anywhere else."""

    def yardstick(self, samples: np.ndarray) -> np.ndarray:
        """The length of one unit of distance along each column."""
        return deviations(samples) if self.scale else np.ones(samples.shape[1])

    def table(self, name: str, compute: Callable[[np.ndarray], np.ndarray]) -> list[Any]:
        """An array computed from the samples, as nested lists: of numbers, or of Params if the samples will change."""
        if name not in self._tables:
            values, param = compute(self.samples), None
            if self.draft.samples is not None:
                param = pyo.Param(range(values.size), mutable=True, initialize=dict(enumerate(values.ravel().tolist())))
                self.builder.block.add_component(f"table_{len(self._tables)}", param)
                shape, values = values.shape, np.empty(values.size, dtype=object)
                for k in param:
                    values[k] = param[k]
                values = values.reshape(shape)
            self._tables[name] = (values.tolist(), param, compute)
        return self._tables[name][0]

    def points(self, name: str = "samples", locate: Locate = lambda samples: samples) -> list[Point]:
        """The hard rows hold at any points that are asked for."""
        is_new = name not in self._tables
        points = self.table(name, lambda samples: (locate(samples) - self.centre) / self.unit)
        for point in points if is_new else ():
            for value in self.at(self.hard, point):
                self.builder.require(value <= 0)
            if self.copies.variables:
                self._outcome(point)
        return points

    def completed(self, built: Built) -> Built:
        """With what any block on samples hands back."""
        if self.hard or (self.copies.variables and not self._tables):
            self.points()
        if not self.copies.variables:
            return replace(built, resample=self.resample)
        mean, cost = None, self.draft.instance.cost
        if can_tie(self.draft.problem) and self.draft.problem.reading.cost is not None:
            mean = pyo.quicksum(float(w) * substitute(cost, own) for own, w in zip(*self._costed(), strict=True))
        return replace(built, resample=self.resample, mean=mean, points=self.decisions)

    def _costed(self) -> tuple[list[dict[int, Expression]], np.ndarray]:
        """The outcomes over which the cost is measured, and their probabilities."""
        points = self.stand_ins if self.stand_ins and self.copies.variables else self.points()
        each = len(points) // len(self.weights)
        outcomes = [self._outcome(point) for point in points[: each * self.counted]]
        return outcomes, np.repeat(self.weights[: self.counted] / each, each)

    def resample(self, samples: np.ndarray) -> None:
        self.samples = samples
        for _, param, compute in self._tables.values():
            param.store_values(dict(enumerate(compute(samples).ravel().tolist())), check=False)

    def mean(self, values: Sequence[Expression]) -> Expression:
        """Of one value for each sample."""
        return pyo.quicksum(weight * value for weight, value in zip(self.weights.tolist(), values, strict=True))

    def objective(self) -> Expression:
        draft = self.draft
        if not is_affine_mean(draft) and (draft.samples is not None or self.copies.variables):
            return objective_at(draft, *self._costed())
        if draft.samples is None:
            return expected_objective(draft)
        mean = self.table("mean", lambda samples: samples.mean(axis=0))
        return objective_at(draft, [dict(zip(draft.instance.positions, mean, strict=True))], np.ones(1))

    def decisions(self) -> np.ndarray:
        """The present value of each variable at each sample."""
        swaps, variables = map(self._outcome, self.points()), self.draft.instance.variables
        values = np.array([[swap.get(id(v), v).value for v in variables] for swap in swaps], dtype=float)
        return np.where(np.isnan(values), self.draft.problem.reading.resting, values)

    def at(self, rows: Sequence[int], point: Point) -> list[Expression]:
        """Expressions whose largest is the largest of these rows at the point."""
        found = []
        for k in rows:
            terms = [[self._value(piece, point) for piece in term] for term in self.terms(k)]
            found += terms[0] if len(terms) == 1 else [self.builder.total(terms)]
        return found

    def excesses(self, rows: Sequence[int], points: Sequence[Point], threshold: Expression | None) -> list[Expression]:
        """At each point, how far the largest row exceeds the threshold; with none, the largest row itself."""
        if threshold is None:
            return [self.builder.largest(self.at(rows, point)) for point in points]
        return [self.builder.above([value - threshold for value in self.at(rows, point)], 0) for point in points]

    def terms(self, k: int, most: int = FEW_PIECES) -> list[list[Affine | Expression]]:
        """Row k as a sum of maxima, or as one maximum if that has at most `most` pieces. Affine pieces are in z."""
        if k not in self._terms:
            row, positions = self.draft.instance.rows[k], self.draft.instance.positions
            terms = [[row.expression]] if row.affine else maxima(row.expression, positions)
            terms = [pieces(terms)] if piece_count(terms) <= most else terms
            self._terms[k] = [[self._prepared(piece, 1 / float(self.spreads[k])) for piece in term] for term in terms]
        return self._terms[k]

    def _prepared(self, piece: Expression, factor: float) -> Affine | Expression:
        form = split(piece, self.draft.instance.positions)
        if form is None or self.copies.hold(piece):
            return factor * piece
        slopes = {k: factor * float(self.unit[k]) * part for k, part in form.coefficients.items()}
        slopes = {k: self._compact(slope, self.builder.name) for k, slope in slopes.items()}
        # An inequality for the offset keeps a convex row convex.
        return Affine(self._compact(factor * form.at(self.centre), lambda part: self.builder.above([part])), slopes)

    def _compact(self, part: Expression, name: Callable[[Expression], Any]) -> Expression:
        repn = generate_standard_repn(part, quadratic=False)
        if repn.nonlinear_expr is None and len(repn.linear_vars) <= SHORT:
            return repn.to_expression()
        variable = name(part)
        variable.set_value(pyo.value(part, exception=False), skip_validation=True)
        return variable

    def _value(self, piece: Affine | Expression, point: Point) -> Expression:
        if isinstance(piece, Affine):
            return sum((point[k] * slope for k, slope in piece.coefficients.items()), piece.offset)
        return piece if is_number(piece) else substitute(piece, self._outcome(point))

    def _outcome(self, point: Point) -> dict[int, Expression]:
        """What stands for each Param, and for each variable that adapts, at the point."""
        values = [
            centre + unit * z for centre, unit, z in zip(self.centre.tolist(), self.unit.tolist(), point, strict=True)
        ]
        return self.copies.at(point, values)
