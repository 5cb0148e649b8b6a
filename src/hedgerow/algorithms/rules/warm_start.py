"""Another policy's integer decisions, written as this counterpart's coefficients."""

from functools import cache

import numpy as np

from hedgerow.algorithms.rules.counterpart import Counterpart
from hedgerow.algorithms.rules.support import Support
from hedgerow.decisions.layout import Basis
from hedgerow.decisions.policy import Policy
from hedgerow.errors import InputError, listing


def integers_of(policy: Policy, counterpart: Counterpart, support: Support) -> np.ndarray:
    """Read off in the middle of each piece or cell, which is exact if the policy is a coarser one."""
    layout, model = counterpart.layout, counterpart.model
    if policy.params != support.names or policy.variables != tuple(model.names):
        odd = {*policy.params, *policy.variables} ^ {*support.names, *model.names}
        raise InputError(f"start is a policy for another model: it differs in {listing(sorted(odd)) or 'its order'}.")
    point, middle = np.zeros(len(counterpart.program.cost)), (support.lower + support.upper) / 2

    @cache
    def decided(depth: int, basis: Basis | None) -> np.ndarray:
        """The decisions at each node, on each piece of the basis: shape (nodes, pieces, variables)."""
        outcomes = np.tile(middle, (layout.counts[depth], len(basis.edges) - 1 if basis else 1, 1))
        for k in (k for k in layout.fork_of if layout.splits(k, depth)):
            outcomes[:, :, k] = np.mean(layout.cells(k, depth), axis=0)[:, None]
        if basis:
            outcomes[:, :, basis.param] = (basis.edges[:-1] + basis.edges[1:]) / 2
        return policy.decide(outcomes.reshape(-1, len(middle))).round().reshape(*outcomes.shape[:2], -1)

    for j in np.flatnonzero(model.integer):
        form, columns = layout.forms[j], counterpart.columns[j]
        point[columns[:, 0]] = central = decided(form.depth, None)[:, 0, j]
        for basis, span in zip(form.bases, form.spans, strict=True):
            values = decided(form.depth, basis)[:, :, j]
            if basis.kind == "steps":
                point[columns[:, span]] = values[:, 1:] - values[:, :1]
                point[columns[:, 0]] += values[:, 0] - central
            else:
                first = (np.ptp(values, axis=1) > 0) & ~point[columns[:, 1:]].any(axis=1)
                point[columns[first, 0]], point[columns[first, span]] = 0, values[first]
    return point
