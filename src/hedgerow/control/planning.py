"""Plans over the whole horizon, and receding-horizon control. Both are judged on the system itself."""

import time
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.assurance.binomial import tuning_target
from hedgerow.assurance.calibration import calibrate
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import tally
from hedgerow.assurance.validation import Standard, summarise
from hedgerow.control.controller import Controller
from hedgerow.control.steering import Steering, as_problem
from hedgerow.control.system import ControlProblem
from hedgerow.errors import InputError, require_count, require_probability
from hedgerow.methods.solving import solve
from hedgerow.problem import decision
from hedgerow.problem.solution import Solution, Status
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
        certified: Whether every bound reaches the reliability, and the inputs lie within their own bounds.
    """

    status: Status
    inputs: np.ndarray = field(repr=False)
    size: float
    cost: float
    estimates: np.ndarray = field(repr=False)
    lower: np.ndarray = field(repr=False)
    certified: bool
    seconds: float = 0.0


def check_control(
    problem: ControlProblem, inputs: ArrayLike, *, samples: int = 100_000, confidence: float = 0.95, seed: int = 0
) -> Plan:
    """Validate any inputs, shape (steps, inputs), by Monte Carlo."""
    require_count("samples", samples, 1, 10**7)
    require_probability("confidence", confidence)
    if np.size(inputs) != np.prod(problem.shape):
        raise InputError(f"The inputs need the shape {problem.shape}; got {np.shape(inputs)}.")
    inputs = np.reshape(inputs, problem.shape).astype(float)
    low, high = problem.unscaled(np.array([[-1], [1]]))
    own, levels = as_problem(problem, problem.reliability), (2 * (inputs - low) / (high - low) - 1).ravel()
    counts = tally(decision.FixedPlan(own, levels), Outcomes(own.uncertainty, samples, stream(seed, "certify")))
    check = summarise(own, counts, Standard(confidence, 1 - (1 - confidence) / problem.horizon))
    estimates, lower = np.array([(step.estimate, step.lower) for step in check.groups.values()]).T
    is_allowed, cost = (np.abs(levels) <= 1 + 1e-6).all(), check.objective.mean if check.objective else np.nan
    return Plan(Status.STOPPED, inputs, 0.0, cost, estimates, lower, bool(check.certified and is_allowed))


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
    require_count("samples", samples, 1, 10**7)
    began, method = time.perf_counter(), Steering(problem, controller, controller.guess(problem), size=size or 0.0)
    if size is None:
        method = _corrected(method, seed)
        # Any step can fail the certificate, so each is tuned as if the whole allowance of doubt were smaller still.
        needed = tuning_target(problem.reliability, 1 - (1 - confidence) / problem.horizon**2, samples, samples)
        own = as_problem(problem, (needed - 0.5) / samples)
        found: Solution = calibrate(own, method, confidence=None, samples=samples, tolerance=0.1, seed=seed)
        levels, size = (
            found.point if found.status.has_decision else method.start,
            found.method.size if found.values else 0.0,
        )
    else:
        found = solve(as_problem(problem, problem.reliability), method)
        levels = found.details["reached"]
    seconds, inputs = time.perf_counter() - began, problem.unscaled(levels.reshape(problem.shape))
    checked = check_control(problem, inputs, samples=samples, confidence=confidence, seed=seed)
    return replace(checked, status=found.status, size=size, seconds=seconds)


def _corrected(method: Steering, seed: int) -> Steering:
    """The method with each step's error of prediction at its own plan."""
    system, controller = method.system, method.controller
    even = system.outcomes(CORRECTING_SAMPLES, int(stream(seed, "correct").integers(2**63)), True)
    for number in range(CORRECTIONS + 1):
        method = replace(method, start=(levels := method.search(0.0)[0].reshape(system.shape)))
        if number < CORRECTIONS:
            errors = system.summary(levels[None], even) - controller.predict(system, levels[None], system.start)
            method = replace(method, errors=errors[0, 0])
    return method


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
