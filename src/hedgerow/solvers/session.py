"""One Pyomo model, compiled once and solved as often as its Params change."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hedgerow.solvers.settings import SolverLike, SolverResult, as_solver
from hedgerow.solvers.solving import Solving
from hedgerow.solvers.standard_form import StandardForm
from hedgerow.solvers.watch import reporting


class Session:
    """Solves `model`. Mutable Params in the block `varying` may change between solves.

    `initialise`, if given, sets the values of added variables from the present values of the others. A local solver
    calls it for each starting point.
    """

    def __init__(
        self, model: Any, solver: SolverLike = None, varying: Any = None, initialise: Callable[[], None] | None = None
    ) -> None:
        self.settings, self.form, self._initialise = as_solver(solver), StandardForm(model, varying), initialise
        self.solving = Solving(self.settings, self._complete if initialise else None)
        self._start = self._read()

    def solve(self, warm: bool = False, start: np.ndarray | None = None) -> SolverResult:
        """The objective is in the model's own sense. By default a local solver starts where it ended."""
        self._start = self._start if start is None else start
        with reporting(self.form.sense):
            outcome = self.solving.solve(self.form.program(), self._start, warm)
        if outcome.point is None or outcome.objective is None:
            return outcome
        self._start = outcome.point
        return replace(outcome, objective=self.form.sense * outcome.objective + 0.0)

    def load(self, point: np.ndarray) -> None:
        """Write a point into the model's variables."""
        for variable, value in zip(self.form.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _read(self) -> np.ndarray:
        return np.array([variable.value for variable in self.form.variables], dtype=float)

    def _complete(self, start: np.ndarray) -> np.ndarray:
        assert self._initialise
        self.load(start)
        self._initialise()
        return self._read()
