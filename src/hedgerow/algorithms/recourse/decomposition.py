"""Benders' method for the mean cost of a linear second stage (Van Slyke and Wets 1969).

The relaxation comes first, in a trust region. With integers, the cuts that bind there start a second phase, whose
masters are solved only as closely as the present gap needs, each from the best plan so far. An integer second stage
is bounded by the cuts of its relaxation, and solved exactly only where those have no more to say (Angulo, Ahmed and
Dey 2016). If only binaries reach it, its exact cost gives a cut too (Laporte and Louveaux 1993).
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.algorithms.cuts.base import program_at
from hedgerow.algorithms.recourse.blocks import separated
from hedgerow.algorithms.recourse.extensive import extensive
from hedgerow.algorithms.recourse.master import Cuts, Master
from hedgerow.algorithms.recourse.subproblems import TITLE, Parts, Sample, Subproblems
from hedgerow.algorithms.recourse.trust_region import TrustRegion
from hedgerow.decisions.second_stage import LinearStage
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.solvers.clock import now
from hedgerow.solvers.loop import Finding, generate
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverResult, bounded_outcome
from hedgerow.solvers.solving import Solving, solve_program

BUNDLES, INTEGER_BUNDLES, BLOCKED_BUNDLES = 100, 25, 2
"""Each bundle of outcomes has a cut of its own. Many make a search over integers slow, and blocks do more."""
FIRST_OUTCOMES, FIRST_NODES, CLUSTERS = 25, 200, 100
MOST_ROUNDS, MOST_RELAXED_ROUNDS, MOST_INTEGER_ROUNDS = 1000, 100, 300
RELAXED_GAP, RELAXED_SHARE, LOOSEST_GAP = 1e-3, 0.3, 0.02
SURPRISE = 0.005
"""A plan whose clusters cost this much more than the master thought is left to their cuts."""
LEAN: dict[str, Any] = {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
"""A master starts from a plan, and these searches for one would take most of its time."""
LATE = "The limit came before a first stage that serves every outcome."
UNTESTED = "The limit came before this first stage was tried on every outcome, so it may not serve them all."


def linking(problem: Problem) -> np.ndarray:
    """The first-stage variables that share a row with a later one."""
    reading, later = problem.reading, problem.timing.adapts
    columns = reading.terms.take(np.flatnonzero(reading.holding(later))).columns
    return np.isin(np.arange(len(later)), columns) & ~later & (reading.lower < reading.upper)


def can_close(problem: Problem) -> bool:
    """Whether cuts can reach the recourse's exact cost."""
    reading = problem.reading
    is_binary = reading.integer & (reading.lower >= 0) & (reading.upper <= 1)
    return bool(not reading.integer[problem.timing.adapts].any() or is_binary[linking(problem)].all())


