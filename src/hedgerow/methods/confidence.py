"""Methods whose size can be given as a probability instead."""

from dataclasses import dataclass, field, replace
from typing import Self

from hedgerow.errors import InputError, require_probability
from hedgerow.methods.method import Method
from hedgerow.problem.solution import Size


@dataclass(frozen=True, eq=False)
class SizedByConfidence(Method):
    confidence: float | None = field(default=None, kw_only=True)
    _adjustable = ("size", "confidence")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.confidence is not None:
            require_probability("confidence", self.confidence)
            if self.size is not None:
                raise InputError(f"Give {type(self).__name__} a size or a confidence, not both.")

    @property
    def has_size(self) -> bool:
        return self.size is not None or self.confidence is not None

    def resized(self, size: Size) -> Self:
        return replace(self, size=size, confidence=None)
