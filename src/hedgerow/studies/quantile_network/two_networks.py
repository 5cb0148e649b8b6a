"""The source's own procedure (Eq. 3.13): a network each for the yield and the raw quantile, and one solve."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

import hedgerow as hr
from hedgerow.surrogates.relu import Relu

NOISE = {"conversion": 0.03, "purity": 0.015}
LEAST = 0.5


def raw_quantiles(outputs: np.ndarray, levels: Sequence[float], draws: int, rng: np.random.Generator) -> np.ndarray:
    """Eqs. 3.7 and 3.12, from the plant's outputs, shape (designs, 3), to the shape (levels, designs)."""
    noise = rng.normal(0, list(NOISE.values()), (draws, len(NOISE)))
    worst = (LEAST - outputs[:, None, 1:] - noise).max(axis=2)
    return np.quantile(worst, levels, axis=1, method="inverted_cdf")


def side_by_side(first: hr.Network, second: hr.Network) -> hr.Network:
    """Two networks of one depth that were fitted to the same designs, as one whose halves share no neuron."""
    a, b = first.relu_, second.relu_
    layers = [
        block_diag(left[0], right[0])[None] if k and not k % 2 else np.concatenate([left, right], axis=2)
        for k, (left, right) in enumerate(zip(a.layers, b.layers, strict=True))
    ]
    both = hr.Network(np.add(first.hidden, second.hidden).tolist())
    both.relu_, both.range_ = Relu(tuple(layers), a.inputs, np.hstack([a.outputs, b.outputs])), first.range_
    both.errors_ = {name: np.r_[own, second.errors_[name]] for name, own in first.errors_.items()}
    return both
