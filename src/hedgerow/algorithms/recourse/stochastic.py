"""The linear stochastic program on samples or scenarios: as one program, or decomposed by outcome."""

import math
from dataclasses import replace

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.arrays import mean_cost
from hedgerow.algorithms.counterpart.algorithm import may_flatter, model_holding
from hedgerow.algorithms.counterpart.compiled import has_offset
from hedgerow.algorithms.cuts.base import MANY_ROWS
from hedgerow.algorithms.formulation import Formulation, OnSamples
from hedgerow.algorithms.recourse.decomposition import Decomposition
from hedgerow.algorithms.recourse.extensive import extensive
from hedgerow.algorithms.recourse.neighbourhoods import improved
from hedgerow.algorithms.recourse.subproblems import TITLE
from hedgerow.algorithms.ties import can_tie, tie_broken
from hedgerow.decisions.stages import adapting_rows
from hedgerow.decisions.tree import Tree
from hedgerow.problem.solution import Status
from hedgerow.solvers.batch import UnboundedStageError
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.settings import Solver, SolverError, SolverResult, bounded_outcome
from hedgerow.solvers.solving import Solving, solve_program
from hedgerow.solvers.watch import Watch

WHOLE_OUTCOMES, WHOLE_ENTRIES = 100, 100_000
"""Up to either of these, one program is quicker than its parts."""
LOCAL_SHARE = 0.5
"""Of the time that is left, the most that goes to improving a plan before the whole search."""
INTEGER_SHARE = 0.2
"""With integers, the parts are quicker from this share of those sizes."""


class ExtensiveForm(Algorithm):
    """One program, with a copy of the later variables for each past that they can see."""

    name = "extensive form"

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        problem = formulation.problem
        if (
            not (formulation.all(OnSamples) and problem.is_linear)
            or problem.uncertainty.dependent
            or formulation.later == "rule"
        ):
            return False
        assert formulation.samples is not None
        if len(formulation.samples[0]) == 1:
            # A small model that a method wrote keeps the user's names in the counterpart, at no great cost.
            return not formulation.block or len(problem.reading.lines) >= MANY_ROWS
        return bool(problem.timing.adapts.any()) and not may_flatter(formulation)

    def serves(self, formulation: Formulation) -> bool:
        is_outgrown = type(self) is ExtensiveForm and Benders.accepts(formulation, self.solver)
        return bool(self.accepts(formulation, self.solver) and not is_outgrown)

    def build(self) -> None:
        """The samples are its coefficients, so each solve builds its own program."""

    def solve(self) -> SolverResult:
        formulation, problem = self.formulation, self.problem
        assert formulation.samples is not None
        (outcomes, weights), counted = formulation.samples, formulation.counted
        held = np.arange(len(outcomes))[:, None] < formulation.by_row("count")
        self._program, self._places = extensive(problem, outcomes, weights, held, counted)
        outcome = self.warm(Solving(self.solver)).solve(self._program)
        if len(outcomes) == 1 or not can_tie(problem):
            return outcome
        shares = weights if weights.any() and not problem.measure.worst else (weights + 1e-3 / len(weights))
        mean = mean_cost(problem, outcomes, shares, self._places)
        return tie_broken(self._program, outcome, mean, lambda face: solve_program(face, self.solver))

    def invert(self, outcome: SolverResult) -> Answer:
        formulation, problem, program, found, policy = (
            self.formulation,
            self.problem,
            self._program,
            outcome.point,
            None,
        )
        assert formulation.samples is not None
        outcomes = formulation.samples[0]
        if found is not None:
            outcome = replace(outcome, point=found[self._places[0, :-1]])
            if not problem.timing.is_two_stage and (len(outcomes) > 1 or not formulation.block):
                policy = Tree.of(problem, outcomes, found[self._places[:, :-1]])
        if len(outcomes) == 1 and formulation.block:
            return Answer(outcome, model_holding(formulation, self.solver, self.seed, outcome.point))
        return Answer(outcome, lambda: as_pyomo(program, found, problem.sense), policy=policy)


class Benders(ExtensiveForm):
    """For the mean cost. What the decomposition cannot settle, the extensive form does, from its best plan."""

    name = "Benders decomposition"

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        if not super().fits(formulation, solver) or solver.name:
            return False
        assert formulation.samples is not None
        problem, count = formulation.problem, len(formulation.samples[0])
        share = INTEGER_SHARE if problem.reading.integer.any() else 1
        is_large = count > share * WHOLE_OUTCOMES and count * len(problem.sides.terms.values) > share * WHOLE_ENTRIES
        can_split = problem.timing.is_two_stage and problem.measure.expectation == 1
        can_split = can_split and not formulation.samples[1][formulation.counted :].any()
        can_split = can_split and bool(adapting_rows(problem).any() and (formulation.by_row("count") == count).all())
        # A cut measures a miss against the row's terms, and a large level among them would hide it.
        return bool(is_large and can_split and not has_offset(problem))

    def build(self) -> None:
        self._parts: Decomposition | None = None

    def solve(self) -> SolverResult:
        with Watch(""):
            return self._solved()

    def _solved(self) -> SolverResult:
        problem, samples, solver = self.problem, self.formulation.samples, self.solver
        assert samples is not None
        deadline, self._is_whole = now() + solver.seconds, False
        self._parts = parts = Decomposition(problem, *samples, self._parts)
        try:
            found = parts.solve(solver)
        except (UnboundedStageError, SolverError):
            found = None
        if found and (found.status is Status.INFEASIBLE or _is_closed(found, solver) or expired(deadline, TITLE)):
            return found
        self._program, self._places = extensive(problem, *samples)
        start = None
        if found and found.point is not None and parts.stages is not None:
            program, later = self._program, problem.timing.adapts
            start = program.tidy(np.pad(found.point, (0, len(program.cost) - len(later))))
            start[self._places[:, np.flatnonzero(later)]] = parts.stages
            first = np.flatnonzero(~later & (program.lower < program.upper)[: len(later)])
            start = improved(program, start, first, solver, now() + LOCAL_SHARE * (deadline - now()))
        whole = solve_program(self._program, solver.until(deadline), start)
        if found is None or found.point is None or found.objective is None or _is_closed(whole, solver):
            self._is_whole = True
            return whole
        tried = [found, whole] + (
            [] if start is None else [replace(found, point=start, objective=program.value(start))]
        )
        best = min(tried, key=lambda own: math.inf if own.objective is None else own.objective)
        self._is_whole, bound = best is not found, max(found.proved, whole.proved)
        assert best.point is not None and best.objective is not None
        return replace(
            bounded_outcome(best.point, best.objective, bound, False), objective=best.objective, solver="highs"
        )

    def invert(self, outcome: SolverResult) -> Answer:
        if self._is_whole:
            return replace(super().invert(outcome), algorithm=f"{self.name}, then the {ExtensiveForm.name}")
        problem, samples = self.problem, self.formulation.samples
        assert samples is not None
        is_scored = self._parts is None or self._parts.is_scored
        return Answer(
            outcome,
            lambda: as_pyomo(extensive(problem, *samples)[0], None, problem.sense),
            is_scored=is_scored,
            doubts=(outcome.message,) * (not is_scored),
        )


def _is_closed(outcome: SolverResult, solver: Solver) -> bool:
    return outcome.status is Status.OPTIMAL or (outcome.gap is not None and outcome.gap <= solver.gap)


STOCHASTIC: list[type[Algorithm]] = [Benders, ExtensiveForm]
