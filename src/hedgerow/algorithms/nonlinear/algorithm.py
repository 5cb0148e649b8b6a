"""Solve, look for an outcome that fails, linearise there too, and repeat (Fig. 5.2)."""

from dataclasses import replace

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.methods.method import Method
from hedgerow.algorithms.nonlinear.domain import Domain
from hedgerow.methods.linearized import Linearized
from hedgerow.algorithms.nonlinear.master import Master
from hedgerow.decisions.operation import Operation
from hedgerow.algorithms.nonlinear.searches import first_failure, worst_failure
from hedgerow.decisions.system import System
from hedgerow.methods.prepared import Answer, Prepared
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.sets.covering import boxed, can_grow
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.settings import Outcome, Solver


class DesignEngine(Prepared):
    def __init__(self, problem: Problem, method: Linearized, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self.is_sized = can_grow(problem.uncertainty)

    def answer(self, method: Method) -> Answer:
        assert isinstance(method, Linearized)
        return _design(self.problem, method, self.solver, self.seed)


def _design(problem: Problem, method: Linearized, solver: Solver, seed: int) -> Answer:
    began, rng, known = now(), stream(seed, "points"), problem.uncertainty
    system, domain = System(problem), Domain(known if method.cover is None else boxed(known, method.cover))
    size, spread = method.reach, (domain.upper - domain.lower) / 2
    scale = spread if method.scale is None else np.abs(_rows("scale", method.scale, problem)[0])
    given = np.empty((0, len(spread))) if method.points is None else _rows("points", method.points, problem)
    if not domain.contains(given).all():
        raise InputError(f"The point {given[np.argmin(domain.contains(given))].tolist()} lies outside the set.")
    master = Master(system, domain, problem.uncertainty.mean, size * scale * (spread > 0), method.cut, solver)
    outcome = master.solve()
    if outcome.point is not None:
        system.require_regular(master.anchors[0])
        if len(given):
            for point in Operation(system, master.anchors, spread).run(given)[0]:
                master.add(point)
            outcome = master.solve()
    else:
        system.require_regular(master.anchors[0] + 0.1 * rng.random(len(system.symbols)))
    search = {"worst": worst_failure, "sample": first_failure}.get(method.search or "")
    while search and outcome.point is not None:
        if (failure := search(Operation(system, master.anchors, spread), domain, method.samples, rng)) is None:
            break
        if len(master.anchors) > method.most_points or expired(began + solver.seconds, "The search for a design"):
            where = dict(zip(problem.names, failure[system.params].round(6).tolist(), strict=True))
            message = f"At the limit of points or time, the design still fails at {where}. Raise them, or the size."
            outcome = Outcome(Status.FAILED, message=message, solver=outcome.solver)
            break
        master.add(failure)
        outcome = master.solve()
    points = master.anchors[1:, system.params]
    if outcome.status is Status.OPTIMAL:
        outcome = replace(outcome, status=Status.LOCAL, gap=None)
    elif outcome.status is Status.INFEASIBLE:
        outcome = replace(outcome, message=f"No design holds at the nominal outcome and round {len(points)} other(s).")
    if outcome.objective is not None:
        outcome = replace(
            outcome, point=system.decision(master.anchors[0]), objective=problem.sense * outcome.objective
        )
    return Answer(outcome, lambda: master.model, {"points": points})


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
