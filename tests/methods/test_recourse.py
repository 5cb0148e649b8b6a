import itertools
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from two_stage_models import CROPS, LATER, YIELDS, Random, farmer, hydro, kiosk, pooled, takings

import hedgerow as hr
from hedgerow.algorithms.recourse import adversary, stochastic

SEEDS = st.integers(0, 10_000)
ASKED = np.random.default_rng(0).gamma(8, 12, 100)


@pytest.mark.parametrize("roles", [{"recourse": LATER}, {"observed": {"crop": 1}, "decided": dict.fromkeys(LATER, 1)}])
@pytest.mark.parametrize(
    "method", [hr.Scenario(), hr.CVaR(size=0), hr.SampleAverage(size=0), hr.Divergence("chi2", 0.1)]
)
def test_the_farmer(roles, method):
    plan = hr.solve(hr.Problem(farmer(), YIELDS, **roles), method)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(-108_390))
    assert [plan.values[f"acres[{crop}]"] for crop in CROPS] == pytest.approx([170, 80, 250], rel=1e-5)
    assert plan.policy(YIELDS.iloc[0].to_dict())["bought[corn]"] == pytest.approx(48, rel=1e-4)


def test_what_the_farmers_plan_is_worth():
    problem = hr.Problem(farmer(), hr.Scenarios(YIELDS), recourse=LATER)
    found = hr.worth(hr.solve(problem, hr.Scenario()))
    assert (found.stochastic_solution, found.perfect_information) == pytest.approx((1150, 7015.56), abs=0.01)
    assert (*found.interval, found.gap) == pytest.approx((-108_390, -108_390, 0), abs=1e-3)
    nominal = hr.solve(problem, hr.Nominal())
    assert (nominal.objective, nominal.details["inner_objective"]) == pytest.approx((-107_240, -118_600))
    assert hr.worth(nominal).gap == pytest.approx(1150)


def test_the_interval_and_the_gap_cover_the_truth():
    law, covered = stats.uniform(50, 100), []

    def mean(papers):
        return 3 * papers - 5 * (papers - 50) ** 2 / 200

    for seed in range(20):
        plan = hr.solve(hr.Problem(kiosk(), {"asked": law}, recourse="sales"), hr.Scenario(draws=8), seed=seed)
        found, truth = hr.worth(plan, samples=100, seed=seed), mean(plan.values["papers"])
        covered.append(
            (found.interval[0] < truth < found.interval[1], mean(110) - truth <= found.gap < mean(110) - truth + 50)
        )
    assert (np.sum(covered, axis=0) >= 17).all()


@settings(max_examples=10)
@given(seed=SEEDS, whole=st.booleans())
def test_the_stochastic_program_equals_the_extensive_form(seed, whole):
    case, rng = Random.drawn(seed), np.random.default_rng(seed)
    outcomes, weights = rng.normal(size=(4, 3)), rng.dirichlet(np.ones(4))
    plan = hr.solve(
        hr.Problem(case.model(whole), {"u": hr.Scenarios(outcomes, weights)}, recourse=["y"]), hr.Scenario()
    )
    check, best = hr.validate(plan), case.optimum(outcomes, weights, whole)
    assert (plan.objective, check.objective.mean) == pytest.approx((best, best), rel=1e-5)
    assert (check.estimate, check.exact, check.certified) == (1, True, True)


@settings(max_examples=6)
@given(seed=SEEDS, tight=st.booleans())
def test_decomposition_equals_the_extensive_form(seed, tight):
    case, outcomes = Random.drawn(seed), np.random.default_rng(seed).normal(size=(120, 3))
    model = case.model()
    if tight:
        model.y.setub(1.5)  # The first stage must now keep the second feasible.
        model.x.setub(200)
    problem = hr.Problem(model, {"u": outcomes}, recourse=["y"])
    whole = hr.solve(problem, hr.Scenario())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stochastic, "WHOLE_ENTRIES", 0)
        patch.setattr(stochastic, "extensive", None)
        parts = hr.solve(problem, hr.Scenario())
    assert parts.algorithm == "Benders decomposition"
    assert (parts.status, parts.objective) == ("optimal", pytest.approx(whole.objective, rel=2e-6))
    assert tight or whole.objective == pytest.approx(case.optimum(outcomes, np.full(120, 1 / 120)))


