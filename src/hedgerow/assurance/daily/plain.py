"""A forecast, a method and an estimator's settings as JSON data. Reading runs no code of the file's choosing: it
builds only the classes listed here, Hedgerow's public methods and sets, and scikit-learn's estimators."""

import base64
import dataclasses
import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.forecasts.columns import Column
from hedgerow.forecasts.features import Features
from hedgerow.forecasts.forecast import Forecast
from hedgerow.forecasts.novelty import Familiar
from hedgerow.forecasts.regression import Regression, Splines
from hedgerow.forecasts.trees import Trees

PARTS = {kind.__name__: kind for kind in (Column, Familiar, Features, Forecast, Regression, Splines, Trees)}
ARRAYS = {"f": "<f8", "i": "<i8", "b": "|b1"}


class NotPlainError(ValueError):
    """The value is code, or an object of a class that is not known."""


def plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"number": str(value)}
    if isinstance(value, list):
        return list(map(plain, value))
    if isinstance(value, tuple):
        return {"tuple": list(map(plain, value))}
    if isinstance(value, Mapping | pd.Series):
        return {"pairs": [[plain(key), plain(own)] for key, own in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in ARRAYS:
        content = base64.b64encode(value.astype(ARRAYS[value.dtype.kind]).tobytes()).decode()
        return {"array": value.dtype.kind, "shape": list(value.shape), "base64": content}
    kind = type(value)
    name = f"{kind.__module__}.{kind.__name__}" if kind.__module__.startswith("sklearn.") else kind.__name__
    if _class(name) is not kind:
        raise NotPlainError(f"{getattr(value, '__name__', name)} is not plain data")
    if dataclasses.is_dataclass(value):
        settings = {own.name: getattr(value, own.name) for own in dataclasses.fields(value) if own.init}
    else:
        settings = value.get_params(deep=False)
    return {"class": name, "settings": {key: plain(own) for key, own in settings.items()}}


def built(data: Any) -> Any:
    if not isinstance(data, dict):
        return list(map(built, data)) if isinstance(data, list) else data
    if "number" in data:
        return float(data["number"])
    if "tuple" in data:
        return tuple(built(data["tuple"]))
    if "pairs" in data:
        return dict(built(data["pairs"]))
    if "array" in data:
        return np.frombuffer(base64.b64decode(data["base64"]), ARRAYS[data["array"]]).reshape(data["shape"]).copy()
    if (kind := _class(data["class"])) is None:
        raise NotPlainError(f"it names {data['class']!r}, which is not known")
    return kind(**{key: built(own) for key, own in data["settings"].items()})


def _class(name: str) -> type | None:
    module, _, own = name.rpartition(".")
    if not module:
        found = PARTS.get(name) or getattr(import_module("hedgerow"), name, None)
        is_value = dataclasses.is_dataclass(found)
    elif module.startswith("sklearn.") and not {"tests", "conftest", "_build_utils"} & set(module.split(".")):
        try:
            found, is_value = getattr(import_module(module), own, None), False
        except ImportError:
            return None
    else:
        return None
    return found if isinstance(found, type) and (is_value or hasattr(found, "get_params")) else None
