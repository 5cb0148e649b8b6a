"""A user's own forecaster: any scikit-learn regressor, with one copy of it for each outcome."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hedgerow.errors import HedgerowError, InputError
from hedgerow.forecasts.columns import Column, decoded
from hedgerow.forecasts.regression import FOLDS, folds_of, regress

ENCODERS = ("ColumnTransformer", "OneHotEncoder", "OrdinalEncoder", "TargetEncoder")


def require_regressor(forecaster: Any, given: Sequence[str]) -> None:
    if not given:
        raise InputError("A forecaster needs columns to forecast from. Name them with given=.")
    if isinstance(forecaster, type):
        raise InputError(f"forecaster needs an instance: write {forecaster.__name__}(), with the brackets.")
    if not all(hasattr(forecaster, verb) for verb in ("fit", "predict", "get_params")):
        raise InputError(f"forecaster must be a scikit-learn regressor, such as Ridge(); got {forecaster!r}.")
    if hasattr(forecaster, "predict_proba") or hasattr(forecaster, "decision_function"):
        raise InputError(f"forecaster must be a regressor, and {type(forecaster).__name__} is a classifier.")


@dataclass(frozen=True, eq=False)
class Regressors:
    """A pipeline that encodes its own columns reads them as they are in the table. Any other reads the features."""

    columns: Sequence[Column]
    fitted: list[Any]

    @classmethod
    def of(
        cls, forecaster: Any, columns: Sequence[Column], days: np.ndarray, features: np.ndarray, outcomes: np.ndarray
    ) -> tuple["Regressors", np.ndarray, np.ndarray]:
        """Also each row's out-of-fold prediction, and the spread that came with it."""
        targets = outcomes[..., None]
        if hasattr(type(forecaster), "floor_"):
            # A density network learns a spread that it is shown.
            targets = np.stack([outcomes, 1.25 * np.abs(outcomes - regress(features, outcomes)[1])], axis=-1)

        def fitted(rows: np.ndarray) -> "Regressors":
            inputs = _inputs(forecaster, columns, days[rows], features[rows])
            own = (targets[rows, k] if targets.shape[2] > 1 else outcomes[rows, k] for k in range(targets.shape[1]))
            return cls(columns, [_guarded(_seeded(forecaster), "fit", inputs, target) for target in own])

        folds, parts = folds_of(len(days)), []
        for fold in range(min(FOLDS, len(days))):
            parts.append(np.hstack(fitted(folds != fold)(days[folds == fold], features[folds == fold])))
        predicted = np.vstack(parts)[np.argsort(np.argsort(folds, kind="stable"))]
        return fitted(folds >= 0), *np.hsplit(predicted, [outcomes.shape[1]])

    def __call__(self, days: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The predictions, and the model's own spread of each, with no columns if it states none."""
        inputs, means, spreads = _inputs(self.fitted[0], self.columns, days, features), [], []
        for model in self.fitted:
            means.append(np.ravel(_guarded(model, "predict", inputs)))
            if hasattr(model, "predict_spread"):
                spreads.append(np.ravel(model.predict_spread(inputs)))
            elif hasattr(model, "predict_quantiles"):
                spreads.append(np.ptp(model.predict_quantiles(inputs, [0.16, 0.84]), axis=0) / 2)
            elif "return_std" in inspect.signature(model.predict).parameters:
                spreads.append(np.ravel(model.predict(inputs, return_std=True)[1]))
        if any(len(own) != len(days) or not np.isfinite(own).all() for own in means + spreads):
            raise InputError(f"The forecaster {type(self.fitted[0]).__name__} did not give one finite number a day.")
        return np.column_stack(means).astype(float), np.reshape(spreads, (len(spreads), len(days))).T


def _inputs(forecaster: Any, columns: Sequence[Column], days: np.ndarray, features: np.ndarray) -> Any:
    encodes = any(type(part).__name__ in ENCODERS for part in forecaster.get_params().values())
    return decoded(days, columns) if encodes else features


def _seeded(forecaster: Any) -> Any:
    """A copy that gives the same model each time that it is fitted."""
    from sklearn.base import clone

    unset = [name for name, own in forecaster.get_params().items() if name.endswith("random_state") and own is None]
    copy = clone(forecaster)
    return copy.set_params(**dict.fromkeys(unset, 0)) if unset else copy


def _guarded(model: Any, verb: str, *arguments: Any) -> Any:
    try:
        found = getattr(model, verb)(*arguments)
    except HedgerowError:
        raise
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"The forecaster {type(model).__name__} could not {verb}: {error}") from None
    return model if verb == "fit" else found
