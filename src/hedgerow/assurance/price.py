"""The price of reliability: what each level costs once it is certified, and what more rows would save."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from hedgerow.assurance.binomial import successes_needed
from hedgerow.assurance.calibration import Calibration, calibrate
from hedgerow.errors import HedgerowWarning, InputError, require_probability
from hedgerow.methods.method import Method
from hedgerow.problem.problem import Problem
from hedgerow.solvers.settings import SolverLike
from hedgerow.solvers.workers import Shared, spread

LEVELS = (0.8, 0.9, 0.95, 0.98, 0.99)
MORE = 4
"""The table looks ahead to this many times the rows."""


def price_of_reliability(
    problem: Problem, method: Method, reliabilities: Sequence[float] = LEVELS, solver: SolverLike = None, **options: Any
) -> pd.DataFrame:
    """Calibrate the method at each reliability; `options` go to `calibrate`. Groups keep their own targets.

    The columns are `reliability`, `objective`, `certified`, `estimate`, `size` and `message`. From a table, `more_rows`
    and `unlimited_rows` estimate the objective with four times the rows, and with so many that no margin is needed.
    """
    if not len(reliabilities):
        raise InputError("Give at least one reliability.")
    for level in reliabilities:
        require_probability("Each reliability", level)
    require_probability("confidence", options.setdefault("confidence", 0.95))
    return pd.DataFrame(spread(_row, Shared((problem, method, solver, options)), sorted(reliabilities), ahead=1))


def _row(asked: tuple[Problem, Method, SolverLike, dict[str, Any]], level: float) -> dict[str, Any]:
    problem, method, solver, options = asked
    best = calibrate(own := problem._with(reliability=level), method, solver, **options)
    check = best.certificate
    return {
        "reliability": level,
        "objective": best.objective,
        "certified": bool(check and check.certified),
        "estimate": check and check.estimate,
        "size": best.size,
        "more_rows": _with_rows(own, best, MORE, solver, options),
        "unlimited_rows": _with_rows(own, best, None, solver, options),
        "message": check.message if check else best.message,
    }


def _with_rows(
    problem: Problem, best: Calibration, times: int | None, solver: SolverLike, options: dict[str, Any]
) -> float | None:
    """The objective at the smaller share of this table's rows that a certificate would then ask to hold."""
    if best.held_out is None or best.certificate is None or problem.given:
        return None
    level, check = problem.reliability, best.certificate
    if times is not None:
        count = times * check.samples
        if (needed := successes_needed(level, options["confidence"], count, check.span)) > count:
            return None
        level = needed / (count + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HedgerowWarning)
        plain: dict[str, Any] = {**options, "confidence": None}
        return calibrate(problem._with(reliability=level), best.method, solver, **plain).objective
