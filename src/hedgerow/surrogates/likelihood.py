"""Fitting a kernel and a warp together by maximum likelihood (Snelson, Rasmussen and Ghahramani 2003)."""

from typing import Any

import numpy as np
from scipy import linalg, optimize

from hedgerow.errors import InputError

TERM_BOUNDS = ((np.log(1e-3), np.log(10)), (np.log(0.05), np.log(3)), (-5.0, 5.0))
"""Bounds on (log a, log b, c) for standardised outputs. Without a limit on the steepness b, the likelihood grows
without end by putting a step on one observation."""


def negative_log_likelihood(
    parameters: np.ndarray, kernel: Any, inputs: np.ndarray, outputs: np.ndarray
) -> tuple[float, np.ndarray]:
    """The value and its gradient. `parameters` is the kernel's theta, then (log a, log b, c) for each warp term."""
    theta, terms = parameters[: kernel.n_dims], parameters[kernel.n_dims :].reshape(-1, 3)
    a, b, c = np.exp(terms[:, :1]), np.exp(terms[:, 1:2]), terms[:, 2:]
    argument = b * (outputs + c)
    level = np.tanh(argument)
    flat = 1 - level**2
    latent, slope = outputs + (a * level).sum(axis=0), 1 + (a * b * flat).sum(axis=0)

    kernel.theta = theta
    gram, gram_gradient = kernel(inputs, eval_gradient=True)
    try:
        factor = linalg.cho_factor(gram, lower=True)
    except linalg.LinAlgError:
        return 1e25, np.zeros_like(parameters)
    inverse = linalg.cho_solve(factor, np.eye(len(gram)))
    weights = inverse @ latent
    value = latent @ weights / 2 + np.log(np.diag(factor[0])).sum() - np.log(slope).sum()

    latent_gradient = np.stack([a * level, a * flat * argument, a * b * flat], axis=1)
    slope_gradient = (a * b * flat)[:, None] * np.stack(
        [1 + 0 * level, 1 - 2 * level * argument, -2 * b * level], axis=1
    )
    kernel_part = np.einsum("ij,ijk->k", inverse - np.outer(weights, weights), gram_gradient) / 2
    warp_part = latent_gradient @ weights - slope_gradient @ (1 / slope)
    return float(value + len(gram) * np.log(2 * np.pi) / 2), np.r_[kernel_part, warp_part.ravel()]


def maximise_likelihood(
    kernel: Any, terms: int, inputs: np.ndarray, outputs: np.ndarray, restarts: int, rng: np.random.Generator
) -> tuple[tuple[tuple[float, float, float], ...], float]:
    """Set the kernel's theta to the best found, and return the warp's terms (a, b, c) and the log likelihood.

    The warp's parameters have a standard normal prior. Without one, ten points give a warp that fits them closely and
    predicts new ones badly.
    """
    in_warp = np.arange(kernel.n_dims + 3 * terms) >= kernel.n_dims

    def penalised(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = negative_log_likelihood(parameters, kernel, inputs, outputs)
        return value + parameters @ (in_warp * parameters) / 2, gradient + in_warp * parameters

    bounds = np.vstack([kernel.bounds.reshape(-1, 2), np.tile(TERM_BOUNDS, (terms, 1))])
    first = np.r_[
        kernel.theta, np.column_stack([np.full(terms, -1), np.zeros(terms), np.linspace(-1, 1, terms)]).ravel()
    ]
    starts = [first, *(first + rng.normal(0, 1.2, len(first)) for _ in range(restarts))]
    fits = [
        optimize.minimize(penalised, start.clip(*bounds.T), (), "L-BFGS-B", True, bounds=bounds) for start in starts
    ]
    best = min(fits, key=lambda fit: fit.fun)
    if not best.fun < 1e25:
        raise InputError("The kernel's matrix is singular on these inputs. Add a WhiteKernel for the noise.")
    likelihood = -negative_log_likelihood(best.x, kernel, inputs, outputs)[0]
    found = best.x[kernel.n_dims :].reshape(-1, 3)
    return tuple((float(np.exp(a)), float(np.exp(b)), float(c)) for a, b, c in found), likelihood
