"""A system as a `Problem` and a controller as a `Method`, so that its plans are tuned and counted like any other."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.formulation import Formulation, Requirement
from hedgerow.algorithms.shooting import Predicted
from hedgerow.control.controller import Controller
from hedgerow.control.system import ControlProblem
from hedgerow.methods.method import Method
from hedgerow.problem.chances import Group
from hedgerow.problem.expressions import relocate
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Dependent, Description, Source


def as_problem(system: ControlProblem, reliability: float) -> Problem:
    """The variables are the levels of the inputs. Each step's largest constraint is a Param, and a group of its own."""
    m, steps = pyo.ConcreteModel(), range(system.horizon)
    m.level = pyo.Var(steps, range(system.shape[1]), bounds=(-1, 1))
    m.largest, m.paid = pyo.Param(steps, mutable=True), pyo.Param(mutable=True)
    m.holds, m.cost = pyo.Constraint(steps, rule=lambda m, t: m.largest[t] <= 0), pyo.Objective(expr=m.paid)
    groups = {f"step {t + 1}": Group(f"holds[{t}]", reliability) for t in steps}
    return Problem(m, {("largest", "paid"): _Simulated(system, m.level)}, reliability, groups=groups)


@dataclass(frozen=True, eq=False)
class _Simulated(Description):
    system: ControlProblem
    levels: Any

    def source(self, params: list[Any]) -> Source:
        levels = tuple(relocate(level, params[0].model()) for level in self.levels.values())
        return _Trajectories(tuple(param.name for param in params), self.system, levels)


@dataclass(frozen=True, eq=False)
class _Trajectories(Dependent):
    system: ControlProblem
    levels: tuple[Any, ...]
    advice = "comes from a simulation of the system."

    @property
    def mean(self) -> np.ndarray:
        """A placeholder, as the true mean depends on the inputs."""
        return np.ones(len(self.names))

    @property
    def depends_on(self) -> list[Any]:
        return list(self.levels)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Only a seed, so that all inputs meet the same outcomes."""
        return np.full((count, len(self.names)), float(rng.integers(2**53)))

    def realiser(self, decision: dict[int, Any]) -> Callable[[np.ndarray], np.ndarray]:
        system = self.system
        inputs = system.unscaled(np.reshape([decision[id(level)] for level in self.levels], (1, *system.shape)))

        def realise(seeds: np.ndarray) -> np.ndarray:
            steps = system.run(inputs, system.outcomes(len(seeds), int(seeds[0, 0])))
            largest, costs = zip(
                *(((rows[:, 0].T / system.units).max(axis=1), cost[0]) for _, rows, cost in steps), strict=True
            )
            return np.column_stack([*largest, np.sum(costs, axis=0)])

        return realise

    def warnings(self, decision: dict[int, Any]) -> list[str]:
        return []


@dataclass(frozen=True, eq=False)
class Steering(Method):
    """Each step's predicted quantile, corrected by `errors`, stays `size` standard deviations below 0."""

    system: ControlProblem
    controller: Controller
    start: np.ndarray
    errors: np.ndarray | float = 0.0
    first_size = 0.05
    largest_size = 20.0
    sizes_by_group = False

    def __post_init__(self) -> None:
        """A margin may be negative, which lets a plan be bolder than its predictions."""

    def requirement(self, problem: Problem, size: Any, reliability: float, seed: int) -> Requirement:
        return Predicted(size, self.search)

    def search(self, margins: np.ndarray | float) -> tuple[np.ndarray, float, bool]:
        system, controller = self.system, self.controller
        levels, is_met = controller.optimise(system, system.start, self.start, self.errors + margins)
        return levels.ravel(), float(controller.predict(system, levels[None], system.start)[1].sum()), is_met

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        return replace(super()._formulation(problem, seed), estimated=True)
