"""When to train, when to evaluate the policy, and when to stop."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.algorithms.sddp.backward import StuckError
from hedgerow.algorithms.sddp.evaluation import Evaluated, count_paths, exact, simulated
from hedgerow.algorithms.sddp.training import InfeasibleError, Training, Visit
from hedgerow.decisions.horizon.program import OutOfTimeError
from hedgerow.decisions.horizon.walk import Futures, Walk
from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.loop import Finding, generate
from hedgerow.solvers.settings import PROVED_GAP, Solver, SolverResult
from hedgerow.solvers.watch import reporting

EXACT_PATHS, EXACT_SOLVES = 10_000, 60_000
"""A policy is evaluated exactly on this many paths, and on more if they meet so often that so many solves do."""
SIMULATED_GAP = 1e-3
"""The gap at which a simulated search stops, unless the solver allows a wider or a narrower one than its default."""
USUAL_ROUNDS, MOST_ROUNDS = 2000, 100_000
"""The first ends a simulated search that has no limit of its own."""
CHECKED_PATHS, MOST_PATHS, FEWEST_PATHS, SIMULATED_SOLVES = 100, 2000, 25, 50_000
TRAINING_SHARE, PATIENCE, CONFIDENT = 0.85, 25, 1.645
ALLOWED_GAP = "the allowed gap"
BEATEN = 4
"""The standard errors by which a simulated policy must beat an exactly evaluated one to take its place."""
LATE = "The limit came before a policy that has a solution on every path."


@dataclass(frozen=True, eq=False)
class Round:
    """In the stages' units. `cost` and its `error` are NaN in a round that did not evaluate the policy."""

    seconds: float
    bound: float
    cost: float = math.nan
    error: float = math.nan


