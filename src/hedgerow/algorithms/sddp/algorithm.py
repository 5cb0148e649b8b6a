"""SDDP as one of the algorithms: what it accepts, and what may be claimed of the policy that it finds."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from hedgerow.algorithms.algorithm import Algorithm, Answer, Declined
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import Formulation, Requirement
from hedgerow.algorithms.sddp.evaluation import Evaluated
from hedgerow.algorithms.sddp.lattice import find_lattice
from hedgerow.algorithms.sddp.risk import StageRisk
from hedgerow.algorithms.sddp.search import CONFIDENT, FEWEST_PATHS, Search
from hedgerow.algorithms.sddp.training import Training
from hedgerow.decisions.horizon.policy import MISS, CutPolicy
from hedgerow.decisions.horizon.staging import find_stages
from hedgerow.decisions.horizon.stored import is_like
from hedgerow.errors import InputError, NotApplicableError, listing
from hedgerow.problem.decision import Adaptive
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.solvers.clock import expired, now
from hedgerow.solvers.settings import PROVED_GAP, UNPROVED, Solver, SolverResult, bounded_outcome

REFEREED = 8
MOST_TRANSPORTED = 2000
"""The most outcomes of a node between which a Wasserstein ambiguity set may move probability."""
FAR_VARIABLE, FAR_PARAM = 1e3, 1e5


@dataclass(frozen=True, eq=False)
class EveryStage(Requirement):
    """The rows hold on every path, each decision sees only the past, and `risk` measures the cost at each stage.

    Attributes:
        outcomes, nodes: How finely to discretise what is not a list of scenarios.
        rounds: The most rounds of training.
        start: A policy whose cuts to begin with.
    """

    risk: StageRisk = field(default_factory=StageRisk)
    outcomes: int | None = None
    nodes: int | None = None
    rounds: int | None = None
    start: CutPolicy | None = None


def unfit(problem: Problem) -> str | None:
    """What in the problem's structure SDDP cannot take."""
    reading = problem.reading
    if not problem.timing.staged.any():
        return "no variable waits for an uncertain Param. Give the stages in observed= and decided=."
    if problem.timing.revealed:
        hidden = dict.fromkeys(problem.names[k] for k, _ in problem.timing.revealed)
        return f"a decision reveals {listing(hidden)}, and its stages must be fixed beforehand."
    if dependent := [name for source, _ in problem.uncertainty.dependent for name in source.names]:
        return f"the distribution of {listing(dependent)} depends on the decision."
    advice = "Its cuts need stages that are linear, with or without integers, and affine in the uncertain Params."
    if curved := [line.name for line, is_linear in zip(reading.lines, reading.linear, strict=True) if not is_linear]:
        return f"{listing(curved)} is not linear. {advice}"
    return None if reading.cost is not None else f"the objective is not linear. {advice}"


def _level_factors(problem: Problem) -> list[str]:
    """The factors of a product that lie far from 0 beside their range. The stages hold products multiplied out."""
    known, reading = problem.uncertainty, problem.reading
    ranges, spreads = reading.upper - reading.lower, known.deviations
    is_far = (ranges > 0) & (np.abs(reading.lower) > FAR_VARIABLE * ranges)
    is_level = (spreads > 0) & (np.abs(known.mean) > FAR_PARAM * spreads)
    found: list[str] = []
    for terms in filter(None, (reading.terms, reading.cost)):
        is_product = (terms.columns < terms.width) & (terms.params < terms.depth)
        found += [problem.variable_names[j] for j in np.unique(terms.columns[is_product]) if is_far[j]]
        found += [problem.names[k] for k in np.unique(terms.params[is_product]) if is_level[k]]
    return list(dict.fromkeys(found))