def corners(budget):
    signs = np.array(list(itertools.product([-1, -(budget % 1), 0, budget % 1, 1], repeat=3)))
    return np.unique(signs[np.abs(signs).sum(axis=1) <= budget + 1e-9], axis=0)


@settings(max_examples=8)
@given(seed=SEEDS, budget=st.sampled_from([1, 1.5, 3]), way=st.sampled_from(["corners", "binaries", "bilinear"]))
def test_the_worst_case_equals_enumeration(seed, budget, way):
    case = Random.drawn(seed)
    problem = hr.Problem(case.model(), {"u": hr.Budget(budget, center=0, scale=1)}, objective="worst", recourse=["y"])
    with pytest.MonkeyPatch.context() as patch:
        if way != "corners":
            # With no guesses and no climbing, the exact search must find every worst case itself.
            patch.setattr(adversary, "_corners", lambda *_: None)
            patch.setattr(adversary, "GUESSES", 0)
            patch.setattr(adversary, "CLIMB_STEPS", 0)
        if way == "bilinear":
            patch.setattr(adversary, "_steps", lambda *_: None)
        plan = hr.solve(problem, hr.Robust())
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(case.optimum(corners(budget)), rel=1e-5))


def test_recourse_against_an_ellipsoid_and_its_worst_outcome():
    needs = {"need": hr.Ellipsoid(2, center=100, scale=[3, 4, 12])}
    plan = hr.solve(hr.Problem(pooled(), needs, recourse=["sent"]), hr.Robust())
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(326, rel=1e-5))
    assert hr.worst_outcomes(plan).loc["held"].sum() == pytest.approx(326, rel=1e-3)


def test_an_integer_second_stage_on_a_set_is_not_called_proved():
    plan = hr.solve(
        hr.Problem(kiosk(True), {"asked": hr.Interval(80.5, 120)}, objective="worst", recourse="sales"), hr.Robust()
    )
    assert (plan.status, plan.objective) == ("locally_optimal", pytest.approx(240))
    assert "not proved" in plan.message


@pytest.mark.parametrize(
    "weights", [{"cvar": 1}, {"expectation": 0.6, "cvar": 0.4}, {"expectation": 0.5, "worst": 0.5}]
)
@pytest.mark.parametrize("form", ["recourse", "maximum", "cvar"])
def test_risk_measures_match_a_search(weights, form):
    def score(papers):
        ordered = np.sort(takings(papers, ASKED))
        parts = {"expectation": ordered.mean(), "cvar": ordered[:20].mean(), "worst": ordered[0]}
        return sum(weight * parts[name] for name, weight in weights.items())

    m, roles = kiosk(), {} if form == "maximum" else {"recourse": ["sales"]}
    if form == "maximum":
        m.market.deactivate(), m.shelf.deactivate()
        m.profit.set_value(3 * m.papers - 5 * hr.maximum(m.papers - m.asked, 0))
    problem = hr.Problem(m, {"asked": ASKED}, objective=weights, reliability=0.8, **roles)
    plan = hr.solve(problem, hr.CVaR(size=0) if form == "cvar" else hr.Scenario())
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(max(map(score, ASKED))))


def test_a_nonlinear_second_stage_with_uncertain_costs():
    m, rng = pyo.ConcreteModel(), np.random.default_rng(1)
    m.need, m.price = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.ahead, m.late = pyo.Var(bounds=(0, 50)), pyo.Var(bounds=(0, 50))
    m.met = pyo.Constraint(expr=m.ahead + m.late >= m.need)
    m.cost = pyo.Objective(expr=2 * m.ahead + m.price * m.late + m.late**2)
    need, price = rng.uniform(5, 15, 20), rng.uniform(1, 4, 20)

    def cost(ahead):
        late = (need - ahead).clip(0)
        return 2 * ahead + (price * late + late**2).mean()

    plan = hr.solve(hr.Problem(m, {"need": need, "price": price}, recourse=["late"]), hr.Scenario())
    best = optimize.minimize_scalar(cost, bounds=(0, 50), options={"xatol": 1e-9}).fun
    assert (plan.status, plan.objective, hr.validate(plan).objective.mean) == (
        "optimal",
        *[pytest.approx(best, rel=1e-5)] * 2,
    )


