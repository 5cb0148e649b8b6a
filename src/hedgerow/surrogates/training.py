"""The one training loop: Adam on one cycle of the learning rate, keeping each member's best weights."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from tqdm import trange

from hedgerow.errors import HedgerowError

try:
    import torch
except ModuleNotFoundError:
    raise HedgerowError("Training a network needs torch. Install Hedgerow with its `networks` extra.") from None

CHECKS = 40
PATIENCE = 16
"""Training stops once this many checks in a row have improved no member."""
MOST_CHECKED = 2000


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """These networks are too small to gain from threads, and the order of a sum would depend on their number."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def train(
    parameters: Sequence[torch.Tensor],
    batch_loss: Callable[[], torch.Tensor],
    held_out_losses: Callable[[], torch.Tensor],
    steps: int,
    rate: float,
    progress: bool | None,
) -> int:
    """`held_out_losses` gives one loss for each member, along the parameters' first axis, or one for all.

    Returns the number of steps taken.
    """
    optimiser = torch.optim.Adam(parameters, rate, fused=True)
    cycle = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, max(steps, 20), pct_start=0.15, final_div_factor=100)
    best, least, idle, step = [p.detach().clone() for p in parameters], torch.tensor(torch.inf), 0, 0
    with (
        one_thread(),
        trange(steps, desc="training", leave=False, disable=None if progress is None else not progress) as bar,
    ):
        for step in bar:
            optimiser.zero_grad()
            batch_loss().backward()
            optimiser.step()
            cycle.step()
            if (steps - 1 - step) % max(1, steps // CHECKS):
                continue
            with torch.no_grad():
                better = (losses := held_out_losses()) < least
                least, idle = torch.where(better, losses, least), 0 if better.any() else idle + 1
                for kept, parameter in zip(best, parameters, strict=True):
                    kept.copy_(torch.where(better.reshape(-1, *[1] * (kept.ndim - 1)), parameter, kept))
            # While the rate is high the loss is noisy, so a lull there is no sign of overfitting.
            if idle >= PATIENCE and step > 0.7 * steps:
                break
    with torch.no_grad():
        for kept, parameter in zip(best, parameters, strict=True):
            parameter.copy_(kept)
    return step + 1


def forward(layers: Sequence[torch.Tensor], inputs: torch.Tensor) -> torch.Tensor:
    """`layers` alternates weights (members, in, out) and biases (members, 1, out). Inputs are (members, n, in)."""
    for k in range(0, len(layers), 2):
        inputs = torch.baddbmm(layers[k + 1], inputs.relu() if k else inputs, layers[k])
    return inputs


def train_relu(
    fitted: tuple[np.ndarray, np.ndarray],
    checked: tuple[np.ndarray, np.ndarray],
    hidden: Sequence[int],
    members: int,
    steps: int,
    batch: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> tuple[list[np.ndarray], int]:
    """Train all members as one batch, on standardised data. With several, each sees its own bootstrap sample."""
    inputs, outputs = (torch.tensor(array, dtype=torch.float32) for array in fitted)
    seen, truth = (torch.tensor(array[:MOST_CHECKED], dtype=torch.float32).expand(members, -1, -1) for array in checked)
    layers = []
    for width, following in pairwise([inputs.shape[1], *hidden, outputs.shape[1]]):
        layers += [
            rng.normal(0, width**-0.5, (members, width, following)),
            rng.uniform(-0.5, 0.5, (members, 1, following)),
        ]
    tensors = [torch.tensor(layer, dtype=torch.float32, requires_grad=True) for layer in layers]
    count = len(inputs)
    samples = torch.tensor(
        rng.integers(count, size=(members, count), dtype=np.int32) if members > 1 else [range(count)]
    )

    def loss(predicted: torch.Tensor, wanted: torch.Tensor) -> torch.Tensor:
        # Nearly the absolute error, so that a few sharp corners do not draw accuracy from everywhere else.
        return torch.nn.functional.smooth_l1_loss(predicted, wanted, beta=0.02, reduction="none").mean(dim=(1, 2))

    def batch_loss() -> torch.Tensor:
        rows = samples[:, torch.tensor(rng.integers(count, size=batch))]
        return loss(forward(tensors, inputs[rows]), outputs[rows]).sum()

    taken = train(tensors, batch_loss, lambda: loss(forward(tensors, seen), truth), steps, 0.01, progress)
    return [tensor.detach().numpy() for tensor in tensors], taken
