"""Sampling near the optimum and retraining, until a learnt method's decision is certified and stops improving."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hedgerow.assurance.calibration import Calibration, calibrate
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import tally
from hedgerow.decisions.evaluation import decision_of
from hedgerow.errors import InputError, require_count, require_probability
from hedgerow.methods.prepared import require_applicable
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.randomness import stream
from hedgerow.solvers.settings import SolverLike

SHRINK = 0.4
"""Each round samples a box round the last decision, whose sides are this share of the last box's."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Adaptation(Calibration):
    """The best certified round; failing one, the last with a decision.

    Attributes:
        simulated: The mean objective on the simulator. `objective` is the network's estimate of it.
        rounds: Each round's calibration.
    """

    simulated: float | None
    rounds: tuple[Calibration, ...] = field(repr=False)


def adapt(
    problem: Problem,
    method: Any,
    solver: SolverLike = None,
    *,
    rounds: int = 4,
    gain: float = 0.005,
    confidence: float = 0.95,
    samples: int = 10_000,
    seed: int = 0,
) -> Adaptation:
    """Each round adds the method's `runs` designs, retrains, and calibrates the margin on the simulator.

    Args:
        rounds: The most rounds. Their certificates hold together at `confidence`, so the best can be picked.
        gain: Stop at a certified round that improves on an earlier one by less than this share.
        samples: Outcomes for tuning, and as many for each certificate. A simulator that is not random runs once.
    """
    if not getattr(method, "_is_untrained", False):
        raise InputError("adapt trains its own networks: give it NetworkChance or QuantileChance, with none fitted.")
    require_applicable(problem, method)
    require_count("rounds", rounds)
    require_probability("confidence", confidence)
    variables = method.inputs(problem)
    box = bounds = method._limits(problem)
    runs, history = [], list[tuple[Calibration, float | None]]()
    for number in range(rounds):
        own = int(stream(seed, f"round {number}").integers(2**63))
        runs.append(method.observe(problem, method.designs(problem, own, box), own))
        designs, targets = (np.vstack(parts) for parts in zip(*runs, strict=True))
        trained = replace(method, network=method.fit((designs, targets), own))
        options = {"confidence": 1 - (1 - confidence) / rounds, "samples": samples, "tolerance": 0.02}
        result = calibrate(problem, trained, solver, seed=seed, **options)  # type: ignore[arg-type]
        earlier = [problem.sense * value for done, value in history if _is_certified(done) and value is not None]
        history.append((result, value := simulated_objective(result, samples, seed)))
        if (
            value is not None
            and _is_certified(result)
            and earlier
            and problem.sense * value > min(earlier) - gain * abs(value)
        ):
            break
        tried = [trial.solution for trial in result.trials if trial.solution.status.has_decision]
        if tried:
            decision = problem.decision((result if value is not None else tried[-1]).point)
            centre, half = np.array([decision[id(v)] for v in variables]), SHRINK * (box[1] - box[0]) / 2
            box = (centre.clip(bounds[0] + half, bounds[1] - half) + np.outer([-1, 1], half)).clip(*bounds)
    best, value = min(history[::-1], key=lambda pair: _rank(pair[0], pair[1], problem.sense))
    extras = {name: getattr(best, name) for name in ("certificate", "trials", "held_out")}
    return Adaptation._extending(best, **extras, simulated=value, rounds=tuple(result for result, _ in history))


def simulated_objective(solution: Solution, samples: int, seed: int) -> float | None:
    """The objective's mean over outcomes at the decision, leaving out those where it cannot be evaluated."""
    if not solution.status.has_decision:
        return None
    problem = solution.problem
    costs = tally(decision_of(solution), Outcomes(problem.uncertainty, samples, stream(seed, "objective"))).costs
    return costs and problem.sense * costs[0]


def _is_certified(result: Calibration) -> bool:
    return bool(result.certificate and result.certificate.certified)


def _rank(result: Calibration, value: float | None, sense: int) -> tuple[int, float]:
    return (0, sense * (value or 0)) if _is_certified(result) else (1 if result.certificate else 2, 0.0)
