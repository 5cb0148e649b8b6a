"""Another policy's integer decisions, written as this counterpart's coefficients."""

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.methods.rules.counterpart import Counterpart
from hedgerow.methods.rules.policy import Policy
from hedgerow.methods.rules.support import Support


def integers_of(policy: Policy, counterpart: Counterpart, support: Support) -> np.ndarray:
    """Read off in the middle of each piece or cell, which is exact if the policy is a coarser one."""
    layout, model = counterpart.layout, counterpart.model
    if policy.params != support.names or policy.variables != tuple(model.names):
        odd = {*policy.params, *policy.variables} ^ {*support.names, *model.names}
        raise InputError(f"start is a policy for another model: it differs in {listing(sorted(odd)) or 'its order'}.")
    point, middle = np.zeros(len(counterpart.milp.cost)), (support.lower + support.upper) / 2
    at_nodes = {}
    for depth in {form.depth for form in layout.forms}:
        outcomes = np.tile(middle, (layout.counts[depth], 1))
        for k in (k for k in layout.fork_of if layout.splits(k, depth)):
            outcomes[:, k] = sum(layout.cells(k, depth)) / 2
        at_nodes[depth] = policy.decide(outcomes).round()
    along = {}
    for basis in {basis for j in np.flatnonzero(model.integer) for basis in layout.forms[j].bases}:
        outcomes = np.tile(middle, (len(basis.edges) - 1, 1))
        outcomes[:, basis.param] = (basis.edges[:-1] + basis.edges[1:]) / 2
        along[basis] = policy.decide(outcomes).round()
    for j in np.flatnonzero(model.integer):
        form, columns = layout.forms[j], counterpart.columns[j]
        central = at_nodes[form.depth][:, j]
        point[columns[:, 0]] = central
        for basis, span in zip(form.bases, form.spans, strict=True):
            values = along[basis][:, j]
            if basis.kind == "steps":
                point[columns[:, span]] = values[1:] - values[0]
                point[columns[:, 0]] += values[0] - central
            elif np.ptp(values):
                point[columns[:, 0]], point[columns[:, span]] = 0, values
                break
    return point
