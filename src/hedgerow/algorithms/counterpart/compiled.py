"""A method's whole deterministic model, built once in Pyomo and solved at any size."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.methods.method import Draft, Method, Review, by_group
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.prepared import Answer, Prepared
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Outcome, Solver
from hedgerow.solvers.watch import reporting

MOST_ROUNDS = 200
OFFSET = 1e4
"""Where a level is this many times its spread, a solver's last digits would matter."""


class Reformulation(Prepared):
    """A copy of the model with one added block, `hedgerow`, whose mutable Params hold the method's settings."""

    def __init__(
        self, problem: Problem, method: Method, solver: Solver, seed: int = 0, samples: np.ndarray | None = None
    ) -> None:
        super().__init__(problem, method, solver, seed)
        instance = problem.working_copy()
        for row in instance.rows:
            row.constraint.deactivate()
        instance.model.hedgerow = block = pyo.Block()
        self._draft = Draft(problem, instance, Builder(block), solver, seed, samples)
        self._samples = samples
        self._built = method.apply(self._draft)
        self.is_sized = self._built.sized
        instance.objective.deactivate()
        block.objective = pyo.Objective(expr=self._built.objective, sense=instance.objective.sense)
        self._origin = None
        if not isinstance(method, Nominal) and has_offset(problem):
            self._origin = Reformulation(problem, Nominal(), solver).answer(Nominal()).outcome.point
        self._compile()

    def _compile(self) -> None:
        instance = self._draft.instance
        self.session = Session(instance.model, self.solver, self._draft.builder.block, self._built.initialise)
        columns = {id(variable): k for k, variable in enumerate(self.session.form.variables)}
        self._columns = np.array([columns.get(id(variable), -1) for variable in instance.variables], dtype=int)
        if self._origin is not None:
            origin = np.zeros(len(columns) + 1)
            origin[self._columns] = self._origin
            self.session.solving.centre(self.session.form.program(), origin[:-1])

    def resample(self, samples: np.ndarray) -> None:
        """Fit other samples, as many as the first, from now on. The model must have been built with `samples`."""
        assert self._built.resample is not None
        if samples is not self._samples:
            self._built.resample(samples)
            self._samples = samples

    def answer(self, method: Method) -> Answer:
        self._set(method)
        with reporting(self.problem.sense):
            outcome, review = self._reviewed()
        session, samples, found = self.session, self._samples, outcome.point
        searched = self._draft.builder.block.settings.extract_values() if self._built.search else {}

        def model() -> Any:
            if samples is not None:
                self.resample(samples)
            self._set(method)
            self._draft.builder.block.settings.store_values(searched)
            if found is not None:
                session.load(found)
            return self._draft.instance.model

        if found is not None and outcome.objective is not None:
            point = np.where(self._columns < 0, self.problem.reading.resting, np.append(found, 0)[self._columns])
            outcome = replace(outcome, point=point, objective=self.problem.sense * outcome.objective)
        return Answer(outcome, model, review.details)

    def model_at(self, method: Method, point: np.ndarray | None) -> Any:
        """The model at the method's size, holding a decision that was found another way."""
        self._set(method)
        for variable, value in zip(
            self._draft.instance.variables, [] if point is None else point.tolist(), strict=False
        ):
            variable.set_value(value, skip_validation=True)
        return self._draft.instance.model

    def _reviewed(self) -> tuple[Outcome, Review]:
        """Solve, and solve again for as long as the method finds a fault and mends it."""
        for rounds_left in reversed(range(MOST_ROUNDS)):
            outcome = (self._built.search or Session.solve)(self.session)
            if outcome.point is None or self._built.review is None:
                return outcome, Review()
            self.session.load(outcome.point)
            review = self._built.review(rounds_left > 0)
            if review.doubt and not review.fault:
                return replace(outcome, status=Status.STOPPED, gap=None, message=review.doubt), review
            if not review.fault:
                return outcome, review
            self._compile()
        return Outcome(
            Status.FAILED, message=f"After {MOST_ROUNDS} rounds, {review.fault}", solver=outcome.solver
        ), review

    def _set(self, method: Method) -> None:
        for group, size in by_group("size", method.size or 0, self.problem).items():
            self._draft.size(group).set_value(size)
        self._built.update(method)


def has_offset(problem: Problem) -> bool:
    """Whether a Param, or a row's constant, is far larger than its spread."""
    known = problem.uncertainty
    if known.dependent:
        return False
    terms = problem.sides.terms
    plain = np.flatnonzero(~terms.any((terms.columns < terms.width) & (terms.params < terms.depth)))
    constants = abs(terms.take(plain).given(np.zeros(terms.width)))
    levels = np.r_[np.abs(known.mean), constants @ np.append(np.abs(known.mean), 1)]
    spreads = np.r_[known.deviations, constants @ np.append(known.deviations, 0)]
    return bool(((spreads > 0) & (levels > OFFSET * spreads)).any())
