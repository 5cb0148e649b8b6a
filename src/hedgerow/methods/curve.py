"""Uncertain Params that are the values of one learnt curve at points which the decisions set.

model.wear = pyo.Param(shifts, mutable=True)
problem = hr.Problem(model, {"wear": hr.Curve(gp, at=[(model.speed[s], model.load[s]) for s in shifts])})
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.problem.expressions import Expression, is_number, leaves, relocate, translate
from hedgerow.problem.sources import Dependent, Description, Source

if TYPE_CHECKING:
    from hedgerow.surrogates.posterior import Posterior

MARGIN = 1e-3
"""How far past the data, as a share of its range, a decision may lie without a warning."""


@dataclass(frozen=True, eq=False)
class Curve(Description):
    """The Params' values are `model` at the points `at`, jointly Gaussian in its latent space.

    Attributes:
        model: A fitted `GaussianProcess`, `WarpedGaussianProcess` or scikit-learn `GaussianProcessRegressor`.
        at: For each Param, its point: a variable, an expression or a number, or a tuple of them for several inputs.
            Give a list in the Params' order, a dict by their index, or a Var with the same index.
        noise: Whether each value also carries its own measurement noise. Keep it if what happens varies as the
            measurements did; drop it if that scatter was only the instrument's.
    """

    model: Any
    at: Any
    noise: bool = True

    def source(self, params: list[Any]) -> Source:
        names, posterior = tuple(param.name for param in params), self._posterior()
        if hasattr(self.at, "keys") and (isinstance(self.at, Mapping) or self.at.is_indexed()):
            if absent := [param.name for param in params if param.index() not in self.at]:
                raise InputError(f"The curve's `at` has no point for {listing(absent)}.")
            given = [self.at[param.index()] for param in params]
        else:
            given = list(self.at) if isinstance(self.at, list | np.ndarray) else [self.at]
        points = [tuple(point) if isinstance(point, tuple | list | np.ndarray) else (point,) for point in given]
        inputs = posterior.inputs.shape[1]
        if len(points) != len(names) or any(len(point) != inputs for point in points):
            raise InputError(
                f"The curve's `at` needs {len(names)} point(s) of {inputs} input(s), for {listing(names)}."
            )
        if not all(is_number(x) or hasattr(x, "is_expression_type") for point in points for x in point):
            raise InputError(f"The points of {listing(names)} must be made of variables, expressions and numbers.")
        model = params[0].model()
        return CurveValues(names, posterior, tuple(tuple(relocate(x, model) for x in p) for p in points), self.noise)

    def _posterior(self) -> "Posterior":
        if hasattr(self.model, "posterior_"):
            return self.model.posterior_
        if type(self.model).__name__ != "GaussianProcessRegressor":
            raise InputError(f"A curve needs a fitted Gaussian process; got {self.model!r}. Did you call fit?")
        from hedgerow.surrogates.posterior import Posterior

        return Posterior.from_sklearn(self.model).with_jitter_as_noise()


@dataclass(frozen=True, eq=False)
class CurveValues(Dependent):
    """`points` are expressions in the variables of the problem's own copy of the model."""

    posterior: "Posterior"
    points: tuple[tuple[Expression, ...], ...]
    noise: bool
    advice = "lies on a learnt curve, so it depends on the decision. Use CurveChance."

    @property
    def mean(self) -> np.ndarray:
        """A typical value. The true mean depends on the decision."""
        return np.full(len(self.names), self.posterior.warp.shift)

    @property
    def depends_on(self) -> list[Any]:
        return [leaf for point in self.points for x in point for leaf in leaves(x)]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((len(self.names), count)).T

    def realiser(self, decision: dict[int, Any]) -> Callable[[np.ndarray], np.ndarray]:
        mean, covariance = self.posterior.moments(self.located(decision), self.noise)
        values, vectors = np.linalg.eigh(covariance)
        # The symmetric root changes smoothly with the decision, which common random numbers rely on.
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        return lambda draws: self.posterior.warp.inverse(root @ draws.T + mean[:, None]).T

    def located(self, decision: dict[int, Any]) -> np.ndarray:
        """The points at a decision, shape (Params, inputs)."""
        memo = dict(decision)
        return np.array([[translate(x, memo) for x in point] for point in self.points], dtype=float)

    def warnings(self, decision: dict[int, Any]) -> list[str]:
        inputs, points = self.posterior.inputs, self.located(decision)
        low, high = inputs.min(axis=0), inputs.max(axis=0)
        outside = np.argwhere(np.abs(points - points.clip(low, high)) > MARGIN * (high - low) + 1e-9)
        if not len(outside):
            return []
        k, j = outside[0]
        return [
            f"The decision takes {listing(dict.fromkeys(self.names[k] for k, _ in outside))} outside the data: "
            f"{self.points[k][j]} is {points[k, j]:.4g}, but was measured from {low[j]:.4g} to {high[j]:.4g}. "
            "The curve there is a guess; bound the decision or measure there."
        ]
