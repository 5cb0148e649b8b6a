"""ReLU networks with scikit-learn's conventions (Yang 2023, Section 2.2).

ensemble = Ensemble().fit(X, y)
density = ensemble.distil(X)
mean, spread = density.predict(X_new), density.predict_spread(X_new)
"""

import os
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from hedgerow.errors import InputError, require_count
from hedgerow.surrogates.relu import Relu
from hedgerow.surrogates.stored import restore, store

FEWEST_RUNS = 20
HELD_OUT = 0.1
"""The share of runs that stops the training, and the further share that measures the errors."""


class Network(RegressorMixin, BaseEstimator):
    """One network. Predictions have the shape (points, outputs).

    Args:
        hidden: The width of each hidden layer.
        steps: The most gradient steps; fewer are taken if the held-out loss stops falling.
        progress: Whether to show a bar. By default, only on a terminal.

    Attributes:
        errors_: For each output, the "rms", "mean" absolute and mean "percent" error on runs that played no part.
    """

    batch = 256

    def __init__(
        self, hidden: Sequence[int] = (50, 30), steps: int = 4000, random_state: Any = 0, progress: bool | None = None
    ) -> None:
        self.hidden = hidden
        self.steps = steps
        self.random_state = random_state
        self.progress = progress

    def _members(self) -> int:
        return 1

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        from hedgerow.surrogates.training import train_relu

        inputs, outputs = _table("X", X), _table("y", y)
        if len(inputs) != len(outputs) or len(inputs) < FEWEST_RUNS:
            raise InputError(
                f"X and y need the same rows, at least {FEWEST_RUNS}; got {len(inputs)} and {len(outputs)}."
            )
        for name, count in [("steps", self.steps), *(("A hidden layer's width", width) for width in self.hidden)]:
            require_count(name, count)
        rng, held = np.random.default_rng(self.random_state), round(HELD_OUT * len(inputs))
        tested, checked, fitted = np.split(rng.permutation(len(inputs)), [held, 2 * held])
        units = _units(inputs), self._output_units(outputs)
        x, t = ((values - shift) / scale for values, (shift, scale) in zip((inputs, outputs), units, strict=True))
        data = (x[fitted], t[fitted]), (x[checked], t[checked])
        layers, self.steps_ = train_relu(
            *data, self.hidden, self._members(), self.steps, self.batch, rng, self.progress
        )
        self.relu_, self.range_ = Relu(tuple(layers), *units), np.array([inputs.min(axis=0), inputs.max(axis=0)])
        self.errors_ = errors(self.relu_(inputs[tested]).mean(axis=0), outputs[tested])
        return self

    def _output_units(self, outputs: np.ndarray) -> np.ndarray:
        return _units(outputs)

    def predict(self, X: ArrayLike) -> np.ndarray:
        return self._raw(X).mean(axis=0)

    def predict_spread(self, X: ArrayLike) -> np.ndarray:
        """The standard deviation of each prediction. One network knows only its held-out error."""
        return np.broadcast_to(self.errors_["rms"], self.predict(X).shape)

    def _raw(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        if (points := _table("X", X)).shape[1] != self.range_.shape[1]:
            raise InputError(f"The network takes {self.range_.shape[1]} input(s) a row; X has {points.shape[1]}.")
        return self.relu_(points)

    def save(self, path: str | os.PathLike[str]) -> None:
        check_is_fitted(self)
        arrays = {f"layer/{k}": layer for k, layer in enumerate(self.relu_.layers)}
        arrays |= {f"errors/{name}": values for name, values in self.errors_.items()}
        arrays |= {"inputs": self.relu_.inputs, "outputs": self.relu_.outputs, "range": self.range_}
        settings = self.get_params() | {
            "random_state": self.random_state if isinstance(self.random_state, int) else None
        }
        store(path, arrays, {"model": type(self).__name__, "settings": settings, "steps": self.steps_})

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Any:
        """A network, ensemble or density network that `save` wrote."""

        def build(arrays: dict[str, np.ndarray], record: dict[str, Any]) -> Network:
            kinds = {kind.__name__: kind for kind in (Network, Ensemble, DensityNetwork)}
            model = kinds[record["model"]](**record["settings"])
            layers = tuple(arrays[f"layer/{k}"] for k in range(2 * len(model.hidden) + 2))
            model.relu_, model.range_ = Relu(layers, arrays["inputs"], arrays["outputs"]), arrays["range"]
            model.errors_ = {name: arrays[f"errors/{name}"] for name in ("rms", "mean", "percent")}
            model.steps_ = record["steps"]
            return model

        return restore(path, build)


class Ensemble(Network):
    """`members` networks, each fitted to its own bootstrap sample of the runs. They are trained as one batch."""

    batch = 64

    def __init__(
        self,
        members: int = 30,
        hidden: Sequence[int] = (50, 30),
        steps: int = 4000,
        random_state: Any = 0,
        progress: bool | None = None,
    ) -> None:
        super().__init__(hidden, steps, random_state, progress)
        self.members = members

    def _members(self) -> int:
        require_count("members", self.members, 2, 1000)
        return self.members

    def predict_members(self, X: ArrayLike) -> np.ndarray:
        """Shape (members, points, outputs)."""
        return self._raw(X)

    def predict_spread(self, X: ArrayLike) -> np.ndarray:
        return self._raw(X).std(axis=0, ddof=1)

    def distil(self, X: ArrayLike | None = None, steps: int | None = None) -> "DensityNetwork":
        """One network of the members' mean and spread at X; by default, at random points in the data's range."""
        check_is_fitted(self)
        if X is None:
            low, high = self.range_
            X = np.random.default_rng(self.random_state).uniform(low, high, (20_000, len(low)))
        members = self._raw(X)
        density = DensityNetwork(self.hidden, steps or 2 * self.steps, self.random_state, self.progress)
        return density.fit(X, np.hstack([members.mean(axis=0), members.std(axis=0, ddof=1)]))


class DensityNetwork(Network):
    """A mixture density network with one component. Its raw outputs, and `errors_`, are the means, then the spreads."""

    def _output_units(self, outputs: np.ndarray) -> np.ndarray:
        if outputs.shape[1] % 2:
            raise InputError(f"A DensityNetwork fits the means, then as many spreads; got {outputs.shape[1]} columns.")
        # A spread is small beside its mean. In units of its own, its ripples would take half the network.
        shift, scale = _units(outputs)
        means, spreads = np.split(scale, 2)
        return np.array([shift, np.r_[means, np.maximum(spreads, means / 4)]])

    @property
    def floor_(self) -> np.ndarray:
        """No spread is below the network's own error in the mean. An optimiser would seek out one near or below 0."""
        return np.split(self.errors_["rms"], 2)[0]

    def predict(self, X: ArrayLike) -> np.ndarray:
        return np.hsplit(self._raw(X)[0], 2)[0]

    def predict_spread(self, X: ArrayLike, floor: ArrayLike = 1.0) -> np.ndarray:
        """`floor` is the share of `floor_` that is kept, for all outputs or for each."""
        return np.maximum(np.hsplit(self._raw(X)[0], 2)[1], np.multiply(floor, self.floor_))


def errors(predicted: np.ndarray, truth: np.ndarray) -> dict[str, np.ndarray]:
    misses = np.abs(predicted - truth)
    relative = misses / np.maximum(np.abs(truth), 1e-3 * np.abs(truth).mean(axis=0) + 1e-300)
    return {
        "rms": np.sqrt((misses**2).mean(axis=0)),
        "mean": misses.mean(axis=0),
        "percent": 100 * relative.mean(axis=0),
    }


def _units(values: np.ndarray) -> np.ndarray:
    # A constant column gets a tiny scale, so that it is predicted as that constant.
    constant = 1e-9 * np.maximum(np.abs(values[0]), 1)
    return np.array([values.mean(axis=0), np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), constant)])


def _table(name: str, given: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers: {error}.") from None
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size:
        raise InputError(f"{name} must have a row for each run; its shape is {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(
            f"Row {np.argwhere(~np.isfinite(values))[0, 0]} of {name} holds NaN or inf. Correct or delete it."
        )
    return values
