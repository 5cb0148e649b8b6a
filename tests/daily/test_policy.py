"""Each day's decision, and the certificate of the policy."""

import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from daily_models import days, seller, shop, spread, weeks
from scipy import optimize, stats

import hedgerow as hr

GRID = np.linspace(41, 199, 60)


def true_reliability(policy):
    return stats.norm.cdf(policy.table(pd.DataFrame({"bookings": GRID}))["order"], GRID, spread(GRID))


@pytest.mark.parametrize("method", [hr.Robust(), hr.CVaR()], ids=["set", "samples"])
def test_a_certified_policy_is_near_the_best(method):
    best = hr.calibrate(hr.Problem(shop(), days(1000), 0.9, given="bookings"), method)
    holds = true_reliability(best.policy)
    assert best.certificate.certified and best.certificate.samples == 500
    assert 0.9 <= holds.mean() <= 0.95 and holds.reshape(3, -1).mean(axis=1).min() >= 0.87
    assert hr.validate(best).estimate == best.certificate.estimate


@pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")
def test_certificates_are_seldom_wrong():
    """At a confidence of 0.8, 7 or more wrong in 14 has a chance near 1%. The point estimate is wrong in half."""
    problems = (hr.Problem(shop(), days(120, seed), 0.8, given="bookings") for seed in range(14))
    found = [hr.calibrate(problem, hr.Robust(), confidence=0.8) for problem in problems]
    assert all(best.certificate.certified for best in found)
    assert sum(true_reliability(best.policy).mean() < 0.8 for best in found) < 7


def test_the_held_out_days_fit_nothing():
    table = days(400, dated=True)
    moved = table.assign(demand=table.demand + 3 * (table.index >= 200))
    problems = (hr.Problem(shop(), own, 0.8, given="bookings") for own in (table, moved))
    first, second = (hr.calibrate(problem, hr.Robust(), holdout=0.5).policy for problem in problems)
    assert first.outcomes({"bookings": 90}).equals(second.outcomes({"bookings": 90}))


def test_only_new_rows_certify():
    table = days(300)
    solution = hr.solve(hr.Problem(shop(), table, given="bookings"), hr.Robust(size=3))
    fresh = days(400, 1)
    check = hr.validate(solution, fresh)
    assert check.certified and check.estimate == (solution.policy.table(fresh)["order"] >= fresh.demand).mean()
    assert not hr.validate(solution).certified and not hr.validate(solution, table[::-1]).certified


def test_too_few_or_copied_rows_give_no_certificate():
    for table in (days(50), pd.concat([days(40)] * 10)):
        with pytest.warns(hr.HedgerowWarning):
            check = hr.calibrate(hr.Problem(shop(), table, given="bookings"), hr.Robust()).certificate
        assert not check.certified and "The table needs at least" in check.message


def test_a_weak_saturday_is_seen():
    """The kitchen cannot serve a Saturday, which gets the most that there is."""
    with pytest.warns(hr.HedgerowWarning) as caught:
        best = hr.calibrate(hr.Problem(shop(capacity=202), weeks(420), 0.8, given="weekday"), hr.Robust())
    slices = best.certificate.by_given["weekday"]
    assert best.certificate.certified and best.status == "stopped"
    assert [name for name, own in slices.items() if own.weak] == ["Sat"]
    assert any("Where weekday is Sat" in str(own.message) for own in caught)
    with pytest.warns(hr.HedgerowWarning, match="no decision is as cautious as asked"):
        assert best.policy({"weekday": "Sat"})["order"] == pytest.approx(202, abs=0.3)


@pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")
def test_a_day_with_no_solution_is_a_failure():
    solution = hr.solve(hr.Problem(shop(capacity=150), weeks(140), given="weekday"), hr.Robust(size=4))
    with pytest.raises(hr.NoSolutionError):
        solution.policy({"weekday": "Sat"})
    assert solution.policy.table(weeks(7))["order"].isna().tolist() == [False] * 5 + [True, False]
    assert hr.validate(solution, weeks(70, 1)).unsolved == 10 and solution.status == "stopped"


