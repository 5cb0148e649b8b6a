"""Bringing a decision before the referee, at a few outcomes that include the worst that its method answered for."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import sparse

from hedgerow.algorithms.counterpart.compiled import OFFSET
from hedgerow.algorithms.formulation import ForAll, Formulation, OnSamples
from hedgerow.decisions.evaluation import decision_of
from hedgerow.decisions.recourse import Recourse
from hedgerow.decisions.stages import adapting_rows, has_fixed_recourse
from hedgerow.problem.decision import Adaptive, Decision, FixedPlan
from hedgerow.problem.solution import Solution
from hedgerow.randomness import stream
from hedgerow.referee.hearing import AGREEMENT, Claim, Fault, hear

S = TypeVar("S", bound=Solution)
MOST_NUMBERS = 1_000_000
QUICK, SLOW = 32, 3
"""How many outcomes are looked through for the worst, if each needs a linear program, or something slower."""
CLOSEST = 20
"""After the first outcome, only this many rows are heard: those nearest to failing."""
OF_SPREAD = 0.02
INWARD = 1e-4
"""A second stage that rounding denies at the very edge of a set is sought this much nearer to its middle."""


def refereed(solution: S) -> S:
    """A decision that breaks the model whatever the outcome is withdrawn. Any other fault leaves it unproved."""
    if not solution.status.has_decision or (fault := fault_of(solution)) is None:
        return solution
    text = f"A check of the decision against the model itself failed: {fault.text}."
    if fault.is_fatal:
        return solution._withdrawn(text)
    return replace(solution._weakened(text), _fault=text, _doubts=(*solution._doubts, text))


def fault_of(solution: Solution) -> Fault | None:
    problem, decision = solution.problem, decision_of(solution)
    outcomes, promised = _promises(solution, decision)
    if isinstance(decision, Adaptive):
        points, is_due = decision.decide(outcomes), promised.all(axis=1)
        if (lost := np.isnan(points).any(axis=1) & is_due).any():
            outcomes[lost] += INWARD * (outcomes[is_due].mean(axis=0) - outcomes[lost])
            points[lost], promised[lost] = decision.decide(outcomes[lost]), False
        if ((lost := np.isnan(points).any(axis=1)) & is_due).any():
            where = dict(zip(problem.names[:8], outcomes[np.argmax(lost & is_due)].round(6).tolist(), strict=False))
            return Fault(f"the hard rows cannot hold at {where}, though the method planned for that outcome")
        if lost.all():
            return hear(problem._transcript, [_first_stage(solution)])
        outcomes, promised, points = outcomes[~lost], promised[~lost], points[~lost]
        found = Adaptive(problem, lambda _: points).evaluate(outcomes)
        excess, costs = found.excess.T, found.costs
        # The bounds of the variables that adapt go with the hard rows, which a solved second stage never breaks.
        is_solved = isinstance(solution.policy, Recourse)
        promised = promised | (problem._hard & adapting_rows(problem) & is_solved)
        is_kept = promised.all(axis=1, keepdims=True) | is_solved
        promised = np.c_[promised, is_kept.repeat(len(decision.rows) - promised.shape[1], axis=1)]
    else:
        assert isinstance(decision, FixedPlan)
        points = np.broadcast_to(solution.point, (len(outcomes), len(solution.point)))
        excess, costs = decision.at(outcomes).T, decision.costs(outcomes)
    if fault := _beyond_spread(decision, solution.point, outcomes, np.where(promised, excess, -np.inf)):
        return fault
    with np.errstate(invalid="ignore"):
        units = np.ptp(excess, axis=0) + 1e-6 * np.abs(excess).max(axis=0) + 1e-12
        nearness = np.nan_to_num(excess / units, nan=np.inf) - 1e9 * ~promised
    worst = [
        nearness.max(axis=1, initial=-np.inf).argmax(),
        np.where(promised, excess, -np.inf).max(axis=1, initial=-np.inf).argmax(),
    ]
    claims: list[Claim] = []
    for n in dict.fromkeys([*worst, np.argmax(costs)]):
        heard = np.argsort(-nearness[n])[: CLOSEST if claims else None]
        claim = Claim(
            points[n].tolist(), outcomes[n].tolist(), *_by_constraint(decision, excess[n], promised[n], heard), costs[n]
        )
        is_bounded = problem.epigraph is not None and promised[n, problem.epigraph]
        claims.append(replace(claim, most=problem.sense * solution.point[problem._bound]) if is_bounded else claim)
    return hear(problem._transcript, claims)


def _beyond_spread(plan: Decision, point: np.ndarray, outcomes: np.ndarray, excess: np.ndarray) -> Fault | None:
    """Beside a large level, a real miss is a small share of a row's terms. So it is held against the spread too."""
    slopes = plan.slopes if isinstance(plan, FixedPlan) else plan.problem.sides.terms.given(point)[:, :-1]
    worst, reach = excess.max(axis=0)[: slopes.shape[0]], abs(slopes) @ np.ptp(outcomes, axis=0)
    if not (is_far := (reach > 0) & (worst > OF_SPREAD * reach)).any():
        return None
    sizes, spreads = (own[: len(worst)] for own in plan.scales(outcomes[:128]))
    # The outcomes of a tiny set hardly differ, but a miss that matches the Params' own spread is no rounding.
    real = abs(slopes) @ plan.problem.uncertainty.deviations
    noise = np.where((real > 0) & (worst > real), AGREEMENT / 1000, AGREEMENT)
    broken = np.flatnonzero(is_far & (spreads > 0) & (sizes > OFFSET * reach) & (worst > noise * sizes))
    return Fault(f"{plan.rows[broken[0]]!r} is broken by {worst[broken[0]]:.4g}") if len(broken) else None


