"""Plans over the whole horizon, and receding-horizon control. Both are judged on the system itself."""

import time
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.assurance.binomial import lower_bound, tuning_target
from hedgerow.assurance.bisection import Verdict, bisect_size
from hedgerow.control.controller import Controller
from hedgerow.control.system import ControlProblem
from hedgerow.errors import InputError, require_count, require_probability
from hedgerow.problem.solution import Status
from hedgerow.randomness import stream

CORRECTIONS = 4
CORRECTING_SAMPLES = 4000


@dataclass(frozen=True, eq=False)
class Plan:
    """Inputs, and how they fared on outcomes that played no part in choosing them.

    Attributes:
        inputs: Shape (steps, inputs).
        size: The margin on each step's quantile, in standard deviations of the constraints.
        cost: The mean cost on the system.
        estimates: At each step, the share of outcomes in which all constraints held.
        lower: A bound on each of those probabilities. The bounds hold together at the confidence.
        certified: Whether every bound reaches the reliability.
    """

    status: Status
    inputs: np.ndarray = field(repr=False)
    size: float
    cost: float
    estimates: np.ndarray = field(repr=False)
    lower: np.ndarray = field(repr=False)
    certified: bool
    seconds: float = 0.0


def _held(problem: ControlProblem, inputs: np.ndarray, outcomes: np.ndarray) -> tuple[np.ndarray, float]:
    """The outcomes that hold at each step, counted, and the mean cost."""
    steps = [((rows <= 0).all(axis=0).sum(), cost.mean()) for _, rows, cost in problem.run(inputs[None], outcomes)]
    return np.array([count for count, _ in steps]), float(sum(cost for _, cost in steps))


def check_control(
    problem: ControlProblem, inputs: ArrayLike, *, samples: int = 100_000, confidence: float = 0.95, seed: int = 0
) -> Plan:
    """Validate any inputs, shape (steps, inputs), by Monte Carlo."""
    require_count("samples", samples, 1, 10**7)
    require_probability("confidence", confidence)
    if np.size(inputs) != np.prod(problem.shape):
        raise InputError(f"The inputs need the shape {problem.shape}; got {np.shape(inputs)}.")
    inputs = np.reshape(inputs, problem.shape).astype(float)
    held, cost = _held(problem, inputs, problem.outcomes(samples, int(stream(seed, "certify").integers(2**63))))
    lower = np.array([lower_bound(int(count), samples, 1 - (1 - confidence) / problem.horizon) for count in held])
    return Plan(Status.STOPPED, inputs, 0.0, cost, held / samples, lower, bool((lower >= problem.reliability).all()))


def plan_control(
    problem: ControlProblem,
    controller: Controller,
    size: float | None = None,
    *,
    samples: int = 100_000,
    confidence: float = 0.95,
    seed: int = 0,
) -> Plan:
    """Optimise through the controller's predictions. With a `size`, that is all, as in the source.

    With none, the margin is calibrated. Each step's prediction is first corrected by its error at the plan, and the
    shared bisection then finds the least margin with which every step passes on the system.
    """
    require_probability("confidence", confidence)
    began = time.perf_counter()
    levels, feasible = controller.optimise(problem, problem.start, controller.guess(problem), size or 0.0)
    if size is None:
        size, levels, feasible = _calibrated(problem, controller, levels, samples, confidence, seed)
    seconds = time.perf_counter() - began
    checked = check_control(problem, problem.unscaled(levels), samples=samples, confidence=confidence, seed=seed)
    return replace(checked, status=Status.LOCAL if feasible else Status.FAILED, size=size, seconds=seconds)


def _calibrated(
    problem: ControlProblem, controller: Controller, levels: np.ndarray, samples: int, confidence: float, seed: int
) -> tuple[float, np.ndarray, bool]:
    tuning_seed = int(stream(seed, "tune").integers(2**63))
    even, outcomes = problem.outcomes(CORRECTING_SAMPLES, tuning_seed, True), problem.outcomes(samples, tuning_seed)
    for _ in range(CORRECTIONS):
        errors = (problem.summary(levels[None], even) - controller.predict(problem, levels[None], problem.start))[0, 0]
        levels, _ = controller.optimise(problem, problem.start, levels, errors)
    # Any of the steps can fail the certificate, so each is tuned as if the whole allowance of doubt were smaller still.
    needed = tuning_target(problem.reliability, 1 - (1 - confidence) / problem.horizon**2, samples, samples)
    passed: dict[float, np.ndarray] = {}

    def judge(size: float) -> Verdict:
        trial, feasible = controller.optimise(problem, problem.start, levels, errors + size)
        if _held(problem, problem.unscaled(trial), outcomes)[0].min() < needed:
            return Verdict.TOO_SMALL if feasible else Verdict.TOO_LARGE
        passed[size] = trial
        return Verdict.PASSES

    bisect_size(judge, 0.0, 0.05, 20.0, 0.1)
    return (min(passed), passed[min(passed)], True) if passed else (0.0, levels, False)


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """Runs of receding-horizon control.

    Attributes:
        inputs, states, constraints: Each has the shape (runs, steps, components), and holds values after each step.
        costs: Each run's total.
        estimates: At each step, the share of runs in which all constraints held.
    """

    inputs: np.ndarray = field(repr=False)
    states: np.ndarray = field(repr=False)
    constraints: np.ndarray = field(repr=False)
    costs: np.ndarray = field(repr=False)
    estimates: np.ndarray
    seconds: float


def simulate_control(
    problem: ControlProblem,
    controller: Controller,
    size: float = 0.0,
    *,
    runs: int = 100,
    steps: int | None = None,
    seed: int = 0,
) -> ClosedLoop:
    """At each step, plan a whole horizon from the state, apply the first inputs, and draw a fresh outcome."""
    require_count("runs", runs)
    require_count("steps", steps := steps or problem.horizon)
    if not getattr(controller, "receding", True):
        raise InputError("Receding-horizon control starts from many states. Fit the controller with receding=True.")
    began, history = time.perf_counter(), []
    plans = np.tile(controller.optimise(problem, problem.start, controller.guess(problem), size)[0], (runs, 1, 1))
    state = np.tile(problem.start, (runs, 1)).T
    for step in range(steps):
        if step:
            plans = controller.optimise_many(
                problem, state.T, np.concatenate([plans[:, 1:], plans[:, -1:]], axis=1), size
            )
        outcome = problem.outcomes(runs, int(stream(seed, f"step {step}").integers(2**63))).T
        state, rows, cost = problem.advance(state, inputs := problem.unscaled(plans[:, 0]).T, outcome)
        history.append((inputs, state, rows, cost[None]))
    inputs, states, rows, costs = (np.transpose(part, (2, 0, 1)) for part in zip(*history, strict=True))
    estimates = (rows <= 0).all(axis=2).mean(axis=0)
    return ClosedLoop(inputs, states, rows, costs.sum(axis=(1, 2)), estimates, time.perf_counter() - began)
