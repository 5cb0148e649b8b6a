import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import decision, packing, stocking
from scipy import optimize, stats

import hedgerow as hr
from hedgerow.algorithms.cuts import samples, sets

SEEDS = st.integers(0, 10_000)


def mismatch(items=1, shared=False):
    """Too much costs 1 and too little 4. If `shared`, every item also meets the first one's need."""
    m = pyo.ConcreteModel()
    m.need, m.order = pyo.Param(range(items), mutable=True), pyo.Var(range(items), bounds=(-500, 500))
    gaps = [m.order[i] - m.need[i] - (m.need[0] / 2 if shared and i else 0) for i in range(items)]
    m.loss = pyo.Objective(expr=sum(hr.maximum(gap, -4 * gap) for gap in gaps))
    return m


def test_moments_give_scarfs_rule_and_cantellis_bound():
    law = stats.gamma([16, 25], scale=[5, 2])
    solution = hr.solve(hr.Problem(mismatch(2), {"need": law}, objective="worst"), hr.Moments(size=0))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(2 * (20 + 10)))
    assert decision(solution, "order") == pytest.approx([80 + 0.75 * 20, 50 + 0.75 * 10], rel=1e-3)
    problem = hr.Problem(stocking(), {"demand": stats.norm(10, 2)}, 0.9)
    assert [s.objective for s in hr.sweep(problem, hr.Moments(), [0, 0.5])] == pytest.approx([10 + 2 * 3, 10 + 2 * 5])


def test_moments_of_three_pieces_equal_a_programme_on_a_grid():
    m = pyo.ConcreteModel()
    m.u, m.x = pyo.Param(mutable=True), pyo.Var(bounds=(1, 1))
    m.loss = pyo.Objective(expr=hr.maximum(m.x * m.u, -2 * m.u - 1, 4 * m.u - 5))
    grid = np.linspace(-20, 20, 4001)
    losses = np.max([grid, -2 * grid - 1, 4 * grid - 5], axis=0)
    worst = -optimize.linprog(-losses, A_eq=[grid**0, grid, grid**2], b_eq=[1, 0, 1]).fun
    solution = hr.solve(hr.Problem(m, {"u": stats.norm()}, objective="worst"), hr.Moments(size=0))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(worst, rel=1e-4))


def test_moments_admit_when_they_only_bound_the_worst_mean():
    problem = hr.Problem(mismatch(2, shared=True), {"need": stats.norm(50, 5)}, objective="worst")
    assert hr.solve(problem, hr.Moments(size=0)).status == "stopped"


@pytest.mark.parametrize("kind", ["kl", "chi2"])
@settings(max_examples=5)
@given(seed=SEEDS, size=st.sampled_from([0, 0.05, 0.8]))
def test_a_divergence_ball_equals_the_best_reweighting(kind, seed, size):
    rng = np.random.default_rng(seed)
    needs, weights = rng.uniform(0, 10, 6), rng.dirichlet(np.full(6, 8.0))
    problem = hr.Problem(mismatch(), {"need": hr.Scenarios(needs, weights)}, objective="worst")
    solution = hr.solve(problem, hr.Divergence(kind, size))
    gaps = solution.values["order[0]"] - needs
    losses = np.maximum(gaps, -4 * gaps)

    def room(p):
        return size - (stats.entropy(p, weights) if kind == "kl" else ((p - weights) ** 2 / weights).sum())

    limits = [{"type": "ineq", "fun": room}, {"type": "eq", "fun": lambda p: p.sum() - 1}]
    found = optimize.minimize(lambda p: -p @ losses, weights, bounds=[(1e-12, 1)] * 6, constraints=limits, tol=1e-12)
    assert solution.objective == pytest.approx(-found.fun if size else weights @ losses, rel=1e-4)


@pytest.mark.parametrize(("norm", "steepest"), [(1, 4), (2, 4 * 40**0.5), (np.inf, 160)])
def test_wasserstein_does_not_multiply_forty_maxima_out(norm, steepest):
    needs = np.random.default_rng(0).gamma(9, 10, (12, 40))
    plain = sum(min(np.maximum(q - own, 4 * (own - q)).mean() for q in own) for own in needs.T)
    solution = hr.solve(
        hr.Problem(mismatch(40), {"need": needs}, objective="worst"), hr.Wasserstein(size=3, norm=norm, scale=False)
    )
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(plain + 3 * steepest))


