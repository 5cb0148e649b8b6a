"""A ReLU network as mixed-integer linear constraints (Yang 2023, Eq. 2.4), with a big-M value for each neuron."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.methods.learnt.black_box import limits
from hedgerow.problem.expressions import Expression
from hedgerow.solvers.builder import Builder
from hedgerow.surrogates.neuron_bounds import enclose, halved
from hedgerow.surrogates.relu import Relu

HALVINGS = 10
ROOM = 1e-6


class Embedding:
    """`outputs` equal the network at `inputs`. Every bound is a Param, so `restrict` can tighten them for one solve.

    Attributes:
        domain: The inputs' bounds in standardised units, shape (2, 1, inputs).
    """

    def __init__(self, builder: Builder, relu: Relu, inputs: Sequence[Any]) -> None:
        self.relu, self.layers, self.inputs, self._builder = relu, relu.single(), inputs, builder
        self.domain = ((limits(inputs) - relu.inputs[0]) / relu.inputs[1])[:, None]
        self._name = len(builder.block.auxiliary)
        values = [
            (variable - shift) / scale for variable, shift, scale in zip(inputs, *relu.inputs.tolist(), strict=True)
        ]
        values = [self._variable(value, 0, j) for j, value in enumerate(values)]
        for k, (weights, biases) in enumerate(self.layers, start=1):
            columns = zip(weights.T.tolist(), biases.tolist(), strict=True)
            sums = [pyo.quicksum(w * v for w, v in zip(column, values, strict=True)) + b for column, b in columns]
            hidden = k < len(self.layers)
            values = [(self._rectified if hidden else self._variable)(total, k, j) for j, total in enumerate(sums)]
        self.standardised = values
        self.outputs = [shift + scale * v for v, shift, scale in zip(values, *relu.outputs.tolist(), strict=True)]
        self.cells = self.domain
        for _ in range(HALVINGS):
            self.cells = halved(self.cells, self.layers[0][0])
        self.ranges = self.restrict(self.cells)

    def restrict(self, boxes: np.ndarray) -> np.ndarray:
        """Set the bounds that hold over these boxes, shape (2, boxes, inputs). Returns the outputs' bounds."""
        for k, ends in enumerate([boxes, *enclose(self.layers, boxes).ranges]):
            low, high = ends[0].min(axis=0) - ROOM, ends[1].max(axis=0) + ROOM
            named = {"low": low, "high": high}
            if 0 < k < len(self.layers):
                named = {"low": low.clip(None, 0), "high": high.clip(0), "always": low >= 0, "ever": high > 0}
            for name, values in named.items():
                for j, value in enumerate(values.tolist()):
                    self._setting(name, k, j).set_value(float(value))
        return self.relu.outputs[0] + self.relu.outputs[1] * np.array([low, high])

    def undecided(self, boxes: np.ndarray) -> int:
        """The number of neurons that would still need a binary."""
        hidden = enclose(self.layers, boxes).ranges[:-1]
        return sum(int(((ends[0].min(axis=0) < 0) & (ends[1].max(axis=0) > 0)).sum()) for ends in hidden)

    def _setting(self, name: str, layer: int, j: int) -> Any:
        return self._builder.setting("neuron", self._name, name, layer, j)

    def _variable(self, value: Expression, layer: int, j: int) -> Any:
        variable = self._builder.variable()
        self._builder.require(variable == value)
        self._builder.require((self._setting("low", layer, j), variable, self._setting("high", layer, j)))
        return variable

    def _rectified(self, total: Expression, layer: int, j: int) -> Any:
        builder = self._builder
        active, shortfall, on = builder.variable(0), builder.variable(0), builder.variable(binary=True)
        builder.require(active - shortfall == total)
        builder.require(active <= self._setting("high", layer, j) * on)
        builder.require(shortfall <= self._setting("low", layer, j) * (on - 1))
        builder.require((self._setting("always", layer, j), on, self._setting("ever", layer, j)))
        return active
