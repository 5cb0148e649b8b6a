"""A method made ready for one problem. Whatever its kind, it can then be solved at any size."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hedgerow.errors import InputError
from hedgerow.methods.method import Method
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.solvers.clock import now
from hedgerow.solvers.settings import Outcome, Solver
from hedgerow.solvers.watch import reporting


@dataclass(frozen=True, eq=False)
class Answer:
    """The outcome's point follows the problem's variables, and its objective is a cost. `model` gives it in Pyomo."""

    outcome: Outcome
    model: Callable[[], Any]
    details: Mapping[str, Any] = field(default_factory=dict)
    policy: Any = None


class Prepared(ABC):
    is_sized = False
    """Whether the answer depends on the size."""

    def __init__(self, problem: Problem, method: Method, solver: Solver, seed: int) -> None:
        self.problem, self.method, self.solver, self.seed = problem, method, solver, seed
        self._began, self._built_at = time.perf_counter(), 0.0

    def solve(self, method: Method) -> Solution:
        """Solve with the size and settings of `method`, which is of the kind that was prepared."""
        name = type(self.method).__name__
        if type(method) is not type(self.method):
            raise InputError(f"The model was built for {name}, not for {type(method).__name__}.")
        if not method.has_size and self.is_sized:
            raise InputError(f"{name} needs a size: give size=..., or let calibrate find one.")
        began, counted = time.perf_counter(), now()
        self._built_at = self._built_at or began
        with reporting(self.problem.sense):
            answer = self.answer(method)
        outcome, is_idle = answer.outcome, not self.is_sized and bool(method.caution)
        return Solution(
            status=outcome.status,
            objective=None if outcome.objective is None else self.problem.sense * outcome.objective + 0.0,
            gap=outcome.gap,
            size=method.reported_size(self.is_sized),
            solver=outcome.solver,
            times={"build": self._built_at - self._began, "solve": time.perf_counter() - began},
            _work=now() - counted,
            message=outcome.message,
            method=method,
            details=answer.details,
            problem=self.problem,
            policy=answer.policy,
            _point=outcome.point,
            _restore=answer.model,
            _doubts=(f"{name}'s size has no effect here. {method.idle}",) if is_idle else (),
        )

    @abstractmethod
    def answer(self, method: Method) -> Answer: ...

    def leading(self, outcome: Outcome) -> Outcome:
        """For a program whose first columns are the problem's variables."""
        if outcome.point is None:
            return outcome
        return replace(outcome, point=np.array(outcome.point[: len(self.problem.variable_names)]))
