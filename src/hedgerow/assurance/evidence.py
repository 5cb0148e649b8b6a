"""Sharing the outcomes out: some fit the method, some steer the search, and the rest alone decide the certificate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.assurance.binomial import samples_needed
from hedgerow.assurance.history import INDEPENDENT, Memory
from hedgerow.assurance.validation import remembered
from hedgerow.errors import InputError
from hedgerow.methods.method import Method
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Samples
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream

FEWEST_FITTED = 5
ROUGH_FIT = 20
"""A spread that comes from fewer independent rows than this may be several times too small."""
PER_PARAM = 8
"""Rows for each uncertain Param, which a covariance needs."""
PILOT_ROWS, PILOT_NUMBERS, MOST_BLURRING = 4000, 4_000_000, 300
TOO_FEW = "The rows are too few for a certificate, so this is a cautious decision whose reliability is not known."


@dataclass(frozen=True, eq=False)
class Evidence:
    """`fitted` knows only its own rows. With distributions, `held_out` is None, and fresh draws serve."""

    fitted: Problem
    pilot: Uncertainty
    held_out: Uncertainty | None = None
    memory: Memory = INDEPENDENT
    is_scant: bool = False
    """Whether the held-out rows are too few to certify any decision."""

    @property
    def is_rough(self) -> bool:
        """Whether the fitted rows are too few for the pilot to show how cautious a size is."""
        return (self.fitted.uncertainty.rows or math.inf) < ROUGH_FIT * self.memory.span


def for_estimate(problem: Problem, method: Method, seed: Seed) -> Evidence:
    """With no certificate to give. A method that fits each sample always looks safe on its own, so others tune it."""
    rows, most = problem.uncertainty.rows, method.fitted_rows
    if rows is None or most is None:
        return Evidence(problem, problem.uncertainty)
    if rows < 2:
        raise InputError("1 row is too few to calibrate. Give a size.")
    order, fitted = stream(seed, "divide").permutation(rows), min(most, rows // 2)
    return Evidence(
        problem._with(problem.uncertainty.subset(order[:fitted])), problem.uncertainty.subset(order[fitted:])
    )


def for_certificate(
    problem: Problem, method: Method, confidence: float, holdout: float | None, pilot: int, seed: Seed
) -> Evidence:
    """Independent rows are split at random. Rows that remember each other are split by time, the later ones held
    out. A row's copies stay on its side."""
    known, rows = problem.uncertainty, problem.uncertainty.rows
    if rows is None:
        return Evidence(problem, known)
    memory = remembered(known)
    needed = _held_out_needed(problem, confidence, memory)
    fitted = _fitted_rows(problem, method, needed, memory) if holdout is None else rows - round(holdout * rows)
    if fitted < 2 or fitted >= rows:
        raise InputError(
            f"{rows} row(s) are too few to calibrate. {advice(problem, confidence, holdout, memory)} Or give a size."
        )
    order = np.arange(rows) if memory.warnings else stream(seed, "split").permutation(rows)
    if memory.origins is not None:
        order = np.argsort(memory.origins, kind="stable")
        cuts = np.flatnonzero(np.diff(memory.origins[order])) + 1
        # With no cut, one reading is nearly all that there is, and the rows held out are worth less than one.
        if len(cuts := cuts[cuts >= 2]):
            fitted = int(cuts[np.clip(np.searchsorted(cuts, fitted, side="right") - 1, min(1, len(cuts) - 1), None)])
    own = problem._with(known.subset(order[: min(fitted, method.most_fitted or method.fitted_rows or rows)]))
    blurred = _blurred(known.subset(order[:fitted]), min(pilot, PILOT_ROWS), stream(seed, "pilot"))
    return Evidence(own, blurred, known.subset(order[fitted:]), memory, rows - fitted < needed)


def advice(problem: Problem, confidence: float, holdout: float | None, memory: Memory) -> str:
    """How many rows a certificate needs, if the table has fewer."""
    needed = _held_out_needed(problem, confidence, memory)
    least = needed + _fewest_fitted(memory) if holdout is None else math.ceil(needed / holdout)
    if (problem.uncertainty.rows or 0) >= least:
        return ""
    share = "" if holdout is None else f"With {holdout:.0%} held out, "
    return f"{share}the table needs at least {least:,} rows, and {5 * least:,} is comfortable.".capitalize()


def _held_out_needed(problem: Problem, confidence: float, memory: Memory) -> int:
    strictest = max((chance.reliability for chance in problem.chance_constraints), default=problem.reliability)
    return math.ceil(samples_needed(strictest, confidence) * memory.span)


def _fewest_fitted(memory: Memory) -> int:
    return math.ceil(FEWEST_FITTED * memory.span)


def _fitted_rows(problem: Problem, method: Method, needed: int, memory: Memory) -> int:
    """A fifth, or what the method needs up to a half, but never so many that the rest cannot certify."""
    rows, fewest = problem.uncertainty.rows or 0, _fewest_fitted(memory)
    if method.fitted_rows:
        wanted = method.most_fitted or method.fitted_rows
    else:
        wanted = max(rows // 5, fewest, PER_PARAM * len(problem.names), rows // 3 * problem.has_uncertain_cost)
    wanted = min(wanted, rows // 2)
    return min(wanted, rows - needed) if rows - needed >= fewest else max(wanted, 2)


def _blurred(fitted: Uncertainty, count: int, rng: np.random.Generator) -> Uncertainty:
    """Many outcomes like the fitted rows (Silverman's smoothed bootstrap). They steer the search, and prove nothing."""
    assert fitted.table is not None
    values = fitted.table.values
    (rows, depth), mean = values.shape, values.mean(axis=0)
    count, width = max(100, min(count, PILOT_NUMBERS // depth)), rows ** (-1 / (depth + 4))
    shape = (values - mean)[rng.permutation(rows)[:MOST_BLURRING]]
    blur = rng.standard_normal((count, len(shape))) @ shape / math.sqrt(len(shape))
    drawn = mean + ((values - mean)[rng.integers(rows, size=count)] + width * blur) / math.sqrt(1 + width**2)
    least, most = values.min(axis=0), values.max(axis=0)
    drawn = drawn.clip(np.where(least >= 0, least / 2, -np.inf), np.where(most <= 0, most / 2, np.inf))
    return Uncertainty(tuple(replace(s, values=drawn) if isinstance(s, Samples) else s for s in fitted.sources))
