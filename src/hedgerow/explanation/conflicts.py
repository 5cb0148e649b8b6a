"""For an infeasible problem, the outcomes in conflict and the least loosening. For an unbounded one, the ray."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from hedgerow.algorithms.choice import answered
from hedgerow.algorithms.formulation import ForAll, Formulation, OnSamples
from hedgerow.errors import HedgerowError
from hedgerow.explanation.again import Again, boundary, is_met
from hedgerow.explanation.slack import every_row, levels
from hedgerow.methods.diagnosis import needed
from hedgerow.problem.decision import FixedPlan
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.problem.variants import with_bounds, with_limits_moved
from hedgerow.randomness import stream
from hedgerow.solvers.settings import SolverResult

WAYS, ROUNDS = 60, 30


def own_lines(problem: Problem) -> dict[int, list[int]]:
    """The lines of each of the user's constraints, by its place."""
    bound, found = None if problem.epigraph is None else problem.sides.lines[problem.epigraph], dict[int, list[int]]()
    for i, line in enumerate(problem.reading.lines):
        if i != bound:
            found.setdefault(line.place, []).append(i)
    return found


def name_of(problem: Problem, lines: Sequence[int]) -> str:
    name = problem.reading.lines[lines[0]].name
    return name.removesuffix(" (lower)") if len(lines) > 1 else name


def conflict(again: Again) -> list[int]:
    """The places of constraints that cannot hold together, though they can without any one of them."""
    problem, places = again.problem, list(own_lines(again.problem))

    def clash(kept: list[int]) -> bool:
        return again.status(problem._with(dropped=set(places) - set(kept))) is Status.INFEASIBLE

    return sorted(needed([], places, clash, True))


def loosening(again: Again, places: Sequence[int], found: dict[int, float]) -> list[int]:
    """Put in `found` how far each constraint must be loosened, by itself, to make the problem feasible. Returns those
    for which NaN does not mean that no amount would do."""
    unknown = []
    for place in places:
        status = again.status(again.problem._with(dropped={place}))
        found[place] = _least(again, again.problem, place, {}) if is_met(status) else math.nan
        unknown += [place] * (math.isnan(found[place]) and status is not Status.INFEASIBLE)
    return unknown


def repair(again: Again) -> dict[int, float]:
    """Loosenings that make the problem feasible together, none of which could be less. Empty if none were found."""
    problem, places = again.problem, list(own_lines(again.problem))
    if not is_met(again.status(problem._with(dropped=set(places)))):
        return {}
    chosen = needed([], places, lambda dropped: is_met(again.status(problem._with(dropped=set(dropped)))), False)
    found: dict[int, float] = {}
    for n, place in enumerate(chosen):
        found[place] = _least(again, problem._with(dropped=set(chosen[n + 1 :])), place, found)
        if math.isnan(found[place]):
            return {}
    return found


def _least(again: Again, problem: Problem, place: int, others: Mapping[int, float]) -> float:
    lines, rows = own_lines(problem), every_row(problem)

    def status(amount: float) -> Status:
        steps = {i: (-own, own) for key, own in {**others, place: amount}.items() for i in lines[key]}
        return again.status(with_limits_moved(problem, steps))

    sizes = levels(problem, rows, problem.reading.resting)[1][np.isin(rows.lines, lines[place])]
    unmet, amount = 0.0, 0.1 * (sizes.max() or 1.0)
    for _ in range(25):
        if is_met(found := status(amount)):
            return boundary(status, amount, unmet)
        unmet, amount = amount if found is Status.INFEASIBLE else unmet, 4 * amount
    return math.nan


def clashing_outcomes(again: Again, places: Sequence[int]) -> pd.DataFrame | None:
    """A few outcomes that the method plans for, at which no one decision meets these constraints."""
    asked, known = again.asked, again.problem.uncertainty
    problem = again.problem._with(dropped=set(own_lines(again.problem)) - set(places))

    def planned(outcomes: np.ndarray) -> SolverResult:
        again.require_time()
        own = Formulation.on(problem, outcomes, np.full(len(outcomes), 1 / len(outcomes)))
        return answered(replace(own, firm=True), again.solver, again.seed).outcome

    with contextlib.suppress(HedgerowError):
        if known.dependent or asked.rowwise:
            return None
        if own := asked.all(OnSamples):
            tried = own[0].outcomes[: min(requirement.count for requirement in own)]
        elif asked.all(ForAll):
            size, depth = min(asked.sizes.values()), len(problem.names)

            def furthest(ways: np.ndarray | sparse.csr_array) -> np.ndarray:
                inside, steps = asked.region.furthest(sparse.csr_array(ways), size)
                return inside + steps.toarray()

            tried = furthest(np.outer([1, -1], np.ones(depth)))
            if problem.timing.adapts.any():
                tried = np.r_[tried, furthest(stream(0, "conflict").normal(size=(WAYS, depth)))]
            for _ in range(0 if problem.timing.adapts.any() else ROUNDS):
                if (point := planned(tried).point) is None:
                    break
                tried = np.r_[tried, furthest(FixedPlan(problem, point).slopes)]
            tried = np.unique(tried, axis=0)
        else:
            return None

        def clash(kept: list[int]) -> bool:
            return bool(kept) and planned(tried[kept]).status is Status.INFEASIBLE

        if clash(every := list(range(len(tried)))):
            return pd.DataFrame(tried[sorted(needed([], every, clash, False))], columns=list(problem.names))
    return None


def ray(again: Again) -> dict[str, int]:
    """Variables that let the objective improve without limit while all others are bounded, with +1 for one that rises
    and -1 for one that falls. None of them can be spared."""
    problem = again.problem
    reading = problem.reading
    ends = np.c_[reading.lower, reading.upper]
    numbers = np.abs(np.r_[ends.ravel(), reading.floors, reading.ceilings, problem.uncertainty.mean, 1.0])
    far = 1e3 * numbers[np.isfinite(numbers)].max()
    ways = [(j, side) for j, side in np.argwhere(np.isinf(ends)).tolist() if reading.names[j] != BOUND]

    def is_unbounded(free: list[int]) -> bool:
        own = ends.copy()
        for n in set(range(len(ways))) - set(free):
            own[ways[n]] = far if ways[n][1] else -far
        return again.status(with_bounds(problem, {j: (own[j, 0], own[j, 1]) for j, _ in ways})) is Status.UNBOUNDED

    found = sorted(needed([], list(range(len(ways))), is_unbounded, True))
    return {reading.names[ways[n][0]]: 2 * ways[n][1] - 1 for n in found}