@pytest.mark.parametrize(("budget", "shared"), [(6, False), (2, False), (6, True)])
def test_a_sum_of_maxima_against_a_set_equals_its_corners(budget, shared):
    scale, model = np.arange(1.0, 7), mismatch(6, shared)
    corners = [z for z in itertools.product([-1, 0, 1], repeat=6) if np.abs(z).sum() == budget]
    shape = hr.Box(1, center=20, scale=scale) if budget == 6 else hr.Budget(budget, center=20, scale=scale)
    solution = hr.solve(hr.Problem(model, {"need": shape}, objective="worst"), hr.Robust())
    listed = hr.solve(hr.Problem(model, {"need": 20 + scale * corners}, objective="worst"), hr.Scenario())
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(listed.objective, rel=1e-5))


@pytest.mark.parametrize(
    "method", [hr.Nominal(), hr.Robust(size=1), hr.JointChance(size=1), hr.CVaR(size=0), hr.Static()]
)
def test_a_convex_abs_stays_optimal_and_equals_its_linear_form(method):
    def solved(written):
        m = packing([[1, 2]], [1, 3], [10])
        m.away = pyo.Var([0, 1])
        if written:
            m.sides = pyo.Constraint([0, 1], [1, -1], rule=lambda m, j, sign: m.away[j] >= sign * (m.x[j] - 3))
        m.change = pyo.Constraint(expr=sum(m.away[j] if written else abs(m.x[j] - 3) for j in (0, 1)) <= 1.5)
        return hr.solve(hr.Problem(m, {"usage": np.random.default_rng(0).normal([1, 2], 0.1, (40, 2))}), method)

    assert (solved(False).status, solved(False).objective) == (
        "optimal",
        pytest.approx(solved(True).objective, rel=1e-6),
    )


def follower(cost):
    m = pyo.ConcreteModel()
    m.need, m.make = pyo.Param([1, 2], mutable=True), pyo.Var([1, 2], bounds=(-50, 500))
    m.met = pyo.Constraint([1, 2], rule=lambda m, t: m.make[t] >= m.need[t])
    m.cost = pyo.Objective(expr=cost(m))
    return m, {"observed": {"need": lambda t: t}, "decided": {"make": lambda t: t}}


@pytest.mark.parametrize("rule", [hr.Affine(), hr.Lifted(2), hr.Partition(1)])
def test_rules_on_an_ellipsoid_and_with_a_quadratic_cost(rule):
    m, stages = follower(lambda m: 5 * m.make[1] + 12 * m.make[2])
    solution = hr.solve(hr.Problem(m, {"need": hr.Ellipsoid(3, center=50, scale=2)}, objective="worst", **stages), rule)
    assert (solution.objective, hr.validate(solution, samples=2000).estimate) == (pytest.approx(850 + 6 * 13), 1)
    m, stages = follower(lambda m: m.make[1] ** 2 + (m.make[2] - m.need[1] / 2 + 20) ** 2 + m.need[1] * m.make[2])
    solution = hr.solve(hr.Problem(m, {"need": stats.uniform(0, 12)}, **stages), rule)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(48 + 23**2 + 15 + 36, rel=1e-6))


def test_a_rule_finds_a_narrow_peak_on_a_wide_range():
    m, stages = follower(lambda m: m.make[1] + m.make[2])
    m.make.setub(None)
    problem = hr.Problem(m, {"need": stats.truncnorm(-10, 1e5, loc=40, scale=2)}, **stages)
    assert hr.solve(problem, hr.Affine()).objective == pytest.approx(80, rel=1e-6)


@pytest.mark.parametrize("method", [hr.Robust(), hr.Linearized(), hr.Static()])
def test_factor_and_discrete_sets(method):
    m = stocking(3)
    m.together = pyo.Constraint(expr=m.stock[0] >= m.demand[0] + m.demand[1] - m.demand[2])
    factors = hr.Factors(10, [[1, 0], [0, 2], [-1, -1]], balance=0.25)
    assert hr.solve(hr.Problem(m, {"demand": factors}), method).objective == pytest.approx(12 + 12 + 10.5, rel=1e-5)
    if not isinstance(method, hr.Static):
        listed = hr.Scenarios([[9, 1, 1], [1, 8, 6]])
        assert hr.solve(hr.Problem(m, {"demand": listed}), method).objective == pytest.approx(9 + 8 + 6)


def test_an_uncertain_equality_in_a_design_matches_its_coefficients():
    m = pyo.ConcreteModel()
    m.u, m.x = pyo.Param(mutable=True), pyo.Var([1, 2, 3], bounds=(0.1, 9), initialize=1)
    m.always = pyo.Constraint(expr=m.u**2 * (m.x[1] * m.x[2] - 6) + m.u * (m.x[1] - 2) == 0)
    m.above, m.cost = pyo.Constraint(expr=m.x[3] ** 2 >= m.u), pyo.Objective(expr=sum(m.x.values()))
    assert hr.solve(hr.Problem(m, {"u": hr.Interval(1, 4)}), hr.Linearized()).objective == pytest.approx(7, rel=1e-3)


