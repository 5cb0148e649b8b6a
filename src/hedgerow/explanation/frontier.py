"""Cost against reliability, for sizes on both sides of the solution's own."""

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from hedgerow.assurance.validation import Validation, validate
from hedgerow.decisions.evaluation import affordable, later_of
from hedgerow.errors import HedgerowError, HedgerowWarning
from hedgerow.explanation.again import Again, OutOfTimeError
from hedgerow.explanation.flexibility import times
from hedgerow.methods.scoring import scored
from hedgerow.problem.solution import Solution

FACTORS = (1.0, 0.75, 1.25, 0.5, 1.5, 0.25, 2.0)
DRAWS = 20_000


def checked(solution: Solution, confidence: float | None = 0.95) -> Validation | None:
    """None if the Params have no probabilities, or no constraint is uncertain."""
    if not solution.problem.chance_constraints:
        return None
    with contextlib.suppress(HedgerowError), warnings.catch_warnings(action="ignore", category=HedgerowWarning):
        count = min(DRAWS, affordable(solution.problem, later_of(solution)))
        return validate(solution, samples=count, confidence=confidence)
    return None


def frontier(again: Again) -> pd.DataFrame | None:
    """After a calibration on a table, each reliability is the share of the held-out rows that hold."""
    solution, caution, rows = again.solution, again.method.caution, []
    if not caution or solution.size is None:
        return None
    known = getattr(solution, "held_out", None)
    largest = max(caution.values()) if isinstance(caution, Mapping) else caution
    with contextlib.suppress(OutOfTimeError, HedgerowError):
        prepared = again.prepared(again.problem)
        for factor in (factor for factor in FACTORS if factor * largest <= again.method.largest_size):
            found = again.solve(prepared, again.method.with_caution(size := times(caution, factor)))
            if not found.status.has_decision:
                continue
            found = scored(found, again.problem._with(again.known), again.seed)
            if check := checked(replace(found, problem=found.problem._with(known)), None):
                rows.append((factor, size, found.objective, check.estimate))
    table = pd.DataFrame(sorted(rows), columns=["factor", "size", "objective", "reliability"])
    return table.drop(columns="factor") if len(rows) > 1 else None
