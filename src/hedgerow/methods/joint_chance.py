"""A robust approximation of a joint chance constraint (Yuan 2017, Chapter 3)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.expectation import expected_objective
from hedgerow.algorithms.formulation import ForAll, Formulation, group_names
from hedgerow.errors import InputError, listing, require_count
from hedgerow.methods.method import Built, Draft, by_group
from hedgerow.methods.searches import FEWEST_MEMBERS, compass_search, evolution, golden_section
from hedgerow.methods.set_based import SetBased
from hedgerow.problem.decision import FixedPlan
from hedgerow.problem.dependence import Affine
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size, Solution
from hedgerow.sets.regions import Ball, Region
from hedgerow.sets.shapes import Box


@dataclass(frozen=True, eq=False)
class JointChance(SetBased):
    """Eq. 3.6. For rows g_i(x, u) <= 0 that may fail together with probability eps, and any affine Y(u):

        (t + max_U Y)+ + sum_i (max_U alpha_i g_i - Y)+ <= eps t.

    At t = 0 this is the robust counterpart. A larger t trades the size of U for a margin on each row.

    Attributes:
        set: The shape of U; by default a box learnt from the problem's uncertainty.
        width: t, the width of the ramp that bounds the indicator of failure. If None, `calibrate` searches it
            by golden section (Table 3.2) and `solve` takes 0.
        weights: alpha, in the order of `problem.rows` or by row name. If None, `calibrate` searches them and
            `solve` takes 1 for each row.
        width_steps: Calibrations spent on the search for t.
        weight_steps: Calibrations spent on the search for alpha.
        population: With several chance constraints, each has a t of its own, which differential evolution searches
            (Section 6.2). This is the number of its members; by default 4 for each constraint.
        generations: The most that it breeds. It stops sooner once the members' objectives agree.
        widest: The largest t to try. By default, that at which the margin alone is twice what the set gave.
    """

    width: Size | None = field(default=None, kw_only=True)
    weights: Sequence[float] | Mapping[str, float] | None = field(default=None, kw_only=True)
    width_steps: int = field(default=10, kw_only=True)
    weight_steps: int = field(default=20, kw_only=True)
    population: int | None = field(default=None, kw_only=True)
    generations: int = field(default=4, kw_only=True)
    widest: float | None = field(default=None, kw_only=True)
    default_set = Box()
    keeps_lists = False
    _adjustable = ("size", "width", "weights")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("population", FEWEST_MEMBERS if self.population is None else self.population, FEWEST_MEMBERS)
        require_count("generations", self.generations, 0)
        if self.widest is not None and not 0 < self.widest < math.inf:
            raise InputError(f"widest must be a positive number; got {self.widest!r}.")

    def apply(self, draft: Draft) -> Built:
        problem, builder = draft.problem, draft.builder
        region = self.region(problem)
        counted = set[int]()
        for chance in problem.chance_constraints:
            # The hard rows hold on the whole set.
            if rows := [k for k in chance.rows if not problem._hard[k]]:
                self._bound_failure(draft, region, chance.name, rows, 1 - chance.reliability)
                counted.update(rows)
        for group, rows, _ in draft.groups:
            for k in set(rows) - counted:
                builder.require(region.worst(draft.instance.rows[k].form, draft.size(group), builder) <= 0)

        def update(method: Self) -> None:
            method.check_region(region, problem)
            for group, width in by_group("width", method.width or 0, problem).items():
                if not 0 <= width < math.inf:
                    raise InputError(f"The width must be a finite number, 0 or more; got {width}.")
                builder.setting("width", group).set_value(width)
            for k, weight in enumerate(method.row_weights(problem).tolist()):
                builder.setting("weight", k).set_value(weight)

        return Built(expected_objective(draft), sized=region.is_sized and bool(draft.groups), update=update)

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = super()._formulation(problem, seed)
        implied = {group: ForAll(self.set, size) for group, size in own.sizes.items()}
        return replace(own, implied=implied) if type(self).apply is JointChance.apply else own

    def _bound_failure(self, draft: Draft, region: Region, group: str, rows: Sequence[int], risk: float) -> None:
        builder, size, width = draft.builder, draft.size(group), draft.builder.setting("width", group)
        forms = [draft.instance.rows[k].form for k in rows]
        if isinstance(region, Ball):
            # With Y written in the ball's own coordinates, a dense covariance is applied once a row, not once a term.
            forms, region = [region.standardise(form) for form in forms], region.unit()
        # The added variables stand for values at the middle of the set, so that none holds a large level.
        middle = np.zeros(region.dimension) if isinstance(region, Ball) else draft.problem.uncertainty.mean

        def lever(slopes: Mapping[int, Any]) -> Any:
            return pyo.quicksum(float(middle[k]) * slope for k, slope in slopes.items() if middle[k])

        used = sorted({k for form in forms for k in form.coefficients})
        tilts = {k: builder.variable() for k in used}
        shared = Affine(builder.variable() - lever(tilts), tilts)
        excesses = [builder.above([width + region.worst(shared, size, builder)], 0)]
        # On a box the worst case is a sum over the Params, so what Y adds in those that a row lacks is written once.
        is_box = isinstance(region, Ball) and region.order == math.inf and len(rows) > 2
        alone = {j: region.support({j: shared.coefficients[j]}, size, builder) for j in used} if is_box else {}
        total = builder.name(pyo.quicksum(alone.values())) if alone else 0
        for k, form in zip(rows, forms, strict=True):
            weight = builder.setting("weight", k)
            slopes = {} if alone else {j: -slope for j, slope in shared.coefficients.items()}
            slopes |= {j: weight * part - shared.coefficients[j] for j, part in form.coefficients.items()}
            lacking = total - pyo.quicksum(alone[j] for j in form.coefficients) if alone else 0
            level = builder.above([form.offset + lever(form.coefficients)]) - lever(form.coefficients)
            excess = Affine(weight * level - shared.offset + lacking, slopes)
            excesses.append(builder.above([region.worst(excess, size, builder)], 0))
        builder.require(pyo.quicksum(excesses) <= risk * width)

    def row_weights(self, problem: Problem) -> np.ndarray:
        """alpha for each of the problem's rows."""
        names = problem.row_names
        given = {} if self.weights is None else self.weights
        if isinstance(given, Mapping):
            if unknown := set(given) - set(names):
                raise InputError(f"The weights name {listing(sorted(unknown))}, but the rows are {listing(names)}.")
            given = [given.get(name, 1.0) for name in names]
        weights = np.asarray(given, dtype=float)
        if weights.shape != (len(names),) or not ((weights > 0) & np.isfinite(weights)).all():
            raise InputError(f"The weights must be {len(names)} positive numbers, for {listing(names)}.")
        return weights

    def tune(self, problem: Problem, calibrated: Callable[[Self], Solution | None]) -> None:
        """The outer layer: a search on t, then a compass search on the logarithms of the weights."""

        def cost(width: Size, weights: np.ndarray) -> float:
            solution = calibrated(replace(self, width=width, weights=tuple(weights.tolist())))
            return math.inf if solution is None else problem.sense * (solution.objective or 0)

        first = calibrated(replace(self, width=self.width or 0.0))
        if first is None or not problem.chance_constraints:
            return
        rows = FixedPlan(problem, first.point)
        spread, margins = rows.deviations(), np.maximum(-rows.at(problem.uncertainty.mean[None])[:, 0], 0)
        weights, width = self.row_weights(problem), self.width
        if self.weights is None and width is None:
            # Rows in different units count alike once each is divided by its spread.
            weights = 1 / np.where(spread > 1e-6 * spread.max(), spread, spread.max() or 1.0)
        if width is None:
            reach, chances = 2 * np.minimum(margins, 6 * spread) * weights, problem.chance_constraints
            widest = np.array(
                [self.widest or reach[list(own.rows)].max(initial=0) / own.reliability for own in chances]
            )
            if not widest.any():
                return
            if len(chances) == 1:
                width = golden_section(lambda t: cost(t, weights), 0, widest[0], self.width_steps)
            else:

                def named(widths: np.ndarray) -> dict[str, float]:
                    return dict.fromkeys(group_names(problem), 0.0) | {
                        own.name: t for own, t in zip(chances, widths.tolist(), strict=True)
                    }

                members = self.population or 4 * len(chances)
                width = named(evolution(lambda t: cost(named(t), weights), widest, members, self.generations))
        if self.weights is None and width and len(weights) > 1:
            tightest = np.argsort(margins * weights, kind="stable")
            compass_search(lambda logs: cost(width, np.exp(logs)), np.log(weights), tightest, self.weight_steps)
