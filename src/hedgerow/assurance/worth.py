"""What a plan in stages is worth: its cost, its distance from the optimum, and what the uncertainty costs."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hedgerow.algorithms.choice import answered
from hedgerow.algorithms.formulation import Formulation
from hedgerow.algorithms.recourse.replanning import with_replanning
from hedgerow.assurance.foresight import is_nested, least_cost, planned_for
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import verdicts
from hedgerow.assurance.validation import reuses_rows
from hedgerow.decisions.evaluation import decision_of
from hedgerow.decisions.recourse import Recourse
from hedgerow.decisions.tree import Tree
from hedgerow.errors import InputError, NoSolutionError, require_count, require_probability
from hedgerow.problem.description import Uncertain, read_uncertainty
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream
from hedgerow.solvers.settings import SolverLike, as_solver

MOST_FORESEEN = 300
"""The most outcomes for which the whole model is solved with foresight."""
FEWEST_REPLANNED, MOST_REPLANS, MOST_TREE = 30, 1500, 300_000
"""In more stages: the fewest paths for the plan for the mean, the most times that it is made again, and the most
variables, over all scenarios, of a tree that is solved for the gap."""


@dataclass(frozen=True)
class Worth:
    """All by the problem's own measure of the cost.

    Attributes:
        objective: The plan's, on the outcomes. The `interval` round it holds at `confidence`.
        gap: The most by which the best first stage is better, at `confidence` (Mak, Morton and Wood 1999). None if
            some outcome has no second stage, or the objective is a quantile. In more stages it is the most by which
            the best policy is better: by the whole tree, or else by the plan's own bound or by perfect foresight.
        stochastic_solution: What the plan gains over the one for the mean outcome. Infinite if that one has no second
            stage at an outcome where this one has. In more stages that plan is made again at each stage, from what has
            been seen; this needs a linear model, and is otherwise NaN.
        perfect_information: What knowing the outcome beforehand would gain over the plan.
        served: The share of outcomes that have a second stage.
        independent: False if the outcomes are the rows that the plan was fitted to, which flatter it.
    """

    objective: float
    interval: tuple[float, float]
    gap: float | None
    stochastic_solution: float
    perfect_information: float
    served: float
    samples: int
    confidence: float
    independent: bool


def worth(
    plan: Solution,
    uncertain: Uncertain | None = None,
    solver: SolverLike = None,
    *,
    samples: int = 2000,
    batches: int = 10,
    confidence: float = 0.95,
    seed: Seed = 0,
) -> Worth:
    """Judge a plan in stages on `samples` fresh draws, on a table's rows, or exactly on listed scenarios.

    Args:
        uncertain: Other samples or distributions, in any form that `Problem` takes.
        batches: The outcomes are cut into this many parts, and the problem is solved on each, for the gap.
    """
    require_count("samples", samples, 2)
    require_count("batches", batches, 2)
    require_probability("confidence", confidence)
    problem, measure, rng = plan.problem, plan.problem.measure, stream(seed, "worth")
    if not problem.timing.staged.any():
        raise InputError("worth needs a plan in stages. Name the variables that wait in recourse= or decided=.")
    if not (is_two_stage := problem.timing.is_two_stage) and plan.policy is None:
        raise InputError(f"worth needs a solution with a policy. {plan.message}".strip())
    known = (
        read_uncertainty(uncertain, problem.index, problem.observed)
        if uncertain is not None
        else getattr(plan, "held_out", None) or problem.uncertainty
    )
    known.require_names(problem.names)
    outcomes = np.vstack(list(Outcomes(known, samples, rng, order=problem.names).blocks()))
    weights = known.listed.weights if known.listed else np.full(len(outcomes), 1 / len(outcomes))
    costs, served = _run(plan, outcomes)
    cost = measure.of(costs, weights)
    error = 0.0 if known.listed else measure.influence(costs).std() / math.sqrt(max(len(costs) - 1, 1))
    half = float(special.stdtrit(max(len(costs) - 1, 1), (1 + confidence) / 2) * error)

    def shortfall(rows: np.ndarray) -> float:
        shares = weights[rows] / weights[rows].sum()
        best = answered(Formulation.on(problem, outcomes[rows], shares), as_solver(solver)).outcome
        if best.objective is None:
            raise NoSolutionError(f"On a batch of outcomes the problem is {best.status.value}. {best.message}".strip())
        return max(measure.of(costs[rows], shares) - best.objective + (best.gap or 0) * abs(best.objective), 0.0)

    # The program on the outcomes minimises their largest cost, which is no bound on a quantile.
    has_gap = served.all() and not (measure.quantile and problem.epigraph is not None)
    is_whole = known.listed and (is_two_stage or _can_solve_tree(problem, len(costs)))
    gap = shortfall(np.arange(len(costs))) if is_whole and has_gap else None
    if is_two_stage and not known.listed and has_gap and len(costs) > 1:
        gaps = np.array(
            [shortfall(rows) for rows in np.array_split(rng.permutation(len(costs)), min(batches, len(costs)))]
        )
        gap = float(gaps.mean() + special.stdtrit(len(gaps) - 1, confidence) * gaps.std(ddof=1) / math.sqrt(len(gaps)))
    point, gain = planned_for(problem, problem.uncertainty.mean, solver).point, math.inf
    if point is not None and is_two_stage:
        theirs = _run(replace(plan, policy=Recourse(problem, point, as_solver(solver)), _point=point), outcomes)
        gain = measure.of(theirs[0], weights) - cost if (theirs[1] | ~served).all() else gain
    seen = np.flatnonzero(served)
    is_all = len(seen) <= MOST_FORESEEN
    seen = seen if is_all else rng.choice(seen, MOST_FORESEEN, p=weights[seen] / weights[seen].sum())
    shares = weights[seen] / weights[seen].sum() if is_all else None
    foreseen = np.array([least_cost(problem, outcome, solver) for outcome in outcomes[seen]])
    information = measure.of(costs[seen], shares) - measure.of(foreseen, shares) if len(seen) else math.nan
    if point is not None and not is_two_stage:
        gain = _over_replanning(plan, point, outcomes[served], costs[served], weights[served], rng, solver)
    if has_gap and not (is_two_stage or is_whole) and len(seen) > 1:
        margin = special.stdtrit(len(seen) - 1, confidence) / math.sqrt(len(seen))
        spread = (measure.influence(costs[seen]) - measure.influence(foreseen)).std(ddof=1)
        ends = [information + (0 if known.listed and is_all else margin * spread)]
        is_own = known is problem.uncertainty and plan.details.get("bound_for") == "stated" and not is_nested(plan)
        ends += [cost + half - problem.sense * plan.bound] if is_own and plan.bound is not None else []
        gap = max(float(min(ends)), 0.0)
    return Worth(
        objective=problem.sense * cost,
        interval=(problem.sense * cost - half, problem.sense * cost + half),
        gap=gap,
        stochastic_solution=gain,
        perfect_information=information,
        served=min(1.0, round(float(weights @ served), 12)),
        samples=len(costs),
        confidence=confidence,
        independent=known is getattr(plan, "held_out", None) or not reuses_rows(known, plan),
    )


def _can_solve_tree(problem: Problem, scenarios: int) -> bool:
    return problem.is_linear and not problem.timing.revealed and scenarios * len(problem.variable_names) <= MOST_TREE


def _over_replanning(
    plan: Solution,
    point: np.ndarray,
    outcomes: np.ndarray,
    costs: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
    solver: SolverLike,
) -> float:
    """What the plan, with these costs, gains over planning for the mean at every stage. `point` is that first plan."""
    problem = plan.problem
    if not (len(costs) and _can_solve_tree(problem, 0)):
        return math.nan
    most, shares = (
        max(FEWEST_REPLANNED, MOST_REPLANS // len(np.unique(problem.timing.decided))),
        weights / weights.sum(),
    )
    if len(costs) > most:
        rows = rng.choice(len(costs), most, p=shares)
        outcomes, costs, shares = outcomes[rows], costs[rows], np.full(most, 1 / most)
    tree = Tree.of(problem, problem.uncertainty.mean[None], point[None])
    policy = with_replanning(tree, problem, None, as_solver(solver))
    theirs, served = _run(replace(plan, policy=policy, _point=point), outcomes)
    return problem.measure.of(theirs, shares) - problem.measure.of(costs, shares) if served.all() else math.inf


def _run(plan: Solution, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cost at each outcome, and whether it is served."""
    problem = plan.problem
    given = Outcomes(Uncertainty.of(problem.names, outcomes), 1, stream(0, "unused"))
    parts = list(verdicts(decision_of(plan), given))
    counted = [problem.epigraph not in chance.rows for chance in problem.chance_constraints]
    costs = np.concatenate([part.costs for part in parts])
    return np.where(np.isnan(costs), np.fmax.reduce(costs), costs), np.concatenate(
        [part.groups[counted].all(axis=0) for part in parts]
    )
