"""The best points to let fail, without binaries.

Only switching off a point that binds can improve a convex model, and few bind. So the search branches on those: each
child switches one off, and keeps its elder siblings' points on for good. No choice that could win is missed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.sampled import Locate, Sampled
from hedgerow.problem.decision import FixedPlan
from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import SolverResult

MOST_SOLVES = 300
FEW = 6
SAME = 1e-7
BINDING = 1e-4
"""A row binds at a point if it is within this share of its range over the points."""

Choice = frozenset[tuple[str, int]]
"""Points, each as its group and its number."""


class DiscardSearch:
    """`limits` switch the points, and `slack` is a variable fixed at 0 by which all rows may be exceeded."""

    def __init__(
        self,
        sampled: Sampled,
        locate: Locate,
        limits: dict[str, list[Any]],
        slack: Any,
        test: Callable[[str, float], Callable[[np.ndarray], bool]],
    ) -> None:
        self._sampled, self._locate, self._limits, self._slack, self._test = sampled, locate, limits, slack, test

    def run(self, session: Session) -> SolverResult:
        """Depth first, so that a search which is cut short has still used all the allowance."""
        sampled = self._sampled
        self._points = self._locate(sampled.samples)
        self._allows = {group: self._test(group, risk) for group, _, risk in sampled.groups}
        deadline = now() + session.settings.seconds
        waiting: list[Iterator[tuple[Choice, Choice]]] = [iter([(frozenset(), frozenset())])]
        found: list[tuple[SolverResult, Choice]] = []
        most = MOST_SOLVES + len(self._points)
        while waiting and len(found) < most and not (found and expired(deadline, "The search for discards")):
            if (node := next(waiting[-1], None)) is None:
                waiting.pop()
                continue
            self._switch(node[0])
            # After the first solve each model is a small step from the last, so one start that converges will do.
            found.append((outcome := session.solve(warm=bool(found)), node[0]))
            if outcome.status is Status.UNBOUNDED:
                return outcome
            waiting.append(self._children(*node, self._binding(session, outcome, *node)))
        solved = [pair for pair in found if pair[0].objective is not None]
        best, off = min(solved, key=lambda pair: session.form.sense * (pair[0].objective or 0), default=found[0])
        self._switch(off)
        statuses = {outcome.status for outcome, _ in found}
        if not waiting and statuses <= {Status.OPTIMAL, Status.INFEASIBLE}:
            return best
        if not solved:
            return replace(
                best, status=Status.FAILED, message=best.message or "No choice of failing samples was feasible."
            )
        if waiting:
            message = f"The search for which samples may fail stopped after {len(found)} solves."
            return replace(best, status=Status.STOPPED, gap=None, message=message)
        return replace(best, status=Status.LOCAL if best.status is Status.OPTIMAL else best.status, gap=None)

    def _switch(self, off: Choice) -> None:
        for group, limits in self._limits.items():
            for j, limit in enumerate(limits):
                limit.set_value(math.inf if (group, j) in off else 0.0)

    def _children(self, off: Choice, kept: Choice, binding: list[tuple[str, int]]) -> Iterator[tuple[Choice, Choice]]:
        for point in binding:
            group, more = point[0], off | {point}
            if self._allows[group](np.array([(group, j) in more for j in range(len(self._points))])):
                yield more, kept
            kept |= {point}

    def _binding(self, session: Session, outcome: SolverResult, off: Choice, kept: Choice) -> list[tuple[str, int]]:
        """The points that bind and may be switched off; with no decision, those of the least largest excess."""
        sampled = self._sampled
        if repairing := outcome.point is None:
            session = self._repair
            outcome = session.solve(warm=True)
        if outcome.point is None or outcome.objective is None:
            return []
        session.load(outcome.point)
        self._slack.set_value(0)
        values = self._values(np.array([v.value or 0 for v in sampled.draft.instance.variables], dtype=float))
        binds = values - repairing * outcome.objective >= -BINDING * np.ptp(values, axis=1, keepdims=True) - 1e-7
        found = [(g, j) for g, rows, _ in sampled.groups for j in np.flatnonzero(binds[rows].any(axis=0)).tolist()]
        found = [point for point in found if point not in off and point not in kept]
        return found if len(found) <= FEW else self._enough(session, outcome.objective, off, found)

    def _enough(
        self, session: Session, objective: float, off: Choice, binding: list[tuple[str, int]]
    ) -> list[tuple[str, int]]:
        """A decision that shields a row makes every point bind. Those worst at the nominal decision may be enough."""
        values = self._values(self._sampled.reference.point)
        harm = {group: values[rows].max(axis=0) for group, rows, _ in self._sampled.groups}
        ordered, count = sorted(binding, key=lambda point: -harm[point[0]][point[1]]), 0
        while count < len(ordered):
            self._switch(off | set(ordered[count:]))
            reached = session.solve(warm=True).objective
            if reached is not None and abs(reached - objective) <= SAME * abs(objective):
                break
            count = 2 * count or 1
        return ordered[:count]

    def _values(self, decision: np.ndarray) -> np.ndarray:
        return FixedPlan(self._sampled.draft.problem, decision).at(self._points) / self._sampled.spreads[:, None]

    @cached_property
    def _repair(self) -> Session:
        draft, block = self._sampled.draft, self._sampled.builder.block
        block.objective.deactivate()
        block.repair = pyo.Objective(expr=self._slack)
        self._slack.unfix()
        session = Session(draft.instance.model, draft.solver, block)
        self._slack.fix(0)
        block.repair.deactivate()
        block.objective.activate()
        return session