def test_an_infeasible_problem_names_its_conflict_and_the_largest_size():
    m = stocking(40)
    m.shed = pyo.Constraint(expr=m.stock[7] + m.stock[31] <= 27)
    solution = hr.solve(hr.Problem(m, {"demand": stats.norm(10, 2)}), hr.Robust(hr.Box(), size=3))
    assert solution.details["conflict"] == ["cover[7]", "cover[31]", "shed"]
    assert solution.details["largest_size"] == pytest.approx(1.75, rel=1e-3)
    assert "can be met is 1.75" in solution.message


@settings(max_examples=6)
@given(seed=SEEDS)
def test_the_worst_outcomes_lie_in_the_set_and_bind(seed):
    usage = np.random.default_rng(seed).uniform(1, 2, 4)
    for shape in (hr.Ellipsoid(), hr.Budget(scale=0.3), hr.Polyhedral(), hr.Box() & hr.Interval(0, 2.05)):
        solution = hr.solve(
            hr.Problem(packing([usage], np.ones(4), [9]), {"usage": stats.norm(usage, 0.1)}), hr.Robust(shape, size=1.5)
        )
        assert hr.worst_outcomes(solution).loc["limit[0]"] @ decision(solution) == pytest.approx(9, rel=1e-5)


@pytest.mark.parametrize(
    "method",
    [
        hr.Robust(size=2),
        hr.Robust(hr.Budget(), size=1.5),
        hr.Robust(hr.Box(), size={"joint": 1, "key": 2}),
        hr.Scenario(size=0.6),
        hr.CVaR(size=0.02),
        hr.CVaR(size=0, stretch=0.7),
        hr.Wasserstein(size=0.02),
        hr.Wasserstein(size=0.01, norm=1, tail=3),
    ],
)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_rows_on_demand_equal_the_whole_counterpart(method, seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    base, moves = rng.uniform(0.5, 2, (8, 5)), rng.normal(0, 0.1, (8, 5, 3)) * (rng.random((8, 5, 1)) < 0.35)
    m.u, m.x = pyo.Param(range(3), mutable=True), pyo.Var(range(5), bounds=(-1, 6))
    rows = [
        sum(
            (a + sum(b[k] * m.u[k] for k in range(3) if b[k])) * m.x[j]
            for j, (a, b) in enumerate(zip(*own, strict=True))
        )
        for own in zip(base, moves, strict=True)
    ]
    m.row = pyo.Constraint(range(8), rule=lambda m, i: rows[i] + (m.u[0] if i < 2 else 0) <= 12)
    m.gain = pyo.Objective(expr=sum((1 + j / 5 + m.u[1] / 9) * m.x[j] for j in range(5)), sense=pyo.maximize)
    problem = hr.Problem(m, {"u": rng.normal(size=(50, 3))}, 0.9, groups={"key": hr.Group(["row[0]"], 0.96)})
    whole = hr.solve(problem, method)
    with pytest.MonkeyPatch.context() as patch:
        for module, name in ((sets, "MANY_ROWS"), (samples, "MANY_ROWS"), (samples, "MANY_SAMPLED")):
            patch.setattr(module, name, 0)
        _, cut = hr.sweep(problem, method, [0.3 if isinstance(method, hr.Scenario) else 0.005, method])
    assert (whole.algorithm, cut.algorithm[-9:]) == ("counterpart", "on demand")
    assert (cut.status, cut.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-5))
    assert cut.model.x[0].value == cut.values["x[0]"]


@pytest.mark.parametrize("shape", [hr.Box(center=5, scale=1), hr.Box(1.2, center=5, scale=1)])
def test_the_short_joint_chance_model_on_a_box_equals_the_long_one(shape):
    """The same box, stated by its faces, takes the model in which every row holds every Param."""
    model, options = stocking(4, cost=[1, 2, 3, 4]), {"width": 0.5, "weights": [1, 2, 3, 4]}
    short = hr.solve(
        hr.Problem(model, {"demand": shape}, 0.8), hr.JointChance(size=1.2 * (shape.size is None) or None, **options)
    )
    long = hr.solve(hr.Problem(model, {"demand": hr.Interval(3.8, 6.2)}, 0.8), hr.JointChance(**options))
    assert short.objective == pytest.approx(long.objective)
