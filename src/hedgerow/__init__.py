"""Hedgerow: the best decision that still works with a stated probability, and the evidence for it.

    problem = hr.Problem(model, uncertain="yields.csv", reliability=0.95)
    best = hr.calibrate(problem, hr.Robust(hr.Ellipsoid()))
    best.values, best.certificate.lower

The names here are the public interface. Each is imported on first use, so that `import hedgerow` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hedgerow.algorithms.formulation import ForAll, OnSamples
    from hedgerow.assurance.adaptation import Adaptation, adapt
    from hedgerow.assurance.calibration import Calibration, calibrate
    from hedgerow.assurance.comparison import Comparison, compare
    from hedgerow.assurance.daily.backtesting import Backtest, backtest
    from hedgerow.assurance.foresight import foresight
    from hedgerow.assurance.monitoring import Monitoring, monitor
    from hedgerow.assurance.operability import operate
    from hedgerow.assurance.pressure import worst_outcomes
    from hedgerow.assurance.price import price_of_reliability
    from hedgerow.assurance.saved import load_decision, save_decision
    from hedgerow.assurance.size_choice import HoldOut, KFold, Repetition, choose_size
    from hedgerow.assurance.trimming import Trimming, trim
    from hedgerow.assurance.validation import Validation, validate
    from hedgerow.assurance.worth import Worth, worth
    from hedgerow.control.controller import SampledControl
    from hedgerow.control.lstm import LstmControl
    from hedgerow.control.planning import check_control, plan_control, simulate_control
    from hedgerow.control.system import ControlProblem
    from hedgerow.decisions.policy import Policy
    from hedgerow.errors import HedgerowError, HedgerowWarning, InputError, NoSolutionError, NotApplicableError
    from hedgerow.explanation.explain import explain
    from hedgerow.explanation.explanation import Explanation
    from hedgerow.methods.curve import Curve
    from hedgerow.methods.curve_chance import CurveChance
    from hedgerow.methods.joint_chance import JointChance
    from hedgerow.methods.learnt.black_box import BlackBox
    from hedgerow.methods.learnt.ensemble_search import EnsembleSearch
    from hedgerow.methods.learnt.network_chance import NetworkChance
    from hedgerow.methods.learnt.quantile_chance import QuantileChance
    from hedgerow.methods.linearized import Linearized
    from hedgerow.methods.method import Method
    from hedgerow.methods.moments import Moments
    from hedgerow.methods.nominal import Nominal
    from hedgerow.methods.replication import replicate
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
    from hedgerow.methods.sampled.worst_distribution import worst_distribution
    from hedgerow.methods.sddp import SDDP
    from hedgerow.methods.solving import solve, sweep
    from hedgerow.problem.chances import Group
    from hedgerow.problem.history import History
    from hedgerow.problem.maxima import maximum
    from hedgerow.problem.problem import Problem
    from hedgerow.problem.smps import read_smps
    from hedgerow.problem.solution import Solution, Status
    from hedgerow.problem.sources import Scenarios
    from hedgerow.reconciliation.rectification import Rectification, rectify
    from hedgerow.report.backtest import report_backtest
    from hedgerow.report.horizon import draw_bounds, draw_fan, draw_marginal_value
    from hedgerow.report.price import draw_price
    from hedgerow.sets.custom import CustomSet
    from hedgerow.sets.dependent import DependentSet
    from hedgerow.sets.mixture import Mixture
    from hedgerow.sets.shapes import (
        Box,
        Budget,
        Ellipsoid,
        Factors,
        Intersection,
        Interval,
        Polyhedral,
        Polyhedron,
        covariance_root,
    )
    from hedgerow.solvers.settings import Solver
    from hedgerow.solvers.workers import parallel
    from hedgerow.surrogates.arma import Arma
    from hedgerow.surrogates.gaussian_process import GaussianProcess, WarpedGaussianProcess
    from hedgerow.surrogates.networks import DensityNetwork, Ensemble, Network
    from hedgerow.surrogates.simulator import Simulator
    from hedgerow.tables.read import read_table

__version__ = "0.1.0"

_MODULES = {
    "assurance.adaptation": ("Adaptation", "adapt"),
    "assurance.calibration": ("Calibration", "calibrate"),
    "assurance.comparison": ("Comparison", "compare"),
    "assurance.daily.backtesting": ("Backtest", "backtest"),
    "assurance.foresight": ("foresight",),
    "assurance.monitoring": ("Monitoring", "monitor"),
    "assurance.operability": ("operate",),
    "assurance.pressure": ("worst_outcomes",),
    "assurance.price": ("price_of_reliability",),
    "assurance.saved": ("load_decision", "save_decision"),
    "assurance.size_choice": ("HoldOut", "KFold", "Repetition", "choose_size"),
    "assurance.trimming": ("Trimming", "trim"),
    "assurance.validation": ("Validation", "validate"),
    "assurance.worth": ("Worth", "worth"),
    "control.controller": ("SampledControl",),
    "control.lstm": ("LstmControl",),
    "control.planning": ("check_control", "plan_control", "simulate_control"),
    "control.system": ("ControlProblem",),
    "errors": ("HedgerowError", "HedgerowWarning", "InputError", "NoSolutionError", "NotApplicableError"),
    "explanation.explain": ("explain",),
    "explanation.explanation": ("Explanation",),
    "methods.curve": ("Curve",),
    "methods.curve_chance": ("CurveChance",),
    "methods.joint_chance": ("JointChance",),
    "methods.learnt.black_box": ("BlackBox",),
    "methods.learnt.ensemble_search": ("EnsembleSearch",),
    "methods.learnt.network_chance": ("NetworkChance",),
    "methods.learnt.quantile_chance": ("QuantileChance",),
    "methods.moments": ("Moments",),
    "methods.nominal": ("Nominal",),
    "methods.linearized": ("Linearized",),
    "methods.replication": ("replicate",),
    "methods.robust": ("Robust",),
    "methods.rules.hybrid": ("Hybrid",),
    "methods.rules.lifting": ("Affine", "Lifted", "Static"),
    "decisions.policy": ("Policy",),
    "methods.rules.trees": ("Partition", "ScenarioTree"),
    "methods.sampled.cvar": ("CVaR",),
    "methods.sampled.divergence": ("Divergence",),
    "methods.sampled.kernel": ("Kernel",),
    "methods.sampled.sample_average": ("SampleAverage",),
    "methods.sampled.scenario": ("Scenario",),
    "methods.sampled.sinkhorn": ("Sinkhorn",),
    "methods.sampled.wasserstein": ("Wasserstein",),
    "methods.sampled.worst_distribution": ("worst_distribution",),
    "methods.sddp": ("SDDP",),
    "problem.history": ("History",),
    "methods.solving": ("solve", "sweep"),
    "problem.maxima": ("maximum",),
    "problem.problem": ("Problem",),
    "problem.chances": ("Group",),
    "algorithms.formulation": ("ForAll", "OnSamples"),
    "methods.method": ("Method",),
    "sets.mixture": ("Mixture",),
    "sets.custom": ("CustomSet",),
    "problem.smps": ("read_smps",),
    "problem.solution": ("Solution", "Status"),
    "problem.sources": ("Scenarios",),
    "reconciliation.rectification": ("Rectification", "rectify"),
    "report.backtest": ("report_backtest",),
    "report.horizon": ("draw_bounds", "draw_fan", "draw_marginal_value"),
    "report.price": ("draw_price",),
    "sets.dependent": ("DependentSet",),
    "sets.shapes": (
        "Box",
        "Budget",
        "Ellipsoid",
        "Factors",
        "Intersection",
        "Interval",
        "Polyhedral",
        "Polyhedron",
        "covariance_root",
    ),
    "solvers.settings": ("Solver",),
    "solvers.workers": ("parallel",),
    "surrogates.arma": ("Arma",),
    "surrogates.gaussian_process": ("GaussianProcess", "WarpedGaussianProcess"),
    "surrogates.networks": ("DensityNetwork", "Ensemble", "Network"),
    "surrogates.simulator": ("Simulator",),
    "tables.read": ("read_table",),
}
_HOMES = {name: f"hedgerow.{module}" for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hedgerow' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
