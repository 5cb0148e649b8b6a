"""A problem as plain numbers. It always minimises, and its numbers are near 1; `Units` says how the user writes it.

A form is a matrix F of shape (variables + 1, Params + 1), whose value is [x, 1]' F [u, 1].
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

JOINT = "joint"
OBJECTIVE = "objective"
RULES = ("Static", "Affine", "Lifted", "Partition", "ScenarioTree", "Hybrid")


@dataclass(frozen=True)
class Variable:
    name: str
    lower: float
    upper: float
    stage: int = 0
    integer: bool = False


@dataclass(frozen=True, eq=False)
class Row:
    """lower <= form <= upper. With `bounds`, the user writes it as that variable's upper bound, which is hard
    if the variable `adapts`."""

    name: str
    form: np.ndarray
    lower: float = -np.inf
    upper: float = np.inf
    group: str | None = None
    named_hard: bool = False
    bounds: int | None = None
    adapts: bool = False

    @property
    def is_uncertain(self):
        return bool(self.form[:, :-1].any())

    @property
    def owner(self):
        """The group with which the row may give way, or None if it is hard."""
        is_soft = self.is_uncertain and self.lower < self.upper and not self.named_hard and not self.adapts
        return self.group or (JOINT if is_soft else None)

    @cached_property
    def sides(self):
        """Forms that must be at most 0."""
        one = np.zeros_like(self.form)
        one[-1, -1] = 1
        ends = ((-1, self.lower), (1, self.upper))
        return [sign * (self.form - end * one) for sign, end in ends if np.isfinite(end)]


@dataclass(frozen=True, eq=False)
class Source:
    """What is known of some Params, independently of the others.

    A "table" or a "list" has `points` and `weights`. A "set" or a "uniform" distribution has a `centre` and a `reach`.
    """

    kind: str
    params: tuple[int, ...]
    points: np.ndarray | None = None
    weights: np.ndarray | None = None
    centre: np.ndarray | None = None
    reach: np.ndarray | None = None

    @property
    def mean(self):
        return self.centre if self.points is None else self.weights @ self.points

    @property
    def ends(self):
        if self.points is None:
            return self.centre - self.reach, self.centre + self.reach
        return self.points.min(axis=0), self.points.max(axis=0)


@dataclass(frozen=True, eq=False)
class Units:
    """The user's number is offset + scale * ours. Rows have only a scale."""

    variable_scale: np.ndarray
    variable_offset: np.ndarray
    param_scale: np.ndarray
    param_offset: np.ndarray
    row_scale: np.ndarray
    cost_scale: float = 1.0
    cost_offset: float = 0.0

    @property
    def has_offsets(self):
        return bool(self.variable_offset.any() or self.param_offset.any() or self.cost_offset)


@dataclass(frozen=True)
class Group:
    name: str
    reliability: float
    rows: tuple[Row, ...]

    @property
    def sides(self):
        return [side for row in self.rows for side in row.sides]


@dataclass(frozen=True, eq=False)
class Spec:
    """One problem, and the method that is to solve it.

    Attributes:
        ordered_sets: For each, its type (1 or 2) and its variables.
        observed: The stage at which each Param is seen.
        measure: Weights of "expectation", "cvar" and "worst", or {"quantile": 1}. `level` is their quantile.
        shape: The kind of set, whether the problem declares it or the method learns it. `geometry` holds its arrays.
        size: As the method takes it: None, a number, or a number for each group.
        probes: Outcomes at which the decision is tried, some of them far outside what it was planned for.
    """

    seed: int
    variables: tuple[Variable, ...]
    rows: tuple[Row, ...]
    cost: np.ndarray
    maximise: bool
    ordered_sets: tuple[tuple[int, tuple[int, ...]], ...]
    timing: str
    observed: tuple[float, ...]
    sources: tuple[Source, ...]
    reliabilities: dict[str, float]
    measure: dict[str, float]
    level: float
    method: str
    shape: str | None
    geometry: dict[str, np.ndarray]
    size: float | dict[str, float] | None
    settings: dict
    units: Units
    probes: np.ndarray

    @property
    def depth(self):
        return len(self.observed)

    @cached_property
    def later(self):
        return np.array([variable.stage > 0 for variable in self.variables])

    @property
    def is_solved_later(self):
        """Whether the later variables are an optimum for each outcome, as against a formula's values."""
        return self.timing == "recourse" and self.method not in RULES

    @property
    def has_controls(self):
        """Whether the user calls the recourse `controls`, which must come to the same."""
        return self.timing == "recourse" and self.seed % 5 == 1 and self.method in ("Nominal", "Scenario")

    @property
    def has_later_cost(self):
        return bool(self.cost[:-1][self.later].any())

    @cached_property
    def hard(self):
        return [side for row in self.rows if row.owner is None for side in row.sides]

    @cached_property
    def groups(self):
        """The most reliable first. A problem whose rows are all hard has one group, with no rows."""
        found = [
            Group(name, reliability, tuple(row for row in self.rows if row.owner == name))
            for name, reliability in sorted(self.reliabilities.items(), key=lambda item: -item[1])
        ]
        return [group for group in found if group.rows] or found[-1:]

    @cached_property
    def mean(self):
        return np.concatenate([source.mean for source in self.sources])

    @cached_property
    def ends(self):
        return np.hstack([source.ends for source in self.sources])

    @cached_property
    def samples(self):
        """Every outcome with its probability, or None if some Param has a set or a distribution."""
        if any(source.points is None for source in self.sources):
            return None
        return combined([(source.points, source.weights) for source in self.sources])

    def seen(self, j):
        return [k for k, stage in enumerate(self.observed) if stage <= self.variables[j].stage]

    def size_of(self, group):
        return self.size[group] if isinstance(self.size, dict) else self.size


def combined(parts):
    """The joint outcomes and probabilities of independent parts, each of which is its points and their weights."""
    picks = list(itertools.product(*(zip(*part, strict=True) for part in parts)))
    points = np.array([np.hstack([point for point, _ in pick]) for pick in picks])
    return points, np.array([np.prod([weight for _, weight in pick]) for pick in picks])


def value(form, x, u):
    return float(np.append(x, 1) @ form @ np.append(u, 1))


def excess(sides, x, u):
    return max((value(side, x, u) for side in sides), default=-np.inf)
