"""What a method says must hold. How to solve it is an algorithm's business."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import cloudpickle
import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing, require_count
from hedgerow.problem.chances import JOINT, OBJECTIVE
from hedgerow.problem.names import matched
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size
from hedgerow.sets.covering import covering, protected
from hedgerow.sets.regions import Region
from hedgerow.sets.shapes import Ellipsoid, Interval, UncertaintySet, require_set

Later = Literal["solved", "rule", "operated", "stagewise"]
"""How the variables that adapt are settled: by an optimisation, by a rule's formula, by the state equations, or by an
optimisation at each stage."""


@dataclass(frozen=True, eq=False)
class Requirement:
    """What one chance constraint asks. This base class stands for a block that the method writes itself."""

    def _for(self, problem: Problem, size: float | None) -> "Requirement":
        """With what it leaves to the problem and to the method's size filled in."""
        return self


@dataclass(frozen=True, eq=False)
class ForAll(Requirement):
    """The rows hold for every outcome in a set.

    Attributes:
        set: Covers the Params for which the problem declares no set. By default it is the listed scenarios, or an
            ellipsoid learnt from the samples or distributions.
        size: The size of any part of the set that has none of its own. By default it is the method's.
    """

    set: UncertaintySet | None = None
    size: float | None = None

    def __post_init__(self) -> None:
        require_set(self.set)
        if self.size is not None and not (isinstance(self.size, int | float) and 0 <= self.size < np.inf):
            raise InputError(f"The size of ForAll must be a finite number, 0 or more; got {self.size!r}.")

    def _for(self, problem: Problem, size: float | None) -> "ForAll":
        return replace(self, size=size) if self.size is None else self


@dataclass(frozen=True, eq=False)
class OnSamples(Requirement):
    """The rows hold at each of some outcomes, over which the cost of any recourse is measured too.

    Attributes:
        outcomes: One row for each outcome, and one column for each of `problem.names`. A DataFrame is matched by
            its labels.
        weights: Their probabilities, which are equal by default.
        count: The rows hold at only this many of the first outcomes.
    """

    outcomes: np.ndarray
    weights: np.ndarray = None  # type: ignore[assignment]
    count: int = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if isinstance(table := self.outcomes, pd.DataFrame):
            vars(self)["_labels"] = None if isinstance(table.columns, pd.RangeIndex) else list(table.columns)
            if isinstance(self.weights, pd.Series) and not self.weights.index.equals(table.index):
                vars(self)["weights"] = self.weights.reindex(table.index)
        outcomes = np.asarray(self.outcomes, dtype=float)
        outcomes = outcomes[:, None] if outcomes.ndim == 1 else outcomes
        if outcomes.ndim != 2 or not outcomes.size or not np.isfinite(outcomes).all():
            raise InputError("OnSamples needs a table of finite numbers, with one row for each outcome.")
        weights = np.full(len(outcomes), 1 / len(outcomes)) if self.weights is None else np.array(self.weights, float)
        if weights.shape != (len(outcomes),) or not (weights >= 0).all() or not np.isclose(weights.sum(), 1):
            raise InputError(f"OnSamples needs {len(outcomes)} probabilities that add up to 1.")
        count = len(outcomes) if self.count is None else self.count
        require_count("count", count, 0, len(outcomes))
        vars(self).update(outcomes=outcomes, weights=weights, count=count)

    def _for(self, problem: Problem, size: float | None) -> "OnSamples":
        if not (labels := vars(self).get("_labels")):
            return self
        return replace(self, outcomes=self.outcomes[:, matched(labels, problem.names, "The table of OnSamples")])


@dataclass(frozen=True, eq=False)
class InTail(Requirement):
    """The largest row's worst CVaR, over its `risk`, is at most 0 (Yang 2023, Eq. A40).

    The ambiguity set is the Wasserstein ball of this `radius` and `norm` round the formulation's samples.
    """

    risk: float
    radius: float = 0.0
    norm: float | None = None


R = TypeVar("R", bound=Requirement)


