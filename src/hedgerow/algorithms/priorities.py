"""A real second stage keeps the most reliable group first, so it may give up another that a program would keep."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.algorithms.formulation import ForAll, Formulation, OnSamples, groups
from hedgerow.decisions.second_stage import SecondStage
from hedgerow.decisions.stages import adapting_rows, has_costly_recourse
from hedgerow.problem.chances import OBJECTIVE
from hedgerow.problem.decision import Adaptive, tolerance
from hedgerow.problem.problem import Problem
from hedgerow.solvers.settings import Solver

NESTED = (
    "A real second stage keeps each group wherever it can, the most reliable first, so a group was made to hold beyond "
    "its own size. A better plan may exist."
)


def rivals(problem: Problem) -> list[tuple[str, str]]:
    """The pairs of groups whose rows draw on the same later variables. A second stage keeps the first of each first."""
    chances = sorted(
        (own for own in problem.chance_constraints if own.name != OBJECTIVE), key=lambda own: -own.reliability
    )
    if len(chances) < 2 or not (problem.timing.adapts.any() and problem.timing.is_two_stage):
        return []
    moving = adapting_rows(problem)
    labels = np.zeros(len(moving), dtype=int)
    if problem.is_linear:
        terms = problem.sides.terms
        kept = np.append(problem.timing.adapts, False)[terms.columns] & moving[terms.rows]
        links = sparse.csr_array(
            (np.ones(kept.sum()), (terms.rows[kept], terms.columns[kept])), (len(moving), terms.width)
        )
        labels = connected_components(links @ links.T, directed=False)[1]
    parts = [{labels[k] for k in own.rows if moving[k] and not problem._hard[k]} for own in chances]
    return [(chances[i].name, chances[j].name) for j in range(len(parts)) for i in range(j) if parts[i] & parts[j]]


def nested(formulation: Formulation) -> Formulation:
    """With each group's set or samples grown to hold those of the rivals that it goes before, and of a worst cost."""
    name = "size" if formulation.all(ForAll) else "count" if formulation.all(OnSamples) else None
    if name is None or formulation.later != "solved":
        return formulation
    asked: dict[str, Any] = dict(formulation.requirements)
    for first, second in rivals(formulation.problem):
        if (getattr(asked[first], name) or 0) < (getattr(asked[second], name) or 0):
            asked[first] = asked[second]
    problem = formulation.problem
    if name == "size" and problem.epigraph is not None and problem.timing.is_two_stage and has_costly_recourse(problem):
        # Where a group need not hold, the program's cost would be less than a real second stage's.
        owner = next(group for group, rows, _ in groups(problem) if problem.epigraph in rows)
        for group, rows, _ in groups(problem):
            if (asked[group].size or 0) < (asked[owner].size or 0) and (adapting_rows(problem) & ~problem._hard)[
                rows
            ].any():
                asked[group] = asked[owner]
    if all(asked[group] is own for group, own in formulation.requirements.items()):
        return formulation
    sizes = {group: own.size or 0.0 for group, own in asked.items()} if name == "size" else formulation.sizes
    return replace(formulation, requirements=asked, sizes=sizes, block=None, key=object(), cautions=(NESTED,))


def keeps_shares(formulation: Formulation, point: np.ndarray, solver: Solver) -> bool:
    """Whether, with its real second stages, each group fails no more of the samples than it may."""
    problem = formulation.problem
    if not formulation.shares or formulation.samples is None or not rivals(problem):
        return True
    outcomes, weights = formulation.samples
    points = SecondStage(problem, point, solver).decide(outcomes)
    decision = Adaptive(problem, lambda _: points)
    fails = ~(decision.evaluate(outcomes).excess <= tolerance(*decision.scales(outcomes))[:, None])
    chances = (own for own in problem.chance_constraints if own.name != OBJECTIVE)
    return all(weights @ fails[list(own.rows)].any(axis=0) <= formulation.shares[own.name] + 1e-8 for own in chances)
