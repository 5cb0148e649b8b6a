"""Running and validating a nonlinear design: its states are solved, and its controls adjusted, for each outcome."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.validation import SAMPLES, Validation, require_same_params, summarise_jointly
from hedgerow.methods.nonlinear.domain import uniform_on_sets
from hedgerow.methods.nonlinear.operation import TOLERANCE, Operation, fails
from hedgerow.methods.nonlinear.system import System
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty, read_uncertainty
from hedgerow.randomness import stream
from hedgerow.tables.read import TableLike

CONTROLLED_SAMPLES = 2000
"""In place of the default number, where each outcome may need an optimisation."""


def operate(solution: Solution, outcomes: TableLike) -> pd.DataFrame:
    """Every variable of a nonlinear design at each row of a table of outcomes, with the states solved and the controls
    adjusted as in `validate`. A row at which the states cannot be solved is NaN."""
    problem = solution.problem
    given = read_uncertainty(outcomes, problem.instance.model)
    require_same_params(given, problem)
    values = np.vstack(list(Outcomes(given, 1, stream(0, "unused"), order=problem.names).chunks(1, {})))
    system = System(problem, with_objective=False)
    anchor = system.point(solution.point, problem.uncertainty.mean)
    points, excess = Operation(system, anchor[None], values.std(axis=0)).run(values)
    points[np.isnan(excess).any(axis=1)] = np.nan
    table = pd.DataFrame([system.decision(point) for point in points], columns=problem.variable_names)
    return table.drop(columns=BOUND, errors="ignore")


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
    check = summarise_jointly(problem, system.limits.names, (outcomes.count, held, failures), confidence, independent)
    note = f" The model could not be solved at {unsolved:,} outcomes, which count as failures." if unsolved else ""
    return replace(check, message=(check.message + note).strip(), unsolved=unsolved)
