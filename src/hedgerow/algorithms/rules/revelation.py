"""Keeping a policy from what its own decisions have not revealed (Motamed Nasab 2020, Eqs. 5.11 to 5.13).

Until a Param is revealed, a variable has no slope in it, and neighbouring cells that differ only in it share *all*
their coefficients. The source leaves the intercepts and the lifted terms untied, which lets a rule read the cell.

The big-M terms bind only after the Param is revealed, so one that is too small would cost profit, never safety.
"""

import numpy as np

from hedgerow.algorithms.rules.ranges import variable_ranges
from hedgerow.algorithms.rules.setting import Setting
from hedgerow.algorithms.rules.worst_case import Workspace
from hedgerow.decisions.layout import Form, Layout
from hedgerow.errors import InputError


def hide_unrevealed(setting: Setting, space: Workspace) -> None:
    model, layout = setting.model, space.layout
    lower, upper = variable_ranges(model, setting.support.lower, setting.support.upper)
    revealed = set(setting.revealed)
    for j, form in enumerate(layout.forms):
        forked = [k for k in setting.revealed if layout.splits(k, form.depth)]
        if not forked and not form.reads & revealed:
            continue
        if not np.isfinite(upper[j] - lower[j]):
            raise InputError(f"{model.names[j]!r} may read a Param that a decision reveals, so it needs both bounds.")
        columns, reach = space.columns[j], _reach(form, layout, upper[j] - lower[j])
        for basis, span in zip(form.bases, form.spans, strict=True):
            if basis.param in revealed:
                gates = _gates(setting, space, j, basis.param)
                _limit(space, [(columns[:, span], 1.0)], gates, reach[span] / 2)
        for k in forked:
            number = layout.fork_of[k]
            nodes = np.flatnonzero(layout.branches(k, form.depth) > 0)
            neighbours = nodes - layout.counts[form.depth] // layout.counts[number + 1]
            _limit(
                space, [(columns[nodes], 1.0), (columns[neighbours], -1.0)], _gates(setting, space, j, k)[nodes], reach
            )


def _gates(setting: Setting, space: Workspace, j: int, k: int) -> np.ndarray:
    """At each of variable j's nodes, the columns that reveal Param k to it."""
    layout, depth = space.layout, space.layout.forms[j].depth
    gates = [np.empty((layout.counts[depth], 0), dtype=int)]
    for revealer in setting.revealers.get((k, setting.model.stages[j]), ()):
        own = layout.forms[revealer].depth
        if own > depth:
            raise InputError(
                f"revealed: {setting.model.names[revealer]!r} may depend on a Param that is not revealed to the later "
                f"{setting.model.names[j]!r}. What is once revealed must stay so."
            )
        gates.append(space.columns[revealer][layout.ancestors(depth, own)])
    return np.hstack(gates)


def _reach(form: Form, layout: Layout, width: float) -> np.ndarray:
    """How far each coefficient can differ between two cells, for a variable whose range has this width."""
    reach = np.full(form.width, width)
    if any(basis.kind == "switches" for basis in form.bases):
        return reach
    for basis, span in zip(form.bases, form.spans, strict=True):
        reach[span] *= 2
        if layout.splits(basis.param, form.depth):
            # A slope is measured over the whole range, and the intercept at its start, however narrow the cell.
            fork = layout.forks[layout.fork_of[basis.param]]
            reach[span] *= np.ptp(basis.edges) / (fork.upper - fork.lower).min()
            reach[0] += reach[span.start]
    return reach


def _limit(space: Workspace, terms: list[tuple[np.ndarray, float]], gates: np.ndarray, reach: np.ndarray) -> None:
    """|sum of terms| <= reach * (sum of gates), for each node and coefficient."""
    for sign in (1, -1):
        rows = space.builder.rows(terms[0][0].shape, upper=0.0)
        for columns, factor in terms:
            space.builder.add(rows, columns, sign * factor)
        space.builder.add(rows[..., None], gates[:, None], -reach[:, None])
