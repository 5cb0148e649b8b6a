"""The first level: the true values and the biases, given the noise and which sensors are biased (Eq. 2.7).

With a flat prior on its bias, a flagged sensor says nothing of the true value, so it counts as unmeasured. What is left
is weighted least squares on the balances that the unmeasured variables do not absorb. Nonlinear balances repeat that
at each new linearisation. Everything is in units of the means' standard errors, so no result depends on a unit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from hedgerow.reconciliation.balances import Balances
from hedgerow.reconciliation.readings import Readings

RANK = 1e-9
STEPS = 60
SETTLED = 1e-6


def _decomposed(matrix: np.ndarray, whole: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if not matrix.size:
        return np.eye(len(matrix)), np.empty(0), np.eye(matrix.shape[1])
    left, values, right = linalg.svd(matrix, full_matrices=whole, lapack_driver="gesvd", check_finite=False)
    return left, values[values > RANK], right


class Linearised:
    """The balances near a point, as conditions on the `trusted` sensors alone."""

    def __init__(self, jacobian: np.ndarray, errors: np.ndarray, trusted: np.ndarray) -> None:
        self.trusted, self.errors = trusted, errors[trusted]
        sensed = np.isfinite(errors)
        sizes = np.linalg.norm(jacobian[:, sensed] * errors[sensed], axis=1)
        # A row in unmeasured variables alone is sized by what they weigh in the other rows.
        weights = np.linalg.norm(jacobian[sizes > 0] / sizes[sizes > 0, None], axis=0)
        others = np.linalg.norm(jacobian / np.where(weights > 0, weights, 1), axis=1)
        self.sizes = np.where(sizes > 0, sizes, np.where(others > 0, others, 1))
        scaled = jacobian / self.sizes[:, None]
        self._known, free = scaled[:, trusted] * self.errors, scaled[:, ~trusted]
        norms = np.linalg.norm(free, axis=0)
        norms[norms == 0] = 1
        left, values, right = _decomposed(free / norms, whole=True)
        rank = len(values)
        self._solve_free = (right[:rank].T / values) @ left[:, :rank].T / norms[:, None]
        self.observable = trusted.copy()
        self.observable[~trusted] = np.abs(right[rank:]).max(axis=0, initial=0) < 1e-6
        spare = left[:, rank:].T
        left, values, right = _decomposed(spare @ self._known, whole=False)
        self.checks = np.zeros((len(values), len(trusted)))
        """An orthonormal basis of what the balances test, with a column for each variable."""
        self.checks[:, trusted] = right[: len(values)]
        self._solve_known = (right[: len(values)].T / values) @ left[:, : len(values)].T @ spare

    def closing(self, imbalance: np.ndarray) -> np.ndarray:
        """The least change of all the variables that removes these imbalances, along the last axis."""
        imbalance = imbalance / self.sizes
        known = -imbalance @ self._solve_known.T
        change = np.empty((*imbalance.shape[:-1], len(self.trusted)))
        change[..., self.trusted] = known * self.errors
        change[..., ~self.trusted] = -(imbalance + known @ self._known.T) @ self._solve_free.T
        return change

    @cached_property
    def redundancy(self) -> np.ndarray:
        """The share of each sensor's variance that the others can test; 0 if they cannot."""
        shares = (self.checks**2).sum(axis=0)
        return np.where(shares > 1e-12, shares, 0)

    @cached_property
    def response(self) -> np.ndarray:
        """How each estimate moves for one standard error of each trusted sensor."""
        moves = self.closing(self._known.T * self.sizes)
        moves[:, self.trusted] += np.diag(self.errors)
        return moves.T


@dataclass(frozen=True, eq=False)
class Fit:
    """`residuals` are the trusted means less their estimates, in standard errors."""

    flagged: frozenset[int]
    point: np.ndarray
    near: Linearised
    residuals: np.ndarray
    converged: bool

    @property
    def misfit(self) -> float:
        return float(self.residuals @ self.residuals)


def fit(balances: Balances, readings: Readings, flagged: frozenset[int], start: np.ndarray) -> Fit | None:
    """None if the balances are undefined at the start."""
    trusted = readings.measured
    trusted[list(flagged)] = False
    point, found = start, None
    for _ in range(STEPS):
        imbalance, jacobian = balances.values(point), balances.jacobian(point)
        if not (np.isfinite(imbalance).all() and np.isfinite(jacobian).all()):
            break
        near, read = Linearised(jacobian, readings.errors, trusted), np.where(trusted, readings.means, point)
        target = read + near.closing(imbalance + jacobian @ (read - point))
        step = target - point
        settled = balances.is_linear or np.abs(np.abs(jacobian) @ np.abs(step) / near.sizes).max() < SETTLED
        residuals = np.divide(
            read - target, readings.errors, out=np.zeros(len(read)), where=trusted & (readings.errors > 0)
        )
        if settled:
            closed = np.abs(balances.values(target)) <= 1e-6 * (near.sizes + np.abs(jacobian) @ np.abs(target))
            return Fit(flagged, target, near, residuals, bool(closed.all()))
        found = found or Fit(flagged, target, near, residuals, False)
        point = _damped(balances, point, step)
    return found


def _damped(balances: Balances, point: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The longest of a few steps that stays where the balances are defined."""
    for share in 0.5 ** np.arange(20):
        if np.isfinite(balances.values(point + 1.1 * share * step)).all():
            break
    return point + share * step
