"""What the algorithms that add rows on demand share."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.arrays import add_lines, certain_part, mean_cost, measured_cost, own_places
from hedgerow.algorithms.counterpart.algorithm import Counterpart, model_holding
from hedgerow.algorithms.counterpart.compiled import has_offset
from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.algorithms.formulation import Formulation
from hedgerow.algorithms.ties import can_tie, tie_broken
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import SolverResult
from hedgerow.solvers.solving import UNSETTLED, Solving

MANY_ROWS, MANY_SAMPLED = 100, 5000
"""From this many rows, or rows times samples, few of them bind, and they are added only as they are broken."""
ROUNDING = 1e-9
"""A row is broken if it exceeds this share of its terms, and whatever more the method allows."""


def program_at(problem: Problem, outcome: np.ndarray | None) -> Program:
    """The rows at one outcome, or none of them, with the cost at the mean."""
    builder, places = certain_part(problem), own_places(problem)
    if outcome is not None:
        add_lines(builder, problem, np.flatnonzero(problem.sides.varies), outcome[None], places)
    return builder.build(*measured_cost(builder, problem, problem.uncertainty.mean[None], np.ones(1), places))


def is_plain(formulation: Formulation) -> bool:
    """Whether it is a linear program for a fixed plan, with a cost that needs no outcomes of its own."""
    problem = formulation.problem
    is_mean = problem.measure.expectation == 1 or not problem.has_uncertain_cost or problem.measure.is_bound
    if not (problem.is_linear and is_mean and problem.row_names) or problem.uncertainty.dependent:
        return False
    return formulation.later == "solved" and not problem.reading.integer.any() and not has_offset(problem)


class RowsOnDemand(Algorithm):
    """Starts from a relaxation, and keeps its rows and its basis from one size to the next. If the relaxation has no
    optimum, or the rows do not settle, the whole counterpart takes over."""

    takes = STATIC | Feature.SETS | Feature.HARD
    adds_rows = True

    def build(self) -> None:
        self.solving, self.terms = self.warm(Solving(self.solver)), self.problem.sides.terms
        self._whole: Counterpart | None = None

    @abstractmethod
    def relaxation(self) -> Program:
        """At the present size, with the rows found so far."""

    @abstractmethod
    def grow(self, program: Program, point: np.ndarray) -> Program | None: ...

    def solve(self) -> SolverResult:
        problem = self.problem
        program, outcome = self.solving.generate(self.relaxation(), self.grow)
        if not can_tie(problem):
            return outcome
        mean = mean_cost(problem, problem.uncertainty.mean[None], np.ones(1), own_places(problem))
        return tie_broken(program, outcome, mean, lambda face: Solving(self.solver).generate(face, self.grow)[1])

    def invert(self, outcome: SolverResult) -> Answer:
        outcome = self.leading(outcome)
        return Answer(outcome, model_holding(self.formulation, self.solver, self.seed, outcome.point))

    def answer(self, formulation: Formulation | None = None) -> Answer:
        if self._whole is None:
            found = super().answer(formulation)
            if found.outcome.status is not Status.UNBOUNDED and found.outcome.message != UNSETTLED:
                return found
        self.formulation = formulation or self.formulation
        if self._whole is None or not self._whole.serves(self.formulation):
            self._whole = Counterpart(self.formulation, self.solver, self.seed)
        return replace(self._whole.answer(self.formulation), algorithm=Counterpart.name)

    @cached_property
    def single(self) -> tuple[np.ndarray, sparse.csr_array]:
        """The rows in which the Params multiply one variable or none, with each direction that their slopes can take.

        Their worst outcomes are known beforehand. Left out, they would be broken one at a time, as the solver moves
        the exposure to whichever row has not been added yet.
        """
        moving, reading = self.terms.only(self.terms.params < self.terms.depth), self.problem.reading
        first = np.append(moving.columns, 0)[moving.starts[:-1]]
        is_single = ~moving.any(moving.columns != first[moving.rows]) & (np.diff(moving.starts) > 0)
        slopes = moving.given(np.ones(moving.width))[:, :-1]
        rising, falling = (
            np.flatnonzero(is_single & np.append(can, is_one)[first])
            for can, is_one in ((reading.upper > 0, True), (reading.lower < 0, False))
        )
        return np.r_[rising, falling], sparse.vstack([slopes[rising], -slopes[falling]], format="csr")

    def sizes(self, point: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """The size of each row's terms."""
        return self.terms.given(point, absolute=True) @ np.abs(np.append(outcome, 1))
