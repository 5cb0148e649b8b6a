"""The linear stochastic program on samples or scenarios: as one program, or decomposed by outcome."""

from dataclasses import replace

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.arrays import mean_cost
from hedgerow.algorithms.counterpart.algorithm import may_flatter, model_holding
from hedgerow.algorithms.cuts.base import MANY_ROWS
from hedgerow.algorithms.formulation import Formulation, OnSamples
from hedgerow.algorithms.recourse.decomposition import decomposed
from hedgerow.algorithms.recourse.extensive import extensive
from hedgerow.algorithms.ties import can_tie, tie_broken
from hedgerow.decisions.stages import adapting_rows, has_fixed_recourse
from hedgerow.decisions.tree import Tree
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.settings import Outcome, Solver
from hedgerow.solvers.solving import Solving, solve_program

WHOLE_OUTCOMES, WHOLE_ENTRIES = 100, 100_000
"""Up to either of these, one program is quicker than its parts."""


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
        return bool(self.accepts(formulation, self.solver))

    def build(self) -> None:
        """The samples are its coefficients, so each solve builds its own program."""

    def solve(self) -> Outcome:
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

    def invert(self, outcome: Outcome) -> Answer:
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
    """For the mean cost with fixed recourse. What the decomposition cannot settle, the extensive form does."""

    name = "Benders decomposition"

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        if not super().fits(formulation, solver) or solver.name:
            return False
        assert formulation.samples is not None
        problem, count = formulation.problem, len(formulation.samples[0])
        is_large = count > WHOLE_OUTCOMES and count * len(problem.sides.terms.values) > WHOLE_ENTRIES
        can_split = problem.timing.is_two_stage and problem.measure.expectation == 1 and has_fixed_recourse(problem)
        return bool(
            is_large and can_split and adapting_rows(problem).any() and (formulation.by_row("count") == count).all()
        )

    def solve(self) -> Outcome:
        assert self.formulation.samples is not None
        self._found = decomposed(self.problem, *self.formulation.samples, self.solver)
        return self._found or super().solve()

    def invert(self, outcome: Outcome) -> Answer:
        if self._found is None:
            return super().invert(outcome)
        problem, samples = self.problem, self.formulation.samples
        assert samples is not None
        return Answer(outcome, lambda: as_pyomo(extensive(problem, *samples)[0], None, problem.sense), is_scored=True)


STOCHASTIC: list[type[Algorithm]] = [Benders, ExtensiveForm]
