"""One model, compiled once and solved as often as its Params change."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from hedgerow.problem.solution import Status
from hedgerow.solvers.settings import Outcome, SolverLike, as_solver
from hedgerow.solvers.standard_form import StandardForm


class Backend(Protocol):
    def solve(self, start: np.ndarray, warm: bool) -> Outcome: ...


def route(form: StandardForm, local: bool) -> list[str]:
    """The solver for this structure, then any to fall back on."""
    if form.is_linear and not form.has_sos:
        return ["highs"]
    if form.is_discrete:
        return ["pounce" if local and not form.is_conic and not form.has_sos else "scip"]
    return ["clarabel", "pounce"] if form.is_conic else ["pounce"]


class Session:
    """Solves `model`. Mutable Params in the block `varying` may change between solves.

    `initialise`, if given, sets the values of added variables from the present values of the others. A local solver
    calls it for each starting point.
    """

    def __init__(
        self, model: Any, solver: SolverLike = None, varying: Any = None, initialise: Callable[[], None] | None = None
    ) -> None:
        self.settings = as_solver(solver)
        self.form = form = StandardForm(model, varying)
        self._initialise = initialise
        self._names = [self.settings.name.lower()] if self.settings.name else route(form, initialise is not None)
        self._backends = {self._names[0]: self._backend(self._names[0])}
        # Halfway between the bounds is safer than zero for a logarithm or a quotient.
        boxed = np.isfinite(form.lower) & np.isfinite(form.upper)
        middle = np.where(boxed, form.lower.clip(-1e3) / 2 + form.upper.clip(None, 1e3) / 2, 1.0)
        given = self._read()
        self._start = form.tidy(np.where(np.isnan(given), middle, given))

    def solve(self, warm: bool = False, start: np.ndarray | None = None) -> Outcome:
        """With `warm`, a local solver stops at the first start that converges. By default it starts where it ended."""
        self.form.refresh()
        if start is not None:
            self._start = self.form.tidy(start)
        for name in self._names:
            outcome = self._checked(name, warm)
            if outcome.status is not Status.FAILED:
                break
        if outcome.point is not None:
            self._start = outcome.point
        return outcome

    def load(self, point: np.ndarray) -> None:
        """Write a point into the model's variables."""
        for variable, value in zip(self.form.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _read(self) -> np.ndarray:
        return np.array([variable.value for variable in self.form.variables], dtype=float)

    def _checked(self, name: str, warm: bool) -> Outcome:
        form = self.form
        if (form.lower > form.upper).any():
            crossed = form.variables[int(np.argmax(form.lower > form.upper))].name
            return Outcome(Status.INFEASIBLE, message=f"The bounds of {crossed!r} cross.", solver=name)
        if not form.variables:
            outcome = Outcome(Status.INFEASIBLE) if form.violated(self._start) else Outcome(Status.OPTIMAL, self._start)
        else:
            if name not in self._backends:
                self._backends[name] = self._backend(name)
            outcome = self._backends[name].solve(self._start, warm)
        if outcome.point is None:
            return replace(outcome, solver=name)
        point = form.tidy(outcome.point)
        if broken := form.violated(point):
            message = f"{name} returned a point that breaks {broken!r}. The model may be badly scaled."
            return Outcome(Status.FAILED, message=message, solver=name)
        return replace(outcome, point=point, objective=form.value(point), solver=name)

    def _complete(self, start: np.ndarray) -> np.ndarray:
        if self._initialise is None:
            return start
        self.load(start)
        self._initialise()
        return self._read()

    def _backend(self, name: str) -> Backend:
        # Each solver is imported only when it is used, which keeps start-up short.
        if name == "highs":
            from hedgerow.solvers.highs import Highs

            return Highs(self.form, self.settings)
        if name == "clarabel":
            from hedgerow.solvers.clarabel import Clarabel

            return Clarabel(self.form, self.settings)
        if name == "pounce":
            from hedgerow.solvers.pounce import Pounce

            return Pounce(self.form, self.settings, self._complete)
        from hedgerow.solvers.named import Named

        return Named(self.form, replace(self.settings, name=name))