def test_a_plan_with_recourse_orders_each_days_quantile():
    solution = hr.solve(hr.Problem(seller(), days(101), given="bookings", recourse="sold"), hr.Scenario())
    for day in ({"bookings": 60}, {"bookings": 180}):
        quartile = np.quantile(solution.policy.outcomes(day), 0.75)
        assert solution.policy(day) == pytest.approx({"order": quartile})
        assert solution.policy.solution(day).policy({"demand": 30})["sold"] == pytest.approx(30)
    with pytest.raises(hr.NotApplicableError, match="each day is a problem of its own"):
        hr.worth(solution)


def test_each_group_reaches_its_own_target():
    model = shop()
    model.calls, model.staff = pyo.Param(mutable=True), pyo.Var()
    model.answered = pyo.Constraint(expr=model.staff >= model.calls)
    model.cost.set_value(model.order + model.staff)
    table = days(600).assign(calls=np.random.default_rng(5).normal(50, 5, 600))
    problem = hr.Problem(model, table, 0.9, given="bookings", groups={"phone": hr.Group(["answered"], 0.6)})
    best = hr.calibrate(problem, hr.Robust())
    assert best.certificate.certified and true_reliability(best.policy).mean() >= 0.9
    assert 0.6 <= stats.norm.cdf(best.policy({"bookings": 100})["staff"], 50, 5) <= 0.8


