"""What predicts the quantiles and costs of input sequences, and the baseline that predicts by simulating."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from hedgerow.control.system import ControlProblem
from hedgerow.errors import require_count

STEP = 1e-4
WARM_STEPS = 20
"""A search that starts from the last step's plan has little left to do."""


class Controller(ABC):
    """Works on levels, which are the inputs scaled to run from -1 to 1, with the shape (sequences, steps, inputs)."""

    @abstractmethod
    def predict(self, problem: ControlProblem, levels: np.ndarray, start: np.ndarray) -> np.ndarray:
        """As `ControlProblem.summary`, from one state."""

    def guess(self, problem: ControlProblem) -> np.ndarray:
        """Where a search begins: the best of some sequences that hold their inputs constant."""
        held = np.random.default_rng(0).uniform(-1, 1, (200, 1, problem.shape[1])).repeat(problem.horizon, axis=1)
        quantiles, costs = self.predict(problem, held, problem.start)
        return held[np.lexsort((costs.sum(axis=1), quantiles.max(axis=1).clip(0)))[0]]

    def optimise(
        self,
        problem: ControlProblem,
        start: np.ndarray,
        guess: np.ndarray,
        margins: np.ndarray | float,
        steps: int = 100,
    ) -> tuple[np.ndarray, bool]:
        """The cheapest levels whose quantiles are at most -`margins`, by SLSQP, and whether they meet that."""
        seen: dict[bytes, np.ndarray] = {}

        def at(flat: np.ndarray, slopes: bool) -> np.ndarray:
            if (key := flat.tobytes() + bytes([slopes])) not in seen:
                points = flat + np.vstack([0 * flat, STEP * np.eye(len(flat))][: 1 + slopes])
                quantiles, costs = self.predict(problem, points.reshape(-1, *problem.shape), start)
                values = np.column_stack([costs.sum(axis=1), -quantiles - margins])
                seen[key] = (values[1:] - values[0]).T / STEP if slopes else values[0]
            return seen[key]

        scale = np.abs(at(guess.ravel(), True)[0]).max() or 1.0
        found = optimize.minimize(
            lambda flat: at(flat, False)[0] / scale,
            guess.ravel(),
            jac=lambda flat: at(flat, True)[0] / scale,
            bounds=[(-1, 1)] * guess.size,
            constraints={
                "type": "ineq",
                "fun": lambda flat: at(flat, False)[1:],
                "jac": lambda flat: at(flat, True)[1:],
            },
            method="SLSQP",
            options={"maxiter": steps, "ftol": 1e-5},
        )
        return found.x.reshape(problem.shape).clip(-1, 1), bool(at(found.x, False)[1:].min() > -0.02)

    def optimise_many(
        self, problem: ControlProblem, starts: np.ndarray, guesses: np.ndarray, margin: float
    ) -> np.ndarray:
        return np.array(
            [self.optimise(problem, *pair, margin, WARM_STEPS)[0] for pair in zip(starts, guesses, strict=True)]
        )


@dataclass(frozen=True)
class SampledControl(Controller):
    """Simulates the same `samples` outcomes at every step of the search."""

    samples: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        require_count("samples", self.samples)

    def predict(self, problem: ControlProblem, levels: np.ndarray, start: np.ndarray) -> np.ndarray:
        return problem.summary(
            levels, problem.outcomes(self.samples, self.seed, True), np.tile(start, (len(levels), 1))
        )
