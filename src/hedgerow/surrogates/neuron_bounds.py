"""The range of every neuron of a ReLU network over boxes of inputs.

Within a box each neuron is held between two linear functions of the inputs (Wang et al. 2018). That is nearly exact on
a small box, so the whole domain is cut into many.
"""

from dataclasses import dataclass

import numpy as np

Layers = list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Enclosure:
    """For each box, `below` and `above` are linear bounds on the outputs, shape (boxes, 1 + inputs, outputs).

    They are in coordinates that run from -1 to 1 across the box, with the constant first. `ranges` holds each layer's
    least and greatest values before its activation, shape (2, boxes, width).
    """

    below: np.ndarray
    above: np.ndarray
    ranges: list[np.ndarray]


def least(lines: np.ndarray) -> np.ndarray:
    return lines[:, 0] - np.abs(lines[:, 1:]).sum(axis=1)


def input_lines(boxes: np.ndarray) -> np.ndarray:
    """The inputs themselves as linear functions. `boxes` has the shape (2, boxes, inputs)."""
    half = (boxes[1] - boxes[0]) / 2
    return np.concatenate([boxes.mean(axis=0)[:, None], half[:, None] * np.eye(boxes.shape[2])], axis=1)


def enclose(layers: Layers, boxes: np.ndarray) -> Enclosure:
    below = above = input_lines(boxes)
    ranges: list[np.ndarray] = []
    for weights, biases in layers:
        if ranges:
            low, high = ranges[-1]
            chord = (high / np.maximum(high - low, 1e-300)).clip(0, 1) * (low < 0) + (low >= 0)
            above = chord[:, None] * above
            above[:, 0] -= chord * np.minimum(low, 0)
            below = (high > -low)[:, None] * below
        middle, half = (above + below) / 2 @ weights, (above - below) / 2 @ np.abs(weights)
        middle[:, 0] += biases
        below, above = middle - half, middle + half
        ranges.append(np.array([least(below), -least(-above)]))
    return Enclosure(below, above, ranges)


def halved(boxes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each box cut in two, across the side that moves the first layer most. `weights` are that layer's."""
    sides = np.argmax((boxes[1] - boxes[0]) * np.abs(weights).sum(axis=1), axis=1)
    cut, middle = np.arange(boxes.shape[2]) == sides[:, None], boxes.mean(axis=0)
    return np.concatenate([[boxes[0], np.where(cut, middle, boxes[1])], [np.where(cut, middle, boxes[0]), boxes[1]]], 1)
