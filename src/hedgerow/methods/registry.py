"""The methods by the names that the command line uses."""

from hedgerow.methods.curve_chance import CurveChance
from hedgerow.methods.joint_chance import JointChance
from hedgerow.methods.learnt.ensemble_search import EnsembleSearch
from hedgerow.methods.learnt.network_chance import NetworkChance
from hedgerow.methods.learnt.quantile_chance import QuantileChance
from hedgerow.methods.method import Method
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.nonlinear.linearized import Linearized
from hedgerow.methods.robust import Robust
from hedgerow.methods.sampled.cvar import CVaR
from hedgerow.methods.sampled.kernel import Kernel
from hedgerow.methods.sampled.sample_average import SampleAverage
from hedgerow.methods.sampled.scenario import Scenario
from hedgerow.methods.sampled.sinkhorn import Sinkhorn
from hedgerow.methods.sampled.wasserstein import Wasserstein
from hedgerow.problem.problem import Problem
from hedgerow.sets.shapes import Box, Budget, Ellipsoid, Polyhedral

METHODS: dict[str, Method] = {
    "nominal": Nominal(),
    "box": Robust(Box()),
    "ellipsoid": Robust(Ellipsoid()),
    "polyhedral": Robust(Polyhedral()),
    "budget": Robust(Budget()),
    "robust": Robust(),
    "joint-chance": JointChance(),
    "curve": CurveChance(),
    "scenario": Scenario(),
    "cvar": CVaR(),
    "wasserstein": Wasserstein(),
    "wasserstein-bonferroni": Wasserstein(form="bonferroni"),
    "kernel": Kernel(),
    "sinkhorn": Sinkhorn(),
    "saa": SampleAverage(),
    "kernel-indicator": Kernel(form="indicator"),
    "linearized": Linearized(),
    "network": NetworkChance(),
    "ensemble-search": EnsembleSearch(),
    "quantile-network": QuantileChance(),
}
"""In the order that `compare` runs them, the quick ones first."""


def compared(problem: Problem) -> dict[str, Method]:
    """The methods that `compare` tries unless told otherwise. It leaves out those with nothing to add here."""
    if problem.states or problem.controls:
        return {name: METHODS[name] for name in ("nominal", "linearized")}
    idle = {"robust", "ensemble-search"}
    if not problem.uncertainty.dependent:
        idle |= {"curve", "network"}
        if all(row.affine for row in problem.rows):
            idle |= {"linearized", "quantile-network"}
    return {name: method for name, method in METHODS.items() if name not in idle}
