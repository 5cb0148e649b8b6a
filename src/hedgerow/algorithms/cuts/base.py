"""What the methods that add rows on demand share."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.algorithms.arrays import add_lines, certain_part, measured_cost, own_places
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import Answer, Prepared
from hedgerow.algorithms.counterpart.compiled import Reformulation
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import UNSETTLED, Solving

ROUNDING = 1e-9
"""A row is broken if it exceeds this share of its terms, and whatever more the method allows."""


def program_at(problem: Problem, outcome: np.ndarray | None) -> Program:
    """The rows at one outcome, or none of them, with the cost at the mean."""
    builder, places = certain_part(problem), own_places(problem)
    if outcome is not None:
        add_lines(builder, problem, np.flatnonzero(problem.sides.varies), outcome[None], places)
    return builder.build(*measured_cost(builder, problem, problem.uncertainty.mean[None], np.ones(1), places))


class Generated(Prepared):
    """Starts from a relaxation, and keeps its rows and its basis from one size to the next. If the relaxation has no
    optimum, or the rows do not settle, the method's whole counterpart takes over."""

    def __init__(self, problem: Problem, method: Method, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self.solving, self.terms = Solving(solver), problem.sides.terms
        self._whole: Reformulation | None = None
        self._is_stuck = False

    @abstractmethod
    def relaxation(self, method: Any) -> Program:
        """At the method's size, with the rows found so far."""

    @abstractmethod
    def grow(self, program: Program, point: np.ndarray) -> Program | None: ...

    def whole(self) -> Reformulation:
        self._whole = self._whole or Reformulation(self.problem, self.method, self.solver, self.seed)
        return self._whole

    def answer(self, method: Method) -> Answer:
        if not self._is_stuck:
            _, outcome = self.solving.generate(self.relaxation(method), self.grow)
            self._is_stuck = outcome.status is Status.UNBOUNDED or outcome.message == UNSETTLED
        if self._is_stuck:
            return self.whole().answer(method)
        outcome = self.leading(outcome)
        return Answer(outcome, lambda: self.whole().model_at(method, outcome.point))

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


class NominalArrays(Generated):
    def relaxation(self, method: Any) -> Program:
        return program_at(self.problem, self.problem.uncertainty.mean)

    def grow(self, program: Program, point: np.ndarray) -> None:
        return None
