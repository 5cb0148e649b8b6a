"""The worst-case CVaR over an ambiguity set of distributions round the samples (Yang 2023, Eqs. 4.19 and 5.17)."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from hedgerow.algorithms.counterpart.sampled import Sampled
from hedgerow.algorithms.formulation import Formulation
from hedgerow.errors import InputError
from hedgerow.methods.method import Built
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.problem.expressions import Expression
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution

NARROW_TAIL = 0.25
"""Tried when no radius is enough, as an ambiguity set on finitely many points stops growing."""
WIDE_TAILS = (3.0, 6.0)
"""For a normal loss, CVaR over 2.6 times the risk is about the quantile. Several rows at once can need more."""


@dataclass(frozen=True, eq=False)
class Ambiguity(SampleBased):
    """risk beta + max_P E_P (max_i g_i(x, u) - beta)+ <= 0, with P in an ambiguity set whose radius is the size.

    An objective that is taken in the worst case becomes its largest expectation over the ambiguity set (Eq. 4.25).

    Attributes:
        tail: The CVaR averages over this multiple of the allowed risk. If None, `solve` takes 1, and `calibrate`
            widens it when even the radius 0 is more cautious than asked, or narrows it when no radius is enough.
    """

    tail: float | None = field(default=None, kw_only=True)
    first_size = 0.01
    adjustable = ("size", "stretch", "tail")
    _adjustable = ("size", "tail")
    _floor_first = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tail is not None and not (isinstance(self.tail, int | float) and 0 < self.tail < math.inf):
            raise InputError(f"tail must be a positive number; got {self.tail!r}.")

    def constrain(self, sampled: Sampled) -> Built:
        builder = sampled.builder
        for group, rows, _ in sampled.groups:
            for part in (parts := self.parts(rows)):
                threshold = builder.variable(None, 0)
                risk = builder.setting("risk", group) * (1 / len(parts))
                builder.require(risk * threshold + self.worst(sampled, group, part, threshold) <= 0)
        self.bound_losses(sampled)
        return Built(sampled.objective())

    def bound_losses(self, sampled: Sampled) -> None:
        for group, k in sampled.losses:
            sampled.builder.require(self.worst(sampled, group, [k], None) <= 0)

    def parts(self, rows: list[int]) -> list[list[int]]:
        """The sets of rows that share the risk equally."""
        return [rows]

    @abstractmethod
    def worst(self, sampled: Sampled, group: str, rows: Sequence[int], threshold: Expression | None) -> Expression:
        """The largest expectation of `sampled.excesses(rows, u, threshold)` over the ambiguity set."""

    def settings(self, size: float, risk: float, count: int) -> dict[str, float]:
        return {"risk": min(1.0, risk * (self.tail or 1))}

    def tune(self, problem: Problem, calibrated: Callable[[Self], Solution | None]) -> None:
        best = calibrated(replace(self, tail=self.tail or 1.0))
        if self.tail is not None or (best is None and calibrated(replace(self, tail=NARROW_TAIL))):
            return
        for tail in WIDE_TAILS:
            if best is None or not best.size:
                best = calibrated(replace(self, tail=tail))

    def _sparing(self) -> Self:
        """A wide tail needs many rows, and a stretch needs none."""
        return replace(self, tail=self.tail or 1.0)

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        return replace(super()._formulation(problem, seed), averaged=True)
