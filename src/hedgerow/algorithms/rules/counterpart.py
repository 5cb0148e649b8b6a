"""The deterministic model whose columns are a policy's coefficients."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.algorithms.rules.affine_row import AffineRows
from hedgerow.algorithms.rules.linear import NONE, LinearRow
from hedgerow.algorithms.rules.moments import expected_cost, expected_squares
from hedgerow.algorithms.rules.points import RowsAt
from hedgerow.algorithms.rules.revelation import hide_unrevealed
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.algorithms.rules.worst_case import RobustRow, Workspace
from hedgerow.decisions.layout import Form, Layout
from hedgerow.errors import NotApplicableError
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.clock import now

MOST_COEFFICIENTS = 1_000_000
DRAWS, MOST_ROWS = 2000, 20_000
"""The mean of a maximum is taken on this many draws, or at most these rows."""


class Counterpart:
    """`columns[j]` holds variable j's coefficients, shape (nodes, width). Each column has a `depth` and a `node`."""

    def __init__(self, setting: Setting, layout: Layout, deadline: float = math.inf) -> None:
        """Raises TimeoutError at the deadline."""
        model, support = setting.model, setting.support
        if layout.size > MOST_COEFFICIENTS:
            nodes = layout.counts[max(form.depth for form in layout.forms)]
            advice = (
                "Use Lifted, whose size grows only with the number of breakpoints, or take" if nodes > 1 else "Take"
            )
            raise NotApplicableError(
                f"The rule is too large to build: it has {nodes:,} nodes and {layout.size:,} coefficients, and the "
                f"limit is {MOST_COEFFICIENTS:,}. {advice} fewer breakpoints or branches."
            )
        self.model, self.layout, self._builder = model, layout, ProgramBuilder()
        self._owners: list[tuple[int, int]] = []
        self.columns = [self._coefficients(j, form) for j, form in enumerate(layout.forms)]
        space = Workspace(model, layout, support, self._builder, self.columns, self._new)
        affine, self.listed = AffineRows(space), setting.listed
        # A tree that lacks some of the scenarios holds at its own.
        for fork in (fork for fork in layout.forks if fork.is_points and setting.listed is not None):
            if not np.array_equal(fork.lower[fork.branch(support.draws)], support.draws[:, fork.params]):
                self.listed = None
        listed = None if self.listed is None else RowsAt(space, self.listed)

        def require(row: LinearRow, bound: int | None = None) -> None:
            if now() > deadline:
                raise TimeoutError
            if listed is not None:
                listed.add(row, bound)
            elif affine.accepts(row):
                affine.add(row, bound)
            else:
                RobustRow(row, space, bound).add()

        if model.worst:
            bound = int(self._new(0, 1).item())
            cost, offset = np.eye(1, bound + 1, bound)[0], 0.0
            for row in model.costs:
                require(row, bound)
        else:
            cost, offset = expected_cost(model.costs[0], layout, support)
        self.averaged = 0
        """The number of outcomes over which the cost's maxima are averaged."""
        if model.hinges:
            cost = self._hinged(cost, space)
        for j, form in enumerate(layout.forms):
            if _is_switched(form):
                self._read_one_param(j, form)
            elif form.bases:
                require(LinearRow(model.names[j], {j: {NONE: 1.0}}, model.lower[j], model.upper[j]))
        for row in model.rows:
            require(row)
        if setting.revealed:
            hide_unrevealed(setting, space)
        one = self._new(0, 1, 1.0, 1.0).item() if model.squares else None
        self.program = self._builder.build(cost, offset)
        if model.squares:
            squares = expected_squares(model.squares, layout, support)
            columns = np.where(squares.indices == layout.size, one, squares.indices)
            shape = (squares.shape[0], len(self.program.cost))
            self.program = replace(
                self.program, squares=sparse.csr_array((squares.data, columns, squares.indptr), shape)
            )
        self.depth = np.concatenate([np.full(layout.counts[depth] * count, depth) for depth, count in self._owners])
        self.node = np.concatenate([np.arange(layout.counts[depth]).repeat(count) for depth, count in self._owners])

    def _hinged(self, cost: np.ndarray, space: Workspace) -> np.ndarray:
        """The cost with a column above each maximum at each outcome."""
        support = space.support
        count = len(support.draws) if support.uncertainty.listed else MOST_ROWS if support.is_finite else DRAWS
        outcomes, weights = support.draws[:count], support.weights[:count]
        rows, self.averaged = RowsAt(space, outcomes), len(outcomes)
        for pieces in self.model.hinges:
            tops = self._new(0, len(outcomes))[0]
            for piece in pieces:
                rows.add(piece, tops)
            cost = np.r_[cost, np.zeros(tops[0] - len(cost)), weights / weights.sum()]
        return cost

    def _new(
        self, depth: int, count: int, lower: float = -math.inf, upper: float = math.inf, integer: bool = False
    ) -> np.ndarray:
        self._owners.append((depth, count))
        return self._builder.columns((self.layout.counts[depth], count), lower, upper, integer)

    def _coefficients(self, j: int, form: Form) -> np.ndarray:
        model = self.model
        ends = (model.lower[j], model.upper[j])
        if form.bases and not _is_switched(form):
            ends = (-math.inf, math.inf)
        return self._new(form.depth, form.width, *ends, bool(model.integer[j]))

    def _read_one_param(self, j: int, form: Form) -> None:
        """A sum of steps in independent Params is binary only if it reads one of them (Section 4.4.4). Choosing that
        Param, and 0 or 1 on each piece, is far tighter than the source's coefficients in {-1, 0, 1}."""
        builder, columns = self._builder, self.columns[j]
        chosen = self._new(form.depth, len(form.bases), 0.0, 1.0)
        builder.add(builder.rows((len(columns), 1), upper=1.0), np.c_[columns[:, :1], chosen], 1.0)
        for number, span in enumerate(form.spans):
            switches, choice = columns[:, span], chosen[:, [number]]
            each, every = builder.rows(switches.shape, upper=0.0), builder.rows(choice.shape, upper=0.0)
            builder.add(each, switches, 1.0)
            builder.add(each, choice, -1.0)
            # Always 1 is the intercept's to say.
            builder.add(every, switches, 1.0)
            builder.add(every, choice, 1.0 - switches.shape[1])


def _is_switched(form: Form) -> bool:
    return any(basis.kind == "switches" for basis in form.bases)
