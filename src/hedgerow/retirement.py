"""Marking a released member that the library no longer uses. Its code lives in `hedgerow.compatibility`."""

import warnings
from importlib import import_module
from typing import Any


class Retired:
    """A class attribute that warns, and then gives the function of the same name in the compatibility module."""

    def __init__(self, advice: str) -> None:
        self._advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self._owner, self._name = owner.__name__, name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is not None:
            self.warn()
        return getattr(import_module("hedgerow.compatibility"), self._name).__get__(instance, owner)

    def warn(self) -> None:
        warnings.warn(f"{self._owner}.{self._name} is deprecated. {self._advice}", DeprecationWarning, stacklevel=3)
