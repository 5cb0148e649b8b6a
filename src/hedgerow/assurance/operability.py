"""Validating a nonlinear design: its states are solved, and its controls adjusted, for each outcome."""

import numpy as np

from hedgerow.assurance.binomial import lower_bound
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.validation import SAMPLES, Reliability, Validation, shortfall
from hedgerow.methods.nonlinear.domain import uniform_on_sets
from hedgerow.methods.nonlinear.operation import TOLERANCE, Operation, fails
from hedgerow.methods.nonlinear.system import System
from hedgerow.problem.problem import JOINT
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty

CONTROLLED_SAMPLES = 2000
"""In place of the default number, where each outcome may need an optimisation."""


def operability(
    solution: Solution,
    uncertainty: Uncertainty,
    samples: int,
    rng: np.random.Generator,
    confidence: float | None,
    independent: bool,
) -> Validation:
    problem = solution.problem
    system = System(problem, with_objective=False)
    samples = CONTROLLED_SAMPLES if problem.controls and samples == SAMPLES else samples
    outcomes = Outcomes(uniform_on_sets(uncertainty), samples, rng, order=problem.names)
    anchor, operation = system.point(solution.point, problem.uncertainty.mean), None
    held, unsolved, failures = 0, 0, np.zeros(len(system.limits.names))
    for chunk in outcomes.chunks(len(system.symbols) * (1 + system.states.stop), {}):
        operation = operation or Operation(system, anchor[None], chunk.std(axis=0))
        _, excess = operation.run(chunk)
        held += int(np.count_nonzero(~fails(excess)))
        unsolved += int(np.isnan(excess).any(axis=1).sum())
        failures += (excess > TOLERANCE).sum(axis=0)
    count = outcomes.count
    lower = lower_bound(held, count, confidence) if confidence else None
    groups = {JOINT: Reliability(problem.reliability, held / count, lower)}
    missed = shortfall(groups, count, confidence, independent)
    message = (
        f"{missed} The model could not be solved at {unsolved:,} outcomes, which count as failures."
        if unsolved
        else missed
    )
    rates = {system.limits.names[k]: float(failures[k] / count) for k in np.argsort(-failures, kind="stable")}
    return Validation(
        held / count, lower, count, confidence, not missed, independent, rates, groups, message.strip(), None, unsolved
    )
