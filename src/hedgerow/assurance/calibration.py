"""The smallest size that reaches the reliability, with a certificate from samples that played no part."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hedgerow.assurance.binomial import samples_needed, tuning_target
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tuning import Trial, Tuner
from hedgerow.assurance.validation import SAMPLES, Validation, group_confidence, summarise, tally
from hedgerow.errors import InputError, require_probability
from hedgerow.methods.method import Method
from hedgerow.methods.reformulation import Reformulation, explained, require_applicable, warned
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream
from hedgerow.solvers.settings import Solver, SolverLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration(Solution):
    """The calibrated solution. If no size passed, it has no decision, and `message` says how near the search came."""

    certificate: Validation | None
    trials: tuple[Trial, ...] = field(repr=False)
    held_out: Uncertainty | None = field(repr=False)


def calibrate(
    problem: Problem,
    method: Method,
    solver: SolverLike = None,
    *,
    confidence: float | None = 0.95,
    samples: int = SAMPLES,
    holdout: float = 0.5,
    bracket: tuple[float, float] | None = None,
    tolerance: float = 1e-3,
    time_limit: float | None = None,
    seed: Seed = 0,
) -> Calibration:
    """Find the size, and any other setting that the method searches, that gives the best reliable decision.

    Args:
        confidence: The level of the certificate. None tunes to the plain point estimate, on all the data.
        samples: Outcomes drawn for tuning, and as many again for the certificate. A table brings its own.
        holdout: The share of a table's rows, chosen at random, that is kept for the certificate.
        bracket: The least and greatest size to try. By default the search finds its own.
        tolerance: The relative precision of the size.
        time_limit: Seconds after which no further size is tried, and the best so far is kept.
        seed: Fixes the draws and the split of a table.
    """
    if confidence is not None:
        require_probability("confidence", confidence)
    require_probability("holdout", holdout)
    require_probability("tolerance", tolerance)
    if bracket is not None and not 0 <= bracket[0] < bracket[1] < math.inf:
        raise InputError(f"The bracket must be two sizes, 0 or more, the smaller first; got {bracket}.")
    require_applicable(problem, method)
    deadline = time.monotonic() + Solver(time_limit=time_limit).seconds
    known, held_out = _split(problem, holdout, seed) if confidence else (problem, None)
    fitted, tuned_on = _divide(known, method.fitted_rows, seed)
    reformulation = Reformulation(fitted, method, solver, int(stream(seed, "method").integers(2**63)))
    tuning = Outcomes(tuned_on, samples, stream(seed, "tune"), keep=True)
    certifying = Outcomes(held_out or problem.uncertainty, samples, stream(seed, "certify"))
    targets = _targets(problem, confidence, tuning.count, certifying.count)
    if not reformulation.is_sized:
        targets *= 0  # There is nothing to choose, so the certificate alone judges the one decision.

    tuner = Tuner(reformulation, tuning, targets, bracket, tolerance, deadline)
    tuner.tune(method)
    best = tuner.best(tuner.trials)
    extras: dict[str, Any] = {"trials": tuple(tuner.trials), "held_out": held_out}
    if best is None:
        return Calibration._extending(_failure(reformulation, tuner, targets), certificate=None, **extras)
    if confidence is None:
        certificate = summarise(problem, tuner.tallies[best], None, independent=False)
    else:
        certificate = summarise(problem, tally(problem, best.solution.point, certifying), confidence, independent=True)
        if held_out is not None and not certificate.certified:
            certificate = replace(certificate, message=certificate.message + _advice(problem, confidence, holdout))
    return warned(Calibration._extending(best.solution, certificate=certificate, **extras))


def _divide(problem: Problem, most: int | None, seed: Seed) -> tuple[Problem, Uncertainty]:
    """What the method fits, and what tunes its size. A method that fits each sample always looks safe on its own."""
    rows = problem.uncertainty.rows
    if rows is None or most is None:
        return problem, problem.uncertainty
    if rows < 2:
        raise InputError("1 row is too few to calibrate. Give a size.")
    order, fitted = stream(seed, "divide").permutation(rows), min(most, rows // 2)
    return problem.with_rows(order[:fitted]), problem.uncertainty.subset(order[fitted:])


def _split(problem: Problem, holdout: float, seed: Seed) -> tuple[Problem, Uncertainty | None]:
    rows = problem.uncertainty.rows
    if rows is None:
        return problem, None
    kept = round(holdout * rows)
    if kept < 1 or rows - kept < 2:
        raise InputError(f"{rows} row(s) are too few to calibrate.{_advice(problem, 0.95, holdout)} Or give a size.")
    order = stream(seed, "split").permutation(rows)
    return problem.with_rows(order[kept:]), problem.uncertainty.subset(order[:kept])


def _targets(problem: Problem, confidence: float | None, tuning: int, certifying: int) -> np.ndarray:
    reliabilities = [chance.reliability for chance in problem.chance_constraints]
    if confidence is None:
        return np.array([math.ceil(reliability * tuning - 1e-9) for reliability in reliabilities], dtype=int)
    each = group_confidence(problem, confidence)
    return np.array([tuning_target(reliability, each, tuning, certifying) for reliability in reliabilities], dtype=int)


def _advice(problem: Problem, confidence: float, holdout: float) -> str:
    strictest = max((chance.reliability for chance in problem.chance_constraints), default=problem.reliability)
    least = math.ceil(samples_needed(strictest, group_confidence(problem, confidence)) / holdout)
    if (problem.uncertainty.rows or 0) < least:
        return f" With {holdout:.0%} held out, the table needs at least {least} rows, and {5 * least} is comfortable."
    return " More rows would help. Trying other seeds until one passes would void the certificate."


def _failure(reformulation: Reformulation, tuner: Tuner, targets: np.ndarray) -> Solution:
    """A solution with no decision, whose message says how near the search came."""
    if not tuner.tallies:
        return explained(tuner.trials[-1].solution, reformulation.solver)
    nearest, counts = max(tuner.tallies.items(), key=lambda item: (item[1].groups - targets).min())
    k = int(np.argmin(counts.groups - targets))
    chance = reformulation.problem.chance_constraints[k]
    worst = reformulation.problem.rows[max(chance.rows, key=lambda row: counts.failures[row])].name
    blocked = any(trial.solution.status is Status.INFEASIBLE for trial in tuner.trials)
    message = (
        f"No size reached the reliability {chance.reliability:g}, for which {targets[k] / counts.samples:.2%} of the "
        f"tuning samples must pass. The nearest was {counts.groups[k] / counts.samples:.2%}, at size "
        f"{nearest.solution.size}, where {worst!r} fails most. "
        + ("Larger sizes are infeasible. " if blocked else "")
        + ("Time ran out." if tuner.timed_out else "Lower the reliability, relax the model, or try another method.")
    )
    return nearest.solution._withdrawn(message)
