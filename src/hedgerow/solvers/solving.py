"""The one way from a program to a checked answer: scale it, route it, solve it, and add rows as they are needed."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hedgerow.problem.solution import Status
from hedgerow.solvers.claims import Backend, checked
from hedgerow.solvers.clock import charge, now
from hedgerow.solvers.loop import UNSETTLED as UNSETTLED
from hedgerow.solvers.loop import Finding, generate
from hedgerow.solvers.program import Program
from hedgerow.solvers.proofs import oversized
from hedgerow.solvers.scaling import TAME, Scaling, fitted, is_apt, refitted, suited
from hedgerow.solvers.settings import PROVED_GAP, UNPROVED, Solver, SolverResult
from hedgerow.solvers.watch import reporting
from hedgerow.solvers.work import for_setting_up

MOST_REFITS = 3
MOST_ROUNDS = 400

Grow = Callable[[Program, np.ndarray], Program | None]
"""From a program and its optimum to the program with the rows that this point breaks; None if it breaks none."""


def route(program: Program, local: bool) -> list[str]:
    """The solver for this structure, then any to fall back on."""
    if program.sos:
        return ["highs", "scip"] if program.is_linear else ["scip"]
    if program.is_linear:
        return ["highs"]
    if not program.is_discrete:
        return ["clarabel", "pounce"] if program.is_conic else ["pounce"]
    if program.is_conic and not (program.cones and "exponential" in program.cones.kinds):
        return ["highs", "scip"]
    return ["pounce" if local and not program.is_conic else "scip"]


class Solving:
    """Solves one program again and again as its numbers change and its rows grow, keeping its units and its basis.

    `complete`, if given, fills in the variables that a method added from the others. A local solver calls it for each
    starting point. `options` go to HiGHS.
    """

    def __init__(
        self, settings: Solver, complete: Callable[[np.ndarray], np.ndarray] | None = None, **options: Any
    ) -> None:
        self.settings, self._complete, self._options = settings, complete, options
        self._scaling: Scaling | None = None
        self._backends: dict[str, Backend] = {}
        self._refits, self._is_rough = 0, False

    def solve(self, program: Program, start: np.ndarray | None = None, warm: bool = False) -> SolverResult:
        """`start` has NaN where nothing is known. With `warm`, a local solver stops at the first that converges."""
        return self._solve(program, start, warm, self.settings.seconds)

    def _solve(self, program: Program, start: np.ndarray | None, warm: bool, seconds: float) -> SolverResult:
        self._seconds, self._deadline = seconds, math.inf
        name = (self.settings.name or route(program, self._complete is not None)[0]).lower()
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            return SolverResult(Status.INFEASIBLE, message="A lower bound lies above its upper bound.", solver=name)
        if not len(program.cost):
            if program.violated(program.cost, 1e-12):
                return SolverResult(Status.INFEASIBLE, solver=name)
            return SolverResult(Status.OPTIMAL, program.cost, objective=program.value(program.cost), solver=name)
        start = np.full(len(program.cost), np.nan) if start is None else start
        if self._scaling is None or len(self._scaling.units) != len(program.cost):
            self._use(self._first_scaling(program, start))
        assert self._scaling
        if row := oversized(program, self._scaling.units):
            message = f"The big-M term in {row!r} is too large to solve with. Lower it to what the row needs."
            return SolverResult(Status.FAILED, message=message, solver=name)
        first, *others = [name] if self.settings.name else route(program, self._complete is not None)
        outcome = self._in_best_units(first, program, start, warm)
        for other in others:
            if outcome.status is Status.FAILED and now() < self._deadline:
                outcome = self._in_best_units(other, program, start, warm)
        return outcome

    def _in_best_units(self, name: str, program: Program, start: np.ndarray, warm: bool) -> SolverResult:
        """If the present units fail, or turn out not to suit the answer, others are tried and the better are kept."""
        assert self._scaling
        self._scaling = scaling = self._scaling.covering(program)
        outcome, is_sound = self._attempt(name, program, start, warm)
        if is_sound or now() >= self._deadline or (outcome.point is not None and self._refits >= MOST_REFITS):
            return outcome
        if outcome.point is None:
            others = [fitted(program, self._probe(program, start)) if scaling.reach == 1 else Scaling.plain(program)]
            if program.curves and max(others[0].reach, scaling.reach) < TAME:
                others = []
        else:
            others, start, self._refits = [refitted(program, scaling, outcome.point)], outcome.point, self._refits + 1
        for other in [*others, None]:
            # The last resort is for a claim that failed its check, perhaps over an entry that the solver cannot see.
            if other is None and (UNPROVED not in outcome.message or now() >= self._deadline):
                break
            self._use(other or fitted(program, self._probe(program, start), scaling.origin, passes=1))
            again, _ = self._attempt(name, program, start, warm)
            if self._is_better(program, again, outcome):
                outcome, scaling = again, self._scaling
            else:
                self._use(scaling)
        return outcome

    def generate(self, program: Program, grow: Grow, start: np.ndarray | None = None) -> tuple[Program, SolverResult]:
        """Solve, and add the rows that the answer breaks, until it breaks none. Returns the program as it then is."""
        last: np.ndarray | None = None
        grown: Program | None = None

        def master(limits: Solver) -> SolverResult:
            nonlocal program, grown, last
            # An answer that is about to be cut off need not be proved, so only the last is solved exactly.
            for is_rough in (True, False):
                self._is_rough = is_rough
                outcome = self._solve(program, start, False, limits.seconds)
                # Rows that did not move the answer were broken only within the solver's own tolerance.
                is_settled = (
                    outcome.point is not None and last is not None and np.allclose(outcome.point, last, 1e-12, 0)
                )
                grown = None if is_settled or outcome.point is None else grow(program, outcome.point)
                if grown or outcome.status is not Status.STOPPED or program.is_discrete:
                    break
            self._is_rough, program, last = False, grown or program, outcome.point
            return outcome

        outcome = generate("Adding rows", self.settings, master, lambda _: Finding(grown is not None), MOST_ROUNDS)
        return program, outcome

    def centre(self, program: Program, origin: np.ndarray) -> None:
        """From now on solve for the step from `origin`, which keeps the digits that a large offset would take."""
        for _, columns in program.sos:
            origin[columns] = 0
        self._use(fitted(program, origin, origin))
        self._refits = MOST_REFITS

    def _use(self, scaling: Scaling) -> None:
        self._scaling, self._backends = scaling, {}

    def _first_scaling(self, program: Program, start: np.ndarray) -> Scaling:
        if program.curves is None:
            return suited(program)
        # A local search is sensitive to units, so a model keeps its own unless they are far out.
        scaling = fitted(program, self._probe(program, start))
        return scaling if scaling.reach > TAME else Scaling.plain(program)

    def _probe(self, program: Program, start: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            middle = np.nan_to_num((program.lower + program.upper) / 2, nan=np.nan, posinf=np.nan, neginf=np.nan)
        probe = np.where(np.isnan(start), middle, start)
        return self._complete(program.tidy(np.nan_to_num(probe, nan=1.0))) if self._complete else probe

    def _is_better(self, program: Program, new: SolverResult, old: SolverResult) -> bool:
        assert self._scaling
        if old.point is None or old.objective is None:
            return new.status is not Status.FAILED
        if self._scaling.apply(program).violated(self._scaling.scaled(old.point)):
            return new.status is not Status.FAILED
        if old.message == UNPROVED and new.status is Status.UNBOUNDED:
            return True
        room = PROVED_GAP if old.message == UNPROVED and new.status is Status.OPTIMAL else 1e-9
        return new.objective is not None and new.objective <= old.objective + room * abs(old.objective)

    def _attempt(self, name: str, program: Program, start: np.ndarray, warm: bool) -> tuple[SolverResult, bool]:
        """The outcome in the present units, and whether other units could not do better."""
        assert self._scaling
        scaling, scaled = self._scaling, self._scaling.apply(program)
        charge(for_setting_up(program.matrix.nnz))
        # Halfway between the bounds is safer than zero for a logarithm or a quotient.
        boxed = np.isfinite(scaled.lower) & np.isfinite(scaled.upper)
        middle = np.where(boxed, scaled.lower.clip(-1e3) / 2 + scaled.upper.clip(None, 1e3) / 2, 1.0)
        is_blind = program.is_linear and np.isnan(start).all() and not self.settings.name
        guess = None if is_blind else scaled.tidy(np.where(np.isnan(start), middle, scaling.scaled(start)))
        constant = program.value(scaling.origin) if scaling.origin.any() and not program.curves else 0.0
        with reporting(1 / scaling.cost, constant):
            outcome = replace(checked(self._backend(name, scaled), name, scaled, guess, warm), solver=name)
        if outcome.point is None:
            return outcome, outcome.status is not Status.FAILED
        point = program.tidy(scaling.point(outcome.point))
        objective = program.value(point)
        distance = None if outcome.bound is None else (scaled.value(outcome.point) - outcome.bound) / scaling.cost
        duals = None if outcome.duals is None else outcome.duals * scaling.rows / scaling.cost
        found = replace(outcome, point=point, objective=objective, duals=duals)
        is_sound = is_apt(scaled, outcome.point) and (self._is_rough or outcome.message != UNPROVED)
        return replace(found, bound=None if distance is None else objective - distance), is_sound

    def _completed(self, start: np.ndarray) -> np.ndarray:
        assert self._scaling
        return self._scaling.scaled(self._complete(self._scaling.point(start))) if self._complete else start

    def _backend(self, name: str, program: Program) -> Backend:
        if name not in self._backends:
            self._backends[name] = self._new_backend(name, program)
        backend = self._backends[name]
        # The time limit is for all tries together. It runs from the first, once that solver has been imported.
        self._deadline = min(self._deadline, now() + self._seconds)
        backend.settings = self.settings.until(self._deadline, least=min(0.01, self.settings.seconds))
        backend.is_rough = self._is_rough  # type: ignore[attr-defined]
        return backend

    def _new_backend(self, name: str, program: Program) -> Backend:
        # Each solver is imported only when it is used, which keeps start-up short.
        if name == "highs" and program.sos and program.is_linear:
            from hedgerow.solvers.ordered import Ordered

            return Ordered(self.settings, self._options)
        if name == "highs" and not program.is_linear and route(program, False)[0] == "highs":
            from hedgerow.solvers.outer import Outer

            return Outer(self.settings)
        if name == "highs":
            from hedgerow.solvers.highs import Highs

            return Highs(self.settings, self._options)
        if name == "clarabel":
            from hedgerow.solvers.clarabel import Clarabel

            return Clarabel(self.settings)
        if name == "pounce":
            from hedgerow.solvers.pounce import Pounce

            return Pounce(self.settings, self._completed)
        from hedgerow.solvers.named import Named

        return Named(replace(self.settings, name=name))


def solve_program(program: Program, solver: Solver, start: np.ndarray | None = None, **options: Any) -> SolverResult:
    return Solving(solver, **options).solve(program, start)
