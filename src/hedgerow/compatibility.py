"""Released members that the library no longer uses. They keep working from here, and nothing else calls them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.problem.problem import Problem
from hedgerow.problem.uncertainty import Uncertainty


def with_rows(self: Problem, rows: np.ndarray) -> Problem:
    return self._with(self.uncertainty.subset(rows))


def with_samples(self: Problem, values: np.ndarray, weights: np.ndarray | None = None) -> Problem:
    return self._with(Uncertainty.of(self.names, values, weights))


def knowing(self: Problem, uncertainty: Uncertainty) -> Problem:
    return self._with(uncertainty)


def without(self: Problem, places: Collection[int]) -> Problem:
    return self._with(dropped=places)


def in_order(self: Problem, names: tuple[str, ...]) -> Problem:
    if names == self.names:
        return self
    if self.uncertainty.table is None or len(self.uncertainty.sources) > 1:
        raise InputError(f"Describe the uncertain Params in the order {listing(names)}.")
    return self.changed(uncertain={names: self.uncertainty.in_order(names)})


def engine(self: Any, problem: Problem) -> None:
    """None leaves the choice to the algorithms. A subclass may still return an engine of its own."""


def require_like(self: Any, method: Any) -> None:
    changed = [n for n, v in vars(method).items() if n not in self.adjustable and v is not getattr(self, n)]
    if changed := [name for name in changed if repr(getattr(method, name)) != repr(getattr(self, name))]:
        raise InputError(f"A sweep cannot change {listing(changed)}; solve each such method on its own.")
