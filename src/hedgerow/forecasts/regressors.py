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

    forecaster: Any
    columns: Sequence[Column]
    fitted: list[Any]

    @classmethod
    def of(
        cls, forecaster: Any, columns: Sequence[Column], days: np.ndarray, features: np.ndarray, outcomes: np.ndarray
    ) -> "Regressors":
        inputs, targets = _inputs(forecaster, columns, days, features), outcomes.T
        if hasattr(type(forecaster), "floor_"):
            # A density network learns a spread that it is shown.
            targets = np.stack([targets, 1.25 * np.abs(outcomes - regress(features, outcomes)[1]).T], axis=-1)
        return cls(forecaster, columns, [_guarded(_seeded(forecaster), "fit", inputs, own) for own in targets])

    def out_of_fold(self, days: np.ndarray, features: np.ndarray, outcomes: np.ndarray) -> list[np.ndarray]:
        """Each row's prediction by a copy that never saw it, and the spread that came with it."""
        folds, parts = folds_of(len(days)), []
        for apart in (folds == fold for fold in range(FOLDS)):
            own = self.of(self.forecaster, self.columns, days[~apart], features[~apart], outcomes[~apart])
            parts.append(np.hstack(own(days[apart], features[apart])))
        return np.hsplit(np.vstack(parts)[np.argsort(np.argsort(folds, kind="stable"))], [outcomes.shape[1]])

    def __call__(self, days: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The predictions, and the model's own spread of each, with no columns if it states none."""
        inputs, means, spreads = _inputs(self.forecaster, self.columns, days, features), [], []
        for model in self.fitted:
            means.append(np.ravel(_guarded(model, "predict", inputs)))
            if hasattr(model, "predict_spread"):
                spreads.append(np.ravel(model.predict_spread(inputs)))
            elif hasattr(model, "predict_quantiles"):
                spreads.append(np.ptp(model.predict_quantiles(inputs, [0.16, 0.84]), axis=0) / 2)
            elif "return_std" in inspect.signature(model.predict).parameters:
                spreads.append(np.ravel(model.predict(inputs, return_std=True)[1]))
        if any(len(own) != len(days) or not np.isfinite(own).all() for own in means + spreads):
            raise InputError(f"The forecaster {type(self.forecaster).__name__} did not give one finite number a day.")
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
