"""The room that each constraint has at its worst outcome."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgerow.algorithms.formulation import ForAll, OnSamples
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.pressure import DRAWS, _region, worst_outcomes
from hedgerow.decisions.evaluation import CHUNK_NUMBERS, decision_of, later_of
from hedgerow.problem.decision import NOISE, Decision, FixedPlan
from hedgerow.problem.expressions import addends, translate
from hedgerow.problem.problem import Problem
from hedgerow.problem.reading import Rows
from hedgerow.problem.solution import Solution
from hedgerow.randomness import stream

MOST_SEARCHED = 3000
"""Rows times Params, where each step of the search for a worst outcome is a solve."""


@dataclass(frozen=True)
class Limit:
    """One side of a line, or both sides of an equality, for which `sign` is 0. `row` is its place in a `Rows`."""

    name: str
    line: int
    sign: int
    row: int

    def step(self, amount: float) -> tuple[float, float]:
        """What loosens it by this much, or raises an equality's right-hand side."""
        return (amount, amount) if not self.sign else (0.0, amount) if self.sign > 0 else (-amount, 0.0)


def every_row(problem: Problem) -> Rows:
    return Rows(problem.reading, np.ones(len(problem.reading.lines), dtype=bool))


def limits(problem: Problem, rows: Rows) -> list[Limit]:
    """Those of the user's own constraints."""
    bound = None if problem.epigraph is None else problem.sides.lines[problem.epigraph]
    return [
        Limit(problem.reading.lines[i].name, i, 0, k) if rows.equality[k] else Limit(rows.names[k], i, int(sign), k)
        for k, (i, sign) in enumerate(zip(rows.lines.tolist(), rows.signs, strict=True))
        if i != bound and not (rows.equality[k] and sign < 0)
    ]


