"""Uncertain Params that are the outputs of a simulator, or of a network fitted to its runs.

box = hr.BlackBox(simulate, at=[model.speed, model.load])
problem = hr.Problem(model, {("heat", "noise"): box})
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import is_number, relocate
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Dependent, Description, Source
from hedgerow.surrogates.simulator import Simulator


@dataclass(frozen=True, eq=False)
class BlackBox(Description):
    """The Params, in order, are the outputs of `truth` at the variables `at`. Decisions are validated against it.

    Attributes:
        truth: A function of one design, a `Simulator`, or a fitted `Network`, `Ensemble` or `DensityNetwork`.
        at: The variables that are its inputs, each with finite bounds.
    """

    truth: Any
    at: Any

    def source(self, params: list[Any]) -> Source:
        names, given = (
            tuple(param.name for param in params),
            self.at if isinstance(self.at, list | tuple) else [self.at],
        )
        if any(is_number(part) or not hasattr(part, "ctype") or part.ctype.__name__ != "Var" for part in given):
            raise InputError(
                f"The inputs of {listing(names)} must be variables. Give an expression a variable of its own."
            )
        variables = [
            relocate(v, params[0].model()) for part in given for v in (part.values() if part.is_indexed() else [part])
        ]
        limits(variables)
        truth = Simulator(self.truth) if callable(self.truth) else self.truth
        if not isinstance(truth, Simulator):
            require_fit(truth, len(variables), len(names), listing(names))
        return Outputs(names, truth, tuple(variables))


def require_fit(network: Any, inputs: int, outputs: int, subject: str) -> None:
    if not hasattr(network, "relu_"):
        raise InputError(f"{subject} needs a simulator or a fitted network; got {network!r}. Did you call fit?")
    shape = (network.range_.shape[1], network.predict(network.range_[:1]).shape[1])
    if shape != (inputs, outputs):
        raise InputError(
            f"{subject} needs a network of {inputs} input(s) and {outputs} output(s); this one has {shape}."
        )


def limits(variables: Any) -> np.ndarray:
    """Shape (2, variables)."""
    bounds = np.array([(v.value, v.value) if v.fixed else v.bounds for v in variables], dtype=float).T
    if loose := [v.name for v, ends in zip(variables, bounds.T, strict=True) if not np.isfinite(ends).all()]:
        raise InputError(f"{listing(loose)} needs a finite lower and upper bound, to be sampled and to feed a network.")
    return bounds


@dataclass(frozen=True, eq=False)
class Outputs(Dependent):
    """`inputs` are variables of the problem's own copy of the model."""

    truth: Any
    inputs: tuple[Any, ...]
    advice = "comes from a black box, so it depends on the decision. Use NetworkChance or QuantileChance."

    @property
    def mean(self) -> np.ndarray:
        """A placeholder: the true mean depends on the decision."""
        return np.ones(len(self.names))

    @property
    def depends_on(self) -> list[Any]:
        return list(self.inputs)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((len(self.names), count)).T

    def located(self, decision: dict[int, Any]) -> np.ndarray:
        return np.array([[decision[id(variable)] for variable in self.inputs]], dtype=float)

    def realiser(self, decision: dict[int, Any]) -> Callable[[np.ndarray], np.ndarray]:
        point, truth = self.located(decision), self.truth
        if isinstance(truth, Simulator):
            return lambda draws: self.simulated(point.repeat(len(draws) if truth.random else 1, axis=0), draws)
        if hasattr(truth, "predict_members"):
            members = truth.predict_members(point)[:, 0]
            return lambda draws: members[(special.ndtr(draws[:, 0]) * len(members)).astype(int) % len(members)]
        return lambda draws: truth.predict(point) + truth.predict_spread(point) * draws

    def simulated(self, designs: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The draws seed a random simulator, so that all decisions meet the same numbers. A failed run gives NaN."""
        outputs, _ = self.truth.attempt(designs, np.random.default_rng(np.abs(draws[0]).view(np.uint64)))
        if np.isnan(outputs).all():
            return np.full((len(designs), len(self.names)), np.nan)
        if outputs.shape[1] != len(self.names):
            raise InputError(f"The simulator gives {outputs.shape[1]} output(s), but stands for {listing(self.names)}.")
        return outputs

    def warnings(self, decision: dict[int, Any]) -> list[str]:
        if isinstance(self.truth, Simulator):
            return []
        (low, high), [point] = self.truth.range_, self.located(decision)
        outside = np.abs(point - point.clip(low, high)) > 0.02 * (high - low) + 1e-9
        names = listing(variable.name for variable, odd in zip(self.inputs, outside, strict=True) if odd)
        return (
            [f"The decision takes {names} outside the runs that the network saw. Bound it, or add runs."]
            if names
            else []
        )


def black_boxes(problem: Problem) -> list[tuple[Outputs, slice]]:
    return [(source, span) for source, span in problem.uncertainty.dependent if isinstance(source, Outputs)]
