"""A chance constraint on samples, with linear recourse that has no cost (Luedtke 2014).

The master has a binary z for each outcome that may go unserved. The duals that show one outcome to be unserved give
a x <= b(u) for every outcome u that is served. The outcomes with the least b cannot all be dropped, so the first that
cannot be bounds a x, and no big-M value is needed. The duals hold at every size and for any samples, so they are kept.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.algorithms.algorithm import Answer
from hedgerow.algorithms.counterpart.compiled import has_offset
from hedgerow.algorithms.cuts.base import RowsOnDemand, program_at
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import Formulation
from hedgerow.algorithms.recourse.subproblems import MOST_FEASIBILITY_CUTS, UNSERVED
from hedgerow.decisions.second_stage import LinearStage
from hedgerow.decisions.stages import adapting_rows, has_costly_recourse, has_fixed_recourse
from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import now
from hedgerow.solvers.loop import UNSETTLED, Finding, generate
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import Solving, solve_program

MANY_SAMPLES, MOST_ROUNDS = 50, 200


class ChanceCuts(RowsOnDemand):
    name = "Benders decomposition with unserved outcomes"
    takes = Feature.RECOURSE | Feature.HARD | Feature.PROBABILITIES | Feature.GROUPS

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        problem, samples = formulation.problem, formulation.samples
        if (
            formulation.unserved is None
            or samples is None
            or len(samples[0]) < MANY_SAMPLES
            or solver.name
            or formulation.firm
        ):
            return False
        if not (problem.timing.adapts.any() and problem.timing.is_two_stage and has_fixed_recourse(problem)):
            return False
        terms, sides = problem.reading.terms, problem.sides
        return not (
            has_costly_recourse(problem)
            or problem.has_uncertain_cost
            or has_offset(problem)
            or problem.epigraph is not None
            or problem.uncertainty.dependent
            or ((terms.columns < terms.width) & (terms.params < terms.depth)).any()
            or (problem._hard & sides.varies[sides.lines] & ~adapting_rows(problem)).any()
        )

    def build(self) -> None:
        super().build()
        self._base = program_at(self.problem, None)
        self._stage: LinearStage | None = None
        self._duals: list[tuple[np.ndarray, np.ndarray]] = []
        """Each is a, and the slopes of b with its constant last."""

    def relaxation(self) -> Program:
        assert self.formulation.samples is not None and self.formulation.unserved is not None
        weights, width = self.formulation.samples[1], len(self._base.cost)
        program = self._base.with_columns(0 * weights, 0 * weights, 1.0 * (weights <= self.formulation.unserved))
        program = replace(program, integer=np.r_[self._base.integer, np.ones(len(weights), dtype=bool)])
        budget = sparse.csr_array(np.r_[np.zeros(width), weights * len(weights)][None])
        program = program.with_rows(budget, np.array([-np.inf]), np.array([self.formulation.unserved * len(weights)]))
        return self._with(program, self._duals)

    def _with(self, program: Program, duals: list[tuple[np.ndarray, np.ndarray]]) -> Program:
        """For each outcome that may be dropped, a x <= b + (top - b) z; and their mixing inequality."""
        assert self.formulation.samples is not None and self.formulation.unserved is not None
        outcomes, weights = self.formulation.samples
        for slopes, moves in duals:
            order = np.argsort(ends := outcomes @ moves[:-1] + moves[-1], kind="stable")
            count = min(int((weights[order].cumsum() <= self.formulation.unserved).sum()), len(order) - 1)
            own, ends = order[:count], ends[order[: count + 1]]
            entries = np.r_[np.arange(count), np.full(count, count)], np.r_[own, own]
            relief = sparse.csr_array((np.r_[ends[:-1] - ends[-1], -np.diff(ends)], entries), (count + 1, len(order)))
            rows = sparse.hstack([sparse.csr_array(slopes[None])[np.zeros(count + 1, dtype=int)], relief], format="csr")
            program = program.with_rows(rows, np.full(count + 1, -np.inf), np.r_[ends[:-1], ends[0]])
        return program

    def grow(self, program: Program, point: np.ndarray) -> Program | None:
        assert self.formulation.samples is not None
        problem, (first, dropped) = self.problem, np.split(point, [len(self._base.cost)])
        if self._stage is None:
            held = problem.sides.varies[problem.sides.lines]
            self._stage = LinearStage(problem, first, held, [held])
        outcomes, fixed = self.formulation.samples[0][dropped < 0.5], self._stage.fixed
        found: list[tuple[np.ndarray, np.ndarray]] = []
        _, distances, duals = self._stage.solve(first, outcomes)
        self._is_served, shifts = not (distances > UNSERVED).any(), fixed.given(first)[:, :-1]
        while len(found) < MOST_FEASIBILITY_CUTS and len(distances) and distances[n := distances.argmax()] > UNSERVED:
            slopes, moves = -duals[n] @ fixed.at(outcomes[n])[0], duals[n] @ shifts
            found.append((slopes, np.append(moves, slopes @ first - distances[n] - moves @ outcomes[n])))
            # An outcome that these duals already show to be unserved needs none of its own yet.
            distances = np.where(distances[n] - (outcomes - outcomes[n]) @ moves > UNSERVED, 0, distances)
        self._duals += found
        return self._with(program, found) if found else None

    def solve(self) -> SolverResult:
        deadline, is_stuck = now() + self.solver.seconds, False
        best: list[SolverResult] = []

        def master(limits: Solver) -> SolverResult:
            if is_stuck:
                return SolverResult(Status.FAILED, message=UNSETTLED)
            self._program = self.relaxation()
            return solve_program(self._program, limits, best[-1].point if best else None)

        def repaired(relaxed: SolverResult) -> Finding:
            """The best plan that serves the outcomes which the master kept."""
            nonlocal is_stuck
            assert relaxed.point is not None
            program, count, width = self._program, len(self._duals), len(self._base.cost)
            lower, upper = (np.r_[end[:width], relaxed.point[width:]] for end in (program.lower, program.upper))
            kept = replace(program, lower=lower, upper=upper, integer=program.integer & (lower < upper))
            found = Solving(self.solver.until(deadline)).generate(kept, self.grow)[1]
            is_stuck = len(self._duals) == count
            if found.point is None or found.objective is None or not self._is_served:
                return Finding(added=True)
            best.extend([found] * (not best or found.objective < (best[-1].objective or 0.0)))
            return Finding(True, found, 1e-9 * program.paid(found.point))

        return generate("The decomposition", self.solver, master, repaired, MOST_ROUNDS)

    def invert(self, outcome: SolverResult) -> Answer:
        assert self.formulation.samples is not None
        held = (
            None if outcome.point is None else self.formulation.samples[0][outcome.point[len(self._base.cost) :] < 0.5]
        )
        return replace(super().invert(outcome), held=held)
