"""Fixed-sequence testing (Angelopoulos et al., Learn then Test).

The sizes, from cautious to bold, are fixed before the certifying outcomes are looked at, and are tested in that order
until one fails. A wrong certificate then needs the first unreliable size to pass its one test, which it does in at most
1 - confidence of runs: however many sizes there are, and whether or not reliability falls with the size.
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import Tally, tally
from hedgerow.assurance.tuning import Trial, Tuner
from hedgerow.decisions.evaluation import decision_of
from hedgerow.methods.method import Method
from hedgerow.problem.solution import Solution
from hedgerow.sets.covering import EmptySetError
from hedgerow.solvers.clock import expired

FINEST = 0.006
"""In normal scores of the reliability, the closest that two sizes are worth testing."""
REACH = 4.0
"""How many standard errors, either side of where the tests should stop, the sizes cover."""
MOST_PROBES = 8
MOST_STRETCH = 10.0
RESERVES = (8.0, 4.0, 2.0, 1.4)
"""Multiples of the size that satisfies the pilot, for when the pilot itself may be far too narrow."""


@dataclass(frozen=True)
class Dial:
    """One number that sets a method's caution: where it stands, its range, and a small step of it."""

    start: float
    floor: float
    ceiling: float
    step: float
    turn: Callable[[float], Method]

    @classmethod
    def of_size(cls, method: Method, bracket: tuple[float, float] | None) -> "Dial":
        """The groups' sizes move together, by equal steps."""
        (floor, ceiling), given = bracket or (0.0, method.largest_size), method.caution or 0.0
        if not isinstance(given, Mapping):
            return cls(given, floor, ceiling, method.first_size / 4, method.with_caution)
        start = max(given.values())

        def turn(size: float) -> Method:
            return method.with_caution(
                {name: min(max(floor, own + size - start), ceiling) for name, own in given.items()}
            )

        return cls(start, floor, ceiling, method.first_size / 4, turn)

    @classmethod
    def of_stretch(cls, method: Method) -> "Dial | None":
        start = method._stretch
        return None if start is None else cls(start, 0.0, MOST_STRETCH, 0.1, method._stretched)


