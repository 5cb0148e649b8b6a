"""Choosing a size when samples are too few to certify: by hold-out, by k-fold, or by repetition.

choice = hr.choose_size(problem, hr.Wasserstein(), hr.KFold(5))
solution = hr.solve(problem, hr.Wasserstein(size=choice.size))
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hedgerow.assurance.bisection import Verdict, bisect_size
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import tally
from hedgerow.decisions.evaluation import decision_of
from hedgerow.errors import InputError, require_count, require_probability
from hedgerow.methods.method import Method
from hedgerow.methods.replication import Replicator
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.solvers.settings import SolverLike

Split = tuple[np.ndarray, Outcomes]
"""Samples to fit, and outcomes to check the decision on."""


class Scheme(ABC):
    """A size passes if its mean credit over the splits reaches what is needed, in each chance constraint."""

    @abstractmethod
    def splits(self, uncertainty: Uncertainty, rng: np.random.Generator) -> list[Split]: ...

    def needed(self, targets: np.ndarray) -> np.ndarray:
        return targets

    def credit(self, reliabilities: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return reliabilities


def _table_splits(uncertainty: Uncertainty, share: float, folds: int, rng: np.random.Generator) -> list[Split]:
    """Every split fits equally many rows, so that one model serves them all."""
    if (rows := uncertainty.rows) is None:
        raise InputError("Hold-out and k-fold divide a table. With known distributions, use Repetition or calibrate.")
    checked = int(share * rows + 1e-9)
    if not 1 <= checked <= rows - 2:
        raise InputError(f"{rows} row(s) are too few to hold out {share:.0%} of them.")
    order = rng.permutation(rows)
    turns = (np.roll(order, -fold * checked) for fold in range(folds))
    return [
        (uncertainty.subset(turn[checked:]).scenarios(rows, rng), Outcomes(uncertainty.subset(turn[:checked]), 1, rng))
        for turn in turns
    ]


@dataclass(frozen=True)
class HoldOut(Scheme):
    """The decision must reach the reliability on a `share` of the table's rows, which it was not fitted to."""

    share: float = 0.3

    def splits(self, uncertainty: Uncertainty, rng: np.random.Generator) -> list[Split]:
        require_probability("The share held out", self.share)
        return _table_splits(uncertainty, self.share, 1, rng)


@dataclass(frozen=True)
class KFold(Scheme):
    """Each of `folds` parts is held out in turn, and the mean reliability must reach the target (Yang 2023, 4.1.8)."""

    folds: int = 5

    def splits(self, uncertainty: Uncertainty, rng: np.random.Generator) -> list[Split]:
        require_count("folds", self.folds, 2)
        return _table_splits(uncertainty, 1 / self.folds, self.folds, rng)


@dataclass(frozen=True)
class Repetition(Scheme):
    """A `share` of decisions, each fitted to `rows` fresh draws, must reach the reliability (Yang 2023, Algorithm 2).

    The problem needs distributions. `samples` further draws measure each decision.
    """

    rows: int
    replicates: int = 100
    share: float = 0.95
    samples: int = 10_000

    def splits(self, uncertainty: Uncertainty, rng: np.random.Generator) -> list[Split]:
        if uncertainty.rows is not None:
            raise InputError("Repetition draws from known distributions. With a table, use KFold or HoldOut.")
        require_count("rows", self.rows)
        require_count("replicates", self.replicates)
        require_probability("share", self.share)
        datasets = [uncertainty.scenarios(self.rows, rng) for _ in range(self.replicates)]
        outcomes = Outcomes(uncertainty, self.samples, rng, keep=True)
        return [(dataset, outcomes) for dataset in datasets]

    def needed(self, targets: np.ndarray) -> np.ndarray:
        return np.full(len(targets), self.share)

    def credit(self, reliabilities: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return np.full(len(targets), float((reliabilities >= targets).all()))


@dataclass(frozen=True)
class SizeChoice:
    """The smallest size that passed or, if none did, the one that came nearest. Neither is a certificate.

    Attributes:
        score: The mean reliability at that size; for repetition, the share of decisions that were reliable.
        objective: The mean objective of its decisions.
    """

    size: float
    passed: bool
    score: float
    objective: float | None


class _Judge:
    def __init__(self, problem: Problem, method: Method, scheme: Scheme, solver: SolverLike, seed: int) -> None:
        self._replicator = Replicator(problem, method, solver, seed)
        self._problem, self._method, self._scheme = problem, method, scheme
        self._splits = scheme.splits(problem.uncertainty, stream(seed, "splits"))
        self._targets = np.array([chance.reliability for chance in problem.chance_constraints])
        self.seen: list[SizeChoice] = []

    def __call__(self, size: float, patience: float = 3) -> Verdict:
        """Gives up once `patience` times the allowed credit is lost. `seen` keeps only sizes tried on every split."""
        splits, method = self._splits, self._method.with_caution(size)
        allowed = len(splits) * (1 - self._scheme.needed(self._targets)) + 1e-9
        lost, undecided, objectives = np.zeros(len(self._targets)), 0, []
        for samples, outcomes in splits:
            solution = self._replicator.solve(samples, method)
            if solution.objective is None:
                lost, undecided = lost + 1, undecided + (solution.status is not Status.UNBOUNDED)
            else:
                counts = tally(decision_of(solution), outcomes)
                lost += 1 - self._scheme.credit(counts.groups / counts.samples, self._targets)
                objectives.append(solution.objective)
            if self.seen and (lost > patience * allowed + 1).any():
                break
        else:
            mean = float(np.mean(objectives)) if objectives else None
            self.seen.append(SizeChoice(size, bool((lost <= allowed).all()), float(1 - lost.max() / len(splits)), mean))
        if (lost <= allowed).all():
            return Verdict.PASSES
        return Verdict.TOO_LARGE if undecided > lost.max() / 2 else Verdict.TOO_SMALL


def choose_size(
    problem: Problem,
    method: Method,
    scheme: Scheme,
    solver: SolverLike = None,
    *,
    sizes: Sequence[float] | None = None,
    tolerance: float = 0.05,
    seed: int = 0,
) -> SizeChoice:
    """Try the given `sizes` from the smallest up or, by default, bisect to a relative `tolerance`."""
    if not isinstance(scheme, Scheme):
        raise InputError(f"The scheme must be HoldOut(), KFold() or Repetition(rows); got {scheme!r}.")
    if not problem.chance_constraints or (sizes is not None and not len(sizes)):
        raise InputError("There is nothing to choose: that needs an uncertain constraint, and at least one size.")
    require_probability("tolerance", tolerance)
    judge = _Judge(problem, method, scheme, solver, seed)
    if sizes is None:
        bisect_size(judge, 0.0, method.first_size, method.largest_size, tolerance)
    for size in sorted([] if sizes is None else sizes):
        if judge(float(size)) is Verdict.PASSES:
            break
    return min(judge.seen, key=lambda seen: (not seen.passed, 0 if seen.passed else -seen.score, seen.size))
