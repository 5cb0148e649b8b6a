"""Regression trees as plain arrays. scikit-learn grows them, and is not needed to use them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

CHUNK = 5000


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all the trees in one list. A leaf is its own child, and `values` has a row for each node."""

    roots: np.ndarray
    features: np.ndarray
    thresholds: np.ndarray
    children: np.ndarray
    values: np.ndarray
    depth: int

    @classmethod
    def of(cls, grown: Sequence[Any]) -> "Trees":
        """From fitted scikit-learn trees."""
        trees = [own.tree_ for own in grown]
        counts = np.array([tree.node_count for tree in trees])
        roots = np.cumsum(counts) - counts
        children = np.concatenate([np.c_[tree.children_left, tree.children_right] for tree in trees])
        is_leaf = children[:, 0] < 0
        return cls(
            roots,
            np.concatenate([tree.feature for tree in trees]).clip(0),
            np.concatenate([tree.threshold for tree in trees]) * ~is_leaf,
            np.where(is_leaf[:, None], np.arange(len(children))[:, None], children + roots.repeat(counts)[:, None]),
            np.concatenate([tree.value[..., 0] for tree in trees]) * is_leaf[:, None],
            max(int(tree.max_depth) for tree in trees),
        )

    def leaves(self, inputs: np.ndarray) -> np.ndarray:
        """Shape (rows, trees). scikit-learn compares in single precision."""
        inputs, rows = inputs.clip(-1e30, 1e30).astype(np.float32), np.arange(len(inputs))[:, None]
        nodes = np.tile(self.roots, (len(inputs), 1))
        for _ in range(self.depth):
            nodes = self.children[nodes, (inputs[rows, self.features[nodes]] > self.thresholds[nodes]).astype(int)]
        return nodes

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        parts = (inputs[start : start + CHUNK] for start in range(0, len(inputs), CHUNK))
        return np.concatenate([self.values[self.leaves(part)].mean(axis=1) for part in parts])
