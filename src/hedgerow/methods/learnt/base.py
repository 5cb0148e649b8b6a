"""What the methods that learn a network from a problem share."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.stats import qmc

from hedgerow.algorithms.formulation import Formulation
from hedgerow.errors import require_count
from hedgerow.methods.learnt.black_box import limits
from hedgerow.methods.method import Method
from hedgerow.problem.problem import Problem
from hedgerow.randomness import Seed, stream

Runs = tuple[np.ndarray, np.ndarray]
"""Designs, shape (n, inputs), and what the network should give at each."""


@dataclass(frozen=True, eq=False)
class Learnt(Method):
    """`network` is fitted already, or is an unfitted one (None for the default) to train on `runs` designs."""

    network: Any = None
    runs: int = field(default=1000, kw_only=True)
    largest_size = 1000.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("runs", self.runs, 20, 10**7)

    @abstractmethod
    def inputs(self, problem: Problem) -> list[Any]:
        """The variables that feed the network."""

    @abstractmethod
    def observe(self, problem: Problem, designs: np.ndarray, seed: Seed) -> Runs:
        """The designs that could be run, and their targets."""

    @abstractmethod
    def fit(self, runs: Runs, seed: Seed) -> Any:
        """A network fitted to the runs."""

    def designs(self, problem: Problem, seed: Seed, box: np.ndarray | None = None) -> np.ndarray:
        """A Latin hypercube over the inputs' bounds, or over `box`, shape (2, inputs)."""
        variables = self.inputs(problem)
        low, high = limits(variables) if box is None else box
        whole = np.array([variable.is_integer() for variable in variables])
        places = qmc.LatinHypercube(len(variables), rng=stream(seed, "designs")).random(self.runs)
        first, last = np.ceil(low), np.floor(high)
        return np.where(whole, np.floor(first + places * (last + 1 - first)), low + places * (high - low))

    def trained(self, problem: Problem, seed: Seed = 0) -> Self:
        """The method with its network fitted, to use again or to save."""
        if not self._is_untrained:
            return self
        return replace(self, network=self.fit(self.observe(problem, self.designs(problem, seed), seed), seed))

    @property
    def _is_untrained(self) -> bool:
        return not hasattr(self.network, "relu_")

    def _limits(self, problem: Problem) -> np.ndarray:
        return limits(self.inputs(problem))

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        return replace(super()._formulation(problem, seed), estimated=True)


def fresh(network: Any, seed: Seed) -> Any:
    """An unfitted copy with a seed of its own."""
    from sklearn.base import clone

    return clone(network).set_params(random_state=int(stream(seed, "network").integers(2**31)))