def random_program(seed):
    """Covering rows A x >= B u + g stock, at prices c + price. The seed picks where the given Params stand."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    uses, loads, stocked, prices = (
        rng.uniform(0.2, 2, (3, 4)),
        rng.normal(1, 1, (3, 2)),
        rng.normal(size=3),
        rng.uniform(1, 2, 4),
    )
    priced, scaled, is_whole = seed % 2, int(seed % 3 == 0), seed % 5 == 4
    model.u, model.stock, model.price = (
        pyo.Param([0, 1], mutable=True),
        pyo.Param(mutable=True),
        pyo.Param(mutable=True),
    )
    model.x = pyo.Var(range(4), bounds=(0, None), within=pyo.Integers if is_whole else pyo.Reals)
    model.x[1].setub(model.stock)
    model.rows = pyo.ConstraintList()
    for use, load, own in zip(uses, loads, stocked, strict=True):
        supply = sum(use[j] * model.x[j] for j in range(4)) + scaled * model.price * model.x[2]
        model.rows.add(supply >= load[0] * model.u[0] + load[1] * model.u[1] + own * model.stock)
    model.cost = pyo.Objective(expr=sum(prices[j] * model.x[j] for j in range(4)) + priced * model.price * model.x[0])
    table = pd.DataFrame({"stock": rng.uniform(1, 5, 40), "price": rng.uniform(0, 1, 40)})
    table[["u[0]", "u[1]"]] = 10 + table.to_numpy() @ rng.normal(size=(2, 2)) + rng.normal(size=(40, 2))

    def best(day, needs):
        cost, matrix = prices + priced * day.price * np.eye(4)[0], uses + scaled * day.price * np.eye(4)[2]
        bounds = [(0, day.stock if j == 1 else None) for j in range(4)]
        found = optimize.linprog(cost, -matrix, -needs - stocked * day.stock, bounds=bounds, integrality=is_whole)
        return cost, found.fun

    return model, table, loads, best


def root(samples):
    values, vectors = np.linalg.eigh(np.cov(samples.T))
    return vectors * np.sqrt(values) @ vectors.T


NEEDS = [
    (hr.Robust(size=1.5), lambda u, b: b @ u.mean(axis=0) + 1.5 * (u @ b.T).std(axis=0, ddof=1)),
    (hr.Robust(hr.Box(), size=1.5), lambda u, b: b @ u.mean(axis=0) + 1.5 * np.abs(b @ root(u)).sum(axis=1)),
    (hr.Robust(hr.Polyhedral(), size=2), lambda u, b: b @ u.mean(axis=0) + 2 * np.abs(b @ root(u)).max(axis=1)),
    (hr.Robust(hr.Box(scale=[1, 2]), size=1), lambda u, b: b @ u.mean(axis=0) + np.abs(b) @ [1, 2]),
    (hr.Scenario(), lambda u, b: (u @ b.T).max(axis=0)),
    (hr.Nominal(), lambda u, b: b @ u.mean(axis=0)),
    (hr.SampleAverage(size=0.05), lambda u, b: (u @ b.T).max(axis=0)),
]


@pytest.mark.parametrize("seed", range(14))
def test_given_params_reach_rows_bounds_and_costs(seed):
    (model, table, loads, best), (method, needs) = random_program(seed), NEEDS[seed % len(NEEDS)]
    solution = hr.solve(hr.Problem(model, table, given=["price", "stock"]), method)
    decided = solution.policy.table(table)
    for row, day in table[:4].iterrows():
        cost, least = best(day, needs(solution.policy.outcomes(day).to_numpy(), loads))
        assert cost @ decided.loc[row] == pytest.approx(least, rel=1e-5)
        assert solution.policy.solution(day).objective == pytest.approx(least, rel=1e-5)
    costs = [best(day, np.zeros(3))[0] @ decided.loc[row] for row, day in table.iterrows()]
    assert hr.validate(solution).objective.mean == pytest.approx(np.mean(costs))
    assert model.stock(exception=False) is None


def test_cvar_is_the_mean_of_each_days_worst_share():
    policy = hr.solve(hr.Problem(shop(), days(205), 0.9, given="bookings"), hr.CVaR(size=0)).policy
    worst = np.sort(policy.outcomes({"bookings": 70})["demand"])[::-1]
    assert policy({"bookings": 70})["order"] == pytest.approx((worst[:20].sum() + worst[20] / 2) / 20.5)


def test_where_decisions_tie_no_day_sways_the_next():
    model, table = shop(), days(200)
    model.other = pyo.Var(bounds=(0, 120))
    model.order.setub(120)
    model.enough.set_value(model.order + model.other >= model.demand)
    model.cost.set_value(model.order + model.other)
    policy = hr.solve(hr.Problem(model, table, given="bookings"), hr.Robust(size=1)).policy
    forwards = policy.table(table)
    assert forwards.equals(policy.table(table[::-1])[::-1])
    assert forwards.equals(pickle.loads(pickle.dumps(policy)).table(table))


def test_a_policy_keeps_the_model_as_it_was():
    model, table = shop(leftover=True), days(60).assign(left=np.arange(60) % 7)
    policy = hr.solve(hr.Problem(model, table, given=["bookings", "left"]), hr.Moments(size=0)).policy
    before = policy({"bookings": 90, "left": 3})
    model.order.setlb(500)
    assert policy({"bookings": 90, "left": 3}) == before


def test_compare_scores_policies_on_the_same_days():
    found = hr.compare(hr.Problem(shop(), days(200), 0.8, given="bookings"), ["ellipsoid", "cvar", "nominal"])
    first, second, last = found.entries
    assert first.certified and second.certified and last.name == "nominal"
    assert first.solution.objective == pytest.approx(second.solution.objective, rel=0.03) and first.error > 1


@pytest.mark.parametrize(
    "call",
    [
        lambda problem, solution: hr.sweep(problem, hr.Robust(), [1, 2]),
        lambda problem, solution: hr.trim(problem, hr.Scenario()),
        lambda problem, solution: hr.choose_size(problem, hr.Wasserstein(), hr.KFold()),
        lambda problem, solution: hr.replicate(problem, hr.CVaR(size=0), [np.ones((30, 1))]),
        lambda problem, solution: hr.worst_outcomes(solution),
        lambda problem, solution: hr.foresight(solution),
        lambda problem, solution: hr.operate(solution, {"demand": [1.0]}),
    ],
)
def test_what_would_treat_all_days_alike_is_refused(call):
    problem = hr.Problem(shop(), days(60), given="bookings")
    with pytest.raises(hr.NotApplicableError, match="'bookings' given"):
        call(problem, hr.solve(problem, hr.Robust(size=1)))
