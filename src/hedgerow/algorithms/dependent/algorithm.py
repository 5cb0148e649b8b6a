"""Solving the counterpart, and checking each answer by a direct search of the set at that decision."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer, Declined
from hedgerow.algorithms.dependent.master import Master, derived_prices
from hedgerow.algorithms.dependent.region import DependentRegion, at_decision
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import ForAll, Formulation
from hedgerow.algorithms.rules.linear import BOUNDED, LinearModel, LinearRow, read_linear
from hedgerow.algorithms.rules.ranges import variable_ranges
from hedgerow.errors import InputError, listing
from hedgerow.problem.dependence import NONE
from hedgerow.problem.solution import Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.dependent import DependentRows, DependentSet
from hedgerow.solvers.clock import now
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.loop import Finding, generate
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import solve_program

FEASIBILITY = 1e-6
MOST_ROUNDS = 500
MOST_WIDENINGS = 4


@dataclass(eq=False)
class _Guard:
    """An uncertain row, the rows of the set that bear on it, and the patterns found so far."""

    row: LinearRow
    linked: list[LinearRow]
    prices: np.ndarray
    patterns: list[np.ndarray] = field(default_factory=list)
    worst: np.ndarray = field(default_factory=lambda: np.empty(0))


class _Search:
    def __init__(self, model: LinearModel, region: DependentRegion, solver: Solver) -> None:
        self.model, self.region, self._solver = model, region, solver
        self._deadline, self.bound, self.rounds = now() + solver.seconds, len(model.names), 0

    def guard(self, row: LinearRow, linked: list[LinearRow], prices: np.ndarray) -> _Guard:
        """The first pattern is one that the set holds with every decision at 1, or nearly so."""
        zero, ones = np.zeros(len(self.region.names) + 1), np.ones(self.bound + 1)
        first = self.region.search(zero, linked, ones, np.ones(len(linked))).point
        if first is None:
            raise InputError(
                f"A binary Param among {listing(self.region.names)} has neither 0 nor 1 between its bounds."
            )
        return _Guard(row, linked, prices, [first.round()])

    def solve(self, guards: list[_Guard], cost: dict[int, float]) -> tuple[Program, SolverResult]:
        """Add the patterns that break a row until none does."""

        def solve(solver: Solver) -> SolverResult:
            master = Master(self.model, self.region)
            for guard in guards:
                for pattern in guard.patterns:
                    master.protect(guard.row, guard.linked, guard.prices, pattern)
            self._program, self.rounds = master.build(cost), self.rounds + 1
            return solve_program(self._program, solver)

        def attack(outcome: SolverResult) -> Finding:
            assert outcome.point is not None
            return Finding(added=bool([guard for guard in guards if self._is_broken(guard, outcome.point)]))

        late = "The limit came before a decision that holds on its whole set."
        outcome = generate(
            "The search over patterns", self._solver.until(self._deadline), solve, attack, MOST_ROUNDS, late
        )
        return self._program, outcome

    def _is_broken(self, guard: _Guard, point: np.ndarray) -> bool:
        value, scale, guard.worst = self.worst(guard, point, guard.prices)
        if value > FEASIBILITY * scale:
            guard.patterns.append(guard.worst.round())
        return value > FEASIBILITY * scale

    def worst(self, guard: _Guard, point: np.ndarray, prices: np.ndarray | None) -> tuple[float, float, np.ndarray]:
        """The row's largest value, the size of its terms, and where it is reached."""
        count = len(self.region.names)
        direction = at_decision(guard.row, point, count)
        found = self.region.search(direction, guard.linked, point, prices)
        if found.point is None or found.objective is None:
            raise InputError(self.emptiness(guard.linked, point))
        sizes = np.abs(np.r_[np.maximum(-self.region.lower, self.region.upper), 1])
        terms = (
            abs(f * (1 if j == NONE else point[j])) * sizes[k]
            for j, own in guard.row.terms.items()
            for k, f in own.items()
        )
        return -found.objective, sum(terms) if guard.row.params else 1.0, found.point[:count]

    def emptiness(self, rows: list[LinearRow], point: np.ndarray) -> str:
        deciders = sorted({j for row in rows for j in row.terms} - {NONE})
        params = [self.region.names[k] for k in sorted({k for row in rows for k in row.params})]
        chosen = [self.model.names[j] for j in deciders if point[j] > 0.5]
        where = f"with {listing(chosen, 12)} at 1 and its other variables" if chosen else "with all its variables"
        return (
            f"The set of {listing(params)} is empty {where} at 0, which the model allows. Every constraint would hold "
            "on an empty set. Widen the set, or rule that decision out."
        )

    def require_points(self) -> None:
        """Look for a decision at which the set's rows cannot all hold: the same search, for a row with no Params."""
        region = self.region
        for label in np.unique(region.groups):
            _, linked = region.near(set(np.flatnonzero(region.groups == label).tolist()))
            if not linked or self._has_common_point(linked):
                continue
            guard = self.guard(LinearRow("", {self.bound: {NONE: -1.0}}), linked, np.ones(len(linked)))
            _, outcome = self.solve([guard], {self.bound: 1.0})
            if outcome.point is not None and outcome.point[self.bound] < -FEASIBILITY:
                self.worst(guard, outcome.point, None)

    def _has_common_point(self, rows: list[LinearRow]) -> bool:
        """Whether one of a few points lies in the set at every binary decision, which spares the search."""
        region = self.region
        middle = np.where(region.binary, region.upper, (region.lower + region.upper) / 2)
        points = (dict(enumerate(point.tolist())) for point in (middle, region.upper, region.lower))
        return any(
            all(
                sum(f[NONE] if j == NONE else max(f[NONE], 0) for j, f in row.at(point).terms.items()) <= 1e-9
                for row in rows
            )
            for point in points
        )


