"""The first algorithm that accepts a formulation runs. If none does, their reasons are the refusal."""

from hedgerow.algorithms.algorithm import Algorithm, Answer
from hedgerow.algorithms.counterpart.algorithm import Counterpart
from hedgerow.algorithms.cuts.samples import ScenarioCuts, TailCuts
from hedgerow.algorithms.cuts.sets import SetCuts
from hedgerow.algorithms.dependent.algorithm import DependentCounterpart
from hedgerow.algorithms.formulation import Formulation
from hedgerow.algorithms.nonlinear.algorithm import Linearisation
from hedgerow.algorithms.recourse.chance import ChanceCuts
from hedgerow.algorithms.recourse.stochastic import STOCHASTIC
from hedgerow.algorithms.recourse.worst_case import ColumnsAndConstraints
from hedgerow.algorithms.rules.algorithm import DecisionRules
from hedgerow.algorithms.sddp.algorithm import DualDynamicProgramming
from hedgerow.algorithms.shooting import Shooting
from hedgerow.errors import NotApplicableError
from hedgerow.solvers.settings import Solver

ALGORITHMS: list[type[Algorithm]] = [
    DualDynamicProgramming,
    DecisionRules,
    Linearisation,
    Shooting,
    DependentCounterpart,
    ColumnsAndConstraints,
    SetCuts,
    ScenarioCuts,
    TailCuts,
    *STOCHASTIC,
    ChanceCuts,
    Counterpart,
]
"""Those that are quick on one structure come before those that take many."""


def chosen(formulation: Formulation, solver: Solver) -> type[Algorithm]:
    reasons = []
    for algorithm in ALGORITHMS:
        if verdict := algorithm.accepts(formulation, solver):
            return algorithm
        reasons += [str(verdict)] * (verdict != "")
    raise NotApplicableError(" ".join(dict.fromkeys(reasons)) or "no algorithm takes these requirements.")


def answered(formulation: Formulation, solver: Solver, seed: int = 0) -> Answer:
    return chosen(formulation, solver)(formulation, solver, seed).answer()
