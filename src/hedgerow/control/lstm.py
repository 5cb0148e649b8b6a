"""A controller that has learnt the quantiles and costs of input sequences (Yang 2023, Sections 3.2.4 and 3.2.6)."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hedgerow.control.controller import STEP, Controller
from hedgerow.control.system import ControlProblem
from hedgerow.errors import InputError, require_count
from hedgerow.randomness import stream
from hedgerow.surrogates.stored import restore, store

if TYPE_CHECKING:
    pass

SQUASH = 3.0
"""Quantiles are learnt as asinh(quantile / SQUASH), which keeps their sign and spends the accuracy near 0."""
PLANS = 128
SETTINGS = ("hidden", "sequences", "samples", "rounds", "steps", "receding", "random_state")
ARRAYS = ("states_", "costs_", "plan_")


class LstmControl(Controller):
    """One LSTM for the quantile of the largest constraint and, unless the cost is direct, one for the mean cost.

    Random sequences seldom come near the constraints. So each round after the first optimises through the networks,
    simulates sequences round the optima that it finds, and trains on.

    Args:
        hidden: The width of each stacked layer.
        sequences: Simulated in each round, each on `samples` outcomes.
        steps: Gradient steps in each round.
        receding: Learn from every state that the system may reach, as `simulate_control` needs.

    Attributes:
        errors_: The mean absolute error at each step, on further sequences like the last round's: of the "quantile", in
            standard deviations of the constraints, and of the "cost".
    """

    def __init__(
        self,
        hidden: Sequence[int] = (50, 30),
        sequences: int = 4000,
        samples: int = 500,
        rounds: int = 4,
        steps: int = 1500,
        receding: bool = False,
        random_state: int = 0,
        progress: bool | None = None,
    ) -> None:
        self.hidden, self.sequences, self.samples, self.rounds, self.steps = hidden, sequences, samples, rounds, steps
        self.receding, self.random_state, self.progress = receding, random_state, progress

    def fit(self, problem: ControlProblem) -> Self:
        for name, least in {"sequences": 100, "samples": 1, "rounds": 1, "steps": 1}.items():
            require_count(name, getattr(self, name), least)
        rng, outcomes = stream(self.random_state, "sequences"), problem.outcomes(self.samples, self.random_state, True)
        plans, starts = _random_levels(problem, PLANS, rng), np.tile(problem.start, (PLANS, 1))
        self._build(problem.shape[1], len(problem.start), 1 if problem.cost_is_direct else 2)
        data: list[tuple[np.ndarray, ...]] = []
        for number in range(self.rounds):
            if number:
                plans = self.optimise_many(problem, starts, plans, 0, thorough=True)
            levels, origins = self._near(problem, plans, starts, rng, spread=0.3 / number if number else None)
            data.append((levels, origins, *problem.summary(levels, outcomes, origins)))
            levels, origins, quantiles, costs = map(np.concatenate, zip(*data, strict=True))
            if not number:
                self.states_, self.costs_ = _units(origins), _units(costs.reshape(-1, 1))[:, 0]
            targets = [np.arcsinh(quantiles.clip(-1e3, 1e3) / SQUASH), (costs - self.costs_[0]) / self.costs_[1]]
            for network, target in zip(self.networks_, targets, strict=False):
                network.fit(
                    (levels, self._standard(origins), target), self.steps, 0.01 * 0.7**number, rng, self.progress
                )
            if self.receding and 0 < number < self.rounds - 1:
                # Half the plans keep the first state, so that the states stay close to those that control will meet.
                half = PLANS // 2
                plans[half:], starts[half:] = _moved_on(problem, plans[:half], starts[:half], rng, evenly=True)
        self.plan_ = self.optimise_many(problem, problem.start[None], plans[:1], 0, thorough=True)[0]
        levels, origins = self._near(
            problem, plans, starts, rng, 0.3 / (self.rounds - 1) if self.rounds > 1 else None, 500
        )
        misses = np.abs(self._predict(problem, levels, origins) - problem.summary(levels, outcomes, origins)).mean(
            axis=1
        )
        self.errors_ = dict(zip(("quantile", "cost"), misses, strict=True))
        return self

    def _near(
        self,
        problem: ControlProblem,
        plans: np.ndarray,
        starts: np.ndarray,
        rng: np.random.Generator,
        spread: float | None,
        count: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sequences and their first states: random ones, or the plans disturbed by up to `spread`."""
        picked = rng.integers(len(plans), size=(count := count or self.sequences))
        plans, starts = (
            _moved_on(problem, plans[picked], starts[picked], rng) if self.receding else (plans[picked], starts[picked])
        )
        if spread is None:
            return _random_levels(problem, count, rng), starts
        sizes = spread * 0.1 ** rng.random((count, 1, 1))
        return (plans + sizes * (_random_levels(problem, count, rng) + rng.normal(0, 0.5, plans.shape))).clip(
            -1, 1
        ), starts

    def _build(self, inputs: int, states: int, count: int) -> None:
        from hedgerow.control.sequence_network import SequenceNetwork

        self.networks_: list[SequenceNetwork] = [
            SequenceNetwork(inputs, states, self.hidden, self.random_state + k) for k in range(count)
        ]

    def _standard(self, states: np.ndarray) -> np.ndarray:
        return (states - self.states_[0]) / self.states_[1]

    def _predict(self, problem: ControlProblem, levels: np.ndarray, starts: np.ndarray) -> np.ndarray:
        quantiles, *costs = (network.evaluate(levels, self._standard(starts)) for network in self.networks_)
        cost = self.costs_[0] + self.costs_[1] * costs[0] if costs else problem.direct_cost(levels)
        return np.array([SQUASH * np.sinh(quantiles), cost])

    def predict(self, problem: ControlProblem, levels: np.ndarray, start: np.ndarray) -> np.ndarray:
        return self._predict(problem, levels, np.tile(start, (len(levels), 1)))

    def guess(self, problem: ControlProblem) -> np.ndarray:
        if not hasattr(self, "plan_") or self.plan_.shape != problem.shape:
            raise InputError("The controller is not fitted to this problem: call fit(problem) first.")
        if not self.receding and not np.allclose(problem.start, self.states_[0]):
            raise InputError("The controller was fitted to another initial state. Fit it again, or with receding=True.")
        return self.plan_

    def optimise_many(
        self, problem: ControlProblem, starts: np.ndarray, guesses: np.ndarray, margin: float, thorough: bool = False
    ) -> np.ndarray:
        from hedgerow.control.sequence_network import descend, torch

        states = torch.tensor(self._standard(starts), dtype=torch.float32)
        nudges = STEP * np.eye(problem.shape[1])[:, None, None]

        def slopes(levels: np.ndarray) -> np.ndarray:
            base = problem.direct_cost(levels)
            return np.stack([problem.direct_cost(levels + nudge) - base for nudge in nudges], axis=2) / STEP

        def evaluate(levels: Any) -> tuple[Any, Any]:
            quantiles, *costs = (network(levels, states) for network in self.networks_)
            cost = costs[0] if costs else levels * torch.tensor(slopes(levels.detach().double().numpy()) / scale)
            return cost, SQUASH * quantiles - SQUASH * float(np.arcsinh(-margin / SQUASH))

        scale = 1.0 if self.networks_[1:] else np.abs(slopes(guesses)).max() or 1.0
        return descend(guesses, evaluate, 300 if thorough else 100)

    def save(self, path: str | os.PathLike[str]) -> None:
        arrays = {name: getattr(self, name) for name in ARRAYS} | {f"errors/{n}": v for n, v in self.errors_.items()}
        for k, network in enumerate(self.networks_):
            arrays |= {f"network/{k}/{name}": value.numpy() for name, value in network.state_dict().items()}
        settings = {name: getattr(self, name) for name in SETTINGS}
        store(path, arrays, {"model": "LstmControl", "settings": settings, "networks": len(self.networks_)})

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "LstmControl":
        from hedgerow.control.sequence_network import torch

        def build(arrays: dict[str, np.ndarray], record: dict[str, Any]) -> LstmControl:
            model = LstmControl(**record["settings"])
            model.states_, model.costs_, model.plan_ = (arrays[name] for name in ARRAYS)
            model.errors_ = {name: arrays[f"errors/{name}"] for name in ("quantile", "cost")}
            model._build(model.plan_.shape[1], model.states_.shape[1], record["networks"])
            for k, network in enumerate(model.networks_):
                network.load_state_dict({n: torch.tensor(arrays[f"network/{k}/{n}"]) for n in network.state_dict()})
            return model

        return restore(path, build)


