"""Solve, look for an outcome that fails, linearise there too, and repeat (Fig. 5.2)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.algorithms.formulation import ForAll, Formulation
from hedgerow.algorithms.nonlinear.domain import Domain
from hedgerow.algorithms.nonlinear.master import Master
from hedgerow.algorithms.nonlinear.searches import first_failure, worst_failure
from hedgerow.decisions.operation import Operation
from hedgerow.decisions.system import System
from hedgerow.errors import HedgerowError, InputError, listing
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.sets.covering import can_grow, protected
from hedgerow.solvers.loop import UNSETTLED, Finding, generate
from hedgerow.solvers.settings import Solver, SolverResult

ENCLOSED = "The design was made to hold on a polytope round the set, so a better one may exist."


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """How a design is linearised. `Linearized` says what each setting means."""

    reach: float
    scale: Any
    cut: bool
    search: str | None
    samples: int
    points: Any
    most_points: int


class Linearisation(Algorithm):
    name = "linearisation"
    takes = STATIC | Feature.STATES | Feature.SETS | Feature.HARD

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        return bool(formulation.all(ForAll)) and formulation.design is not None

    @property
    def is_sized(self) -> bool:
        return can_grow(self.problem.uncertainty, self.formulation.all(ForAll)[0].set)

    def build(self) -> None:
        """The size moves the set, so each solve builds its own master."""

    def solve(self) -> SolverResult:
        problem, own, asked = self.problem, self.formulation.design, self.formulation.all(ForAll)[0]
        rng, known = stream(self.seed, "points"), problem.uncertainty
        self._system = system = System(problem)
        domain = Domain(protected(known, asked.set, asked.size, problem.timing.observed))
        spread = (domain.upper - domain.lower) / 2
        scale = spread if own.scale is None else np.abs(_rows("scale", own.scale, problem)[0])
        given = np.empty((0, len(spread))) if own.points is None else _rows("points", own.points, problem)
        if not domain.contains(given).all():
            raise InputError(f"The point {given[np.argmin(domain.contains(given))].tolist()} lies outside the set.")
        self._master = master = Master(
            system, domain, known.mean, own.reach * scale * (spread > 0), own.cut, self.solver
        )
        search, failures = {"worst": worst_failure, "sample": first_failure}.get(own.search or ""), list[np.ndarray]()

        def solve(_: Solver) -> SolverResult:
            is_first = len(master.anchors) == 1
            try:
                if failures:
                    master.add(failures[-1])
                outcome = master.solve()
            except (ArithmeticError, ValueError) as error:
                if not failures or isinstance(error, HedgerowError):
                    raise
                where = dict(zip(problem.names, failures[-1][system.params].round(6).tolist(), strict=True))
                raise InputError(f"The model is undefined at {where}, which lies in the set: {error}.") from None
            if is_first and not failures:
                shift = 0.1 * rng.random(len(system.symbols)) if outcome.point is None else 0
                system.require_regular(master.anchors[0] + shift)
                if outcome.point is not None and len(given):
                    for point in Operation(system, master.anchors, spread).run(given)[0]:
                        master.add(point)
                    outcome = master.solve()
            return (
                outcome if outcome.objective is None else replace(outcome, objective=problem.sense * outcome.objective)
            )

        def attack(_: SolverResult) -> Finding:
            failure = search and search(Operation(system, master.anchors, spread), domain, own.samples, rng)
            failures.extend([] if failure is None else [failure])
            return Finding(added=failure is not None)

        most = max(own.most_points - len(given), 0) + 1
        outcome = generate("The search for a design", self.solver, solve, attack, most, UNSETTLED)
        if outcome.message == UNSETTLED:
            where = dict(zip(problem.names, failures[-1][system.params].round(6).tolist(), strict=True))
            message = f"At the limit of points or time, the design still fails at {where}. Raise them, or the size."
            return replace(outcome, message=message)
        if outcome.status is Status.UNBOUNDED and search:
            message = (
                "The design is unbounded at the outcomes that were tried, which proves nothing. Bound the variables."
            )
            return replace(outcome, status=Status.FAILED, message=message)
        return outcome.restricted([ENCLOSED] * (not all(shape.is_exact for shape, _, _ in domain.parts)))

    def invert(self, outcome: SolverResult) -> Answer:
        master, system = self._master, self._system
        points = master.anchors[1:, system.params]
        if outcome.status is Status.OPTIMAL:
            outcome = replace(outcome, status=Status.LOCAL, gap=None, bound=None)
        elif outcome.status is Status.INFEASIBLE:
            outcome = replace(
                outcome, message=f"No design holds at the nominal outcome and round {len(points)} other(s)."
            )
        if outcome.point is not None:
            outcome = replace(outcome, point=system.decision(master.anchors[0]))
        return Answer(outcome, lambda: master.model, {"points": points}, held=master.anchors[:, system.params])


def _rows(name: str, given: object, problem: Problem) -> np.ndarray:
    count = len(problem.names)
    try:
        values = np.array(given, dtype=float)
        values = np.full((1, count), values) if values.ndim == 0 else values.reshape(-1, count)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"{name} needs finite numbers, with one column for each of {listing(problem.names)}.")
    return values
