"""Monte Carlo: how often a decision holds, a bound on that, and which rows fail."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from hedgerow.assurance.binomial import lower_bound, samples_needed
from hedgerow.assurance.daily.checking import own_days, read_days, record_of
from hedgerow.assurance.daily.record import ByGiven, by_given, memory_of
from hedgerow.assurance.history import INDEPENDENT, Memory, memory
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.reuse import overlaps
from hedgerow.assurance.tally import Tally, tally
from hedgerow.decisions.evaluation import affordable, decision_of, later_of
from hedgerow.display.charts import as_percent, bars
from hedgerow.display.tables import Card, Shown, Table
from hedgerow.errors import HedgerowWarning, listing, require_probability
from hedgerow.problem.description import Uncertain, read_uncertainty
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream
from hedgerow.sets.polytope import drawable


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


@dataclass(frozen=True, repr=False)
class Validation(Shown):
    """How a decision fared on `samples` outcomes.

    Attributes:
        estimate: The share of outcomes in which every uncertain constraint held.
        lower: An exact one-sided bound on that probability at `confidence`; None if no confidence was asked.
        certified: Whether every chance constraint's bound reaches its target, on independent outcomes.
        independent: Whether the outcomes played no part in the decision. If they did, `lower` proves nothing.
        failure_rates: The share of outcomes in which each row failed, the worst first.
        groups: Each chance constraint's own figures. Their bounds hold together at `confidence`.
        message: Why there is no certificate, and what would give one.
        objective: What the objective came to over the outcomes.
        unsolved: The outcomes at which the states or the later decisions could not be found. Each counts as a failure.
        warnings: Signs that a table's rows depend on each other.
        span: How many such rows were counted as one. Above 1, `lower` and `certified` are approximate.
        exact: Whether the outcomes are all that can happen, so that `estimate` is the probability itself.
        by_given: For each given column, the `estimate` and `samples` at each of its values or thirds, and whether that
            slice is `weak`: short of the target by more than chance explains.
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
    span: float = 1.0
    exact: bool = False
    by_given: ByGiven = field(default_factory=dict, repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each uncertain constraint, with its `failure_rate`. The worst comes first."""
        return pd.Series(self.failure_rates, dtype=float).rename_axis("constraint").to_frame("failure_rate")

    def plot(self, axes: Any = None) -> Any:
        """Draw how often each constraint failed, and return the Matplotlib axes."""
        axes = bars(self.to_frame()["failure_rate"], "Share of the outcomes in which it failed", axes)
        as_percent(axes.xaxis)
        return axes

    def _verdict(self) -> str:
        if not self.groups:
            return "No constraint is uncertain, so the decision always holds."
        targets = ", ".join(
            f"{100 * own.target:g}%" + f" for {name!r}" * (len(self.groups) > 1) for name, own in self.groups.items()
        )
        record = f"The decision held in {self.estimate:.2%} of {self.samples:,} outcomes"
        if self.exact:
            record = f"The decision holds with a probability of exactly {self.estimate:.2%}"
        if not self.certified:
            return f"{record}, and is not certified. {self.message}"
        if self.exact:
            return f"{record}, which meets the target of {targets}."
        return (
            f"{record} that played no part in fitting it. With {'about ' * (self.span > 1)}"
            f"{100 * (self.confidence or 0):g}% confidence, it meets the target of {targets}."
        )

    def _card(self) -> Card:
        facts: dict[str, Any] = {"Certified": self.certified}
        for name, own in self.groups.items():
            bound = (
                f", at least {own.lower:.2%}" if own.lower is not None and self.independent and not self.exact else ""
            )
            facts["Reliability" + f" ({name})" * (len(self.groups) > 1)] = f"{own.estimate:.2%}{bound}"
        facts["Mean objective"] = self.objective and self.objective.mean
        failing = self.to_frame().query("failure_rate > 0").map("{:.2%}".format)
        tables = [Table("Constraint", failing, "Constraints that fail most")] * bool(len(failing))
        return Card("Validation", facts, tables, [self._verdict(), *self.warnings])


@dataclass(frozen=True)
class Standard:
    """What the outcomes can prove. `each` is the confidence for one chance constraint."""

    confidence: float | None
    each: float | None
    independent: bool = True
    memory: Memory = INDEPENDENT
    exact: bool = False


def summarise(problem: Problem, counts: Tally, standard: Standard, fault: str = "") -> Validation:
    """A `fault` that the referee found bars a certificate."""
    samples, span = counts.samples, standard.memory.span

    def share(held: float) -> float:
        return min(1.0, round(held / samples, 12) if standard.exact else held / samples)

    def lower(held: float, confidence: float | None) -> float | None:
        if confidence is None:
            return None
        return share(held) if standard.exact else lower_bound(held / span, samples / span, confidence)

    pairs = zip(problem.chance_constraints, counts.groups.tolist(), strict=True)
    groups = {
        chance.name: Reliability(chance.reliability, share(held), lower(held, standard.each)) for chance, held in pairs
    }
    shortfall, costs = fault or _shortfall(groups, counts, standard), counts.costs
    note = f" The model could not be solved at {counts.unsolved:,} outcomes, which count as failures." * bool(
        counts.unsolved
    )
    return Validation(
        estimate=share(counts.held),
        lower=lower(counts.held, standard.confidence),
        samples=samples,
        confidence=standard.confidence,
        certified=not shortfall,
        independent=standard.independent,
        failure_rates={
            name: failed / samples for name, failed in sorted(counts.failures.items(), key=lambda item: -item[1])
        },
        groups=groups,
        message=(shortfall + note).strip(),
        objective=costs and Realised(problem.sense * costs[0] + 0.0, costs[1], problem.sense * costs[2] + 0.0),
        unsolved=counts.unsolved,
        warnings=standard.memory.warnings,
        span=span,
        exact=standard.exact,
    )


def _shortfall(groups: Mapping[str, Reliability], counts: Tally, standard: Standard) -> str:
    if standard.each is None:
        return "This is a point estimate, as no confidence was asked."
    if not standard.independent:
        return "The decision was fitted to these same rows, so they cannot certify it. Calibrate, or use new rows."
    if counts.unresolved:
        return (
            f"The spread of {listing(counts.unresolved)} is too small beside its terms for floating point "
            "to resolve, so "
            "nothing is certified. Measure the large quantities from their usual level."
        )
    samples, span = counts.samples, standard.memory.span
    for name, group in groups.items():
        if not standard.exact and samples / span < (needed := samples_needed(group.target, standard.each)):
            worth = (
                f"these {samples} are worth {samples / span:.0f}, and {math.ceil(needed * span):,} like them would do"
            )
            return (
                f"Certifying {group.target:g} needs at least {needed} independent samples; "
                f"{worth if span > 1 else f'there are {samples}'}."
            )
        if group.lower is not None and group.lower < group.target:
            subject = ("The probability" if standard.exact else "The lower bound") + f" for {name!r}" * (
                len(groups) > 1
            )
            return f"{subject}, {group.lower:.4f}, is below the target of {group.target:g}."
    return ""


def validate(
    solution: Solution,
    uncertain: Uncertain | None = None,
    *,
    samples: int | None = None,
    confidence: float | None = 0.95,
    seed: Seed = 0,
) -> Validation:
    """Check a decision against outcomes of the uncertain Params, with any later decisions made for each.

    Args:
        solution: The decision.
        uncertain: Other samples or distributions to check against, in any form that `Problem` takes. By default,
            fresh draws from the problem's distributions, or its table: for a calibration, the held-out rows.
        samples: How many outcomes to draw. A table gives all its rows instead. By default 100,000, or 2,000 if each
            needs more than a small linear program.
        confidence: The level of the lower bound; None gives only the estimate.
        seed: The same seed gives the same outcomes, and none that a calibration used.
    """
    if confidence is not None:
        require_probability("confidence", confidence)
    problem = solution.problem
    if problem.given:
        return _validated_daily(solution, uncertain, confidence)
    if uncertain is None and getattr(solution, "held_out", None) and (own := getattr(solution, "certificate", None)):
        uncertainty = solution.held_out  # type: ignore[attr-defined]
        standard = Standard(confidence, confidence, True, Memory(own.span, own.warnings))
    else:
        uncertainty = (
            problem.uncertainty if uncertain is None else read_uncertainty(uncertain, problem.index, problem.observed)
        )
        uncertainty.require_names(problem.names)
        # By Bonferroni's inequality the groups' bounds then hold together.
        each = confidence and 1 - (1 - confidence) / max(1, len(problem.chance_constraints))
        independent = not reuses_rows(uncertainty, solution)
        standard = Standard(
            confidence,
            each,
            independent,
            remembered(uncertainty) if independent and confidence else INDEPENDENT,
            bool(uncertainty.listed),
        )
        for text in standard.memory.warnings:
            warnings.warn(text, HedgerowWarning, stacklevel=2)
    if problem.timing.adapts.any() or solution.method.draws_from_sets:
        uncertainty = drawable(uncertainty)
    outcomes = Outcomes(
        uncertainty, affordable(problem, later_of(solution), samples), stream(seed, "validate"), order=problem.names
    )
    return summarise(problem, tally(decision_of(solution), outcomes), standard, solution._fault)


def _validated_daily(solution: Solution, table: Any, confidence: float | None) -> Validation:
    problem, policy, own = (
        solution.problem,
        solution.point is not None and solution.policy,
        getattr(solution, "certificate", None),
    )
    each = confidence and 1 - (1 - confidence) / max(1, len(problem.chance_constraints))
    if table is None and own and own.independent:
        (given, outcomes), standard = (
            policy._held,
            Standard(confidence, confidence, True, Memory(own.span, own.warnings)),
        )
    elif table is None:
        (given, outcomes), standard = own_days(policy), Standard(confidence, each, False)
    else:
        past, outcomes = read_days(policy, table)
        given, outcomes = past.days[past.order], outcomes[past.order]
        is_new = not reuses_rows(Uncertainty.of(problem.names, outcomes), solution)
        standard = Standard(confidence, each, is_new, memory_of(problem, policy._forecast(given), outcomes))
        for text in standard.memory.warnings:
            warnings.warn(text, HedgerowWarning, stacklevel=3)
    record = record_of(policy, given, outcomes)
    slices = by_given(problem, policy._forecast.columns, given, record.groups, standard.memory.span)
    return replace(summarise(problem, record.tally, standard, solution._fault), by_given=slices)


def remembered(uncertainty: Uncertainty) -> Memory:
    table = uncertainty.table
    return memory(table.names, table.values, known=table.origins) if table else INDEPENDENT


def reuses_rows(uncertainty: Uncertainty, solution: Solution) -> bool:
    new, own = uncertainty.table, solution.problem.uncertainty.table
    for names, old in filter(None, (solution._seen or ((own.names, own.values) if own else None), solution._fitted)):
        if new and (shared := [name for name in names if name in new.names]):
            ours, theirs = [new.names.index(n) for n in shared], [names.index(n) for n in shared]
            if overlaps(new.values[:, ours], old[:, theirs]):
                return True
    return False
