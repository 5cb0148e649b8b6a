"""A problem with given columns, solved by one method at its given size. The answer is a policy."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hedgerow.errors import InputError
from hedgerow.forecasts.forecast import Day, Forecast, learn, spaced
from hedgerow.methods.daily.days import Days
from hedgerow.methods.daily.planner import Choice, Planner
from hedgerow.methods.daily.policy import DailyPolicy, shortfalls
from hedgerow.methods.method import Method
from hedgerow.problem.given import Past
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.solvers.settings import Solver

FEWEST_DAYS = 10
SCORED_DAYS, SCORED_OUTCOMES, CONSIDERED_DAYS = 24, 200, 2000


def past_of(problem: Problem) -> tuple[Past, np.ndarray]:
    """What was given on each day, and how it turned out."""
    assert problem._past is not None and problem.uncertainty.table is not None
    return problem._past, problem.uncertainty.table.values


def learnt(problem: Problem, given: np.ndarray, outcomes: np.ndarray) -> tuple[Forecast, list[Day]]:
    """The forecast from these rows, and a spread of their days."""
    if len(given) < FEWEST_DAYS:
        raise InputError(f"A forecast needs at least {FEWEST_DAYS} rows to learn from; there are {len(given)}.")
    past = problem._past
    forecast, _ = learn(past.columns if past else [], given, outcomes, problem.forecaster, not past or past.is_dated)
    return forecast, forecast(given[np.linspace(0, len(given) - 1, min(len(given), CONSIDERED_DAYS)).astype(int)])


def representative(days: list[Day], count: int) -> list[Day]:
    """Days that stand for equal shares of these, the most typical first."""
    if len(days[0].given) == 0:
        return days[:1]
    places = spaced(np.array([np.r_[day.mean, day.given] for day in days]), min(count, len(days)), len(days[0].mean))
    return [days[places[k]] for k in np.argsort(np.abs(np.arange(len(places)) - (len(places) - 1) / 2), kind="stable")]


def solved_daily(problem: Problem, method: Method, solver: Solver, seed: int) -> Solution:
    past, outcomes = past_of(problem)
    rows = past.days[past.order], outcomes[past.order]
    forecast, days = learnt(problem, *rows)
    planner = Planner(problem, method, solver, seed, representative(days, 5))
    if not planner.first.status.has_decision:
        return replace(planner.first, problem=problem)
    policy = policy_of(planner, forecast, [1.0] * len(forecast.residuals), rows)
    return as_solution(problem, policy, *scored_days(policy, days))


def policy_of(
    planner: Planner, forecast: Forecast, factors: list[float], fitted: tuple[np.ndarray, np.ndarray]
) -> DailyPolicy:
    parts = planner.problem, planner.method, planner.solver, planner.seed
    policy = DailyPolicy(*parts, forecast, factors, planner.day.given, fitted)
    vars(policy)["_planner"] = planner
    return policy


def scored_days(policy: DailyPolicy, days: list[Day]) -> tuple[Collection[Choice], np.ndarray]:
    """Some days' choices, and their costs over each day's own distribution."""
    days = representative(days, SCORED_DAYS * (8 if policy._planner.is_quick else 1))
    count = SCORED_OUTCOMES if policy._problem.has_uncertain_cost else 1
    pools = [day.outcomes() for day in days]
    outcomes = np.vstack([pool[spaced(pool, count)] for pool in pools])
    factors, owners = [policy._factors[day.kind] for day in days], np.arange(len(days)).repeat(count)
    decision = Days(policy._planner, days, factors, outcomes, owners)
    costs = decision.costs(np.arange(len(outcomes))[:, None])
    return decision.choices.values(), costs


def as_solution(problem: Problem, policy: DailyPolicy, choices: Collection[Choice], costs: np.ndarray) -> Solution:
    """With the typical day's values, the weakest of the days' statuses, and the problem's measure of the costs. An
    objective that is a bound on the cost is the mean of the days' bounds."""
    (day,) = policy._forecast(policy._typical[None])
    typical = policy._solution(policy._choose(day))
    if not typical.status.has_decision:
        return replace(typical, problem=problem)
    bounds, costs = np.array([choice.objective for choice in choices]), costs[np.isfinite(costs)]
    if not len(costs):
        return replace(typical, problem=problem)._withdrawn("None of the days that were tried has a decision.")
    cost = (
        np.nanmean(bounds) if problem.measure.is_bound and problem.epigraph is not None else problem.measure.of(costs)
    )
    statuses, doubts = {typical.status, *(choice.status for choice in choices)}, tuple(shortfalls(choices))
    named = zip(policy._forecast.columns, day.given[:, None], strict=True)
    solution = replace(
        typical,
        problem=problem,
        policy=policy,
        status=next(own for own in (Status.STOPPED, Status.LOCAL, typical.status) if own in statuses),
        objective=problem.sense * float(cost) + 0.0,
        gap=None,
        bound=None,
        details={"day": {column.name: column.shown(value[0]) for column, value in named}},
        _doubts=typical._doubts + doubts,
        _formulation=None,
    )
    return solution._weakened(" ".join(doubts)) if doubts else solution