def _first_stage(solution: Solution) -> Claim:
    """With no second stage at any outcome, the rows that no outcome moves can still be heard."""
    problem, mean = solution.problem, solution.problem.uncertainty.mean[None]
    decision = Adaptive(problem, lambda _: solution.point[None])
    found, every = decision.evaluate(mean), np.arange(len(decision.rows))
    excess, _ = _by_constraint(decision, found.excess[:, 0], every < 0, every)
    return Claim(solution.point.tolist(), mean[0].tolist(), excess, (), found.costs[0])


def _by_constraint(
    decision: Decision, excess: np.ndarray, promised: np.ndarray, heard: np.ndarray
) -> tuple[dict[int | str, float], set[int | str]]:
    """The largest excess of each constraint that has a `heard` row, and of each bound; and those that are promised."""
    reading, sides = decision.problem.reading, decision.problem.sides
    lines = [reading.lines[i] for i in sides.lines.tolist()]
    keys: list[int | str] = [line.name if line.name.endswith(" bound)") else line.place for line in lines]
    keys += decision.rows[len(keys) :]
    wanted, found, excused = {keys[k] for k in heard.tolist()}, dict[int | str, float](), set[int | str]()
    for key, value, is_promised in zip(keys, excess.tolist(), promised.tolist(), strict=True):
        if key in wanted or isinstance(key, str):
            found[key] = value if math.isnan(value) else max(found.get(key, -math.inf), value)
            excused.update([] if is_promised else [key])
    return found, set(found) - excused