def _units(values: np.ndarray) -> np.ndarray:
    return np.array([values.mean(axis=0), np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)])


def _random_levels(problem: ControlProblem, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each sequence holds its inputs for a random while, from one step to the whole horizon."""
    fresh = rng.uniform(-1.1, 1.1, (count, *problem.shape)).clip(-1, 1)
    changes = rng.random(fresh.shape) < rng.random((count, 1, 1)) ** 2
    return np.take_along_axis(
        fresh, np.maximum.accumulate(changes * np.arange(problem.horizon)[:, None], axis=1), axis=1
    )


def _moved_on(
    problem: ControlProblem, plans: np.ndarray, starts: np.ndarray, rng: np.random.Generator, evenly: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Each plan and state after a few steps of that plan, which for many is none."""
    count, horizon = len(plans), problem.horizon
    taken = (rng.random(count) ** (1 if evenly else 3) * horizon * 0.6).astype(int)
    state, reached = starts.T, starts.copy()
    for step in range(taken.max()):
        outcome = problem.outcomes(count, int(rng.integers(2**31))).T
        state = problem.advance(state, problem.unscaled(plans[:, step]).T, outcome)[0]
        reached[taken == step + 1] = state.T[taken == step + 1]
    steps = np.minimum(np.arange(horizon) + taken[:, None], horizon - 1)
    plans = np.take_along_axis(plans, steps[:, :, None], axis=1)
    return plans, reached
