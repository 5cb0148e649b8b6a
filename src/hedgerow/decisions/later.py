"""What the policies share that are not formulas."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from numbers import Real

import numpy as np

from hedgerow.errors import InputError, suggestion
from hedgerow.problem.preparation import BOUND


class Later(ABC):
    """`params` and `variables` give the order of the arrays that `decide` takes and gives."""

    params: tuple[str, ...]
    variables: tuple[str, ...]

    @abstractmethod
    def decide(self, outcomes: np.ndarray) -> np.ndarray: ...

    def _outcome(self, seen: Mapping[str, float] | None) -> np.ndarray:
        """With NaN for what has not been seen."""
        outcome = np.full(len(self.params), np.nan)
        for name, value in ({} if seen is None else dict(seen)).items():
            if name not in self.params:
                raise InputError(f"The policy has no uncertain Param {name!r}.{suggestion(str(name), self.params)}")
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"The value of {name!r} must be a finite number; got {value!r}.")
            outcome[self.params.index(name)] = value
        return outcome

    def _named(self, point: np.ndarray, known: np.ndarray) -> dict[str, float]:
        triples = zip(self.variables, point.tolist(), known, strict=True)
        return {name: value for name, value, is_known in triples if is_known and name != BOUND}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.variables)} variables and {len(self.params)} uncertain Params>"
