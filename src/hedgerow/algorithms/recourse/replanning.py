"""What a plan on a tree does at an outcome that is none of its scenarios."""

from dataclasses import dataclass, replace

import numpy as np

from hedgerow.algorithms.recourse.extensive import extensive
from hedgerow.decisions.tree import Tree
from hedgerow.problem.problem import Problem
from hedgerow.problem.uncertainty import rounding
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program


@dataclass(frozen=True, eq=False)
class Replanning:
    """From the first stage that leaves the tree, each stage plans again. It keeps what was decided, takes what has
    been seen, and expects the future of the branch that is nearest to that. `weights` are the scenarios'."""

    problem: Problem
    weights: np.ndarray
    solver: Solver

    def __call__(self, tree: Tree, outcome: np.ndarray, before: float) -> np.ndarray:
        """The variables of the stages `before` this one. They are NaN from a stage whose rows cannot hold."""
        timing, scenarios = self.problem.timing, tree.outcomes
        point, branch = np.where(timing.staged, np.nan, tree.points[0]), np.arange(len(scenarios))
        spreads, room = np.ptp(scenarios, axis=0), rounding(scenarios)
        for stage in np.unique(timing.decided[timing.staged & (timing.decided < before)]):
            is_seen, is_due = timing.observed <= stage, timing.staged & (timing.decided == stage)
            pasts = scenarios[branch][:, is_seen]
            distances = np.square((pasts - outcome[is_seen]) / np.where(spreads > 0, spreads, np.inf)[is_seen])
            nearest = pasts[distances.sum(axis=1).argmin()]
            branch = branch[(pasts == nearest).all(axis=1)]
            if (np.abs(nearest - outcome[is_seen]) <= room[is_seen]).all():
                point[is_due] = tree.points[branch[0], is_due]
                continue
            paths = np.where(is_seen, outcome, scenarios[branch])
            if (found := self._planned(paths, self.weights[branch] + 1e-300, point, stage)) is None:
                break
            point[is_due] = found[is_due]
        return point

    def _planned(self, paths: np.ndarray, weights: np.ndarray, point: np.ndarray, stage: float) -> np.ndarray | None:
        """If no decision serves every future of the branch, it serves the rows that are known by now."""
        problem, terms = self.problem, self.problem.sides.terms
        is_later = np.append(problem.timing.staged & (problem.timing.decided > stage), False)[terms.columns]
        is_later |= np.append(problem.timing.observed > stage, False)[terms.params]
        is_bound = np.arange(len(terms)) == problem.epigraph
        is_kept = ~np.isnan(point)
        if problem.epigraph is not None:
            is_kept[problem._bound] = False
        for held in (None, np.tile(~terms.any(is_later) | is_bound, (len(paths), 1))):
            program, places = extensive(problem, paths, weights / weights.sum(), held)
            lower, upper, kept = program.lower.copy(), program.upper.copy(), places[0, :-1][is_kept]
            lower[kept] = upper[kept] = point[is_kept]
            if (found := solve_program(replace(program, lower=lower, upper=upper), self.solver).point) is not None:
                return found[places[0, :-1]]
        return None


def with_replanning(tree: Tree, problem: Problem, weights: np.ndarray | None, solver: Solver) -> Tree:
    """The tree of a linear problem then decides at any outcome."""
    if not problem.is_linear or (problem.timing.states | problem.timing.controls).any():
        return tree
    weights = np.ones(len(tree.outcomes)) if weights is None else weights
    return replace(tree, _replanning=Replanning(problem._with(), weights, solver))
