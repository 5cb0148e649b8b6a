"""Monte Carlo: how often a decision holds, a bound on that, and which rows fail."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.assurance.binomial import lower_bound, samples_needed
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.errors import HedgerowWarning, InputError, listing, require_probability
from hedgerow.methods.nonlinear.linearized import Linearized
from hedgerow.problem.evaluation import RowValues
from hedgerow.problem.problem import JOINT, Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.sources import Samples
from hedgerow.problem.uncertainty import Uncertain, Uncertainty, read_uncertainty
from hedgerow.randomness import Seed, stream

SAMPLES = 100_000


@dataclass(frozen=True)
class Reliability:
    """One chance constraint's record on the samples."""

    target: float
    estimate: float
    lower: float | None


@dataclass(frozen=True)
class Realised:
    """An objective over simulated outcomes: its mean, that mean's standard error, and its worst value."""

    mean: float
    error: float
    worst: float


@dataclass(frozen=True)
class Validation:
    """How a decision fared on `samples` outcomes.

    Attributes:
        estimate: The share of outcomes in which every uncertain constraint held.
        lower: An exact one-sided bound on that probability at `confidence`; None if no confidence was asked.
        certified: Whether every chance constraint's bound reaches its target, on independent outcomes.
        independent: Whether the outcomes played no part in the decision. If they did, `lower` proves nothing.
        failure_rates: The share of outcomes in which each row failed, the worst first.
        groups: Each chance constraint's own figures. Their bounds hold together at `confidence`.
        message: Why there is no certificate, and what would give one.
        objective: For a policy, what its objective came to over the outcomes.
        unsolved: For a design with states, the outcomes at which they could not be solved. Each counts as a failure.
        warnings: Reasons to doubt that a table's rows are independent, which `lower` and `certified` assume.
    """

    estimate: float
    lower: float | None
    samples: int
    confidence: float | None
    certified: bool
    independent: bool
    failure_rates: Mapping[str, float]
    groups: Mapping[str, Reliability]
    message: str
    objective: Realised | None = None
    unsolved: int = 0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Tally:
    """Counts of outcomes: all, those where everything held, those where each group held, and each row's failures."""

    samples: int
    held: int
    groups: np.ndarray
    failures: np.ndarray


def tally(problem: Problem, point: np.ndarray, outcomes: Outcomes) -> Tally:
    rows, chances = RowValues(problem, point), problem.chance_constraints
    members = [slice(None) if len(chance.rows) == len(problem.rows) else list(chance.rows) for chance in chances]
    held, groups, failures = 0, np.zeros(len(chances), dtype=int), np.zeros(len(problem.rows), dtype=int)
    for chunk in outcomes.chunks(len(problem.rows), problem.decision(point)):
        holds = rows.holds(chunk)
        everything = np.ones(len(chunk), dtype=bool)
        for k, member in enumerate(members):
            together = holds[member].all(axis=0)
            groups[k] += np.count_nonzero(together)
            everything &= together
        held += int(np.count_nonzero(everything))
        failures += [len(chunk) - np.count_nonzero(row) for row in holds] or 0
    return Tally(outcomes.count, held, groups, failures)


def summarise(problem: Problem, counts: Tally, confidence: float | None, independent: bool) -> Validation:
    targets = {chance.name: chance.reliability for chance in problem.chance_constraints}
    return _summary(targets, [row.name for row in problem.rows], counts, confidence, independent)


def summarise_jointly(
    problem: Problem, rows: list[str], counts: tuple[int, int, np.ndarray], confidence: float | None, independent: bool
) -> Validation:
    """For a simulation with rows of its own, which must all hold together. `counts` holds the number of outcomes,
    those where everything held, and each row's failures."""
    samples, held, failures = counts
    together = Tally(samples, held, np.array([held]), failures)
    return _summary({JOINT: problem.reliability}, rows, together, confidence, independent)


def _summary(
    targets: Mapping[str, float], rows: list[str], counts: Tally, confidence: float | None, independent: bool
) -> Validation:
    samples = counts.samples
    each = group_confidence(len(targets), confidence) if confidence else None
    groups = {
        name: Reliability(target, held / samples, lower_bound(held, samples, each) if each else None)
        for (name, target), held in zip(targets.items(), counts.groups.tolist(), strict=True)
    }
    message = _shortfall(groups, samples, each, independent)
    order = np.argsort(-counts.failures, kind="stable")
    return Validation(
        estimate=counts.held / samples,
        lower=lower_bound(counts.held, samples, confidence) if confidence else None,
        samples=samples,
        confidence=confidence,
        certified=not message,
        independent=independent,
        failure_rates={rows[k]: int(counts.failures[k]) / samples for k in order},
        groups=groups,
        message=message,
    )


