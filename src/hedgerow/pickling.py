"""Sending an object to another process, though it holds a user's model and so, often, their lambdas."""

import copy
import pickle
from typing import Any, Self

import cloudpickle


class Portable:
    """Plain pickle cannot take a lambda, so the attributes go through cloudpickle. A shallow copy does not."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), cloudpickle.dumps(self._portable()))

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def _portable(self) -> dict[str, Any]:
        return copy.copy(self.__dict__)


def _restored(kind: type, state: bytes) -> Any:
    restored: Any = object.__new__(kind)
    restored.__dict__.update(pickle.loads(state))
    return restored
