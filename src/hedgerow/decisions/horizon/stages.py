"""A model cut into stages, as plain arrays in units that keep its numbers near 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hedgerow.solvers.program import Program


@dataclass(frozen=True, eq=False)
class State:
    """All that the later stages need to know of the earlier ones. Entry i stands for `names[i]` / `units[i]`."""

    names: tuple[str, ...]
    units: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Stage:
    """One stage's program. Term k adds values[k] y[columns[k]] u[factors[k]] to row rows[k].

    The columns y are the stage's `variables`, any entries of the outgoing state that are none of them, and then the
    inputs: the `incoming` state, the Params u that the stage `reads`, and the number 1. The last factor is 1 too, and
    the last row is the cost.

    Attributes:
        label: The stage as the user counts it.
        soft: Whether each row's floor and ceiling may give way, shape (rows, 2).
        outgoing: The columns that are the next stage's incoming state.
    """

    label: str
    variables: np.ndarray
    reads: np.ndarray
    incoming: State
    outgoing: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    floors: np.ndarray
    ceilings: np.ndarray
    soft: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    factors: np.ndarray
    values: np.ndarray

    @cached_property
    def inputs(self) -> np.ndarray:
        """The columns of the incoming state and the Params."""
        return len(self.lower) + np.arange(len(self.incoming) + len(self.reads), dtype=np.int32)

    @property
    def width(self) -> int:
        return len(self.lower) + len(self.inputs) + 1

    @cached_property
    def multipliers(self) -> np.ndarray:
        """Which of the Params that it reads multiply a variable or the state."""
        return np.setdiff1d(self.factors, len(self.reads))

    @cached_property
    def varying(self) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """The rows and columns of the entries that a Param moves, and the matrix that gives them from (u, 1)."""
        places = self.rows * self.width + self.columns
        moved = np.unique(places[self.factors < len(self.reads)])
        own = np.isin(places, moved)
        entries = (self.values[own], (np.searchsorted(moved, places[own]), self.factors[own]))
        return *np.divmod(moved, self.width), sparse.csr_array(entries, shape=(len(moved), len(self.reads) + 1))

    def program(self, state: np.ndarray, outcome: np.ndarray) -> Program:
        """With the inputs held by their bounds, so that their reduced costs are the slopes of the optimal cost."""
        values = self.values * np.append(outcome, 1)[self.factors]
        whole = sparse.csr_array((values, (self.rows, self.columns)), shape=(len(self.floors) + 1, self.width))
        held = np.r_[state, outcome, 1]
        ends = np.r_[self.lower, held], np.r_[self.upper, held], np.r_[self.integer, np.zeros(len(held), dtype=bool)]
        return Program(whole[[-1]].toarray()[0], 0.0, whole[:-1], self.floors, self.ceilings, *ends)


@dataclass(frozen=True, eq=False)
class Horizon:
    """The stages. The first sees nothing, and a last one with no variables takes the Params that no decision sees.

    Attributes:
        observed, decided: The user's stage of each Param and of each variable.
        arrivals: The place in `stages` at which each Param is first known.
        units, param_units, cost_unit: What 1 stands for in the stages' programs. A negative cost unit is a profit's.
        resting: The value of each variable that no stage holds.
    """

    params: tuple[str, ...]
    variables: tuple[str, ...]
    observed: np.ndarray
    decided: np.ndarray
    arrivals: np.ndarray
    units: np.ndarray
    param_units: np.ndarray
    cost_unit: float
    resting: np.ndarray
    stages: tuple[Stage, ...]


@dataclass(frozen=True, eq=False)
class Step:
    """One stage of a lattice: the outcomes that can follow each node of the stage before, and the node of each.

    A node holds all that the past says of the future, so each has its own cost-to-go. Stages that are independent have
    one node, and a tree has one for each different future.

    Attributes:
        values: For each outcome, the Params that the stage reads, in the stage's units.
        options: For each earlier node, the outcomes that may be taken for what is seen after it.
        chances: Their probabilities, or NaN for one that is not planned for.
        lens, marks: What is seen, u, is taken for the option whose mark is nearest to lens u.
    """

    values: np.ndarray
    nodes: np.ndarray
    options: tuple[np.ndarray, ...]
    chances: tuple[np.ndarray, ...]
    lens: sparse.csr_array
    marks: np.ndarray

    @cached_property
    def count(self) -> int:
        """Of nodes."""
        return int(self.nodes.max()) + 1

    @cached_property
    def branches(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each earlier node, the outcomes that are planned for, and their probabilities."""
        return [(own[~np.isnan(p)], p[~np.isnan(p)]) for own, p in zip(self.options, self.chances, strict=True)]

    def locate(self, before: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        """The node that each path reaches, from its node `before` and its row of `outcomes`."""
        found = np.zeros(len(before), dtype=int)
        if self.count > 1:
            for n, seen in enumerate((self.lens @ outcomes.T).T):
                own = self.options[before[n]]
                found[n] = self.nodes[own[np.square(self.marks[own] - seen).sum(axis=1).argmin()]]
        return found


@dataclass(frozen=True, eq=False)
class CostToGo:
    """What a node knows of the later stages, as functions of its outgoing state s. Each row is (a, b).

    Attributes:
        cuts: Optimality cuts: their cost is at least a + b's.
        trials: For each of those, a state at which it is the highest.
        limits: Feasibility cuts: they have a solution only if a + b's <= 0.
    """

    cuts: np.ndarray
    trials: np.ndarray
    limits: np.ndarray
