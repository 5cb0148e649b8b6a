"""The expected cost of a policy, as a function of its coefficients (Motamed Nasab 2020, Eqs. 4.10 and 4.27a)."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy import sparse

from hedgerow.algorithms.rules.linear import NONE, LinearRow
from hedgerow.algorithms.rules.support import Support
from hedgerow.decisions.layout import Basis, Form, Layout
from hedgerow.solvers.matrices import psd_root

MOST_POINTS, MOST_COMPRESSED = 20_000, 500


def expected_cost(cost: LinearRow, layout: Layout, support: Support) -> tuple[np.ndarray, float]:
    """The cost of each coefficient, in the order of the forms, and the constant.

    Independent Params have exact moments. Otherwise they are those of the support's draws.
    """
    read = {k for form in layout.forms for k in form.reads}
    read |= {k for fork in layout.forks for k in fork.params}
    exact = _Exact(layout, support)
    paths = None if support.independent[list(read)].all() else layout.paths(support.draws)
    parts = []
    for j, form in enumerate(layout.forms):
        factors = cost.terms.get(j, {})
        if not factors:
            parts.append(np.zeros(layout.counts[form.depth] * form.width))
        elif paths is None:
            parts.append(exact.of(form, factors).ravel())
        else:
            parts.append(_sampled(form, factors, support, paths[form.depth], layout.counts[form.depth]).ravel())
    rest = cost.terms.get(NONE, {})
    mean = sum(factor * (1 if k == NONE else support.mean[k]) for k, factor in rest.items())
    return np.concatenate(parts), float(exact.of(Form(), rest)[0, 0] if paths is None else mean)


def _sampled(form: Form, factors: dict[int, float], support: Support, nodes: np.ndarray, count: int) -> np.ndarray:
    draws = support.draws
    price = sum((factor * draws[:, k] for k, factor in factors.items() if k != NONE), np.zeros(len(draws)))
    price = (price + factors.get(NONE, 0)) * support.weights
    functions = [np.ones(len(draws)), *(row for basis in form.bases for row in basis.at(draws[:, basis.param]).T)]
    return np.column_stack([np.bincount(nodes, price * function, count) for function in functions])


def expected_squares(squares: Sequence[LinearRow], layout: Layout, support: Support) -> sparse.csr_array:
    """Functions of the coefficients, and of 1 in a last column, whose squares add up to the mean of these rows'."""
    points, weights = _quadrature(layout, support)
    paths, starts = layout.paths(points), np.cumsum([0, *(layout.counts[f.depth] * f.width for f in layout.forms)])
    shape, every, parts = (len(points), starts[-1] + 1), np.arange(len(points))[:, None], []

    @cache
    def values(j: int) -> sparse.csr_array:
        form = layout.forms[j]
        entries = np.hstack([np.ones((len(points), 1)), *(basis.at(points[:, basis.param]) for basis in form.bases)])
        columns = starts[j] + form.width * paths[form.depth][:, None] + np.arange(form.width)
        return sparse.csr_array((entries.ravel(), (every.repeat(form.width), columns.ravel())), shape)

    for row in squares:
        known = sum(
            (f * (1 if k == NONE else points[:, k]) for k, f in row.terms.get(NONE, {}).items()), np.zeros(len(points))
        )
        total = sparse.csr_array((known, (every[:, 0], np.full(len(points), starts[-1]))), shape)
        total = sparse.csr_array(
            sum((own[NONE] * values(j) for j, own in row.terms.items() if j != NONE), total) * np.sqrt(weights)[:, None]
        )
        used = np.unique(total.indices)
        if len(used) < min(len(points), MOST_COMPRESSED):
            entries = sparse.coo_array(np.linalg.qr(total[:, used].toarray(), mode="r"))
            total = sparse.csr_array((entries.data, (entries.row, used[entries.col])), (len(used), shape[1]))
        parts.append(total)
    return sparse.vstack(parts, format="csr")


def _quadrature(layout: Layout, support: Support) -> tuple[np.ndarray, np.ndarray]:
    """Points that have the distribution's first two moments on each piece of the rule; failing that, draws."""
    edges = {b.param: b.edges for form in layout.forms for b in form.bases if len(b.edges) > 2}
    edges |= {fork.params[0]: np.r_[fork.lower[:, 0], fork.upper[-1]] for fork in layout.forks}
    count = len(support.names)
    if not edges:
        root = psd_root(support.uncertainty.covariance)
        assert root is not None
        return support.mean + count**0.5 * np.r_[root.toarray(), -root.toarray()], np.full(2 * count, 0.5 / count)
    cuts = [edges.get(k, np.array([support.lower[k], support.upper[k]])) for k in range(count)]
    if not support.independent.all() or math.prod(2 * len(own) - 2 for own in cuts) > MOST_POINTS:
        points, weights = (
            part if support.uncertainty.listed else part[:MOST_POINTS] for part in (support.draws, support.weights)
        )
        return points, weights / weights.sum()
    pieces = [support.pieces(k, own) for k, own in enumerate(cuts)]
    points = np.array(list(product(*(np.r_[mean - var**0.5, mean + var**0.5] for _, mean, var in pieces))))
    return points, np.prod(list(product(*(np.tile(chance / 2, 2) for chance, _, _ in pieces))), axis=1)


class _Exact:
    """With independent Params, E[price(u) f(u_k)] = E[price] E[f] + (the price's slope in u_k) Cov(u_k, f)."""

    def __init__(self, layout: Layout, support: Support) -> None:
        self._layout, self._support = layout, support
        self._branch_moments = cache(self._branch_moments_of)
        self._basis_moments = cache(self._basis_moments_of)

    def of(self, form: Form, factors: dict[int, float]) -> np.ndarray:
        layout, depth = self._layout, form.depth
        chance = np.ones(1)
        for fork in layout.forks[:depth]:
            chance = np.outer(chance, self._branch_moments(fork.params[0])[0]).ravel()
        price = np.full(len(chance), factors.get(NONE, 0.0))
        for k in factors.keys() - {NONE}:
            price += factors[k] * self._mean(k, form)
        parts = [price[:, None]]
        for basis in form.bases:
            k = basis.param
            if layout.splits(k, depth):
                _, means, variances = (moment[layout.branches(k, depth)] for moment in self._branch_moments(k))
                mean, covariance = basis.at(means), variances[:, None] * basis.slopes[0]
            else:
                mean, covariance = self._basis_moments(basis)
            parts.append(price[:, None] * mean + factors.get(k, 0.0) * covariance)
        return chance[:, None] * np.hstack(parts)

    def _mean(self, k: int, form: Form) -> np.ndarray:
        layout = self._layout
        if layout.splits(k, form.depth):
            return self._branch_moments(k)[1][layout.branches(k, form.depth)]
        if k in layout.fork_of and layout.forks[layout.fork_of[k]].is_points and not form.bases:
            return self._branch_moments(k)[1].mean()
        return self._support.mean[k]

    def _branch_moments_of(self, k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        fork = self._layout.forks[self._layout.fork_of[k]]
        starts = fork.lower[:, fork.params.index(k)]
        if fork.is_points:
            return np.full(len(starts), 1 / len(starts)), starts, 0 * starts
        return self._support.pieces(k, np.r_[starts, fork.upper[-1]])

    def _basis_moments_of(self, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
        chances, means, variances = self._support.pieces(basis.param, basis.edges)
        values = basis.at(means, np.arange(len(means)))
        deviations = means - chances @ means
        return chances @ values, chances @ (deviations[:, None] * values + variances[:, None] * basis.slopes)
