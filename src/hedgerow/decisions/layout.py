"""The shape of a policy, before its coefficients are known.

Every rule is a special case of one form. Forks split the outcomes into the nodes of a tree. At each node that it can
tell apart, a variable is an intercept plus one piecewise-linear function of each Param that it has seen.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

Kind = Literal["hats", "pieces", "steps", "switches"]


@dataclass(frozen=True, eq=False)
class Basis:
    """Functions of one Param, each linear between `edges` (Motamed Nasab 2020, Eqs. 4.11 and 4.14).

    "hats" span the continuous functions, "pieces" all of them, and "steps" those that are constant on each piece; each
    leaves out the function that the intercept stands for. "switches" are all the pieces' indicators, for a binary.
    A coefficient is the function's value at the end of a piece, which keeps the rows sparse.
    """

    param: int
    kind: Kind
    edges: np.ndarray

    @cached_property
    def ends(self) -> np.ndarray:
        """Each function at both ends of each piece, shape (pieces, 2, functions)."""
        piece = np.arange(len(self.edges) - 1)[:, None]
        number = {"hats": piece + np.array([0, 1]), "pieces": 2 * piece + np.array([0, 1])}.get(self.kind, piece)
        every = np.eye(number.max() + 1)[np.broadcast_to(number, (len(piece), 2))]
        return every if self.kind == "switches" else every[:, :, 1:]

    @property
    def size(self) -> int:
        return int(self.ends.shape[2])

    def at(self, values: np.ndarray, pieces: np.ndarray | None = None) -> np.ndarray:
        """The functions along a new last axis. `pieces` settles on which side of a breakpoint a value lies."""
        if pieces is None or len(self.edges) == 2:
            pieces = np.searchsorted(self.edges[1:-1], values, side="right")
        found = self.ends[pieces, 0] + (values - self.edges[pieces])[..., None] * self.slopes[pieces]
        # Rounding at a piece's end would give a cost to a coefficient that no row limits.
        return np.where(np.abs(found) < 1e-12, 0.0, found)

    @cached_property
    def slopes(self) -> np.ndarray:
        return (self.ends[:, 1] - self.ends[:, 0]) / np.diff(self.edges)[:, None]


@dataclass(frozen=True, eq=False)
class Fork:
    """A branching on some Params. Branch b covers `lower[b]` to `upper[b]`; a scenario's two ends are equal."""

    params: tuple[int, ...]
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def at(cls, k: int, edges: np.ndarray) -> "Fork":
        return cls((k,), edges[:-1, None], edges[1:, None])

    @cached_property
    def is_points(self) -> bool:
        return bool(np.array_equal(self.lower, self.upper))

    def branch(self, outcomes: np.ndarray) -> np.ndarray:
        """The branch that holds each outcome, or the nearest scenario."""
        values = outcomes[:, list(self.params)]
        if not self.is_points:
            return np.searchsorted(self.lower[1:, 0], values[:, 0], side="right")
        scale = np.maximum(np.ptp(self.lower, axis=0), 1e-300)
        return np.argmin([(((values - point) / scale) ** 2).sum(axis=1) for point in self.lower], axis=0)


@dataclass(frozen=True, eq=False)
class Form:
    """One variable's rule: it follows the first `depth` forks, and has these functions at each node."""

    depth: int = 0
    bases: tuple[Basis, ...] = ()

    @cached_property
    def spans(self) -> list[slice]:
        """Where each basis lies among a node's coefficients, of which the first is the intercept."""
        stops = 1 + np.cumsum([basis.size for basis in self.bases], dtype=int)
        return [slice(stop - basis.size, stop) for basis, stop in zip(self.bases, stops.tolist(), strict=True)]

    @property
    def width(self) -> int:
        return self.spans[-1].stop if self.bases else 1

    @property
    def reads(self) -> set[int]:
        return {basis.param for basis in self.bases}


@dataclass(frozen=True, eq=False)
class Layout:
    """Forks in the order in which they are seen, and a form for each variable."""

    forks: tuple[Fork, ...]
    forms: tuple[Form, ...]
    separate_hulls: bool = False

    @cached_property
    def counts(self) -> list[int]:
        """The number of nodes at each depth."""
        return [math.prod(len(fork.lower) for fork in self.forks[:depth]) for depth in range(len(self.forks) + 1)]

    @cached_property
    def fork_of(self) -> dict[int, int]:
        return {k: number for number, fork in enumerate(self.forks) for k in fork.params}

    @property
    def size(self) -> int:
        return sum(self.counts[form.depth] * form.width for form in self.forms)

    def ancestors(self, depth: int, above: int) -> np.ndarray:
        """For each node at `depth`, its ancestor at the depth `above`."""
        return np.arange(self.counts[depth]) // (self.counts[depth] // self.counts[above])

    def splits(self, k: int, depth: int) -> bool:
        """Whether the nodes at this depth differ in Param k."""
        return self.fork_of.get(k, depth) < depth

    def branches(self, k: int, depth: int) -> np.ndarray:
        """The branch of Param k's fork that each node at this depth lies on."""
        number = self.fork_of[k]
        return self.ancestors(depth, number + 1) % len(self.forks[number].lower)

    def cells(self, k: int, depth: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest value of a split Param at each node."""
        fork, branches = self.forks[self.fork_of[k]], self.branches(k, depth)
        return fork.lower[branches, fork.params.index(k)], fork.upper[branches, fork.params.index(k)]

    def paths(self, outcomes: np.ndarray) -> list[np.ndarray]:
        """At each depth that a variable uses, the node of each outcome."""
        nodes = [np.zeros(len(outcomes), dtype=int)]
        for fork in self.forks[: max((form.depth for form in self.forms), default=0)]:
            nodes.append(nodes[-1] * len(fork.lower) + fork.branch(outcomes))
        return nodes