def _inequalities(model: LinearModel) -> Iterator[LinearRow]:
    """The uncertain rows, each as terms <= 0."""
    for row in (row for row in model.rows if row.params):
        for sign, limit in ((1, row.upper), (-1, -row.lower)):
            if math.isfinite(limit):
                terms = {j: {k: sign * f for k, f in factors.items()} for j, factors in row.terms.items()}
                constants = terms.setdefault(NONE, {})
                constants[NONE] = constants.get(NONE, 0.0) - limit
                yield LinearRow(row.name, terms)


class DependentCounterpart(Algorithm):
    """The set is the problem's own, or the method's, stretched by the size about the mean of the problem's outcomes."""

    name = "decision-dependent counterpart"
    takes = Feature.SETS | Feature.WORST | Feature.GROUPS | Feature.PROBABILITIES | Feature.HARD

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool | Declined:
        own, sources = formulation.all(ForAll), formulation.problem.uncertainty.sources
        if not own or formulation.later != "solved":
            return False
        if isinstance(own[0].set, DependentSet) and len({requirement.size for requirement in own}) > 1:
            return Declined("a set that the decisions shape takes one size, not one for each group.")
        return isinstance(own[0].set, DependentSet) or any(isinstance(source, DependentRows) for source in sources)

    @property
    def is_sized(self) -> bool:
        return self._set is not None

    def build(self) -> None:
        given = self.formulation.all(ForAll)[0].set
        self._set = given.source(self.problem.instance.params) if isinstance(given, DependentSet) else None

    def solve(self) -> SolverResult:
        problem, solver = self.problem, self.solver
        if self._set is not None:
            size = self.formulation.all(ForAll)[0].size or 0.0
            problem = problem._with(Uncertainty((self._set.stretched(problem.uncertainty.mean, size),)))
        model = read_linear(problem)
        model = model.unhinged(problem.timing.observed) if model.hinges else model
        region = DependentRegion.of(problem, model.names)
        search, rows, cost = _Search(model, region, solver), list(_inequalities(model)), model.costs[0]
        if model.worst and (cost.params or len(model.costs) > 1):
            rows += [replace(own, terms=own.terms | {search.bound: {NONE: -1.0}}) for own in model.costs]
            minimised = {search.bound: 1.0}
        else:
            nominal = cost.at(dict(enumerate(problem.uncertainty.mean.tolist())))
            minimised = {j: factors[NONE] for j, factors in nominal.terms.items()}
        ranges = variable_ranges(model, region.lower, region.upper)
        guards = [
            search.guard(row, region.near(row.params)[1], derived_prices(row, region, model, ranges)) for row in rows
        ]
        search.require_points()
        for widenings in range(MOST_WIDENINGS + 1):
            program, outcome = search.solve(guards, minimised)
            tight = _too_tight(search, guards, outcome, first=not widenings)
            if not tight:
                break
            for guard in tight:
                guard.prices = 10 * guard.prices
        else:
            names = listing(guard.row.name for guard in tight)
            message = (
                f"The bounds on the duals of {names} stayed active: the decision is safe, but may not be the best."
            )
            outcome = outcome.doubted([message])
        self._program, self._guards, self._own = program, guards, model.own
        self._details: dict[str, object] = {**program.counts, "rounds": search.rounds, "widenings": widenings}
        if outcome.status is Status.UNBOUNDED and region.binary.any():
            message = (
                "The program is unbounded on the patterns that were tried, which proves nothing. Bound the variables."
            )
            return SolverResult(Status.FAILED, message=message, solver=outcome.solver)
        return outcome.restricted([BOUNDED] * (len(model.names) > model.own))

    def invert(self, outcome: SolverResult) -> Answer:
        problem, program, details, found, point = self.problem, self._program, self._details, outcome.point, None
        if found is not None:
            point = problem.with_bound(found[: self._own], outcome.objective or 0.0)
            details["worst"] = {
                g.row.name: {problem.names[k]: float(g.worst[k]) for k in sorted(g.row.params)} for g in self._guards
            }
        elif outcome.status is Status.INFEASIBLE:
            outcome = replace(outcome, message="No decision holds on the whole of its set. Ask for less protection.")
        # Each row's worst outcome lies in the set in the Params that the row holds, and says nothing of the others.
        none = np.empty((0, len(problem.names)))
        return Answer(
            replace(outcome, point=point), lambda: as_pyomo(program, found, problem.sense), details, held=none
        )


def _too_tight(search: _Search, guards: list[_Guard], outcome: SolverResult, first: bool) -> list[_Guard]:
    """The rows on which the adversary gains by breaking the set, which means that a dual's bound is active.

    Bounds that are too small can also make the model infeasible, so that verdict is tried once more with wider ones.
    """
    if outcome.point is None:
        return guards if first and outcome.status is Status.INFEASIBLE else []
    tight = []
    for guard in guards:
        priced = search.worst(guard, outcome.point, guard.prices)[0]
        true, scale, guard.worst = search.worst(guard, outcome.point, None)
        tight += [guard] if priced > true + FEASIBILITY * scale else []
    return tight