def _promises(solution: Solution, decision: Decision) -> tuple[np.ndarray, np.ndarray]:
    """Outcomes, and whether the method made each row hold there, shape (outcomes, rows)."""
    problem, asked, count = solution.problem, solution._formulation, len(solution.problem.row_names)
    is_solved = isinstance(decision, Adaptive) and (solution.policy is None or isinstance(solution.policy, Recourse))
    most = (QUICK if has_fixed_recourse(problem) else SLOW) if is_solved else max(2, MOST_NUMBERS // decision.width)
    outcomes, counts = np.empty((0, len(problem.names))), np.zeros(count)
    asked = replace(asked, requirements=asked.implied) if asked and asked.implied else asked
    if (
        asked
        and (asked.rowwise or "worst" in solution.details)
        and asked.all(ForAll)
        and isinstance(decision, FixedPlan)
    ):
        return _each_on_its_own(solution, decision)
    if asked is None or problem.uncertainty.dependent:
        pass
    elif solution._held is not None:
        outcomes, counts = solution._held, counts + math.inf
    elif asked.all(ForAll):
        return _in_sets(asked, decision, most, is_solved)
    elif asked.samples is not None:
        outcomes = asked.samples[0]
        is_static = problem._hard & ~adapting_rows(problem)
        counts = asked.by_row("count") if asked.all(OnSamples) else np.where(is_static, math.inf, 0)
    if not len(outcomes):
        return problem.uncertainty.mean[None].copy(), np.zeros((1, count), dtype=bool)
    spread = np.ptp(outcomes, axis=0)
    distances = (((outcomes - outcomes.mean(axis=0)) / np.where(spread > 0, spread, 1)) ** 2).sum(axis=1)
    chosen = np.lexsort((-distances, np.arange(len(outcomes)) >= counts.max(initial=0)))[:most]
    return outcomes[chosen], _whole(chosen[:, None] < counts, is_solved)


def _in_sets(asked: Formulation, decision: Decision, most: int, is_solved: bool) -> tuple[np.ndarray, np.ndarray]:
    """A fixed plan's worst outcomes, or else corners of the set, at each group's size."""
    region, sizes, known = asked.region, asked.by_row("size"), asked.problem.uncertainty
    most, parts = min(most, 4 * QUICK if region.has_formula else SLOW), []
    if (
        isinstance(decision, FixedPlan)
        and decision.slopes.nnz
        and all(k not in decision._general for k in range(len(sizes)))
    ):
        ways = decision.slopes
        if len(sizes) > most:
            inside, steps = region.furthest(ways if region.has_formula else 0 * ways[:0], sizes.max())
            reach = (ways * steps).sum(axis=1) if region.has_formula else abs(ways) @ (known.deviations + 1e-9)
            with np.errstate(all="ignore"):
                ways = ways[np.argsort(np.where(reach > 0, -(decision.offsets + ways @ inside) / reach, np.inf))[:most]]
    else:
        ways = np.r_[
            np.outer([1, -1], np.ones(region.dimension)), stream(0, "referee").normal(size=(most - 2, region.dimension))
        ]
    # A row that no outcome moves has no worst one, and the middle of a list need not be on it.
    ways = sparse.csr_array(ways)[np.flatnonzero(abs(ways).sum(axis=1))]
    for size in np.unique(sizes).tolist() if ways.shape[0] and len(sizes) else ():
        inside, steps = region.furthest(ways, size)
        parts.append((inside + steps.toarray(), np.tile(sizes >= size, (ways.shape[0], 1))))
    if not parts:
        return known.mean[None].copy(), np.zeros((1, len(sizes)), dtype=bool)
    return np.vstack([own for own, _ in parts]), _whole(np.vstack([held for _, held in parts]), is_solved)


def _each_on_its_own(solution: Solution, plan: FixedPlan) -> tuple[np.ndarray, np.ndarray]:
    """Where a row's worst outcome lies in the set only in the Params that the row holds, it promises only that row."""
    problem, asked, found = solution.problem, solution._formulation, solution.details.get("worst")
    rows = np.argsort(-plan.at(problem.uncertainty.mean[None])[:, 0])[: 4 * QUICK]
    outcomes, promised = (
        np.tile(problem.uncertainty.mean, (len(rows) + 1, 1)),
        np.zeros((len(rows) + 1, len(plan.rows)), bool),
    )
    for n, k in enumerate(rows.tolist()):
        if found is None and problem.rows[k].affine and (held := list(problem.rows[k].form.coefficients)):
            inside, step = asked.region.marginal(held).furthest(plan.slopes[[k]], asked.by_row("size")[k])
            outcomes[n], promised[n, k] = inside + step.toarray()[0], True
        elif found and (own := found.get(problem.reading.lines[problem.sides.lines[k]].name)):
            outcomes[n, [problem.names.index(name) for name in own]], promised[n, k] = list(own.values()), True
    return outcomes, promised


def _whole(promised: np.ndarray, is_solved: bool) -> np.ndarray:
    """Where some row may give way, a second stage follows its own order, so nothing is promised of any one row."""
    return promised & promised.all(axis=1, keepdims=True) if is_solved else promised
