"""A method made ready for one problem. Whatever its kind, it can then be solved at any size."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.choice import chosen
from hedgerow.algorithms.formulation import Formulation
from hedgerow.algorithms.priorities import nested
from hedgerow.algorithms.recourse.replanning import with_replanning
from hedgerow.decisions.recourse import Recourse
from hedgerow.decisions.tree import Tree
from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.methods.method import Method
from hedgerow.methods.registry import METHODS
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.solvers.clock import now, within
from hedgerow.solvers.settings import Solver, SolverLike, SolverResult, as_solver
from hedgerow.solvers.watch import reporting


def prepare(problem: Problem, method: Method, solver: SolverLike = None, seed: int = 0) -> "Prepared":
    require_applicable(problem, method)
    problem._require_nothing_given()
    if type(method).engine is not Method.engine:
        vars(Method)["engine"].warn()
        if own := method.engine(problem):
            return own(problem, method, as_solver(solver), seed)
    return Prepared(problem, method, as_solver(solver), seed)


def require_applicable(problem: Problem, method: Method) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"The problem must be a Problem(model, uncertain); got {type(problem).__name__}.")
    if not isinstance(method, Method):
        raise InputError(f"The method must be an object such as Robust(Box(), size=2); got {method!r}.")
    if reason := method.refusal(problem):
        others = [name for name, other in METHODS.items() if name != "nominal" and other.suits(problem)]
        hint = f" These methods do: {', '.join(others)}." if others else ""
        raise NotApplicableError(f"{type(method).__name__} does not apply: {reason}{hint}")


class Prepared:
    """It keeps the algorithm that it built for as long as that serves the method's formulations.

    Attributes:
        is_sized: Whether the answer depends on the size.
    """

    def __init__(self, problem: Problem, method: Method, solver: Solver, seed: int) -> None:
        self.problem, self.method, self.solver, self.seed = problem, method, solver, seed
        self._held, began = problem._with(), time.perf_counter()  # A later update leaves this copy alone.
        changes = problem._seen.changes()
        stale = f"The model's {listing(changes)} changed after the problem was made, which this solve does not see."
        self._doubts = (f"{stale} Call problem.update() first.",) if changes else ()
        first = method if method.has_size else method.with_caution(method.first_size)
        self._first = first, nested(first._formulation(self._held, seed))
        self.algorithm = self._built(self._first[1])
        self.is_sized, self._building = self.algorithm.is_sized, time.perf_counter() - began

    def _built(self, formulation: Formulation) -> Algorithm:
        try:
            kind = chosen(formulation, self.solver)
        except NotApplicableError as error:
            raise NotApplicableError(f"{type(self.method).__name__} does not apply: {error}") from None
        return kind(formulation, self.solver, self.seed)

    def solve(self, method: Method) -> Solution:
        """Solve with the size and settings of `method`, which is of the kind that was prepared."""
        name, sense = type(self.method).__name__, self.problem.sense
        if type(method) is not type(self.method):
            raise InputError(f"The model was built for {name}, not for {type(method).__name__}.")
        if not method.has_size and self.is_sized:
            raise InputError(f"{name} needs a size: give size=..., or let calibrate find one.")
        began, counted = time.perf_counter(), now()
        with reporting(sense), within(counted + self.solver.seconds):
            formulation = (
                self._first[1] if method is self._first[0] else nested(method._formulation(self._held, self.seed))
            )
            if formulation is not self.algorithm.formulation and not self.algorithm.serves(formulation):
                self.algorithm = self._built(formulation)
            answer = self.algorithm.answer(formulation)
        answer = replace(answer, outcome=_possible(answer.outcome, self.problem).restricted(formulation.cautions))
        outcome, is_idle, building = answer.outcome, not self.is_sized and bool(method.caution), answer.building
        policy, point = _later(answer, formulation, self.solver)
        return Solution(
            status=outcome.status,
            objective=None if outcome.objective is None else sense * outcome.objective + 0.0,
            bound=sense * outcome.proved + 0.0 if point is not None and np.isfinite(outcome.proved) else None,
            gap=outcome.gap,
            size=method.reported_size(self.is_sized),
            solver=outcome.solver,
            times={"build": self._building + building, "solve": time.perf_counter() - began - building},
            message=outcome.message,
            method=method,
            details={**answer.details},
            problem=self.problem,
            policy=policy,
            algorithm=answer.algorithm or self.algorithm.name,
            _work=now() - counted,
            _point=point,
            _restore=_Model(answer.model, (self._held, method, self.solver, self.seed)),
            _doubts=self._doubts + answer.doubts + (f"{name}'s size has no effect here. {method.idle}",) * is_idle,
            _formulation=formulation,
            _held=answer.held,
            _is_scored=answer.is_scored,
        )


def _possible(outcome: SolverResult, problem: Problem) -> SolverResult:
    """A linear objective of bounded variables is bounded, whatever its reformulation is."""
    reading = problem.reading
    if outcome.status is not Status.UNBOUNDED or reading.cost is None:
        return outcome
    is_boxed = np.append(np.isfinite(reading.lower) & np.isfinite(reading.upper), True)
    message = "The reformulation is unbounded, though every variable of the objective has bounds. Try another method."
    return replace(outcome, status=Status.FAILED, message=message) if is_boxed[reading.cost.columns].all() else outcome


def _later(answer: Answer, formulation: Formulation, solver: Solver) -> tuple[Any, np.ndarray | None]:
    """The policy and the point. A plan with recourse gets the second stage's values at the mean outcome."""
    problem, point = formulation.problem, answer.outcome.point
    if isinstance(answer.policy, Tree) and formulation.samples is not None:
        return with_replanning(answer.policy, problem, formulation.samples[1], solver), point
    is_recourse = formulation.later == "solved" and problem.timing.adapts.any() and problem.timing.is_two_stage
    if point is None or answer.policy is not None or not is_recourse or problem.uncertainty.dependent:
        return answer.policy, point
    policy = Recourse(problem, point, solver)
    typical = policy.decide(problem.uncertainty.mean[None])[0]
    return policy, np.where(np.isnan(typical), point, typical)


@dataclass(frozen=True, eq=False)
class _Model:
    """Gives the program in Pyomo. A solver's state cannot be pickled, so a copy in another process solves again."""

    quick: Callable[[], Any] | None
    asked: tuple[Problem, Method, Solver, int]

    def __call__(self) -> Any:
        return self.quick() if self.quick else Prepared(*self.asked).solve(self.asked[1]).model

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self, quick=None))