@pytest.mark.parametrize(
    "method",
    [
        hr.CVaR(draws=150),
        hr.Scenario(),
        hr.SampleAverage(draws=40),
        hr.Robust(),
        hr.Affine(),
        hr.Divergence("chi2", draws=80),
    ],
)
def test_recourse_is_calibrated_by_every_family(method):
    best = hr.calibrate(
        hr.Problem(pooled(2), {"need": stats.norm(100, 10)}, 0.9, recourse=["sent"]), method, samples=4000
    )
    assert best.certificate.certified
    assert (
        0.895
        < stats.norm(200, 200**0.5).cdf(best.values["store"])
        < (0.995 if isinstance(method, hr.Affine) else 0.935)
    )


def test_a_wasserstein_ball_on_recourse_equals_its_transport_problem():
    asked, grid = ASKED[:6], np.unique(np.r_[0, 300, ASKED[:6]])

    def worst(papers):
        distances, each = np.abs(asked[:, None] - grid).reshape(1, -1), np.kron(np.eye(6), np.ones(len(grid)))
        return optimize.linprog(np.tile(takings(papers, grid), 6), distances, [4], each, np.full(6, 1 / 6)).fun

    problem = hr.Problem(kiosk(), {"asked": asked}, objective="worst", recourse=["sales"])
    plan = hr.solve(problem, hr.Wasserstein(size=4, scale=False, support=hr.Interval(0, 300)))
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(max(map(worst, grid))))


@pytest.mark.parametrize("curved", [False, True])
def test_scenarios_with_the_same_past_share_their_decisions(curved):
    m = pyo.ConcreteModel()
    m.need, m.make = pyo.Param([1, 2], mutable=True), pyo.Var([0, 1, 2], bounds=(0, 100))
    m.met = pyo.Constraint(
        [1, 2], rule=lambda m, t: sum(m.make[s] for s in range(t + 1)) >= sum(m.need[s] for s in range(1, t + 1))
    )
    m.cost = pyo.Objective(
        expr=2.9 * m.make[0] + 3 * m.make[1] + 5 * m.make[2] + (1e-9 * m.make[2] ** 2 if curved else 0)
    )
    tree = hr.Scenarios([[10, 10], [10, 30], [40, 10], [40, 30]], [0.4, 0.1, 0.1, 0.4])
    stages = {"observed": {"need": lambda t: t}, "decided": {"make": lambda t: t}}
    plan = hr.solve(hr.Problem(m, {"need": tree}, **stages), hr.Scenario())
    # After a low first need it pays to wait, and after a high one to make all that could be needed.
    assert plan.objective == pytest.approx(2.9 * 20 + 0.1 * 5 * 20 + 0.5 * 3 * 50, rel=1e-5)
    assert plan.policy({"need[1]": 40}) == pytest.approx({"make[0]": 20, "make[1]": 50}, abs=1e-3)
    assert hr.validate(plan).estimate == 1
    if curved:
        with pytest.raises(hr.NoSolutionError, match="No scenario has these values"):
            plan.policy({"need[1]": 35})
    else:
        assert plan.policy({"need[1]": 35}) == pytest.approx({"make[0]": 20, "make[1]": 45})
    with pytest.raises(hr.NotApplicableError, match="decided in stages"):
        hr.solve(hr.Problem(m, {"need": stats.uniform(10, 30)}, **stages), hr.Scenario())


def test_a_policy_says_when_no_second_stage_will_do():
    plan = hr.solve(hr.Problem(pooled(2), {"need": [[5, 6], [7, 2]]}, recourse=["sent"]), hr.Scenario())
    assert plan.policy() == {"store": 11}
    assert plan.policy.table(pd.DataFrame({"need[1]": [8], "need[0]": [3]})).iloc[0].tolist() == pytest.approx(
        [11, 3, 8]
    )
    with pytest.raises(hr.NoSolutionError, match="No second stage meets the rows"):
        plan.policy({"need[0]": 9, "need[1]": 9})
    with pytest.raises(hr.InputError, match=r"'need\[1\]' is missing"):
        plan.policy({"need[0]": 9})
    assert hr.worth(plan).stochastic_solution == math.inf


