"""The L-shaped method in a trust region, for a continuous first stage (Linderoth and Wright 2003)."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hedgerow.algorithms.recourse.master import Master
from hedgerow.problem.solution import Status
from hedgerow.solvers.loop import Finding
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import Solving

FIRST_RADIUS = 0.05
"""As a share of each variable's size."""


class TrustRegion:
    """The box round the best first stage so far, in which the master looks for the next. Integers are relaxed.

    `cost` adds the cuts at a first stage, and gives what it costs, or None if the time has run out.
    """

    def __init__(
        self, master: Master, cost: Callable[[np.ndarray], float | None], first: np.ndarray, gap: float
    ) -> None:
        self._master, self._cost, self._gap, base = master, cost, gap, master.base
        is_free = base.lower < base.upper
        typical = np.abs(first[is_free]).mean() if is_free.any() else 0
        self._reach = np.maximum(np.abs(first), np.where(base.integer, 1.0, typical or 1.0))
        self._solving = Solving(Solver(gap=gap / 4))
        self._best, self._least, self._promised = first, math.inf, -math.inf
        self._radius, self._misses, self._is_new, self._noise = FIRST_RADIUS, 0, True, 0.0

    def step(self, limits: Solver) -> SolverResult:
        """A step in the box is no bound. The whole master gives one, once the box promises no more."""
        if self._is_new:
            self._is_new = False
            return SolverResult(Status.STOPPED, self._best, solver="highs")
        program, width = self._master.relaxation, self._master.width
        lower, upper = program.lower.copy(), program.upper.copy()
        if math.isfinite(self._least):
            room = self._radius * self._reach
            lower[:width], upper[:width] = np.clip([self._best - room, self._best + room], lower[:width], upper[:width])
        self._solving.settings = replace(self._solving.settings, time_limit=limits.time_limit)
        step = self._solving.solve(replace(program, lower=lower, upper=upper))
        if step.point is None or step.objective is None:
            return step
        self._promised, self._noise = step.objective, 1e-9 * np.abs(step.point[width:]).sum()
        is_spent = self._is_near(self._promised)
        self._radius *= 2 if is_spent else 1
        bound = self.bound().proved if is_spent else None
        return SolverResult(Status.STOPPED, step.point[:width], bound=bound, solver="highs")

    def bound(self) -> SolverResult:
        self._solving.settings = replace(self._solving.settings, time_limit=None)
        return self._solving.solve(self._master.relaxation)

    def _is_near(self, cost: float) -> bool:
        return math.isfinite(self._least) and self._least - cost <= self._gap * abs(self._least) + self._noise

    def cut(self, step: SolverResult) -> Finding:
        point, least = step.point, self._least
        assert point is not None
        if self._is_near(step.proved):
            return Finding(added=False, noise=self._noise)
        if (cost := self._cost(point)) is None:
            return Finding(added=True, noise=self._noise)
        if cost < least:
            at_edge = (np.abs(point - self._best) >= 0.99 * self._radius * self._reach).any()
            self._radius *= 2 if at_edge and least - cost >= (least - self._promised) / 2 else 1
            self._best, self._least, self._misses = point, cost, 0
        elif math.isfinite(cost) and cost - least > least - self._promised:
            self._radius, self._misses = (self._radius / 2, 0) if self._misses else (self._radius, 1)
        return Finding(True, replace(step, objective=cost) if math.isfinite(cost) else None, self._noise)