class Decomposition:
    """For one sample. It takes over the cuts of an `earlier` one on the bundles that they share, and its plan.

    Attributes:
        stages: With integer recourse, the best plan's second stage at each outcome.
        is_scored: Whether the plan's objective is its cost on all the outcomes, rather than the bound.
    """

    def __init__(
        self, problem: Problem, outcomes: np.ndarray, weights: np.ndarray, earlier: "Decomposition | None" = None
    ) -> None:
        self._problem, self._outcomes, self._weights, self._earlier = problem, outcomes, weights, earlier
        later, integer = problem.timing.adapts, problem.reading.integer
        base = program_at(problem._with(Uncertainty.of(problem.names, outcomes, weights)), None)
        self._base = replace(base, cost=np.where(later, 0, base.cost), integer=base.integer & ~later)
        self._is_discrete, self._has_integer_recourse = bool(integer.any()), bool(integer[later].any())
        self.stages: np.ndarray | None = None
        self._best: np.ndarray | None = None
        self._master: Master | None = None
        self._untested: np.ndarray | None = None
        self.is_scored = True

    def solve(self, solver: Solver) -> SolverResult | None:
        """None if the whole program must settle it."""
        self._solver, self._deadline, began = solver, now() + solver.seconds, now()
        first = self._first(solver)
        if first.point is None:
            return first if first.status is Status.INFEASIBLE else None
        self._build(start := first.point[: len(self._base.cost)])
        found = self._searched(start, began) if self._is_discrete else self._relaxed(start)
        if found.point is None and found.message == LATE and self._untested is not None:
            self.is_scored, has_cost = False, self._problem.has_uncertain_cost
            cost = self._bound if has_cost else self._base.value(self._untested)
            return SolverResult(Status.STOPPED, self._untested, None, UNTESTED, cost, "highs", self._bound)
        if found.point is None or found.objective is None:
            return found if found.status is Status.INFEASIBLE or found.message == LATE else None
        self._best = found.point
        return found

    def _first(self, solver: Solver) -> SolverResult:
        """The optimum of a few outcomes, with the integers relaxed."""
        if self._earlier and self._earlier._best is not None and not self._is_discrete:
            return SolverResult(Status.STOPPED, self._earlier._best)
        program = self._few(FIRST_OUTCOMES // (3 if self._is_discrete else 1))
        return solve_program(replace(program, integer=np.zeros_like(program.integer)), solver)

    def _few(self, most: int) -> Program:
        count = min(len(self._outcomes), most)
        few = self._outcomes[np.linspace(0, len(self._outcomes) - 1, count).astype(int)]
        return extensive(self._problem, few, np.full(count, 1 / count))[0]

    def _build(self, start: np.ndarray) -> None:
        problem, count, earlier = self._problem, len(self._outcomes), self._earlier
        # A feasibility cut needs the distance to a second stage that meets every row, the hard ones too.
        held = problem.sides.varies[problem.sides.lines]
        whole = Parts.whole(LinearStage(problem, start, held, [held]))
        few = self._outcomes[:: math.ceil(count / FIRST_OUTCOMES)]
        blocks = separated(problem, whole.stage, start, few) if self._base.integer.any() else None
        wanted = BLOCKED_BUNDLES if blocks else INTEGER_BUNDLES if self._base.integer.any() else BUNDLES
        self._each: int = math.ceil(count / wanted)
        if earlier and earlier._master and self._each / 4 <= earlier._each <= 4 * self._each:
            self._each = earlier._each
        sample = Sample(self._outcomes, self._weights, np.arange(count) // self._each)
        self._master = master = Master(self._base, int(sample.bundles[-1]) + 1, blocks.count if blocks else 0)
        if earlier and earlier._master and earlier._each == self._each:
            master.add(self._inherited(earlier, earlier._master.cuts))
        self._earlier = None

        def oracles(own: Sample) -> list[Subproblems]:
            pooled = replace(own, bundles=0 * own.bundles)
            return [Subproblems(whole, own), *([Subproblems(blocks, pooled, master.bundles)] if blocks else [])]

        self._exact = oracles(sample)
        is_clustered = self._is_discrete and whole.stage.is_fixed and count > 2 * CLUSTERS
        self._rough = oracles(sample.clustered(CLUSTERS)) if is_clustered else self._exact

    def _inherited(self, earlier: "Decomposition", cuts: Cuts) -> Cuts:
        """A bundle's cuts stand if it has the same outcomes, with their probabilities in the same proportions."""
        ratios = np.zeros(math.ceil(len(earlier._weights) / self._each) + 1)
        for bundle in range(len(ratios) - 1):
            own = slice(bundle * self._each, (bundle + 1) * self._each)
            ours, theirs = self._weights[own], earlier._weights[own]
            if np.array_equal(self._outcomes[own], earlier._outcomes[own]) and theirs.any():
                ratio = ours.sum() / theirs.sum()
                ratios[bundle] = ratio * np.allclose(ours, ratio * theirs, 1e-13, 0)
        cuts = cuts[ratios[cuts.bundles] > 0]
        factors = np.where(cuts.owners == Cuts.NONE, 1, ratios[cuts.bundles])
        return replace(cuts, slopes=sparse.diags_array(factors) @ cuts.slopes, limits=factors * cuts.limits)

    def _cut(self, oracles: list[Subproblems], point: np.ndarray) -> float | None:
        """Add the cuts at a first stage. Gives its cost with relaxed recourse, or None if the time runs out."""
        assert self._master
        costs = []
        for oracle in oracles:
            if (found := oracle.at(point, self._deadline)) is None:
                break
            self._master.add(found[1], point)
            costs.append(found[0] + self._base.value(point))
        return costs[0] if costs else None

    def _relaxed(self, start: np.ndarray) -> SolverResult:
        assert self._master
        region = TrustRegion(self._master, lambda point: self._cut(self._exact, point), start, self._solver.gap)
        found = generate(TITLE, self._solver.until(self._deadline), region.step, region.cut, MOST_ROUNDS, LATE)
        if found.point is None or found.objective is None or (found.gap is not None and found.gap <= self._solver.gap):
            return found
        bounded = bounded_outcome(found.point, found.objective, region.bound().proved, False)
        return replace(bounded, objective=found.objective, solver="highs")

    def _searched(self, start: np.ndarray, began: float) -> SolverResult:
        master = self._master
        assert master
        has_integers = self._base.integer.any()
        gap = max(self._solver.gap / 4, RELAXED_GAP * has_integers)
        region = TrustRegion(master, lambda point: self._cut(self._rough, point), start, gap)
        limits = replace(self._solver, gap=gap).until(began + RELAXED_SHARE * (self._deadline - began))
        generate("The relaxation", limits, region.step, region.cut, MOST_RELAXED_ROUNDS)
        if (relaxed := region.bound()).point is None:
            return relaxed if now() < self._deadline else SolverResult(Status.FAILED, message=LATE)
        if relaxed.duals is not None and len(master.cuts):
            # A block's cuts are short, and of use far from where they were made.
            binds = relaxed.duals[-len(master.cuts) :] != 0
            master.keep(binds | (master.cuts.owners < 0) | (master.cuts.owners >= master.bundles))
        self._bound, self._least, self._is_tight, self._noise = relaxed.proved, math.inf, False, 0.0
        self._lowest = math.inf
        self._tried: set[bytes] = set()
        if not can_close(self._problem):
            return self._guessed()
        limits = self._solver.until(self._deadline)
        return generate(TITLE, limits, self._branched, self._tested, MOST_INTEGER_ROUNDS, LATE)

    def _guessed(self) -> SolverResult:
        """Where no cuts can close the gap, a plan to start from: that of a few outcomes, or else the master's."""
        assert self._master
        for program in (self._few(FIRST_OUTCOMES), self._master.program):
            limits = Solver(gap=LOOSEST_GAP / 4).until(now() + (self._deadline - now()) / 4)
            if (found := solve_program(program, limits, mip_max_nodes=FIRST_NODES).point) is None:
                continue
            cost, self.stages = self._whole(point := found[: self._master.width])
            if cost is not None and math.isfinite(cost):
                is_closed = cost - self._bound <= self._solver.gap * abs(cost)
                return replace(bounded_outcome(point, cost, self._bound, is_closed), objective=cost, solver="highs")
        return SolverResult(Status.FAILED, message=LATE * (now() >= self._deadline))

    def _branched(self, limits: Solver) -> SolverResult:
        """Leaves the time that the outcomes will need."""
        master, best = self._master, self._best
        assert master
        still = (self._least - self._bound) / (abs(self._least) or 1) if best is not None else math.inf
        self._is_tight |= still / 3 <= (final := 0.9 * self._solver.gap)
        gap = final if self._is_tight else max(final, min(still / 3, LOOSEST_GAP))
        left = max(limits.seconds - 1.2 * self._pass_seconds, limits.seconds / 2) / (3 if best is None else 1)
        start = None if best is None else master.completed(best)
        found = Solving(Solver(gap=gap).until(now() + left), **LEAN).solve(master.program, start)
        if found.status is Status.FAILED and best is None and math.isfinite(left):
            found = Solving(Solver(gap=gap).until(self._deadline)).solve(master.program)
        if found.point is None:
            return replace(found, message=LATE) if now() >= self._deadline else found
        self._bound, self._noise = max(self._bound, found.proved), 1e-9 * np.abs(found.point[master.width :]).sum()
        return SolverResult(Status.STOPPED, found.point[: master.width], bound=self._bound, solver="highs")

    def _tested(self, step: SolverResult) -> Finding:
        master, point = self._master, step.point
        assert master and point is not None
        if self._best is not None and self._least - self._bound <= self._solver.gap * abs(self._least) + self._noise:
            return Finding(added=False, noise=self._noise)
        count, cost, stages = len(master.cuts), None, None

        def is_open(lower: float | None) -> bool:
            """Whether a cost that may be too low leaves the point worth a closer look."""
            return lower is not None and lower < self._least

        if point.tobytes() not in self._tried:
            if self._rough is self._exact or self._is_promising(point):
                cost = self._cut(self._exact, point)
            if self._has_integer_recourse and cost is not None:
                is_due, self._lowest = cost < self._lowest or len(master.cuts) == count, min(cost, self._lowest)
                cost, stages = self._whole(point) if is_open(cost) and is_due else (None, None)
            self._tried.update([point.tobytes()] * (cost is not None and math.isfinite(cost)))
        is_added = len(master.cuts) > count or not self._is_tight or now() >= self._deadline
        self._is_tight |= len(master.cuts) == count and not is_open(cost)
        if not is_open(cost):
            return Finding(is_added, noise=self._noise)
        assert cost is not None
        self._best, self._least, self.stages = point, cost, stages
        return Finding(is_added, replace(step, objective=cost), self._noise)

    def _is_promising(self, point: np.ndarray) -> bool:
        """Whether a plan is worth a pass over all the outcomes, once the clusters' cuts at it have been added."""
        assert self._master
        promised = self._master.program.value(self._master.completed(point))
        if (cost := self._cut(self._rough, point)) is None or cost >= self._least:
            return False
        is_urgent = self._best is None and self._deadline - now() < 4 * self._pass_seconds
        return is_urgent or cost - promised <= SURPRISE * abs(cost)

    @property
    def _pass_seconds(self) -> float:
        """How long the cost at all the outcomes takes, or is likely to."""
        return self._exact[0].seconds or self._rough[0].seconds * len(self._outcomes) / CLUSTERS

    def _whole(self, point: np.ndarray) -> tuple[float | None, np.ndarray | None]:
        """The cost with whole second stages. Its cut falls to the recourse's floor once any binary differs."""
        master = self._master
        assert master
        if (found := self._exact[0].exactly(point, self._deadline)) is None:
            self._untested = point
            return None, None
        cost, bound, stages = found
        if can_close(self._problem):
            signs = linking(self._problem) * (2 * point - 1)
            if math.isinf(cost):
                master.add(Cuts.one(signs, signs @ point - 1, Cuts.NONE))
            elif math.isfinite(floor := self._floor()):
                drop = max(bound - floor, 0)
                master.add(Cuts.one(drop * signs, drop * signs @ point - bound, Cuts.TOTAL))
        return cost + self._base.value(point), stages

    def _floor(self) -> float:
        """What the recourse costs at least, at any first stage."""
        assert self._master
        program = self._master.relaxation
        cost = np.where(np.arange(len(program.cost)) < self._master.width, 0, program.cost)
        return solve_program(replace(program, cost=cost, offset=0.0), Solver()).proved