def group_confidence(groups: int, confidence: float) -> float:
    """The confidence for each chance constraint at which all their bounds hold together (Bonferroni)."""
    return 1 - (1 - confidence) / max(1, groups)


def _shortfall(groups: Mapping[str, Reliability], samples: int, confidence: float | None, independent: bool) -> str:
    if confidence is None:
        return "This is a point estimate, as no confidence was asked."
    if not independent:
        return "The decision was fitted to these same rows, so they cannot certify it. Calibrate, or use new rows."
    for name, group in groups.items():
        if samples < (needed := samples_needed(group.target, confidence)):
            return f"Certifying {group.target:g} needs at least {needed} independent samples; there are {samples}."
        if group.lower is not None and group.lower < group.target:
            subject = "The lower bound" if len(groups) == 1 else f"The lower bound for {name!r}"
            return f"{subject}, {group.lower:.4f}, is below the target of {group.target:g}."
    return ""


def validate(
    solution: Solution,
    uncertain: Uncertain | None = None,
    *,
    samples: int = SAMPLES,
    confidence: float | None = 0.95,
    seed: Seed = 0,
) -> Validation:
    """Check a decision against outcomes of the uncertain Params, or simulate a policy on them.

    Args:
        solution: The decision.
        uncertain: Other samples or distributions to check against, in any form that `Problem` takes. By default,
            fresh draws from the problem's distributions, or its table: for a calibration, the held-out rows.
        samples: How many outcomes to draw. A table gives all its rows instead.
        confidence: The level of the lower bound; None gives only the estimate.
        seed: The same seed gives the same outcomes, and none that a calibration used.
    """
    if confidence is not None:
        require_probability("confidence", confidence)
    problem = solution.problem
    held_out = getattr(solution, "held_out", None)
    if uncertain is None:
        uncertainty = held_out or problem.uncertainty
    else:
        uncertainty = read_uncertainty(uncertain, problem.instance.model)
    require_same_params(uncertainty, problem)
    independent = uncertainty is held_out or not _reuses_rows(uncertainty, problem)
    check = measure(solution, uncertainty, samples, stream(seed, "validate"), confidence, independent)
    if uncertainty is held_out and (certificate := getattr(solution, "certificate", None)):
        return replace(check, warnings=certificate.warnings)  # The split shuffled the rows.
    return doubted(check, uncertainty) if independent and confidence else check


def require_same_params(uncertainty: Uncertainty, problem: Problem) -> None:
    if odd := sorted(set(uncertainty.names) ^ set(problem.names)):
        raise InputError(f"The outcomes must cover exactly the problem's uncertain Params; {listing(odd)} differs.")


def doubted(check: Validation, uncertainty: Uncertainty) -> Validation:
    """The validation with any doubts about the table's rows, which are also issued as warnings."""
    for text in uncertainty.warnings:
        warnings.warn(text, HedgerowWarning, stacklevel=3)
    return replace(check, warnings=uncertainty.warnings)


def measure(
    solution: Solution,
    uncertainty: Uncertainty,
    samples: int,
    rng: np.random.Generator,
    confidence: float | None,
    independent: bool,
) -> Validation:
    """Check the decision in the way that its kind needs."""
    problem, point = solution.problem, solution.point
    if solution.policy is not None:
        from hedgerow.assurance.simulation import simulate  # It builds on this module.

        return simulate(solution, uncertainty, samples, rng, confidence, independent)
    if problem.states or problem.controls or isinstance(solution.method, Linearized):
        from hedgerow.assurance.operability import operability

        return operability(solution, uncertainty, samples, rng, confidence, independent)
    outcomes = Outcomes(uncertainty, samples, rng, order=problem.names)
    return summarise(problem, tally(problem, point, outcomes), confidence, independent)


def _reuses_rows(uncertainty: Uncertainty, problem: Problem) -> bool:
    """Whether the table holds all the rows that the decision was fitted to."""
    new, old = (
        next((s for s in u.sources if isinstance(s, Samples)), None) for u in (uncertainty, problem.uncertainty)
    )
    if new is None or old is None or set(new.names) != set(old.names):
        return False
    # Rows are compared through a random projection. Among discrete values equal rows recur, so counts must match too.
    direction = dict(zip(old.names, stream(0, "rows").normal(size=len(old.names)), strict=True))
    seen, used = (sum(direction[n] * s.values[:, s.names.index(n)] for n in old.names) for s in (new, old))
    keys, counts = np.unique(used, return_counts=True)
    ordered = np.sort(seen)
    return bool((np.searchsorted(ordered, keys, side="right") - np.searchsorted(ordered, keys) >= counts).all())
