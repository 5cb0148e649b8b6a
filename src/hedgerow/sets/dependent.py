"""Uncertainty sets that the decisions shape (Lappas and Gounaris, Eq. 4).

    DependentSet(0.6, 0.9, [sum(m.run[t] * m.rate[t] for t in T) >= 0.7 * sum(m.run[t] for t in T)])

A product with a binary drops a Param from a row unless it materialises, and a binary on the right moves the row.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression

from hedgerow.errors import InputError, NotApplicableError, listing, suggestion
from hedgerow.problem.dependence import NONE, linear_terms
from hedgerow.problem.expressions import leaves
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.regions import Region
from hedgerow.sets.shapes import Declared, Interval, UncertaintySet


@dataclass(frozen=True, eq=False)
class DependentRows(Declared):
    """Each row is sum of terms[j][k] * deciders[j] * (Param k) <= 0, where the index -1 stands for the number 1."""

    lower: np.ndarray
    upper: np.ndarray
    binary: np.ndarray
    deciders: tuple[str, ...]
    rows: tuple[dict[int, dict[int, float]], ...]

    def stretched(self, center: np.ndarray, size: float) -> "DependentRows":
        """The set `size` times as far from `center` in each Param that is not binary."""
        factors = np.where(self.binary, 1.0, max(size, 1e-6))

        def moved(terms: dict[int, float]) -> dict[int, float]:
            slopes = {k: factor / factors[k] for k, factor in terms.items() if k != NONE}
            return slopes | {NONE: terms.get(NONE, 0.0) + sum((terms[k] - slopes[k]) * center[k] for k in slopes)}

        lower, upper = (
            np.where(self.binary, end, center + factors * (end - center)) for end in (self.lower, self.upper)
        )
        rows = tuple({j: moved(terms) for j, terms in row.items()} for row in self.rows)
        return replace(self, values=center, lower=lower, upper=upper, rows=rows)


@dataclass(frozen=True, eq=False)
class DependentSet(UncertaintySet):
    """{u : lower <= u <= upper, and the rows hold}, for `Robust`.

    As the description of some Params it is the set that they lie in. As the set of `Robust`, on a problem with samples
    or distributions, the size stretches it about their mean, so it can be calibrated.

    Attributes:
        rows: Pyomo inequalities or equalities, affine in the set's Params and linear in the model's binary variables.
        binary: The names of the Params that take only the values 0 and 1.
    """

    lower: ArrayLike
    upper: ArrayLike
    rows: Sequence[Any] = ()
    _: KW_ONLY
    binary: Sequence[str] = ()

    def region(self, known: Uncertainty) -> Region:
        raise NotApplicableError(
            f"The set of {listing(known.names)} depends on the decisions. Only solve(problem, Robust()) takes it."
        )

    def source(self, params: list[Any]) -> DependentRows:
        box = Interval(self.lower, self.upper).source(params)
        assert isinstance(box, Declared)
        bounds = Interval(self.lower, self.upper).region(Uncertainty((box,)))
        if not np.isfinite(bounds.upper - bounds.lower).all():
            raise InputError(f"The dependent set of {listing(box.names)} needs finite bounds.")
        families = [{param.name, param.parent_component().name} for param in params]
        names = [self.binary] if isinstance(self.binary, str) else self.binary
        if unknown := [name for name in names if not any(name in family for family in families)]:
            raise InputError(f"binary: {unknown[0]!r} is not a Param of the set.{suggestion(unknown[0], box.names)}")
        binary = np.array([bool(family.intersection(names)) for family in families])
        lower = np.where(binary, np.ceil(bounds.lower).clip(0), bounds.lower)
        upper = np.where(binary, np.floor(bounds.upper).clip(None, 1), bounds.upper)
        deciders: dict[str, int] = {}
        rows = [
            _read(number, side, box.names, deciders)
            for number, row in enumerate(self.rows, start=1)
            for side in _sides(number, row)
        ]
        return DependentRows(box.names, self, box.values, lower, upper, binary, tuple(deciders), tuple(rows))


def _sides(number: int, row: Any) -> list[Any]:
    """Expressions that must be at most 0."""
    if isinstance(row, EqualityExpression):
        return [row.args[0] - row.args[1], row.args[1] - row.args[0]]
    if isinstance(row, InequalityExpression | RangedExpression):
        return [small - large for small, large in zip(row.args[:-1], row.args[1:], strict=True)]
    raise InputError(f"Row {number} of the dependent set must be a Pyomo inequality or equality; got {row!r}.")


def _read(number: int, side: Any, names: tuple[str, ...], deciders: dict[str, int]) -> dict[int, dict[int, float]]:
    """The rows hold the user's own components, which are matched with the problem's copy by name."""
    positions: dict[int, int] = {}
    places = {}
    for leaf in leaves(side):
        if not leaf.is_variable_type():
            positions |= {id(leaf): names.index(leaf.name)} if leaf.name in names else {}
        elif leaf.is_binary() or leaf.fixed:
            places[id(leaf)] = deciders.setdefault(leaf.name, len(deciders))
        else:
            raise InputError(f"Row {number} of the dependent set holds {leaf.name!r}, which is not a binary variable.")
    if not positions:
        raise InputError(f"Row {number} of the dependent set holds none of its Params, {listing(names)}.")
    return linear_terms(f"row {number} of the dependent set", side, positions, places)
