"""The parts of a problem that a method could pass over. Methods and algorithms each declare which they take, and
the rest are refused."""

from enum import Flag, auto

import numpy as np

from hedgerow.errors import listing
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Listed
from hedgerow.sets.shapes import Declared


class Feature(Flag):
    RECOURSE = auto()
    """Variables that wait for the whole outcome."""
    STAGES = auto()
    """Variables that see a part of it."""
    STATES = auto()
    GROUPS = auto()
    WORST = auto()
    QUANTILE = auto()
    RISK = auto()
    """A CVaR in the objective, or a mix of measures."""
    SETS = auto()
    PROBABILITIES = auto()
    """Scenarios that are not equally likely."""
    ORDERED_SETS = auto()
    HARD = auto()
    """Inequalities in the uncertain Params that may never give way."""
    REVEALED = auto()
    """Params that a decision reveals."""


STATIC = Feature.GROUPS | Feature.WORST | Feature.QUANTILE | Feature.PROBABILITIES | Feature.ORDERED_SETS
"""What a method honours by going through `Draft.groups` and the problem's own moments and draws."""


def features(problem: Problem) -> dict[Feature, str]:
    """Each feature that the problem has, with the reason that a method without it gives."""
    timing, measure, sources = problem.timing, problem.measure, problem.uncertainty.sources

    def named(marked: np.ndarray) -> str:
        return listing(problem.variable_names[j] for j in np.flatnonzero(marked))

    found = {}
    if timing.staged.any() and timing.is_two_stage:
        found[Feature.RECOURSE] = f"it has no second stage, which {named(timing.staged)} would need."
    elif timing.staged.any():
        found[Feature.STAGES] = f"{named(timing.staged)} is decided in stages, which the method cannot follow."
    if timing.revealed:
        shown = listing(dict.fromkeys(problem.names[k] for k, _ in timing.revealed))
        found[Feature.REVEALED] = f"a decision reveals {shown}, which only decision rules can follow."
    if (settled := timing.states | timing.controls).any():
        found[Feature.STATES] = (
            f"{named(settled)} must be solved anew for each outcome, which only Linearized and Scenario do."
        )
    if problem.groups:
        found[Feature.GROUPS] = f"it cannot give the group {listing(problem.groups)} a reliability of its own."
    if problem.epigraph is not None:
        kind, word = (Feature.WORST, "the worst case") if measure.worst else (Feature.QUANTILE, "a quantile")
        found[kind] = f"it cannot optimise {word} of the objective."
    elif problem.has_uncertain_cost and measure.expectation < 1:
        found[Feature.RISK] = "it cannot optimise the objective's CVaR, or a mix of measures."
    if sets := [name for source in sources if isinstance(source, Declared) for name in source.names]:
        found[Feature.SETS] = f"{listing(sets)} has only a set, and the method needs samples or a distribution."
    if uneven := [n for s in sources if isinstance(s, Listed) and np.ptp(s.weights) > 1e-12 for n in s.names]:
        found[Feature.PROBABILITIES] = f"it cannot weigh the scenarios of {listing(uneven)} by their probabilities."
    if problem.ordered_sets:
        found[Feature.ORDERED_SETS] = f"it does not take the SOS constraint {listing(problem.ordered_sets)}."
    named_hard = problem._hard & ~problem.sides.equality & problem.reading.uncertain[problem.sides.lines]
    if problem.hard and named_hard.any():
        rows = listing(problem.row_names[k] for k in np.flatnonzero(named_hard))
        found[Feature.HARD] = f"it plans for no outcomes at which it could keep the hard {rows}."
    return found
