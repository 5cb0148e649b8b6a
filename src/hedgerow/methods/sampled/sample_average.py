"""The sample average approximation: a share of the samples may fail (Yang 2023, Eq. 4.32)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.methods.method import Built
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.methods.sampled.big_m import failures_allowed
from hedgerow.methods.sampled.discarding import Allowance, allow_failures, hold_losses
from hedgerow.methods.sampled.rows import Sampled


@dataclass(frozen=True, eq=False)
class SampleAverage(SampleBased):
    """The share of samples that fail is at most the allowed risk less `size`."""

    first_size = 0.02
    largest_size = 1.0
    fitted_rows = 200
    most_rows = 5000

    def constrain(self, sampled: Sampled) -> Built:
        builder = sampled.builder

        def constrain(group: str, risk: float, failures: list[Any]) -> None:
            builder.require(pyo.quicksum(failures) <= builder.setting("allowed", group))

        def test(group: str, risk: float) -> Callable[[np.ndarray], bool]:
            return lambda failing: bool(failing.sum() <= builder.setting("allowed", group).value)

        hold_losses(sampled)
        return allow_failures(sampled, lambda samples: samples, Allowance(constrain, test, is_linear=True))

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        return {"allowed": failures_allowed(risk - size, count)}
