"""The set Q(w) of all the uncertain Params, and the search for a worst point in it at one decision."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.algorithms.rules.linear import LinearRow
from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.problem.dependence import NONE
from hedgerow.problem.problem import Problem
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.dependent import DependentRows
from hedgerow.sets.shapes import Declared, Interval
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import solve_program


def at_decision(row: LinearRow, point: np.ndarray, count: int) -> np.ndarray:
    """The row's slope in each of `count` Params, then its constant."""
    values = np.zeros(count + 1)
    for j, factors in row.terms.items():
        for k, factor in factors.items():
            values[k] += factor * (1.0 if j == NONE else point[j])
    return values


@dataclass(frozen=True, eq=False)
class DependentRegion:
    names: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    binary: np.ndarray
    rows: list[LinearRow]

    @classmethod
    def of(cls, problem: Problem, variables: list[str]) -> "DependentRegion":
        count, places, rows = len(problem.names), {name: j for j, name in enumerate(variables)}, []
        lower, upper, binary = np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool)
        for source, span in problem.uncertainty.spans():
            if isinstance(source, DependentRows):
                if foreign := [name for name in source.deciders if name not in places]:
                    raise InputError(f"The dependent set holds {listing(foreign)}, which is not in the model.")
                lower[span], upper[span], binary[span] = source.lower, source.upper, source.binary
                own, moved = [*(places[name] for name in source.deciders), NONE], [*range(span.start, span.stop), NONE]
                for terms in source.rows:
                    rows.append(
                        LinearRow("", {own[j]: {moved[k]: f for k, f in fs.items()} for j, fs in terms.items()})
                    )
            elif isinstance(source, Declared) and isinstance(source.set, Interval):
                bounds = source.set.region(Uncertainty((source,)))
                lower[span], upper[span] = bounds.lower, bounds.upper
            else:
                raise NotApplicableError(
                    f"Beside a dependent set, {listing(source.names)} needs an Interval or another."
                )
        if not (bounded := np.isfinite(upper - lower)).all():
            raise InputError(f"Beside a dependent set, {problem.names[np.argmin(bounded)]!r} needs finite bounds.")
        return cls(problem.names, lower, upper, binary, rows)

    @cached_property
    def groups(self) -> np.ndarray:
        """A label for each Param, shared by those that rows link."""
        links = np.zeros((len(self.rows), len(self.names)))
        for number, row in enumerate(self.rows):
            links[number, list(row.params)] = 1
        return connected_components(sparse.csr_array(links.T @ links), directed=False)[1]

    def near(self, params: set[int]) -> tuple[list[int], list[LinearRow]]:
        """The Params and rows that are linked with these Params. Only they bear on a worst case."""
        members = np.flatnonzero(np.isin(self.groups, self.groups[list(params)])).tolist()
        return members, [row for row in self.rows if not row.params.isdisjoint(members)]

    def search(
        self, direction: np.ndarray, rows: list[LinearRow], point: np.ndarray, prices: np.ndarray | None = None
    ) -> SolverResult:
        """Minimise -direction'(u, 1) over these rows at the decision. With `prices`, rows may be broken at a cost."""
        count, extra = len(self.names), len(rows)
        values = np.array([at_decision(row, point, count) for row in rows]).reshape(extra, count + 1)
        program = Program(
            np.r_[-direction[:-1], np.zeros(extra) if prices is None else prices], -direction[-1],
            sparse.csc_array(np.c_[values[:, :-1], -np.eye(extra)]), np.full(extra, -np.inf), -values[:, -1],
            np.r_[self.lower, np.zeros(extra)], np.r_[self.upper, np.full(extra, 0 if prices is None else np.inf)],
            np.r_[self.binary, np.zeros(extra, dtype=bool)],
        )  # fmt: skip
        return solve_program(program, Solver(gap=1e-9), mip_feasibility_tolerance=1e-9)
