"""The one count of how often a decision holds, with the one tolerance."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hedgerow.assurance.outcomes import Outcomes
from hedgerow.decisions.evaluation import CHUNK_NUMBERS, step_of
from hedgerow.problem.decision import OF_SPREAD, Decision, tolerance
from hedgerow.solvers.clock import charge
from hedgerow.solvers.watch import note
from hedgerow.solvers.work import for_checks
from hedgerow.solvers.workers import Shared, spread

ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Verdicts:
    """For some outcomes: whether each chance constraint held, shape (groups, n), and the rest of what a tally
    counts."""

    groups: np.ndarray
    failures: np.ndarray
    costs: np.ndarray
    unsolved: np.ndarray
    unresolved: np.ndarray


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over outcomes, each counted once unless the outcomes are listed with their probabilities.

    Attributes:
        held: Where every chance constraint held; `groups` has each one's own.
        failures: For each of the decision's labels.
        unresolved: Rows that come too near 0 to be told from it in floating point.
        costs: The mean cost, its standard error and the largest, where the cost is defined.
    """

    samples: int
    held: float
    groups: np.ndarray
    failures: dict[str, float]
    unsolved: int
    unresolved: list[str]
    costs: tuple[float, float, float] | None


class _Judge:
    """A decision with its tolerances, which some of the first outcomes settle."""

    def __init__(self, decision: Decision, block: np.ndarray) -> None:
        self._decision, problem, count = decision, decision.problem, len(decision.rows)
        # A hard row that fails, or the bound of a variable that adapts, fails every group.
        hard = np.r_[problem._hard, np.ones(count - len(problem._hard), dtype=bool)]
        self._members = [hard | np.isin(np.arange(count), chance.rows) for chance in problem.chance_constraints]
        self._labels, most = np.unique(decision.labels, return_inverse=True)[1], CHUNK_NUMBERS // decision.width // 10
        self._sizes, spreads = decision.scales(block[:: math.ceil(len(block) / np.clip(most, 32, 128))])
        self._allowed = tolerance(self._sizes, spreads)
        self._is_fine = (spreads > 0) & (OF_SPREAD * spreads < ROUNDING * self._sizes)

    def verdicts(self, piece: tuple[np.ndarray, np.ndarray | None]) -> Verdicts:
        (outcomes, weights), decision, count = piece, self._decision, len(self._labels)
        found = decision.evaluate(outcomes)
        charge(for_checks(len(found.costs) * decision.width))
        rows = np.arange(count) if found.chosen is None else found.chosen
        fails = ~(found.excess <= self._allowed[rows, None])
        failing = np.flatnonzero(fails.any(axis=1))
        held = [~fails[failing[own[rows[failing]]]].any(axis=0) & ~found.unsolved for own in self._members]
        failures, labels = np.zeros(count), self._labels[rows[failing]]
        for label in np.unique(labels):
            failed = fails[failing[labels == label]].any(axis=0) & ~found.unsolved
            failures[label] = np.count_nonzero(failed) if weights is None else weights @ failed
        fine = np.flatnonzero(self._is_fine[rows])
        is_near = (np.abs(found.excess[fine]) <= 1e3 * ROUNDING * self._sizes[rows[fine], None]).any(axis=1)
        groups = np.array(held, dtype=bool).reshape(len(held), len(found.costs))
        return Verdicts(groups, failures, found.costs, found.unsolved, rows[fine[is_near]])


def verdicts(decision: Decision, outcomes: Outcomes) -> Iterator[Verdicts]:
    blocks, step, weights = outcomes.blocks(decision.realised), step_of(decision), outcomes.weights
    judge = _Judge(decision, first := next(blocks))
    pieces = (
        (block[start : start + step], None if weights is None else weights[start : start + step])
        for block in itertools.chain([first], blocks)
        for start in range(0, len(block), step)
    )
    if decision.chunk and outcomes.count > step:
        return spread(_Judge.verdicts, Shared(judge), pieces)
    return map(judge.verdicts, pieces)


def tally(decision: Decision, outcomes: Outcomes, parts: Iterable[Verdicts] | None = None) -> Tally:
    """`parts` are the verdicts, if they are at hand."""
    held, groups, failures = 0.0, np.zeros(len(decision.problem.chance_constraints)), np.zeros(len(decision.rows))
    done, unsolved, unresolved, sums, centre, worst = 0, 0, set(), np.zeros(3), math.nan, -math.inf
    for part in parts or verdicts(decision, outcomes):
        count = len(part.costs)
        weights = np.ones(count) if outcomes.weights is None else outcomes.weights[done : done + count]
        held, groups, failures = (
            held + float(weights @ part.groups.all(axis=0)),
            groups + part.groups @ weights,
            failures + part.failures,
        )
        done, unsolved = done + count, unsolved + int(part.unsolved.sum())
        note(f"Checking a decision: {done:,} of {outcomes.count:,} outcomes.")
        unresolved.update(part.unresolved.tolist())
        if (defined := np.isfinite(part.costs)).any():
            costs, weights = (part.costs, weights) if defined.all() else (part.costs[defined], weights[defined])
            centre, worst = costs[0] if math.isnan(centre) else centre, max(worst, costs.max())
            sums += weights.sum(), weights @ (costs - centre), weights @ (costs - centre) ** 2
    total, first, second = sums
    error = (
        math.sqrt(max(second - first**2 / total, 0) / max(total - 1, 1) / total)
        if total and outcomes.weights is None
        else 0.0
    )
    rates = dict(zip(np.unique(decision.labels).tolist(), failures.tolist(), strict=False))
    return Tally(
        outcomes.count,
        float(held),
        groups,
        {label: rates[label] for label in decision.labels},
        unsolved,
        [decision.rows[k] for k in sorted(unresolved)],
        (float(centre + first / total), error, float(worst)) if total else None,
    )
