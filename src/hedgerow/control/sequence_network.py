"""Stacked LSTMs whose first layer starts from networks of the system's state (Yang 2023, Figs. 3.11 and A6)."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from hedgerow.surrogates.training import MOST_CHECKED, one_thread, torch, train

BATCH = 128
STRIDE = 0.1
PENALTY = 0.3
DRIFT = 0.1
"""The multipliers move this share of the way to their estimate at each step."""


class SequenceNetwork(torch.nn.Module):
    """From levels (sequences, steps, inputs) and standardised states (sequences, states) to one value a step."""

    def __init__(self, inputs: int, states: int, hidden: Sequence[int], seed: int) -> None:
        super().__init__()
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            self.layers = torch.nn.ModuleList(
                torch.nn.LSTM(a, b, batch_first=True) for a, b in pairwise([inputs, *hidden])
            )
            self.memory, self.cell = torch.nn.Linear(states, hidden[0]), torch.nn.Linear(states, hidden[0])
            self.read = torch.nn.Linear(hidden[-1], 1)

    def forward(self, levels: torch.Tensor, states: torch.Tensor) -> torch.Tensor:
        values, _ = self.layers[0](levels, (self.memory(states).tanh()[None], self.cell(states)[None]))
        for layer in self.layers[1:]:
            values, _ = layer(values)
        return self.read(values)[..., 0]

    def evaluate(self, levels: np.ndarray, states: np.ndarray) -> np.ndarray:
        """In double precision, so that differences of it give slopes."""
        with torch.no_grad(), one_thread():
            parameters = {name: value.double() for name, value in self.named_parameters()}
            return torch.func.functional_call(self, parameters, (torch.tensor(levels), torch.tensor(states))).numpy()

    def fit(
        self, data: Sequence[np.ndarray], steps: int, rate: float, rng: np.random.Generator, progress: bool | None
    ) -> None:
        """`data` holds levels, states and targets. Training goes on from the present weights."""
        levels, states, targets = (torch.tensor(array, dtype=torch.float32) for array in data)
        checked, fitted = np.split(rng.permutation(len(levels)), [min(MOST_CHECKED, len(levels) // 10)])

        def loss(rows: np.ndarray) -> torch.Tensor:
            return torch.nn.functional.smooth_l1_loss(self(levels[rows], states[rows]), targets[rows], beta=0.02)

        train(
            list(self.parameters()),
            lambda: loss(rng.choice(fitted, BATCH)),
            lambda: loss(checked),
            steps,
            rate,
            progress,
        )


def descend(
    guesses: np.ndarray, evaluate: Callable[[torch.Tensor], tuple[torch.Tensor, torch.Tensor]], steps: int
) -> np.ndarray:
    """Minimise many problems at once, by Adam on an augmented Lagrangian with the levels kept between -1 and 1.

    `evaluate` gives each problem's cost, scaled so that its slopes are about 1, and its rows, which must be at most 0.
    """
    levels = torch.tensor(guesses, dtype=torch.float32, requires_grad=True)
    optimiser, prices = torch.optim.Adam([levels], STRIDE, betas=(0.7, 0.99)), torch.tensor(0.0)
    with one_thread():
        for step in range(steps):
            optimiser.param_groups[0]["lr"] = STRIDE * 0.02 ** (step / steps)
            cost, rows = evaluate(levels)
            pressure = (prices + PENALTY * rows).relu()
            [levels.grad] = torch.autograd.grad(cost.sum() + (pressure**2).sum() / (2 * PENALTY), [levels])
            optimiser.step()
            with torch.no_grad():
                levels.clamp_(-1, 1)
                prices = prices + DRIFT * (pressure - prices)
    return levels.detach().double().numpy()
