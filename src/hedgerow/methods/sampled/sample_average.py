"""The sample average approximation: a share of the samples may fail (Yang 2023, Eq. 4.32)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.algorithms.counterpart.big_m import failures_allowed
from hedgerow.algorithms.counterpart.discarding import Allowance, allow_failures, hold_losses
from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.algorithms.formulation import Formulation, OnSamples
from hedgerow.methods.method import Built
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.problem.chances import OBJECTIVE
from hedgerow.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class SampleAverage(SampleBased):
    """The share of samples that fail is at most the allowed risk less `size`."""

    first_size = 0.02
    largest_size = 1.0
    fitted_rows = 200
    most_rows = 5000

    def is_sized(self, sampled: Sampled) -> bool:
        return sampled.has_rows

    def constrain(self, sampled: Sampled) -> Built:
        builder, shares = sampled.builder, sampled.weights * len(sampled.weights)
        is_even = np.ptp(shares) < 1e-9

        def constrain(group: str, risk: float, failures: list[Any]) -> None:
            if is_even:
                builder.require(pyo.quicksum(failures) <= builder.setting("allowed", group))
            else:
                builder.require(sampled.mean(failures) <= builder.setting("share", group))

        def test(group: str, risk: float) -> Callable[[np.ndarray], bool]:
            return lambda failing: bool(sampled.weights @ failing <= builder.setting("share", group).value)

        hold_losses(sampled)
        if all(sampled.weights.min() > risk + 1e-9 for _, _, risk in sampled.groups):
            for _, rows, _ in sampled.groups:
                for value in (value for point in sampled.points() for value in sampled.at(rows, point)):
                    builder.require(value <= 0)
            return Built(sampled.objective())
        return allow_failures(sampled, lambda samples: samples, Allowance(constrain, test, is_linear=True))

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        own = super()._formulation(problem, seed)
        if type(self) is not SampleAverage or len(problem.chance_constraints) != 1:
            return own
        (chance,) = problem.chance_constraints
        return replace(own, unserved=self.settings(own.sizes[chance.name], 1 - chance.reliability, 1)["share"])

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        return {"allowed": failures_allowed(risk - size, count), "share": max(risk - size, 0) + min(1e-9, 1e-6 * risk)}


def with_true_quantile(own: Formulation, seed: int) -> Formulation:
    """The program on all the listed scenarios would bound the largest cost. For a quantile, the dearest scenarios may
    exceed the bound, while no other row fails."""
    problem, listed, asked = own.problem, own.problem.uncertainty.listed, own.all(OnSamples)
    if not (listed and asked and problem.measure.quantile and problem.epigraph is not None):
        return own
    if not np.array_equal(asked[0].outcomes, listed.values) or any(one.count < len(listed.values) for one in asked):
        return own
    exact = SampleAverage(size={group: float(group != OBJECTIVE) for group in own.sizes})._formulation(problem, seed)
    return replace(exact, firm=True, later=own.later, sized=own.sized)