@dataclass(frozen=True, eq=False)
class Formulation:
    """The problem's measure of the cost, and one requirement for each chance constraint, by its name.

    Attributes:
        key: Two formulations with equal keys differ only in numbers that a built algorithm can change.
        sizes: Each chance constraint's size, which a block reads.
        block: Writes the requirements into a copy of the model. It is needed for those that no algorithm knows.
        implied: Weaker requirements that follow from the block, which the referee can check.
        settings: What the block's `update` is given before each solve.
        samples: The outcomes that the method plans for, with their probabilities. The hard rows hold at all of them.
        shape: Makes the region of a `ForAll`, in place of its set.
        sized: Whether the size matters. None leaves that to the region or the block.
        rule: The family of policies, if the later variables follow a rule.
        design: How a nonlinear design is linearised.
        averaged: Whether the worst case of the cost is its worst mean over an ambiguity set.
        estimated: Whether the objective is the method's own estimate, which no outcomes can improve on.
        nested: Whether each stage has its own measure of the cost, so that no measure of whole paths gives it.
        firm: Whether no row may give way at the samples.
        is_master: Whether it is only an algorithm's relaxation, whose cost need be no decision's own.
        shares: For a block, the most probability of the samples at which each group may fail.
        cautions: Why it asks more than the method did, so that its optimum and its infeasibility prove nothing.
        unserved: The probability of the samples at which the one group may fail, if that is all that the block says.
    """

    problem: Problem
    requirements: Mapping[str, Requirement]
    _: KW_ONLY
    key: Any = field(default_factory=object)
    sizes: Mapping[str, float] = field(default_factory=dict)
    block: Callable[[Any], Any] | None = None
    implied: Mapping[str, Requirement] | None = None
    settings: Any = None
    samples: tuple[np.ndarray, np.ndarray] | None = None
    shape: Callable[[Problem], Region] | None = None
    sized: bool | None = None
    later: Later = "solved"
    rule: Any = None
    design: Any = None
    rowwise: bool = False
    scale: bool = True
    averaged: bool = False
    estimated: bool = False
    nested: bool = False
    firm: bool = False
    is_master: bool = False
    shares: Mapping[str, float] | None = None
    cautions: tuple[str, ...] = ()
    unserved: float | None = None

    def __post_init__(self) -> None:
        own = self.all(OnSamples)
        if own and self.samples is None:
            vars(self)["samples"] = own[0].outcomes, own[0].weights
        if self.samples is not None and self.samples[0].shape[1] != len(self.problem.names):
            raise InputError(f"The outcomes need one column for each of {listing(self.problem.names)}.")

    @classmethod
    def on(
        cls, problem: Problem, outcomes: np.ndarray, weights: np.ndarray, counts: Mapping[str, int] | None = None
    ) -> "Formulation":
        """The stochastic program on these outcomes. `counts` are by group; that of `objective` is for the cost."""
        counts = dict.fromkeys(group_names(problem), len(outcomes)) | dict(counts or {})
        return cls(problem, {name: OnSamples(outcomes, weights, n) for name, n in counts.items()}, scale=False)

    def all(self, kind: type[R]) -> list[R]:
        """The requirements, if all are of this kind and on the same set or samples; else nothing."""
        own = [requirement for requirement in self.requirements.values() if isinstance(requirement, kind)]
        if len(own) < len(self.requirements):
            return []
        shared = [[getattr(one, name, None) for name in ("set", "outcomes", "weights")] for one in own]
        return own if all(all(map(_same, shared[0], other)) for other in shared[1:]) else []

    def numbers(self, name: str) -> dict[str, Any]:
        """One attribute of each requirement, by its group."""
        return {group: getattr(requirement, name) for group, requirement in self.requirements.items()}

    def by_row(self, name: str) -> np.ndarray:
        """Each row's size or count. A hard row has the largest, as it holds wherever any group does."""
        numbers, problem = {group: own or 0 for group, own in self.numbers(name).items()}, self.problem
        found = np.zeros(len(problem.row_names))
        for group, rows, _ in groups(problem):
            found[rows] = np.maximum(found[rows], numbers[group])
        found[problem._hard] = max(numbers.values())
        if problem.measure.worst and problem.epigraph is not None and name == "count":
            found[problem.epigraph] = self.counted
        return found

    @property
    def counted(self) -> int:
        """How many of the first samples the cost is measured over."""
        assert self.samples is not None
        own = None if self.problem.measure.quantile else self.requirements.get(OBJECTIVE)
        return own.count if isinstance(own, OnSamples) else len(self.samples[0])

    @cached_property
    def region(self) -> Region:
        """The set of the requirements, which must be `ForAll` unless there is a `shape`."""
        if self.shape is not None:
            return self.shape(self.problem)
        first, known = self.all(ForAll)[0], self.problem.uncertainty
        if self.later != "solved":
            return covering(protected(known, first.set, first.size, self.problem.timing.observed), Interval())
        return covering(known, first.set or Ellipsoid(), first.set is None)

    @property
    def is_sized(self) -> bool:
        """For requirements that are not a method's own block."""
        if self.sized is not None:
            return self.sized
        return bool(self.problem.chance_constraints) and (not self.all(ForAll) or self.region.is_sized)


def _same(first: Any, second: Any) -> bool:
    """By value, however long the arrays are."""
    if isinstance(first, np.ndarray) or first is second:
        return first is second or np.array_equal(first, second)
    return cloudpickle.dumps(first) == cloudpickle.dumps(second)


def groups(problem: Problem) -> list[tuple[str, list[int], float]]:
    """Each chance constraint's name, rows and reliability. Each has the hard rows too, as their failure fails it. A
    worst-case objective joins the first."""
    hard = np.flatnonzero(problem._hard).tolist()
    found = [(own.name, sorted({*own.rows, *hard}), own.reliability) for own in problem.chance_constraints]
    if problem.epigraph is not None and not any(problem.epigraph in rows for _, rows, _ in found):
        found[0][1].append(problem.epigraph)
    return found


def group_names(problem: Problem) -> list[str]:
    return [chance.name for chance in problem.chance_constraints] or [JOINT]


def by_group(name: str, value: Size, problem: Problem) -> dict[str, float]:
    """A setting for each chance constraint, from one number or a dict."""
    names = group_names(problem)
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, float(value))
    if value and any(own.name == JOINT and problem._hard[list(own.rows)].all() for own in problem.chance_constraints):
        value = {JOINT: max(value.values()), **value}  # Its rows are all hard, and hold wherever any group does.
    if set(value) != set(names):
        raise InputError(f"The {name} is given for {listing(value)}, but the groups are {listing(names)}.")
    return {group: value[group] for group in names}
