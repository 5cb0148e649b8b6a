"""What a rule is built from: the linear model, the outcomes and the timing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hedgerow.algorithms.formulation import ForAll
from hedgerow.algorithms.rules.linear import LinearModel, read_linear
from hedgerow.algorithms.rules.support import Support
from hedgerow.decisions.layout import Basis, Fork
from hedgerow.errors import InputError, require_count, suggestion
from hedgerow.problem.problem import Problem

Breakpoints: TypeAlias = int | Sequence[float] | Mapping[str, int | Sequence[float]]
MOST_BREAKPOINTS = 1000
MOST_LISTED_ROWS = 200_000
"""Past this many rows times scenarios, a rule holds on the set round them."""


@dataclass(frozen=True, eq=False)
class Setting:
    model: LinearModel
    support: Support
    observed: np.ndarray
    revealers: Mapping[tuple[int, float], tuple[int, ...]]
    """For a Param and a stage, the variables that can reveal it."""
    reads: Mapping[int, set[int]]
    """For some variables, the only Params that they may read."""
    problem: Problem
    listed: np.ndarray | None = None
    """The scenarios, if the rows need hold only at those."""
    is_whole: bool = True
    """Whether the rows stand for the whole set, and not only for some values of the Params that are never seen."""

    @classmethod
    def of(cls, problem: Problem, seed: int = 0, asked: ForAll | None = None, keeps_box: bool = False) -> "Setting":
        timing, listed, asked = problem.timing, problem.uncertainty.listed, asked or ForAll()
        is_open = asked.set is not None or asked.size is not None or bool(timing.revealed)
        keeps_box |= bool(listed) and not is_open  # The rule's pieces then end exactly at the outermost scenarios.
        stages = np.full(len(timing.observed), np.nan) if keeps_box or timing.revealed else timing.observed
        support = Support(problem.uncertainty, seed, asked.size, asked.set, stages)
        model = read_linear(problem, support)
        places = {name: j for j, name in enumerate(model.names)}
        revealers = {key: tuple(places[name] for name in names) for key, names in timing.revealed.items()}
        is_few = listed and not is_open and len(listed.values) * len(model.rows) <= MOST_LISTED_ROWS
        return cls(
            model, support, timing.observed, revealers, {}, problem, listed.values if listed and is_few else None
        )

    @cached_property
    def revealed(self) -> list[int]:
        """The Params that vary and that a decision can reveal."""
        return sorted({k for k, _ in self.revealers if self.support.upper[k] > self.support.lower[k]})

    @cached_property
    def revealing(self) -> set[int]:
        return {j for variables in self.revealers.values() for j in variables}

    @cached_property
    def visible(self) -> list[int]:
        """The Params that vary and that some variable can see: the revealed ones, then the others, earliest first."""
        useful = (self.support.upper > self.support.lower) & (self.observed <= self.model.stages.max(initial=-np.inf))
        return self.revealed + [k for k in np.argsort(self.observed, kind="stable").tolist() if useful[k]]

    def seen(self, j: int) -> list[int]:
        """The Params that variable j may read."""
        if self.model.lower[j] == self.model.upper[j]:
            return []
        stage, allowed = self.model.stages[j], self.reads.get(j)
        seen = (k for k in self.visible if self.observed[k] <= stage or (k, stage) in self.revealers)
        return [k for k in seen if allowed is None or k in allowed]

    def depth(self, j: int, forks: Sequence[Fork]) -> int:
        """How many forks variable j follows: up to the last that it can see. Ties blind it to the others."""
        seen = set(self.seen(j))
        return max((number + 1 for number, fork in enumerate(forks) if fork.params[0] in seen), default=0)

    @cached_property
    def lines(self) -> dict[int, Basis]:
        """For each visible Param, the basis of an affine function."""
        return {k: Basis(k, "hats", np.array([self.support.lower[k], self.support.upper[k]])) for k in self.visible}

    def edges(self, breakpoints: Breakpoints, spacing: str) -> dict[int, np.ndarray]:
        """Each visible Param's least value, breakpoints and greatest value."""
        names = self.support.names
        if not isinstance(breakpoints, Mapping):
            return {k: self._edges(k, breakpoints, spacing) for k in self.visible}
        stems = [name.rsplit("[", 1)[0] if name.endswith("]") else name for name in names]
        if unknown := [str(name) for name in breakpoints if name not in (*names, *stems)]:
            raise InputError(f"breakpoints: {unknown[0]!r} is not an uncertain Param.{suggestion(unknown[0], names)}")
        own = {k: breakpoints.get(names[k], breakpoints.get(stems[k], 0)) for k in self.visible}
        return {k: self._edges(k, given, spacing) for k, given in own.items()}

    def _edges(self, k: int, given: int | Sequence[float], spacing: str) -> np.ndarray:
        name, lower, upper = self.support.names[k], self.support.lower[k], self.support.upper[k]
        if np.ndim(given) == 0:
            count = given.item() if isinstance(given, np.generic) else given
            require_count("The number of breakpoints", count, 0, MOST_BREAKPOINTS)
            levels = np.linspace(0, 1, count + 2)[1:-1]  # type: ignore[operator]
            inner = self.support.quantiles(k, levels) if spacing == "quantile" else lower + levels * (upper - lower)
            return np.unique(np.r_[lower, inner, upper])
        try:
            inner = np.array(given, dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError(f"The breakpoints of {name!r} must be a count or a list of numbers.") from None
        if len(inner) > MOST_BREAKPOINTS or not ((inner > lower) & (inner < upper)).all():
            raise InputError(
                f"The breakpoints of {name!r} must lie strictly between {lower:g} and {upper:g}, and number at most "
                f"{MOST_BREAKPOINTS:,}; got {np.array2string(inner, threshold=8)}."
            )
        return np.unique(np.r_[lower, inner, upper])