class FixedSequence:
    """The settings of a dial through the tuned `anchor`, here all called sizes. A size's score is how far its decision
    stands, on the pilot outcomes, above the `shares` of the certifying ones that must hold.

    `error` is the standard error of that score on the certifying outcomes, and `doubt` the pilot's own.
    """

    def __init__(self, tuner: Tuner, anchor: Trial, dial: Dial, shares: np.ndarray, error: float, doubt: float) -> None:
        self._tuner, self._dial, self._shares = tuner, dial, shares
        self._error, self._spread = error, math.hypot(error, doubt)
        self._solutions: dict[float, Solution] = {}
        self._scores: dict[float, float] = {}
        self._note(dial.start, anchor)
        for trial in (trial for trial in tuner.trials if trial.search == anchor.search):
            size = trial.solution.method.caution
            if isinstance(size, int | float) and dial.turn(size).caution == size != anchor.solution.method.caution:
                self._note(size, trial)

    def spans(self) -> bool:
        """Probe the dial, and say whether its ends surround where the tests should stop, with no leap between."""
        if self._scores[self._dial.start] > self._error:
            return False
        with contextlib.suppress(TimeoutError):
            self._probe_down()
            if min(self._scores.values()) <= -self._spread:
                self._probe_up()
        return min(self._scores.values()) <= -self._spread and max(self._scores.values()) >= (REACH - 1) * self._spread

    def sizes(self, is_rough: bool = False, is_scant: bool = False) -> list[float]:
        """From cautious to bold. A rough pilot adds larger sizes. Scant outcomes can vouch for no bolder size than the
        pilot's most cautious, so the list ends there."""
        sizes = self._steered()
        larger = {min(sizes[0] * times, self._dial.ceiling) for times in RESERVES if is_rough}
        return sorted({*larger, *(sizes[:1] if is_scant else sizes)}, reverse=True)

    def _steered(self) -> list[float]:
        """Closest together where the pilot expects the tests to stop."""
        with contextlib.suppress(TimeoutError):
            self._probe_down()
            self._probe_up()
        known = np.array(sorted(self._scores))
        scores = np.array([self._scores[size] for size in known])
        # Past its best on the pilot, a larger size would only risk the sequence.
        useful = np.flatnonzero(scores >= scores.max() - self._error)[-1] + 1
        known, scores = known[:useful], np.maximum.accumulate(scores[:useful])
        top, step, wanted = min(scores[-1], REACH * self._spread), max(self._error / 4, FINEST), []
        level = top
        while level > max(scores[0], -REACH * self._spread):
            wanted.append(level)
            level -= min(step * math.exp((level / self._spread) ** 2 / 4), self._spread)
        between = np.interp([*wanted, level], scores + 1e-9 * np.arange(len(scores)), known)
        above = known[scores >= top]
        # The first sizes have been seen to be cautious, which one between two others need not be.
        ends = above[[0, -1]].tolist() if self._spread > 10 * FINEST else [above[0]]
        ends += [self._dial.start] * (self._dial.start in above)
        return sorted({*ends, *between.tolist(), *known[known < between[-1]][::-1][:3].tolist()}, reverse=True)

    def descend(
        self, sizes: list[float], outcomes: Outcomes, needed: np.ndarray, deadline: float
    ) -> dict[Trial, Tally]:
        """The tests, up to and including the first that fails. Once time is out, only sizes solved already are
        tested."""
        tested: dict[Trial, Tally] = {}
        last: tuple[np.ndarray, Tally] | None = None
        for size in sorted(
            {*sizes, *(known for known in self._solutions if self._tuner.timed_out and known <= sizes[0])}, reverse=True
        ):
            if size not in self._solutions:
                if expired(deadline, "The calibration"):
                    self._tuner.timed_out = True
                    if tested:
                        continue
                    size = min((known for known in self._scores if known >= size), default=max(self._scores))
                else:
                    try:
                        self._solutions[size] = self._tuner.solve(self._dial.turn(float(size)))
                    except EmptySetError:
                        break
            if not (solution := self._solutions[size]).status.has_decision:
                continue
            is_same = last is not None and solution.policy is None and np.array_equal(last[0], solution.point)
            counts = last[1] if last and is_same else tally(decision_of(solution), outcomes)
            passed, last = bool((counts.groups >= needed).all()), (solution.point, counts)
            tested[Trial(self._tuner.searches + 1, solution, counts.held / counts.samples, passed, True)] = counts
            if not passed:
                break
        return tested

    def _note(self, size: float, trial: Trial) -> None:
        self._solutions[size] = trial.solution
        if counts := self._tuner.tallies.get(trial):
            scores = special.ndtri((counts.groups + 0.5) / (counts.samples + 1)) - special.ndtri(self._shares)
            self._scores[size] = float(scores.min())

    def _probe(self, size: float) -> bool:
        """Whether the size has a decision."""
        if size not in self._solutions:
            before = len(self._tuner.trials)
            self._tuner.judge(self._dial.turn(float(size)))
            if len(self._tuner.trials) > before:
                self._note(size, self._tuner.trials[-1])
        return size in self._scores

    def _probe_up(self) -> None:
        """Until the first test is all but sure to pass. Once no pilot outcome fails, one more step must do."""
        blocked = min(
            (size for size in self._solutions if size > self._dial.start and size not in self._scores), default=math.inf
        )
        size, flat = max(known for known in self._scores if known < blocked), 0
        for _ in range(MOST_PROBES):
            if self._scores[size] >= (REACH + 2) * self._spread or size >= self._dial.ceiling or flat >= 2:
                return
            trial = min(size + max(0.4 * size, self._dial.step), (size + blocked) / 2, self._dial.ceiling)
            if self._probe(trial):
                size, flat = trial, flat + (self._scores[trial] <= self._scores[size])
            else:
                blocked = trial

    def _probe_down(self) -> None:
        for share in (0.8, 0.5, 0.0):
            if min(self._scores.values()) <= -REACH * self._spread:
                return
            self._probe(self._dial.floor + share * (self._dial.start - self._dial.floor))