def levels(problem: Problem, rows: Rows, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At the mean outcome, each row's excess, and the size of its terms."""
    mean = np.append(np.nan_to_num(problem.uncertainty.mean), 1)
    excess, sizes = rows.terms.given(point) @ mean, rows.terms.given(point, absolute=True) @ np.abs(mean)
    for k in np.flatnonzero(~rows.linear):
        instance = problem.instance
        memo = problem.decision(point) | dict(zip(instance.positions, mean, strict=False))
        lower, body, upper = instance.constraints[problem.reading.lines[rows.lines[k]].place].to_bounded_expression()
        with np.errstate(all="ignore"):
            terms = [translate(term, memo) for term in addends(body - upper if rows.signs[k] > 0 else lower - body)]
        excess[k], sizes[k] = np.sum(terms), np.abs(terms).sum()
    return excess, np.nan_to_num(sizes)


@dataclass(frozen=True, eq=False)
class Room:
    """`slack` and `scales` follow `limits`. A scale is the size of a change that matters to the row.

    Attributes:
        is_exact: Whether the slacks are those of the method's own requirements, so that a limit with room has no dual.
    """

    limits: list[Limit]
    slack: np.ndarray
    scales: np.ndarray
    worst: pd.DataFrame | None
    note: str
    is_exact: bool


def room(solution: Solution) -> Room:
    problem, rows = solution.problem, every_row(solution.problem)
    excess, sizes = levels(problem, rows, solution.point)
    varies = problem.sides.varies[rows.lines]
    outcomes, excess[varies], note = _worst(solution) if varies.any() else (None, 0.0, "")
    own = limits(problem, rows)
    places = [limit.row for limit in own]
    slack = np.array([-(excess[one.row] if one.sign else excess[one.row - 1 : one.row + 1].max()) for one in own])
    asked, is_plain = solution._formulation, problem.sides.linear.all() and not problem.timing.adapts.any()
    is_exact = bool(is_plain and asked and asked.design is None and (asked.all(ForAll) or asked.all(OnSamples)))
    # A solver's last digits are not room, nor a failure.
    is_sharp = is_exact and solution.solver == "highs"
    slack[np.abs(slack) <= np.where(is_sharp & (slack > 0), 1e-11, NOISE / 10) * sizes[places]] = 0.0
    scales = np.where(sizes > 1e-7 * sizes.max(initial=0), sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)
    # Beside a large level, such as a pressure in pascals, a change matters by the row's spread.
    spreads = abs(rows.terms.given(solution.point)) @ np.append(problem.uncertainty.deviations, 0)
    scales = np.where(spreads > 1e-9 * scales, np.minimum(scales, 100 * spreads).clip(1e-5 * scales), scales)
    worst = None
    if outcomes is not None:
        is_shown = problem.reading.uncertain[problem.sides.lines] | ~problem.sides.equality
        worst = pd.DataFrame(outcomes, problem.row_names, list(problem.names))[is_shown]
    return Room(own, slack, scales[places], worst, note, is_exact)


def _worst(solution: Solution) -> tuple[np.ndarray | None, np.ndarray, str]:
    """For each of the problem's rows, its worst outcome and its excess there; and what "worst" means."""
    problem, asked, decision = solution.problem, solution._formulation, decision_of(solution)
    known, count, depth = problem.uncertainty, len(problem.row_names), len(problem.names)
    has_set = "worst" in solution.details or (not known.dependent and _region(solution) is not None)
    if asked and asked.samples is not None and not (known.dependent or asked.all(ForAll)):
        counts = asked.by_row("count") if asked.all(OnSamples) else np.full(count, len(asked.samples[0]))
        where = "the mean outcome" if len(asked.samples[0]) == 1 else "the worst sample that the method planned for"
        return *_among(decision, asked.samples[0], counts), f"Each slack is taken at {where}."
    if not has_set:
        draws = np.vstack(list(Outcomes(known, DRAWS, stream(0, "pressure")).blocks(decision.realised)))
        note = f"The method plans for no set or samples, so each slack is the least over {len(draws):,} outcomes."
        return *_among(decision, draws, np.full(count, len(draws))), note
    is_solved = not isinstance(decision, FixedPlan) and later_of(solution) != "rule"
    if count * depth > MOST_SEARCHED * (1 if is_solved else 10) and not isinstance(decision, FixedPlan):
        return None, np.full(count, np.nan), "The uncertain rows are too many to search for each one's worst outcome."
    table = worst_outcomes(solution)
    outcomes = table.reindex(problem.row_names).fillna(dict(zip(problem.names, known.mean, strict=True))).to_numpy()
    note = "Each slack is taken at that constraint's worst outcome in the uncertainty set."
    if isinstance(decision, FixedPlan) and not decision._general:
        return outcomes, decision.slopes.multiply(outcomes).sum(axis=1) + decision.offsets, note
    distinct, places = np.unique(outcomes, axis=0, return_inverse=True)
    excess = _excess(decision, distinct)[np.arange(count), places.ravel()]
    return outcomes, excess, f"{note} A local search found those outcomes, so the true slack may be less."


def _excess(decision: Decision, outcomes: np.ndarray) -> np.ndarray:
    found = decision.at(outcomes) if isinstance(decision, FixedPlan) else decision.evaluate(outcomes).excess
    return found[: len(decision.problem.row_names)]


def _among(decision: Decision, outcomes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's worst among its first `counts` outcomes. One at which the decision has no values is passed over."""
    most, places = np.full(len(counts), -np.inf), np.zeros(len(counts), dtype=int)
    step = max(1, CHUNK_NUMBERS // decision.width)
    for start in range(0, len(outcomes), step):
        excess = _excess(decision, outcomes[start : start + step])
        excess[np.isnan(excess) | (start + np.arange(excess.shape[1]) >= counts[:, None])] = -np.inf
        places = np.where(excess.max(axis=1) > most, start + excess.argmax(axis=1), places)
        most = np.maximum(most, excess.max(axis=1))
    return outcomes[places], np.where(np.isfinite(most), most, np.nan)
