"""Stochastic dual dynamic programming, from a model that is written as if the future were known."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import Formulation, group_names
from hedgerow.algorithms.sddp.algorithm import DualDynamicProgramming, EveryStage, unfit
from hedgerow.algorithms.sddp.risk import AmbiguitySet, StageRisk
from hedgerow.decisions.horizon.policy import CutPolicy
from hedgerow.decisions.policy import Policy
from hedgerow.errors import InputError, require_count
from hedgerow.methods.method import Method
from hedgerow.methods.sampled.divergence import Divergence
from hedgerow.methods.sampled.wasserstein import Wasserstein
from hedgerow.problem.measure import Measure, Objective
from hedgerow.problem.problem import Problem

MOST_OUTCOMES, MOST_NODES = 2000, 200


@dataclass(frozen=True, eq=False)
class SDDP(Method):
    """A policy for many stages, with a bound on what any policy can reach (Pereira and Pinto 1991).

    The stages and the state are found from the problem's `observed` and `decided`. The model must be linear, and may
    have integers. Every row holds on every path that is planned for.

    Attributes:
        risk: How each stage measures the cost to come: "expectation", "cvar", "worst", or a dict of their weights.
        quantile: Where the CVaR's tail begins. By default it is the problem's reliability.
        ambiguity: A `Wasserstein` or a `Divergence` with a size. Each stage takes the worst probabilities of its
            outcomes within that distance.
        outcomes: About how many outcomes stand for each stage of a distribution, a history or a table of paths.
        nodes: How many states the Markov chain has that keeps their dependence. With 1 the stages are independent.
        rounds: The most rounds of training.
        start: An earlier solution of this problem, its policy, or that policy's file. Training goes on from its cuts.
    """

    risk: Objective | None = None
    quantile: float | None = None
    ambiguity: Wasserstein | Divergence | None = None
    outcomes: int | None = field(default=None, kw_only=True)
    nodes: int | None = field(default=None, kw_only=True)
    rounds: int | None = field(default=None, kw_only=True)
    start: Any = field(default=None, kw_only=True, repr=False)
    idle = "Its caution is set by risk= and ambiguity=."

    def __post_init__(self) -> None:
        super().__post_init__()
        self._risk(0.5)
        for name, most in (("outcomes", MOST_OUTCOMES), ("nodes", MOST_NODES), ("rounds", 10**7)):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), 1, most)
        if self.start is not None:
            start = Policy.load(self.start) if isinstance(self.start, str | os.PathLike) else self.start
            if not isinstance(policy := getattr(start, "policy", start), CutPolicy):
                raise InputError(f"start must be a solution by SDDP, its policy or that policy's file; got {policy!r}.")
            vars(self)["start"] = policy

    @property
    def has_size(self) -> bool:
        return True

    def honours(self, problem: Problem) -> Feature:
        return DualDynamicProgramming.takes

    def limitation(self, problem: Problem) -> str | None:
        return unfit(problem)

    def refusal(self, problem: Problem) -> str | None:
        reason = super().refusal(problem)
        is_measure = reason is not None and "objective" in reason and problem.measure.expectation < 1
        return f"{reason} Its own risk= applies a measure at every stage." if is_measure else reason

    def _later(self, problem: Problem) -> Any:
        return "stagewise"

    def _risk(self, reliability: float) -> StageRisk:
        try:
            measure = Measure.read("expectation" if self.risk is None else self.risk, self.quantile, reliability)
        except InputError as error:
            raise InputError(
                str(error).replace("objective", "risk").replace("'quantile' or ", "").replace("'quantile', ", "")
            ) from None
        if measure.quantile:
            raise InputError("risk cannot be a quantile, which is not convex and so gives no cuts. Use 'cvar'.")
        return StageRisk(measure if measure.cvar else replace(measure, level=0.5), _ambiguity_set(self.ambiguity))

    def _formulation(self, problem: Problem, seed: int) -> Formulation:
        asked = EveryStage(self._risk(problem.reliability), self.outcomes, self.nodes, self.rounds, self.start)
        requirements = dict.fromkeys(group_names(problem), asked)
        return Formulation(problem, requirements, sized=False, later="stagewise", nested=not asked.risk.is_neutral)


def _ambiguity_set(ambiguity: Any) -> AmbiguitySet | None:
    if ambiguity is None:
        return None
    if type(ambiguity) not in (Wasserstein, Divergence):
        raise InputError(f"ambiguity must be a Wasserstein or a Divergence, with a size; got {ambiguity!r}.")
    name, usual = type(ambiguity).__name__, vars(type(ambiguity)())
    if not isinstance(ambiguity.size, int | float):
        raise InputError(f"ambiguity needs one size, as in {name}(size=0.1).")
    for setting, value in vars(ambiguity).items():
        if setting not in ("size", "kind", "norm", "scale") and value != usual[setting]:
            raise InputError(f"SDDP's ambiguity set reweights each stage's own outcomes, so it takes no {setting}.")
    if isinstance(ambiguity, Divergence):
        return AmbiguitySet(ambiguity.kind, float(ambiguity.size))
    return AmbiguitySet("wasserstein", float(ambiguity.size), float(ambiguity.norm), ambiguity.scale)
