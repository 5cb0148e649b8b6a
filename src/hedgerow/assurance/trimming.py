"""Fitting a summary of a large table, without the rows that make it overcautious (Yang 2023, Algorithm 3)."""

import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from hedgerow.algorithms.counterpart.scaling import deviations
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import tally
from hedgerow.errors import InputError, NotApplicableError, require_count
from hedgerow.methods.diagnosis import explained
from hedgerow.methods.method import Method
from hedgerow.methods.refereeing import refereed
from hedgerow.methods.replication import Replicator
from hedgerow.methods.scoring import scored
from hedgerow.methods.solving import warned
from hedgerow.problem.decision import FixedPlan
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.solvers.settings import SolverLike

MOST_CENTRES = 1000
TIE = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Trimming(Solution):
    """The last solution that was reliable on the whole table. That table steered it, so it has no certificate.

    Attributes:
        removed: The positions, from 0, of the table's rows that had been removed by then.
        centres: The summary that it was fitted to, with columns in the order of `problem.names`.
        rounds: The number of summaries solved.
    """

    removed: np.ndarray = field(repr=False)
    centres: np.ndarray = field(repr=False)
    rounds: int


class _Summary:
    """k-means on standardised columns. Each round starts from the last round's centres, which few removals move."""

    def __init__(self, table: np.ndarray, restarts: int, rng: np.random.Generator) -> None:
        self._mean, self._scale = table.mean(axis=0), np.where(deviations(table) > 0, deviations(table), 1)
        self._table, self._restarts, self._rng = (table - self._mean) / self._scale, restarts, rng
        self._centres = np.empty(0)

    def __call__(self, kept: np.ndarray, count: int, afresh: bool) -> np.ndarray:
        is_warm = len(self._centres) == count and not afresh
        start, restarts = (self._centres, 1) if is_warm else ("k-means++", self._restarts)
        clusters = KMeans(count, init=start, n_init=restarts, random_state=int(self._rng.integers(2**31)))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # Equal rows give equal centres.
            self._centres = clusters.fit(self._table[kept]).cluster_centers_
        return self._mean + self._scale * self._centres


def trim(
    problem: Problem,
    method: Method,
    solver: SolverLike = None,
    *,
    centres: int = 50,
    share: float = 0.05,
    restarts: int = 10,
    afresh: bool = False,
    seed: int = 0,
) -> Trimming:
    """Solve on cluster centres, remove the rows that fail worse than any centre, and repeat while the decision holds.

    Args:
        method: Any method that learns from samples, with its size.
        centres: The size of the summary. It doubles until the first decision is reliable on the table.
        share: The part of those rows, worst first, that each round removes.
        restarts: Runs of k-means for the first summary.
        afresh: Make every summary so, as the source does. By default each starts from the last, which is quicker.
    """
    require_count("centres", centres, 2, MOST_CENTRES)
    require_count("restarts", restarts)
    if not 0 < share <= 1:
        raise InputError(f"share must be a fraction above 0 and at most 1; got {share!r}.")
    if (rows := problem.uncertainty.rows) is None or rows < centres:
        raise InputError(f"Trimming to {centres} centres needs a table with at least that many rows.")
    if problem.timing.adapts.any():
        raise NotApplicableError("trim judges rows by a fixed plan, so it does not take variables that adapt.")
    replicator, table = (
        Replicator(problem, method, solver, seed),
        problem.uncertainty.scenarios(rows, stream(seed, "rows")),
    )
    summarise, kept = _Summary(table, restarts, stream(seed, "clusters")), np.ones(rows, dtype=bool)
    best, rounds, last = None, 0, np.empty(0, dtype=int)
    while kept.sum() >= centres:
        solution, rounds = replicator.solve(summary := summarise(kept, centres, afresh), method), rounds + 1
        values = FixedPlan(problem, solution.point) if solution.status.has_decision else None
        if values is None or not _is_reliable(values, table):
            if best and not len(best[1]) and len(last) > 1:
                # The first round overshot, where the source would stop with nothing removed. Half of it is put back.
                last, spared = np.array_split(last, 2)
                kept[spared] = True
                continue
            if best or values is None or 2 * centres > MOST_CENTRES:
                break
            centres *= 2
            continue
        best = (solution, np.flatnonzero(~kept), summary)
        if not len(worst := _worse_than_centres(values, table, summary, kept, solution._formulation.scale)):
            break
        kept[last := worst[: math.ceil(share * len(worst))]] = False
    if best is None:
        message = "Even untrimmed, no summary gave a decision that is reliable on the table. Give a larger size."
        failure = solution._withdrawn(message) if values else explained(solution, replicator.prepared)
        best = (failure, np.flatnonzero(~kept), summary)
    solution = replace(scored(refereed(best[0]), problem, seed), _seen=(problem.names, table))
    return warned(Trimming._extending(solution, removed=best[1], centres=best[2], rounds=rounds))


def _is_reliable(plan: FixedPlan, table: np.ndarray) -> bool:
    counts = tally(plan, Outcomes(Uncertainty.of(plan.problem.names, table), 1, stream(0, "unused")))
    return bool((counts.groups / counts.samples >= [c.reliability for c in plan.problem.chance_constraints]).all())


def _worse_than_centres(
    values: FixedPlan, table: np.ndarray, centres: np.ndarray, kept: np.ndarray, scale: bool
) -> np.ndarray:
    """The kept rows whose largest violation exceeds every centre's, the worst first.

    A far outlier is a centre of its own, where the source stalls. So, failing any others, the rows that equal the worst
    centre count too, unless they are too many to be outliers.
    """
    levels = np.nan_to_num(values.at(table), nan=np.inf)
    spreads = deviations(np.where(np.isfinite(levels), levels, 0).T)[:, None] if scale else np.ones((1, 1))
    spreads = np.where(spreads > 0, spreads, np.inf)
    worst = (levels / spreads).max(axis=0)
    excess = worst - (values.at(centres) / spreads).max()
    chosen, tied = (np.flatnonzero(kept & (excess > side * TIE)) for side in (1, -1))
    chosen = tied if not len(chosen) and len(tied) <= len(table) / len(centres) else chosen
    return chosen[np.argsort(-worst[chosen], kind="stable")]