class Search:
    """After `run`, `futures` are the policy's cuts, `log` holds each round, and `cause` says what ended it."""

    def __init__(self, training: Training, solver: Solver, rounds: int | None, rng: np.random.Generator) -> None:
        self.training, self._solver, self._rounds, self._rng = training, solver, rounds, rng
        stages, paths = training.horizon.stages, count_paths(training)
        self.is_discrete = any(stage.integer.any() for stage in stages[1:])
        slowness = 10 if self.is_discrete else 1
        self._most = math.inf if paths <= EXACT_PATHS else EXACT_SOLVES / slowness
        self.paths = int(np.clip(SIMULATED_SOLVES / slowness / len(stages), 8 * FEWEST_PATHS, MOST_PATHS))
        """How many the last simulation follows, if there is time."""
        self.log, self.cause = list[Round](), "its limit"
        self.futures: Futures = ()
        self._best: Evaluated | None = None
        self._is_exact, self._price = paths <= EXACT_PATHS, min(paths, CHECKED_PATHS * len(stages))
        self._solves, self._checked, self._idle, self._mark = 0, 0, 0, (-math.inf, math.inf)
        self._estimate, self._began = math.inf, now()
        self.deadline = self._began + solver.seconds

    def run(self) -> SolverResult | None:
        """What went wrong, or None if there is a policy."""
        training, limit = self.training, self._solver.time_limit
        solver = replace(self._solver, time_limit=limit and TRAINING_SHARE * limit)
        training.deadline = self._began + solver.seconds
        with reporting(abs(training.horizon.cost_unit)):
            try:
                generate("SDDP", solver, self._round, self._check, self._rounds or MOST_ROUNDS)
            except (InfeasibleError, StuckError) as error:
                return _failure(error)
        if training.bound == -math.inf:
            return SolverResult(Status.FAILED, message="The limit came before every stage had a cut.")
        self.futures = self.futures or training.frozen()
        return None

    def _round(self, _: Solver) -> SolverResult:
        try:
            self.training.round()
        except OutOfTimeError:
            return SolverResult(Status.STOPPED)
        self.log.append(Round(now() - self._began, self.training.bound))
        return SolverResult(Status.STOPPED, np.zeros(0), bound=self.training.bound)

    @property
    def _target(self) -> float:
        return self._solver.gap if self._is_exact or self._solver.gap != PROVED_GAP else SIMULATED_GAP

    def _is_level(self, share: float, gap: float) -> bool:
        """Whether the bound rose by no more than `gap` in the last `share` of the rounds."""
        before, bound = self.log[int((len(self.log) - 1) * (1 - share))].bound, self.log[-1].bound
        return len(self.log) > 2 and bound - before <= gap * abs(bound) + self.noise

    @property
    def noise(self) -> float:
        return 1e-9 * (1 + abs(self.training.bound))

    def _check(self, _: SolverResult) -> Finding:
        """An evaluation waits until training has done enough work to be worth it, and less long once the bound is
        level."""
        training, rounds = self.training, len(self.log)
        if not self._is_exact and rounds >= USUAL_ROUNDS and not (self._rounds or self._solver.time_limit):
            return Finding(added=False)
        is_level = self._is_level(1 / 3, self._target)
        is_due = training.solves - self._solves >= self._price * (0.3 if is_level else 10 if self._is_exact else 2)
        if not is_due or (not self._is_exact and rounds < 1.25 * self._checked):
            return Finding(added=True, estimate=self._estimate, done=self._done)
        try:
            found = self._evaluated(CHECKED_PATHS if is_level else FEWEST_PATHS, training.deadline)
            self._solves, self._checked = training.solves, rounds
            if math.isfinite(found.cost):
                self.log[-1] = replace(self.log[-1], cost=found.cost, error=found.error or 0.0)
            goes_on = self._goes_on(found)
        except OutOfTimeError:
            return Finding(added=False)
        best = SolverResult(Status.STOPPED, np.zeros(0), objective=self._best.cost) if self._best else None
        return Finding(goes_on, best, self.noise, estimate=self._estimate, done=self._done)

    @property
    def _done(self) -> float:
        """By whichever is nearest its end: the time, the rounds, or the digits of the gap."""
        cost, last = self._best.cost if self._best else self._estimate, self.log[-1]
        gap = abs(cost - last.bound) / (abs(cost) + self.noise) if math.isfinite(cost) else 1
        digits = math.log(gap + 1e-12) / math.log(np.clip(self._target, 1e-12, 0.5))
        return min(
            1.0, max(last.seconds / (self.deadline - self._began), len(self.log) / (self._rounds or math.inf), digits)
        )

    def _evaluated(self, paths: int, deadline: float, is_last: bool = False) -> Evaluated:
        """An exact evaluation that beats the best so far keeps its cuts as the policy."""
        training, found = self.training, None
        walk = Walk(training.horizon, training.lattice, training.frozen(), deadline)
        try:
            is_owed = is_last and self._most == math.inf and not self.is_discrete
            found = exact(training, walk, self._most, math.inf if is_owed else deadline)
        except OutOfTimeError:
            if not is_last:
                raise
        self._is_exact = found is not None
        if found is None:
            walk = Walk(training.horizon, training.lattice, walk.futures) if is_last else walk
            found = self._simulated(walk, paths, deadline)
            self._estimate = found.cost
            # An early policy meets few states, so it may be the last that can be evaluated exactly.
            if self._best and found.cost + BEATEN * (found.error or 0) < self._best.cost:
                self._best, self.futures = None, ()
        elif found.cost < (self._best.cost if self._best else math.inf):
            self._best, self.futures = found, walk.futures
        self._price = walk.solves if self._is_exact else CHECKED_PATHS * len(training.lattice)
        return found

    def _simulated(self, walk: Walk, paths: int, deadline: float) -> Evaluated:
        costs, weak = np.zeros(0), list[Visit]()
        while len(costs) < paths and not (len(costs) and expired(deadline, "SDDP")):
            count = min(max(FEWEST_PATHS, len(costs) // 3), paths - len(costs))
            more, visits = simulated(self.training, walk, count, self._rng)
            if more is None:
                return Evaluated(math.inf, math.inf, len(costs), visits)
            costs, weak = np.append(costs, more), visits if more.max() > costs.max(initial=-math.inf) else weak
            # A small spread may only mean that no rare path has come yet, so a closed gap takes all the paths.
            gap = costs.mean() - self.training.bound
            is_open = gap > self._target * abs(costs.mean()) + self.noise
            if is_open and len(costs) >= 2 * CHECKED_PATHS and costs.std() / math.sqrt(len(costs)) <= gap / 20:
                break
        return Evaluated(float(costs.mean()), float(costs.std(ddof=1) / math.sqrt(len(costs))), len(costs), weak)

    def _least(self, found: Evaluated) -> float:
        return min(found.cost + CONFIDENT * (found.error or 0), self._best.cost if self._best else math.inf)

    def is_closed(self, found: Evaluated) -> bool:
        least = self._least(found)
        return math.isfinite(least) and least - self.training.bound <= self._target * abs(least) + self.noise

    def _goes_on(self, found: Evaluated) -> bool:
        training, changes = self.training, self.training.changes
        if not self._is_exact and found.paths >= CHECKED_PATHS and self.is_closed(found):
            found = self._evaluated(self.paths, training.deadline)
        least = self._least(found)
        if (self._is_exact or found.paths >= CHECKED_PATHS) and self.is_closed(found):
            self.cause = ALLOWED_GAP
            return False
        was_lagrangian = training.lagrangian or not self.is_discrete
        training.lagrangian |= self._is_level(1 / 3, max(self._target, SIMULATED_GAP))
        for visit in found.weak:
            training.improve(visit, True)
        training.round(thorough=True)
        if self._is_exact:
            room = PROVED_GAP * abs(training.bound) / 10 + self.noise
            has_moved = training.bound > self._mark[0] + room or least < self._mark[1] - room
            self._idle, self._mark = (0, (training.bound, least)) if has_moved else (self._idle + 1, self._mark)
            is_spent = training.changes == changes or (self._idle >= PATIENCE and math.isfinite(least))
        else:
            is_spent = len(self.log) >= 4 * PATIENCE and self._is_level(1 / 2, self._target / 10) and least < math.inf
        if is_spent and was_lagrangian:
            self.cause = "a bound that had stopped rising"
            return False
        training.lagrangian |= is_spent
        return True

    def scored(self) -> Evaluated | SolverResult:
        """The policy's cost on the lattice. A simulation takes fresh paths, which had no say in when to stop."""
        training = self.training
        training.deadline = self.deadline
        if self._best and self.cause != "its limit":
            return self._best
        try:
            for _ in range(PATIENCE):
                found = self._evaluated(self.paths, self.deadline, is_last=True)
                if self._best:
                    return self._best
                if math.isfinite(found.cost):
                    self.futures = training.frozen()
                    if self.cause == ALLOWED_GAP and not self.is_closed(found):
                        self.cause = "a gap that seemed closed on earlier paths"
                    return found
                for visit in found.weak:
                    training.improve(visit, True)
        except (InfeasibleError, StuckError) as error:
            return _failure(error)
        except OutOfTimeError:
            pass
        return SolverResult(Status.FAILED, message=LATE)


def _failure(error: Exception) -> SolverResult:
    return (
        SolverResult(Status.FAILED, message=str(error))
        if isinstance(error, StuckError)
        else SolverResult(Status.INFEASIBLE)
    )