@settings(max_examples=4)
@given(seed=SEEDS)
def test_rsome_agrees_on_scenarios_and_on_affine_rules(seed):
    import rsome
    from rsome import dro, ro

    case, outcomes = Random.drawn(seed), np.random.default_rng(seed).normal(size=(4, 3))

    def peer(model, x, y, u):
        model.st(case.t @ x + case.w @ y >= case.h + case.moves @ u, x >= 0, x <= 5, y >= 0, y <= 60)
        model.solve(display=False)
        return model.get()

    model = ro.Model()
    x, y, u = model.dvar(3), model.ldr(6), model.rvar(3)
    y.adapt(u)
    model.minmax(case.c @ x + case.q @ y, rsome.norm(u, 1) <= 1.5)
    problem = hr.Problem(case.model(), {"u": hr.Polyhedral(1.5, center=0, scale=1)}, objective="worst", recourse=["y"])
    assert hr.solve(problem, hr.Affine()).objective == pytest.approx(peer(model, x, y, u), rel=1e-5)

    model = dro.Model(4)
    x, y, u = model.dvar(3), model.dvar(6), model.rvar(3)
    ambiguity = model.ambiguity()
    for n, outcome in enumerate(outcomes):
        ambiguity[n].suppset(u == outcome)
        y.adapt(n)
    ambiguity.probset(model.p == 0.25)
    model.minsup(rsome.E(case.c @ x + case.q @ y), ambiguity)
    plan = hr.solve(hr.Problem(case.model(), {"u": outcomes}, recourse=["y"]), hr.Scenario())
    assert plan.objective == pytest.approx(peer(model, x, y, u), rel=1e-5)


@pytest.mark.parametrize("method", [hr.Linearized(), hr.Robust()])
def test_the_two_stage_design_of_the_pyros_documentation(method):
    m, controls, states = hydro()
    nominal = np.array([m.data[k].value for k in range(4)])
    roles = (
        {"states": states, "controls": controls}
        if isinstance(method, hr.Linearized)
        else {"recourse": controls + states}
    )
    design = hr.solve(
        hr.Problem(m, {"data": hr.Interval(0.85 * nominal, 1.15 * nominal)}, objective="worst", **roles), method
    )
    assert design.objective == pytest.approx(3.6285e7, rel=1e-4), design.message
    check = hr.validate(design, samples=50)
    assert check.estimate == 1
    assert check.objective.worst <= design.objective * (1 + 1e-5)


@pytest.mark.parametrize(
    "method", [hr.Kernel(size=0), hr.Sinkhorn(size=0, regularisation=1e-8), hr.Wasserstein(size=0)], ids=repr
)
def test_a_ball_of_no_radius_counts_the_second_stages_that_its_rows_bind(method):
    asked = ASKED[:30]
    plan = hr.solve(hr.Problem(kiosk(), pd.DataFrame({"asked": asked}), recourse="sales"), method)
    best = max(np.mean(5 * np.minimum(papers, asked) - 2 * papers) for papers in asked)
    assert (plan.objective, plan.details["inner_objective"]) == pytest.approx((best, best), rel=1e-3)


@pytest.mark.parametrize("method", [hr.Scenario(), hr.CVaR()], ids=repr)
def test_calibration_does_not_prefer_the_plan_that_flatters_itself(method):
    """Every plan is feasible here, and the one for the mean demand promises the most."""
    asked = np.random.default_rng(1).exponential(100, 600)
    plan = hr.calibrate(hr.Problem(kiosk(), pd.DataFrame({"asked": asked}), recourse="sales"), method)
    best = max(np.mean(5 * np.minimum(papers, asked) - 2 * papers) for papers in asked)
    assert plan.certificate.certified
    assert plan.objective == pytest.approx(best, rel=0.005)
