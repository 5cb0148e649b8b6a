"""Gaussian process regression, plain and warped, with scikit-learn's conventions.

gp = WarpedGaussianProcess().fit(X, y)
median, (low, high) = gp.predict(X_new), gp.predict_quantiles(X_new, [0.05, 0.95])
"""

import json
import os
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils.validation import check_is_fitted, validate_data

from hedgerow.errors import InputError
from hedgerow.surrogates import kernels
from hedgerow.surrogates.likelihood import maximise_likelihood
from hedgerow.surrogates.posterior import Posterior
from hedgerow.surrogates.warp import Warp
from hedgerow.surrogates.worst_case import WorstCase, maximise
from hedgerow.tables.atomic import write_text
from hedgerow.tables.text import read_text

FORMAT = 1
FEWEST_POINTS = 3
MOST_POINTS = 2000


class GaussianProcess(RegressorMixin, BaseEstimator):
    """A curve with Gaussian errors. Inputs and outputs are standardised, and the noise level is learnt.

    Args:
        kernel: "rbf", "matern32", "matern52", "rational_quadratic", or a scikit-learn kernel on standardised inputs.
        restarts: Further fits from random hyperparameters; the likeliest is kept.
        random_state: Seeds the restarts.
    """

    def __init__(self, kernel: Any = "rbf", restarts: int = 5, random_state: Any = 0) -> None:
        self.kernel = kernel
        self.restarts = restarts
        self.random_state = random_state

    def _terms(self) -> int:
        return 0

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """X has the shape (N, d) and y the shape (N,)."""
        inputs, outputs = self._checked(X, y)
        shift, spread = inputs.mean(axis=0), inputs.std(axis=0)
        scale = np.where(np.ptp(inputs, axis=0) > 0, spread, 1.0)
        # Constant outputs get a tiny scale: the curve is that constant, with almost no doubt.
        varied = bool(np.ptp(outputs) > 0)
        standard = Warp(float(outputs.mean()), float(outputs.std() if varied else 1e-6 * (abs(outputs[0]) or 1)))
        named = isinstance(self.kernel, str)
        kernel = kernels.named_kernel(self.kernel, inputs.shape[1]) if named else clone(self.kernel)
        kernels.to_data(kernel)
        terms, likelihood = maximise_likelihood(
            kernel,
            self._terms() if varied else 0,
            (inputs - shift) / scale,
            standard(outputs),
            self.restarts,
            np.random.default_rng(self.random_state),
        )
        warp = Warp(standard.shift, standard.scale, terms)
        self.posterior_ = Posterior(inputs, warp(outputs), shift, scale, kernel, np.zeros(len(inputs)), warp)
        self.log_likelihood_ = likelihood - len(inputs) * float(np.log(standard.scale))
        return self

    @property
    def warp_(self) -> Warp:
        return self.posterior_.warp

    @property
    def kernel_(self) -> Any:
        return self.posterior_.kernel

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The median of the curve, which for a plain process is also its mean."""
        return self.predict_quantiles(X, [0.5])[0]

    def predict_quantiles(self, X: ArrayLike, levels: ArrayLike, noise: bool = True) -> np.ndarray:
        """Shape (levels, points). With `noise`, they are the quantiles of a new measurement."""
        points = self._points(X)
        mean, variance = self.posterior_.moments(points, noise, full=False)
        spread = special.ndtri(np.reshape(levels, (-1, 1))) * np.sqrt(variance)
        return self.warp_.inverse(mean + spread)

    def predict_latent(self, X: ArrayLike, noise: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the full covariance of `warp_(y)`, which is Gaussian."""
        points = self._points(X)
        return self.posterior_.moments(points, noise)

    def sample_y(self, X: ArrayLike, n_samples: int = 1, random_state: Any = 0, noise: bool = True) -> np.ndarray:
        """Joint draws, shape (points, n_samples)."""
        rng, (mean, covariance) = np.random.default_rng(random_state), self.predict_latent(X, noise)
        return self.warp_.inverse(rng.multivariate_normal(mean, covariance, n_samples, check_valid="ignore")).T

    def worst_case(
        self, X: ArrayLike, weights: ArrayLike, size: float, noise: bool = True, tolerance: float = 1e-3
    ) -> WorstCase:
        """The global maximum of sum_i weights_i y(X_i) over the latent ellipsoid of radius `size` (Algorithm 1)."""
        mean, covariance = self.predict_latent(X, noise)
        weights = np.broadcast_to(np.asarray(weights, dtype=float), len(mean))
        return maximise(weights, mean, covariance, size, [self.warp_] * len(mean), tolerance)

    def to_json(self) -> str:
        check_is_fitted(self)
        settings = self.get_params(deep=False)
        settings["kernel"] = self.kernel if isinstance(self.kernel, str) else kernels.to_data(self.kernel)
        settings["random_state"] = self.random_state if isinstance(self.random_state, int) else None
        learnt = {"posterior": self.posterior_.to_data(), "log_likelihood": self.log_likelihood_}
        names = [str(name) for name in getattr(self, "feature_names_in_", [])]
        return json.dumps(
            {"format": FORMAT, "model": type(self).__name__, "settings": settings, "inputs": names, **learnt}
        )

    @staticmethod
    def from_json(text: str, origin: str = "The text") -> "GaussianProcess":
        try:
            data = json.loads(text)
            if data["format"] > FORMAT:
                raise ValueError(f"its format, {data['format']}, needs a later release of Hedgerow")
            settings = data["settings"]
            if isinstance(settings["kernel"], dict):
                settings["kernel"] = kernels.from_data(settings["kernel"])
            model = {kind.__name__: kind for kind in (GaussianProcess, WarpedGaussianProcess)}[data["model"]](
                **settings
            )
            model.posterior_, model.log_likelihood_ = Posterior.from_data(data["posterior"]), data["log_likelihood"]
            model.n_features_in_ = model.posterior_.inputs.shape[1]
            if data["inputs"]:
                model.feature_names_in_ = np.array(data["inputs"], dtype=object)
        except (ValueError, KeyError, TypeError, IndexError) as error:
            raise InputError(f"{origin} is not a saved Gaussian process that can be read: {error}.") from None
        return model

    def save(self, path: str | os.PathLike[str]) -> None:
        write_text(Path(path), self.to_json())

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "GaussianProcess":
        """A model that `save` wrote, plain or warped."""
        return GaussianProcess.from_json(read_text(Path(path)), str(path))

    def _checked(self, X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        try:
            inputs, outputs = validate_data(self, X, y, y_numeric=True, dtype=float)
        except ValueError as error:
            raise InputError(_fault(X, y) or f"Cannot fit the curve: {error}") from None
        fewest = FEWEST_POINTS + 2 * self._terms()
        if not fewest <= len(inputs) <= MOST_POINTS:
            raise InputError(
                f"This {type(self).__name__} needs from {fewest} to {MOST_POINTS:,} measurements; "
                f"got {len(inputs)} sample(s)."
            )
        return inputs, outputs.astype(float)

    def _points(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        try:
            return np.asarray(validate_data(self, X, reset=False, dtype=float))
        except ValueError as error:
            raise InputError(str(error)) from None


class WarpedGaussianProcess(GaussianProcess):
    """A curve whose errors are Gaussian after a learnt monotone warp of `terms` tanh steps (Wiebe et al., Eq. 3)."""

    def __init__(self, kernel: Any = "rbf", terms: int = 2, restarts: int = 5, random_state: Any = 0) -> None:
        super().__init__(kernel, restarts, random_state)
        self.terms = terms

    def _terms(self) -> int:
        if not isinstance(self.terms, int) or self.terms < 0:
            raise InputError(f"terms must be a whole number, 0 or more; got {self.terms!r}.")
        return self.terms


def _fault(X: Any, y: Any) -> str | None:
    """Where the first missing or infinite number is, if that is the trouble."""
    for name, given in {"X": X, "y": y}.items():
        if (
            np.asarray(given).dtype.kind == "f"
            and np.ndim(given)
            and not np.isfinite(values := np.asarray(given)).all()
        ):
            return f"Row {np.argwhere(~np.isfinite(values))[0][0]} of {name} holds NaN or inf. Correct it or delete it."
    return None