class DualDynamicProgramming(Algorithm):
    name = "SDDP"
    takes = Feature.RECOURSE | Feature.STAGES | Feature.PROBABILITIES | Feature.HARD

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool | Declined:
        if not formulation.all(EveryStage):
            return False
        if solver.name not in (None, "highs") or solver.options:
            return Declined("it keeps its stages in HiGHS, with options of its own. Leave the solver unnamed.")
        return Declined(reason) if (reason := unfit(formulation.problem)) else True

    def build(self) -> None:
        began, asked, known = now(), self.formulation.all(EveryStage)[0], self.problem.uncertainty
        self._asked, start, ambiguity = asked, asked.start, asked.risk.ambiguity
        self._settings: dict[str, Any] = {"seed": self.seed, "outcomes": asked.outcomes, "nodes": asked.nodes}
        if start is not None:
            given = {name: self._settings[name] for name in ("outcomes", "nodes") if self._settings[name]}
            self._settings = {name: start._training[name] for name in self._settings} | given
        seed, *sizes = self._settings.values()
        horizon = find_stages(self.problem, apart=not asked.risk.is_neutral)
        lattice, self._discretised = find_lattice(horizon, known, sizes[0], sizes[1], stream(seed, "lattice"))
        rulers = horizon.param_units
        if ambiguity and ambiguity.kind == "wasserstein":
            if (most := max(len(own) for step in lattice for own, _ in step.branches)) > MOST_TRANSPORTED:
                raise NotApplicableError(
                    f"SDDP does not apply: a stage has {most:,} outcomes, and a Wasserstein ambiguity set takes at "
                    f"most {MOST_TRANSPORTED:,}."
                )
            if ambiguity.scale:
                rulers = rulers / np.where((spreads := known.deviations) > 0, spreads, 1)
        self._settings["risk"] = None if asked.risk.is_neutral else asdict(asked.risk)
        earlier = 0 if start is None else start._training["rounds"]
        self._rng = stream(self.seed, f"SDDP after {earlier}")
        self._training = Training(horizon, lattice, asked.risk, rulers, self._rng)
        if start is not None:
            verdicts = {
                "risk or ambiguity": start._training["risk"] == self._settings["risk"],
                "model or data": is_like(start._horizon.stages, horizon.stages) and _has_units(start, self._training),
                "outcomes": is_like(start._lattice, lattice),
            }
            if others := [name for name, is_same in verdicts.items() if not is_same]:
                raise InputError(f"The policy to start from has other {others[0]}, so its cuts do not hold here.")
            self._training.restore(start._futures)
        self._settings["rounds"], self._spent = earlier, now() - began

    def solve(self) -> SolverResult:
        training, solver = self._training, self.solver
        solver = replace(solver, time_limit=solver.time_limit and max(solver.time_limit - self._spent, 0.01))
        self._search = search = Search(training, solver, self._asked.rounds, self._rng)
        self._policy, self._details, self._held = None, dict[str, Any](), np.zeros((0, len(self.problem.names)))
        is_nested = not self._asked.risk.is_neutral
        found = search.run() or (None if self._discretised and not is_nested else search.scored())
        if isinstance(found, SolverResult):
            return replace(self._infeasible() if found.status is Status.INFEASIBLE else found, solver="highs")
        self._settings["rounds"] += len(search.log)
        self._policy = CutPolicy(training.horizon, training.lattice, search.futures, dict(self._settings))
        unit, unserved = abs(training.horizon.cost_unit), 0.0
        if found is None:
            found, unserved = self._on_stated(self._policy)
        if not math.isfinite(found.cost):
            return SolverResult(
                Status.FAILED, message="The policy has no solution on any of the paths that were simulated."
            )
        self._details = self._reported(found) | {"unserved": unserved}
        outcome = self._claim(self._typical(self._policy), found.cost * unit, training.bound * unit, found)
        if levels := _level_factors(self.problem):
            message = (
                f"{listing(levels, 3)} is a factor of a product, and lies so far from 0 beside its range that rounding "
                "blurs the objective. No bound is proved. Let it stand for its distance from its usual level."
            )
            outcome = SolverResult(Status.STOPPED, outcome.point, message=message)
        self._held = self._promised(self._policy, found.error is None and not self._discretised)
        return replace(outcome, objective=found.cost * unit, solver="highs")

    def invert(self, outcome: SolverResult) -> Answer:
        policy, unserved = None if outcome.point is None else self._policy, self._details.get("unserved")
        doubt = f"On {unserved or 0:.2%} of the paths the hard rows cannot hold. The objective leaves those paths out."
        return Answer(outcome, _no_model, self._details, policy, self._held, True, doubts=(doubt,) * bool(unserved))

    def _infeasible(self) -> SolverResult:
        """A discretised problem may have paths that the stated one has not, so it proves nothing."""
        if not self._discretised:
            return SolverResult(
                Status.INFEASIBLE, message="The model is infeasible: no policy meets the rows on every path."
            )
        message = (
            f"No policy meets the rows on every path, once {listing(self._discretised, 3)} is discretised. Those paths "
            "include extreme ones, so let the rows give way at a price."
        )
        return SolverResult(Status.FAILED, message=message)

    def _claim(self, point: np.ndarray, cost: float, bound: float, found: Evaluated) -> SolverResult:
        """Only an exact cost on the stated problem can close the gap."""
        search, unit = self._search, abs(self._training.horizon.cost_unit)
        noise, error = search.noise * unit, (found.error or 0) * unit
        if found.error is None and bound - cost > PROVED_GAP * abs(cost) + 100 * noise and not self._discretised:
            return SolverResult(Status.STOPPED, point, message=UNPROVED)
        stop = f"The search stopped at {search.cause}"
        if found.error is None and not self._discretised:
            bound, size = cost if cost - bound <= noise else bound, abs(cost) if abs(cost) > noise else abs(bound) or 1
            outcome = bounded_outcome(point, cost / size, bound / size, True)
            if outcome.status is Status.OPTIMAL:
                return replace(outcome, bound=bound)
            return replace(outcome, bound=bound, message=f"{stop}, within {outcome.gap:.2%} of the optimum.")
        parts, gap = [f"{stop}."], None
        if found.error is not None:
            parts.append(f"The objective is simulated on {found.paths:,} paths, with a standard error of {error:.3g}.")
        if not self._asked.risk.is_neutral and found.error is not None:
            parts.append("It is the mean under the probabilities that the cuts find worst, which can flatter it.")
        elif not self._discretised and cost + 2.5 * error < bound - 1e-3 * abs(bound) - noise:
            parts.append("That is below the bound, so the simulation has missed costly paths, and the gap is unknown.")
        elif not self._discretised:
            gap = max(cost + CONFIDENT * error - bound, 0) / (abs(cost) or abs(bound) or 1)
            parts.append(
                f"It is within {gap:.2%} of the optimum, at 95% confidence, unless costly paths are too rare to have "
                "been drawn."
            )
        if self._discretised:
            what = "bound is that" if self._asked.risk.is_neutral else "objective and the bound are those"
            parts.append(f"The {what} of the problem with {listing(self._discretised, 3)} discretised.")
        return SolverResult(Status.STOPPED, point, gap, " ".join(parts), bound=bound)

    def _on_stated(self, policy: CutPolicy) -> tuple[Evaluated, float]:
        """The mean cost on outcomes of the problem itself, and the share of them on which the policy has none."""
        search, known, costs = self._search, self.problem.uncertainty, np.zeros(0)
        is_listed = known.listed is not None and len(known.listed.values) <= 10 * search.paths
        outcomes = known.weighted(0, self._rng)[0] if is_listed else known.scenarios(search.paths, self._rng)
        order, decision = self._rng.permutation(len(outcomes)), Adaptive(self.problem, policy.decide)
        while len(costs) < len(order) and (is_listed or not (len(costs) and expired(search.deadline, "SDDP"))):
            rows = order[len(costs) : len(costs) + max(FEWEST_PATHS, len(costs) // 3)]
            costs = np.append(costs, decision.costs(outcomes[rows]) / abs(self._training.horizon.cost_unit))
        weights = known.listed.weights[order] if known.listed and is_listed else np.full(len(costs), 1 / len(costs))
        if not weights[served := np.isfinite(costs)].any():
            return Evaluated(math.inf, None, 0, []), 1.0
        error = None if is_listed else float(costs[served].std() / math.sqrt(max(served.sum() - 1, 1)))
        mean = float(np.average(costs[served], weights=weights[served]))
        return Evaluated(mean, error, len(costs), []), float(weights[~served].sum())

    def _typical(self, policy: CutPolicy) -> np.ndarray:
        """What the policy decides at the mean outcome, or else on some path on which it can."""
        known = self.problem.uncertainty
        if np.isnan(point := policy.decide(known.mean[None])[0]).any():
            points = np.r_[point[None], policy.decide(known.scenarios(REFEREED, self._rng))]
            point = points[np.isnan(points).sum(axis=1).argmin()]
        return np.where(np.isnan(point), self.problem.reading.resting, point)

    def _promised(self, policy: CutPolicy, is_proved: bool) -> np.ndarray:
        """Paths on which every row is said to hold. Only an exact evaluation vouches for all."""
        outcomes = self.problem.uncertainty.scenarios(REFEREED, self._rng)
        if is_proved:
            return outcomes
        misses = sum(moves.misses for moves in policy._walk.paths(outcomes, len(self._training.lattice)))
        return outcomes[np.asarray(misses) <= MISS / 100]

    def _reported(self, found: Evaluated) -> dict[str, Any]:
        unit, rounds = self._training.horizon.cost_unit, self._search.log
        log = pd.DataFrame(map(asdict, rounds), range(1, len(rounds) + 1), ["seconds", "bound", "cost", "error"])
        log = (log * [1, unit, unit, abs(unit)]).rename(columns={"cost": "objective"}).rename_axis("round")
        return {
            "standard_error": (found.error or 0) * abs(unit),
            "exact": found.error is None,
            "paths": found.paths,
            "bound_for": "discretised" if self._discretised else "stated",
            "rounds": len(rounds),
            "log": log,
        }


def _has_units(policy: CutPolicy, training: Training) -> bool:
    ours, theirs = policy._horizon, training.horizon
    return all(is_like(getattr(ours, n), getattr(theirs, n)) for n in ("params", "param_units", "units", "cost_unit"))


def _no_model() -> NoReturn:
    raise InputError("SDDP solves one stage at a time, so it has no one model. Scenario builds the whole tree.")
