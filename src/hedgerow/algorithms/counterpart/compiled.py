"""A block's whole deterministic model, built once in Pyomo and solved at any size."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.draft import Built, Draft, Review
from hedgerow.algorithms.counterpart.expectation import objective_at, total_at
from hedgerow.algorithms.formulation import Formulation
from hedgerow.algorithms.ties import can_tie, tie_broken
from hedgerow.problem.maxima import maxima
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.loop import Finding, generate
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import solve_program
from hedgerow.solvers.watch import reporting

MOST_ROUNDS = 200
OFFSET = 1e4
"""Where a level is this many times its spread, a solver's last digits would matter."""


class Compiled:
    """A copy of the model with one added block, `hedgerow`, whose mutable Params hold the settings."""

    def __init__(
        self,
        formulation: Formulation,
        write: Callable[[Draft], Built],
        solver: Solver,
        seed: int = 0,
        samples: np.ndarray | None = None,
    ) -> None:
        self.problem = problem = formulation.problem
        instance = problem.working_copy()
        for row in instance.rows:
            row.constraint.deactivate()
        instance.model.hedgerow = block = pyo.Block()
        self.draft = Draft(problem, instance, Builder(block), solver, seed, samples, formulation)
        self.samples, self.built = samples, write(self.draft)
        mean = self.built.mean
        if mean is None and problem.reading.cost is not None and not problem.timing.adapts.any() and samples is None:
            mean = instance.cost
        is_nominal = formulation.samples is not None and len(formulation.samples[0]) == 1
        is_tied = mean is not None and can_tie(problem) and not self.built.search and not is_nominal
        self._mean = self.draft.builder.name(mean) if is_tied else None
        instance.objective.deactivate()
        block.objective = pyo.Objective(expr=self.built.objective, sense=instance.objective.sense)
        self._origin = nominal(problem, solver).decision() if not is_nominal and has_offset(problem) else None
        self.review = Review()
        self._compile()

    def _compile(self) -> None:
        draft = self.draft
        self.session = Session(draft.instance.model, draft.solver, draft.builder.block, self.built.initialise)
        columns = {id(variable): k for k, variable in enumerate(self.session.form.variables)}
        self._columns = np.array([columns.get(id(variable), -1) for variable in draft.instance.variables], dtype=int)
        self._mean_column = columns.get(id(self._mean))
        if self._origin is not None:
            origin = np.zeros(len(columns) + 1)
            origin[self._columns] = self._origin
            self.session.solving.centre(self.session.form.program(), origin[:-1])

    def resample(self, samples: np.ndarray) -> None:
        """Fit other samples, as many as the first, from now on. The model must have been built with `samples`."""
        assert self.built.resample is not None
        if samples is not self.samples:
            self.built.resample(samples)
            self.samples = samples

    def set(self, formulation: Formulation) -> None:
        for group, size in formulation.sizes.items():
            self.draft.size(group).set_value(size)
        self.built.update(formulation.settings if formulation.block else formulation)

    def solve(self) -> SolverResult:
        """Solve, and again for as long as the block finds a fault and mends it. The objective is a cost."""
        self.review = Review()
        if self.built.review is None:
            outcome = self._master()
        else:
            outcome = generate("Adding rows", self.draft.solver, lambda _: self._master(), self._reviewed, MOST_ROUNDS)
        if outcome.point is None:
            return replace(outcome, message=f"{outcome.message} {self.review.fault}".strip())
        return outcome.doubted([doubt for doubt in (self.review.doubt, *self.draft.doubts) if doubt])

    def _master(self) -> SolverResult:
        with reporting(self.problem.sense):
            outcome = (self.built.search or Session.solve)(self.session)
        if outcome.status is Status.INFEASIBLE and self._origin is not None and self.problem.sides.equality.any():
            # Moving the origin rounds each outcome's copy of an uncertain equality in its own way.
            self._origin = None
            self._compile()
            return self._master()
        if (found := outcome.point) is None or outcome.objective is None:
            return outcome
        outcome = replace(outcome, objective=self.problem.sense * outcome.objective)
        if self._mean_column is None:
            return outcome
        program = self.session.form.program()
        if not self.problem.timing.adapts.any():
            # The method's own binaries would make the second solve as long as the first.
            is_kept = program.integer & ~np.isin(np.arange(len(found)), self._columns)
            lower, upper = np.where(is_kept, found, [program.lower, program.upper])
            program = replace(program, lower=lower, upper=upper)
        mean = np.eye(1, len(found), self._mean_column)[0]
        return tie_broken(program, outcome, mean, lambda face: solve_program(face, self.draft.solver))

    def _reviewed(self, outcome: SolverResult) -> Finding:
        assert outcome.point is not None and self.built.review is not None
        self.session.load(outcome.point)
        self.review = self.built.review(True)
        if self.review.fault:
            self._compile()
        return Finding(added=bool(self.review.fault))

    def own(self, found: np.ndarray) -> np.ndarray:
        """The problem's variables, from the model's."""
        return np.where(self._columns < 0, self.problem.reading.resting, np.append(found, 0)[self._columns])

    def decision(self) -> np.ndarray | None:
        found = self.solve().point
        return None if found is None else self.own(found)

    def holding(self, formulation: Formulation, point: np.ndarray | None) -> Any:
        """The model at the formulation's sizes, holding a decision that was found another way."""
        self.set(formulation)
        for variable, value in zip(
            self.draft.instance.variables, [] if point is None else point.tolist(), strict=False
        ):
            variable.set_value(value, skip_validation=True)
        return self.draft.instance.model


def at_the_mean(draft: Draft) -> Built:
    """The block of the nominal model."""
    instance = draft.instance
    mean = dict(zip(instance.positions, draft.problem.uncertainty.mean.tolist(), strict=True))
    for row in instance.rows:
        hinged = row.affine is None and not row.constraint.equality
        if hinged and len(terms := maxima(row.expression, instance.positions)) > 1:
            draft.builder.require(total_at(terms, mean, draft) <= 0)
        else:
            row.constraint.activate()
    return Built(objective_at(draft, [mean], np.ones(1)), sized=False)


def nominal(problem: Problem, solver: Solver) -> Compiled:
    return Compiled(Formulation.on(problem, problem.uncertainty.mean[None], np.ones(1)), at_the_mean, solver)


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
