"""The methods by the names that the command line uses."""

from collections.abc import Iterable, Mapping

from hedgerow.errors import InputError, suggestion
from hedgerow.methods.curve_chance import CurveChance
from hedgerow.methods.joint_chance import JointChance
from hedgerow.methods.learnt.ensemble_search import EnsembleSearch
from hedgerow.methods.learnt.network_chance import NetworkChance
from hedgerow.methods.learnt.quantile_chance import QuantileChance
from hedgerow.methods.linearized import Linearized
from hedgerow.methods.method import Method
from hedgerow.methods.moments import Moments
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.requirements import not_affine
from hedgerow.methods.robust import Robust
from hedgerow.methods.rules.hybrid import Hybrid
from hedgerow.methods.rules.lifting import Affine, Lifted, Static
from hedgerow.methods.rules.trees import Partition, ScenarioTree
from hedgerow.methods.sampled.cvar import CVaR
from hedgerow.methods.sampled.divergence import Divergence
from hedgerow.methods.sampled.kernel import Kernel
from hedgerow.methods.sampled.sample_average import SampleAverage
from hedgerow.methods.sampled.scenario import Scenario
from hedgerow.methods.sampled.sinkhorn import Sinkhorn
from hedgerow.methods.sampled.wasserstein import Wasserstein
from hedgerow.methods.sddp import SDDP
from hedgerow.problem.problem import Problem
from hedgerow.sets.mixture import Mixture
from hedgerow.sets.shapes import Box, Budget, Ellipsoid, Polyhedral

METHODS: dict[str, Method] = {
    "nominal": Nominal(),
    "box": Robust(Box()),
    "ellipsoid": Robust(Ellipsoid()),
    "polyhedral": Robust(Polyhedral()),
    "budget": Robust(Budget()),
    "mixture": Robust(Mixture()),
    "robust": Robust(),
    "joint-chance": JointChance(),
    "curve": CurveChance(),
    "scenario": Scenario(),
    "cvar": CVaR(),
    "moments": Moments(),
    "kl": Divergence("kl"),
    "chi2": Divergence("chi2"),
    "wasserstein": Wasserstein(),
    "wasserstein-bonferroni": Wasserstein(form="bonferroni"),
    "kernel": Kernel(),
    "sinkhorn": Sinkhorn(),
    "saa": SampleAverage(),
    "kernel-indicator": Kernel(form="indicator"),
    "static": Static(),
    "affine": Affine(),
    "lifted": Lifted(),
    "partition": Partition(),
    "tree": ScenarioTree(),
    "hybrid": Hybrid(),
    "sddp": SDDP(),
    "linearized": Linearized(),
    "network": NetworkChance(),
    "ensemble-search": EnsembleSearch(),
    "quantile-network": QuantileChance(),
}
"""In the order that `compare` runs them, the quick ones first."""


def by_name(methods: Mapping[str, Method] | Iterable[str]) -> dict[str, Method]:
    """The methods that a user chose: one name, several, or a dict from their own names to methods."""
    names = [methods] if isinstance(methods, str) else list(methods) if isinstance(methods, Iterable) else []
    if not isinstance(methods, Mapping) and all(isinstance(name, str) for name in names):
        if unknown := [name for name in names if name not in METHODS]:
            hint = suggestion(unknown[0], METHODS)
            raise InputError(f"There is no method {unknown[0]!r}.{hint} The methods are {', '.join(METHODS)}.")
        methods = {name: METHODS[name] for name in names}
    if not (names and isinstance(methods, Mapping) and all(isinstance(own, Method) for own in methods.values())):
        raise InputError("methods must be names, such as ['box', 'cvar'], or a dict such as {'mine': Wasserstein()}.")
    return dict(methods)


def compared(problem: Problem) -> dict[str, Method]:
    """The methods that `compare` tries unless told otherwise. It leaves out those with nothing to add here."""
    if (problem.states or problem.controls) and not problem.is_linear:
        return {name: METHODS[name] for name in ("nominal", "linearized")}
    idle = {"robust", "mixture", "ensemble-search", "static", "partition", "tree", "hybrid"}
    idle |= set() if problem.timing.staged.any() else {"affine", "lifted"}
    idle |= {"sddp"} if problem.timing.is_two_stage else set()
    if not problem.uncertainty.dependent:
        idle |= {"curve", "network"}
        if not not_affine(problem):
            idle |= {"quantile-network"} if problem.states or problem.controls else {"linearized", "quantile-network"}
    return {name: method for name, method in METHODS.items() if name not in idle}
