"""Building a method's deterministic model once, and solving it at any size."""

import time
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import HedgerowWarning, InputError, NotApplicableError, listing
from hedgerow.methods.method import Draft, Method, Review, by_group
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.rules.rule import Rule
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import UNBOUNDED, Size, Solution, Status
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Outcome, SolverLike, as_solver
from hedgerow.solvers.standard_form import StandardForm

MOST_ROUNDS = 40
S = TypeVar("S", bound=Solution)


class Reformulation:
    """A copy of the model with one added block, `hedgerow`, whose mutable Params hold the method's settings."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        solver: SolverLike = None,
        seed: int = 0,
        samples: np.ndarray | None = None,
    ) -> None:
        require_applicable(problem, method)
        began = time.perf_counter()
        self.problem, self.solver, self._kind = problem, as_solver(solver), type(method)
        instance = problem.working_copy()
        for row in instance.rows:
            row.constraint.deactivate()
        instance.model.hedgerow = block = pyo.Block()
        self._draft = Draft(problem, instance, Builder(block), self.solver, seed, samples)
        self._samples = samples
        self._built = method.apply(self._draft)
        instance.objective.deactivate()
        block.objective = pyo.Objective(expr=self._built.objective, sense=instance.objective.sense)
        self._compile()
        self._build_seconds = time.perf_counter() - began

    def _compile(self) -> None:
        instance = self._draft.instance
        self._session = Session(instance.model, self.solver, self._draft.builder.block, self._built.initialise)
        columns = {id(variable): k for k, variable in enumerate(self._session.form.variables)}
        self._columns = np.array([columns.get(id(variable), -1) for variable in instance.variables], dtype=int)
        self._resting = np.array([0.0 if id(v) in columns else _resting_value(v) for v in instance.variables])

    @property
    def is_sized(self) -> bool:
        return self._built.sized

    @property
    def form(self) -> StandardForm:
        return self._session.form

    def resample(self, samples: np.ndarray) -> None:
        """Fit other samples, as many as the first, from now on. The model must have been built with `samples`."""
        assert self._built.resample is not None
        if samples is not self._samples:
            self._built.resample(samples)
            self._samples = samples

    def solve(self, method: Method) -> Solution:
        """Solve with the settings of `method`, which may differ from the first only in what the Params hold."""
        if type(method) is not self._kind:
            raise InputError(f"The model was built for {self._kind.__name__}, not for {type(method).__name__}.")
        if not method.has_size and self.is_sized:
            raise InputError(f"{type(method).__name__} needs a size: give size=..., or let calibrate find one.")
        began = time.perf_counter()
        self._set(method)
        outcome, review = self._reviewed()
        session, samples = self._session, self._samples
        searched = self._draft.builder.block.settings.extract_values() if self._built.search else {}
        return Solution(
            status=outcome.status,
            objective=outcome.objective,
            gap=outcome.gap,
            size=method.size if self.is_sized else None,
            solver=outcome.solver,
            times={"build": self._build_seconds, "solve": time.perf_counter() - began},
            message=outcome.message,
            method=method,
            details=review.details,
            problem=self.problem,
            _point=None if outcome.point is None else self._decision(outcome.point),
            _restore=lambda: self._restore(method, outcome, session, samples, searched),
        )

    def _reviewed(self) -> tuple[Outcome, Review]:
        """Solve, and solve again for as long as the method finds a fault and mends it."""
        for rounds_left in reversed(range(MOST_ROUNDS)):
            outcome = (self._built.search or Session.solve)(self._session)
            if outcome.point is None or self._built.review is None:
                return outcome, Review()
            self._session.load(outcome.point)
            review = self._built.review(rounds_left > 0)
            if not review.fault:
                return (
                    replace(outcome, status=Status.STOPPED, message=review.doubt) if review.doubt else outcome
                ), review
            self._compile()
        return Outcome(
            Status.FAILED, message=f"After {MOST_ROUNDS} rounds, {review.fault}", solver=outcome.solver
        ), review

    def _set(self, method: Method) -> None:
        for group, size in by_group("size", method.size or 0, self.problem).items():
            self._draft.size(group).set_value(size)
        self._built.update(method)

    def _decision(self, point: np.ndarray) -> np.ndarray:
        return np.where(self._columns < 0, self._resting, np.append(point, 0)[self._columns])

    def _restore(
        self, method: Method, outcome: Outcome, session: Session, samples: np.ndarray | None, searched: dict[str, float]
    ) -> Any:
        if samples is not None:
            self.resample(samples)
        self._set(method)
        self._draft.builder.block.settings.store_values(searched)
        if outcome.point is not None:
            session.load(outcome.point)
        return self._draft.instance.model


def require_applicable(problem: Problem, method: Method) -> None:
    if isinstance(method, Rule):
        raise InputError(f"{type(method).__name__} is a decision rule, which has no size to vary. Pass it to solve.")
    if not isinstance(method, Method):
        raise InputError(f"The method must be an object such as Robust(Box(), size=2); got {method!r}.")
    if reason := method.refusal(problem):
        from hedgerow.methods.registry import METHODS  # Some methods solve the nominal model through this module.

        others = [name for name, other in METHODS.items() if name != "nominal" and not other.refusal(problem)]
        hint = f" These methods do: {', '.join(others)}." if others else ""
        raise NotApplicableError(f"{type(method).__name__} does not apply: {reason}{hint}")


def _resting_value(variable: Any) -> float:
    """The value of a variable that is fixed, or that no active constraint holds."""
    if variable.fixed:
        return float(variable.value)
    lower, upper = variable.bounds
    return float(np.clip(variable.value or 0, -np.inf if lower is None else lower, np.inf if upper is None else upper))


def explained(solution: Solution, solver: SolverLike) -> Solution:
    """The solution with a message that says why it has no decision."""
    if solution.status is Status.UNBOUNDED:
        cause = UNBOUNDED
    elif solution.status is Status.INFEASIBLE:
        cause = _why_infeasible(solution, solver)
    else:
        return solution
    return replace(solution, message=f"{cause} {solution.message}".strip())


def _why_infeasible(solution: Solution, solver: SolverLike) -> str:
    if Nominal().refusal(solution.problem):
        return "The model is infeasible by the network's predictions. Ask for less protection, or train on more runs."
    if isinstance(solution.method, Nominal) or (
        Reformulation(solution.problem, Nominal(), solver).solve(Nominal()).status is Status.INFEASIBLE
    ):
        return "The model is infeasible even with every uncertain Param at its nominal value."
    if equalities := {row.constraint.name: None for row in solution.problem.rows if row.constraint.equality}:
        return (
            f"The model is infeasible under uncertainty. The equality {listing(equalities)} must hold for every "
            "outcome; write it as an inequality or a range if it need not."
        )
    where = "" if solution.size is None else f" at size {solution.size}"
    return f"The model is infeasible{where}, though feasible at the nominal values. Ask for less protection."


def warned(solution: S) -> S:
    """Issue the solution's warnings, as if from the caller's caller."""
    for text in solution.warnings:
        warnings.warn(text, HedgerowWarning, stacklevel=3)
    return solution


def solve(problem: Problem, method: Method | Rule, solver: SolverLike = None, *, seed: int = 0) -> Solution:
    """Solve the problem by one method at its given size. `seed` fixes any samples that the method draws."""
    if isinstance(method, Method | Rule) and (engine := method.engine(problem)):
        return engine(problem, method, as_solver(solver), seed)
    assert not isinstance(method, Rule)
    return warned(explained(Reformulation(problem, method, solver, seed).solve(method), solver))


def sweep(
    problem: Problem, method: Method, sizes: Iterable[Size | Method], solver: SolverLike = None, *, seed: int = 0
) -> list[Solution]:
    """Solve at each size, building the model once. In place of a size, give the method with other settings."""
    reformulation = Reformulation(problem, method, solver, seed)
    return [reformulation.solve(size if isinstance(size, Method) else method.resized(size)) for size in sizes]
