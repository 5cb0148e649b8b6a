"""Optimised breakpoints: a local search with a MILP inside (for Motamed Nasab 2020, Eqs. 3.16 and 3.20).

The objective jumps where a breakpoint crosses a threshold, and the best places lie on those thresholds. So the search
alternates. The MILP chooses the integer decisions. With those held, a sequence of LPs slides all the breakpoints at
once, up to the constraints that stop them. Then one breakpoint is moved at random, and the search starts again.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.algorithms.rules.counterpart import Counterpart
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import solve_program

APART = 1e-5
"""The least distance between breakpoints, as a share of the Param's range. The next two are shares too."""
NUDGE = 1e-6
FIRST_REACH = 0.25
LEAST_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class Trial:
    shares: np.ndarray
    counterpart: Counterpart
    outcome: SolverResult

    @property
    def cost(self) -> float:
        return np.inf if self.outcome.objective is None else self.outcome.objective

    def beats(self, other: "Trial") -> bool:
        return self.cost < other.cost - LEAST_GAIN * (abs(self.cost) if np.isfinite(self.cost) else 0)


class BreakpointSearch:
    def __init__(self, setting: Setting, rule: Any, solver: Solver, deadline: float) -> None:
        self._setting, self._rule, self._solver, self._deadline = setting, rule, solver, deadline
        self._edges = edges = rule.edges(setting)
        self._owners = np.array([k for k, own in edges.items() for _ in own[1:-1]], dtype=int)
        self._each = (deadline - now()) / 10

    def best(
        self, counterpart: Counterpart, outcome: SolverResult, rng: np.random.Generator
    ) -> tuple[Counterpart, SolverResult]:
        """Start from the solved model at the rule's own breakpoints."""
        if not len(self._owners):
            return counterpart, outcome
        shares = np.concatenate([(own[1:-1] - own[0]) / np.ptp(own) for own in self._edges.values()])
        best = self._settled(Trial(shares, counterpart, outcome))
        for _ in range(self._rule.rounds):
            if self._expired:
                break
            shares = best.shares.copy()
            moved = rng.choice(len(shares), min(len(shares), int(rng.integers(1, 3))), replace=False)
            shares[moved] = rng.uniform(0.01, 0.99, len(moved))
            shares = shares[np.lexsort((shares, np.cumsum(np.r_[0, np.diff(self._owners) != 0])))]
            if (np.abs(np.diff(shares)) >= APART / 2)[np.diff(self._owners) == 0].all():
                trial = self._settled(self._solved(shares))
                best = best if best.beats(trial) or trial.outcome.point is None else trial  # Ties cross plateaus.
        return best.counterpart, best.outcome

    @property
    def _expired(self) -> bool:
        return expired(self._deadline, "The search for breakpoints")

    def _limits(self) -> Solver:
        seconds = max(min(self._each, self._deadline - now()), 0.01)
        return replace(self._solver, time_limit=seconds if np.isfinite(seconds) else None)

    def _built(self, shares: np.ndarray) -> Counterpart:
        setting = self._setting
        edges = {
            k: np.r_[own[0], own[0] + shares[self._owners == k] * np.ptp(own), own[-1]]
            for k, own in self._edges.items()
        }
        return Counterpart(setting, self._rule.with_edges(setting, edges).layout(setting))

    def _solved(self, shares: np.ndarray, start: np.ndarray | None = None) -> Trial:
        counterpart = self._built(shares)
        return Trial(shares, counterpart, solve_program(counterpart.program, self._limits(), start))

    def _settled(self, trial: Trial) -> Trial:
        while trial.outcome.point is not None and not self._expired:
            slid = self._slid(trial)
            if slid is trial:
                break
            trial = self._solved(slid.shares, slid.outcome.point)
            if not trial.beats(slid):
                return slid
        return trial

    def _slid(self, trial: Trial) -> Trial:
        reach, model = FIRST_REACH, None
        while reach > APART and trial.outcome.point is not None and not self._expired:
            model = model or self._linearised(trial, trial.outcome.point)
            count, lower, upper = len(trial.shares), model.lower.copy(), model.upper.copy()
            lower[-count:], upper[-count:] = np.maximum(lower[-count:], -reach), np.minimum(upper[-count:], reach)
            step = solve_program(replace(model, lower=lower, upper=upper), self._limits())
            if step.point is None or not Trial(trial.shares, trial.counterpart, step).beats(trial):
                break
            shares = trial.shares + step.point[-count:]
            counterpart = self._built(shares)
            moved = Trial(
                shares, counterpart, solve_program(counterpart.program.fixing(trial.outcome.point), self._limits())
            )
            if moved.beats(trial):
                trial, model = moved, None
            else:
                reach = np.abs(step.point[-count:]).max() / 3
        return trial

    def _linearised(self, trial: Trial, point: np.ndarray) -> Program:
        """The model with its integers held, and a last column for the move of each breakpoint."""
        program, count = trial.counterpart.program.fixing(point), len(trial.shares)

        def state(model: Program) -> np.ndarray:
            ends = np.where(np.isfinite(model.row_upper), model.row_upper, model.row_lower)
            return np.r_[model.value(point), model.matrix @ point - ends]

        here = state(program)
        slopes = np.column_stack(
            [state(self._built(trial.shares + way).program) - here for way in NUDGE * np.eye(count)]
        )
        slopes = np.where(np.abs(slopes) < 1e-12 * (1 + np.abs(here[:, None])), 0, slopes / NUDGE)
        gaps = sparse.csr_array(np.diff(np.eye(count), axis=0)[np.diff(self._owners) == 0])
        rows = [[program.matrix, sparse.csc_array(slopes[1:])], [None, gaps]]
        return Program(
            np.r_[program.cost, slopes[0]],
            program.offset,
            sparse.block_array(rows, format="csc"),
            np.r_[program.row_lower, APART - gaps @ trial.shares],
            np.r_[program.row_upper, np.full(gaps.shape[0], np.inf)],
            np.r_[program.lower, APART - trial.shares],
            np.r_[program.upper, 1 - APART - trial.shares],
            np.zeros(len(point) + count, dtype=bool),
        )
