"""ReLU networks as plain arrays, which need no torch to evaluate."""

from dataclasses import dataclass

import numpy as np

CHUNK = 200_000


@dataclass(frozen=True, eq=False)
class Relu:
    """`layers` alternates weights (members, in, out) and biases (members, 1, out), in standardised units.

    `inputs` and `outputs` each hold a shift and a scale, shape (2, width): a value is shift + scale * standardised.
    """

    layers: tuple[np.ndarray, ...]
    inputs: np.ndarray
    outputs: np.ndarray

    @property
    def members(self) -> int:
        return len(self.layers[0])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """From the shape (n, inputs) to (members, n, outputs)."""
        parts = []
        for values in np.array_split(
            (points - self.inputs[0]) / self.inputs[1], 1 + len(points) * self.members // CHUNK
        ):
            for k in range(0, len(self.layers), 2):
                values = (np.maximum(values, 0) if k else values) @ self.layers[k] + self.layers[k + 1]
            parts.append(values)
        return self.outputs[0] + self.outputs[1] * np.concatenate(parts, axis=1)

    def single(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The first member's weights (in, out) and biases (out,), in standardised units."""
        pairs = zip(self.layers[::2], self.layers[1::2], strict=True)
        return [(weights[0].astype(float), biases[0, 0].astype(float)) for weights, biases in pairs]
