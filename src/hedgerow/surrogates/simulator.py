"""A user's simulator, run so that a design on which it fails costs only that run."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.errors import HedgerowWarning, InputError


@dataclass(frozen=True, eq=False)
class Simulator:
    """`function` takes a design, as an array, and returns its outputs.

    Attributes:
        vectorised: It takes designs of shape (n, inputs) at once, and returns the shape (n, outputs).
        random: Its outputs vary from run to run, and it takes a `numpy.random.Generator` as a second argument.
    """

    function: Callable[..., Any]
    vectorised: bool = field(default=False, kw_only=True)
    random: bool = field(default=False, kw_only=True)

    def run(self, designs: ArrayLike, seed: int | np.random.Generator = 0) -> tuple[np.ndarray, np.ndarray]:
        """The designs that gave finite outputs, and those outputs. A warning counts the others."""
        designs = np.array(designs, dtype=float, ndmin=2)
        outputs, fault = self.attempt(designs, np.random.default_rng(seed))
        kept = np.isfinite(outputs).all(axis=1)
        if not kept.all():
            first = f"The first, at {designs[np.argmin(kept)].tolist()}, {fault or 'gave NaN or inf'}."
            if not kept.any():
                raise InputError(f"The simulator failed on all {len(designs):,} designs. {first}")
            lost = (
                f"The simulator failed on {np.count_nonzero(~kept):,} of {len(designs):,} designs, which are left out."
            )
            warnings.warn(f"{lost} {first}", HedgerowWarning, stacklevel=2)
        return designs[kept], outputs[kept]

    def attempt(self, designs: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, str]:
        """Outputs with NaN for each run that failed, and the error of the first such run if it raised one."""
        parts: list[tuple[slice, np.ndarray | str]] = []
        waiting = [slice(0, len(designs))] if self.vectorised else [slice(k, k + 1) for k in range(len(designs))[::-1]]
        while waiting:
            rows = waiting.pop()
            try:
                parts.append((rows, self._call(designs[rows], rng)))
            except Exception as error:  # A user's code can raise anything.
                if (middle := (rows.start + rows.stop) // 2) > rows.start:
                    waiting += [slice(middle, rows.stop), slice(rows.start, middle)]
                else:
                    parts.append((rows, f"raised {type(error).__name__}: {error}"))
        width = max((part.shape[1] for _, part in parts if isinstance(part, np.ndarray)), default=1)
        outputs, faults = np.full((len(designs), width), np.nan), {}
        for rows, part in parts:
            if isinstance(part, str):
                faults[rows.start] = part
            elif part.shape[1] == width:
                outputs[rows] = part
        return outputs, faults.get(int(np.argmin(np.isfinite(outputs).all(axis=1))), "")

    def _call(self, designs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        arguments = [designs.copy() if self.vectorised else designs[0].copy(), *([rng] if self.random else [])]
        with np.errstate(all="ignore"):
            return np.asarray(self.function(*arguments), dtype=float).reshape(len(designs), -1)
