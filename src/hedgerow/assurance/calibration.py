"""The smallest size that reaches the reliability, with a certificate from samples that played no part."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from hedgerow.assurance.binomial import samples_needed, tuning_target
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tuning import Trial, Tuner
from hedgerow.assurance.validation import SAMPLES, Validation, doubted, group_confidence, measure, summarise
from hedgerow.errors import InputError, require_probability
from hedgerow.methods.method import Method
from hedgerow.methods.reformulation import Reformulation, explained, require_applicable, warned
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream
from hedgerow.solvers.settings import Solver, SolverLike, as_solver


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
    progress: bool | None = False,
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
        progress: Whether to count the solves on the terminal. None does so only if there is one.
        seed: Fixes the draws and the split of a table.
    """
    if confidence is not None:
        require_probability("confidence", confidence)
    require_probability("holdout", holdout)
    require_probability("tolerance", tolerance)
    if bracket is not None and not 0 <= bracket[0] < bracket[1] < math.inf:
        raise InputError(f"The bracket must be two sizes, 0 or more, the smaller first; got {bracket}.")
    require_applicable(problem, method)
    deadline = time.perf_counter() + Solver(time_limit=time_limit).seconds
    known, held_out = _split(problem, holdout, seed) if confidence else (problem, None)
    method_seed = int(stream(seed, "method").integers(2**63))
    if engine := method.engine(problem):
        solution = engine(known, method, as_solver(solver), method_seed)
        check = _certificate(solution, problem, held_out, samples, confidence, holdout, seed)
        return Calibration._extending(solution, certificate=check, trials=(), held_out=held_out)
    fitted, tuned_on = _divide(known, method.fitted_rows, seed)
    reformulation = Reformulation(fitted, method, solver, method_seed)
    tuning = Outcomes(tuned_on, samples, stream(seed, "tune"), keep=True)
    targets = _targets(problem, confidence, tuning.count, (held_out or problem.uncertainty).rows or samples)
    if not reformulation.is_sized:
        targets *= 0  # There is nothing to choose, so the certificate alone judges the one decision.

    with tqdm(desc="Calibrating", unit=" solves", delay=1, leave=False, disable=hidden(progress)) as bar:
        tuner = Tuner(reformulation, tuning, targets, bracket, tolerance, deadline, bar.update)
        tuner.tune(method)
    best = tuner.best(tuner.trials)
    extras: dict[str, Any] = {"trials": tuple(tuner.trials), "held_out": held_out}
    if best is None:
        return Calibration._extending(_failure(reformulation, tuner, targets), certificate=None, **extras)
    certificate: Validation | None
    if confidence is None:
        certificate = summarise(problem, tuner.tallies[best], None, independent=False)
    else:
        certificate = _certificate(best.solution, problem, held_out, samples, confidence, holdout, seed)
    return warned(Calibration._extending(best.solution, certificate=certificate, **extras))


def hidden(progress: bool | None) -> bool | None:
    """tqdm's `disable`, for which None means "unless on a terminal"."""
    return None if progress is None else not progress


def _certificate(
    solution: Solution,
    problem: Problem,
    held_out: Uncertainty | None,
    samples: int,
    confidence: float | None,
    holdout: float,
    seed: Seed,
) -> Validation | None:
    if not solution.status.has_decision:
        return None
    independent = held_out is not None or problem.uncertainty.rows is None
    check = measure(
        solution, held_out or problem.uncertainty, samples, stream(seed, "certify"), confidence, independent
    )
    near = all(group.estimate >= group.target for group in check.groups.values())
    if held_out is None or confidence is None or check.certified:
        return doubted(check, problem.uncertainty)
    if near or (problem.uncertainty.rows or 0) < _rows_needed(problem, confidence, holdout):
        check = replace(check, message=check.message + _advice(problem, confidence, holdout))
    return doubted(check, problem.uncertainty)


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
    each = group_confidence(len(reliabilities), confidence)
    return np.array([tuning_target(reliability, each, tuning, certifying) for reliability in reliabilities], dtype=int)


def _rows_needed(problem: Problem, confidence: float, holdout: float) -> int:
    strictest = max((chance.reliability for chance in problem.chance_constraints), default=problem.reliability)
    each = group_confidence(len(problem.chance_constraints), confidence)
    return math.ceil(samples_needed(strictest, each) / holdout)


def _advice(problem: Problem, confidence: float, holdout: float) -> str:
    least = _rows_needed(problem, confidence, holdout)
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
    reached, size = counts.groups[k] / counts.samples, nearest.solution.size
    remedies = [f"relax {worst!r}", "try another method"]
    if reached >= chance.reliability:
        remedies.insert(0, "bring more rows, which narrow the margin that a certificate needs")
    elif reached >= 0.5:
        # A certificate needs a margin of about three standard errors.
        within_reach = reached - 3 * math.sqrt(2 * reached * (1 - reached) / counts.samples)
        remedies.insert(0, f"ask for a reliability of about {max(0.01, math.floor(100 * within_reach) / 100):g}")
    message = (
        f"No size reached the reliability {chance.reliability:g}, for which {targets[k] / counts.samples:.2%} of the "
        f"tuning samples must pass. The nearest was {reached:.2%}, at size "
        f"{size if isinstance(size, Mapping | None) else format(size, '.4g')}, where {worst!r} fails most. "
        + ("Larger sizes are infeasible. " if blocked else "")
        + ("Time ran out." if tuner.timed_out else f"You could {'; or '.join(remedies)}.")
    )
    return nearest.solution._withdrawn(message)
