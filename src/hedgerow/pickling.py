"""Sending an object to another process, though it holds a user's model and so, often, their lambdas."""

import copy
import io
import pickle
from typing import Any, Self

import cloudpickle


class Portable:
    """Plain pickle cannot take a lambda, so the attributes go through cloudpickle. A shallow copy does not."""

    def __reduce__(self) -> tuple[Any, ...]:
        Pickler(stored := io.BytesIO()).dump(self)
        return pickle.loads, (stored.getvalue(),)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def _portable(self) -> dict[str, Any]:
        return copy.copy(self.__dict__)


class Pickler(cloudpickle.Pickler):
    """Portable objects within each other go in one stream, so that the model which they share is stored once."""

    def reducer_override(self, own: Any) -> Any:
        if isinstance(own, Portable):
            return object.__new__, (type(own),), own._portable()
        return super().reducer_override(own)
