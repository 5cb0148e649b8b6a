"""Each dual against its primal worst case, and the properties that all balls share."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import decision, packing, stocking
from scipy import optimize, special, stats
from scipy.spatial import distance

import hedgerow as hr
from hedgerow.methods.sampled.gram import KERNELS, gram
from hedgerow.solvers.session import Session

SEEDS = st.integers(0, 10**6)
BALLS = [
    hr.Wasserstein(),
    hr.Wasserstein(form="bonferroni", norm=1),
    hr.Kernel(points=8),
    hr.Kernel("arc_cosine", points=8),
    hr.Sinkhorn(points=4),
]


def random_loss(seed, count=6):
    """A fixed loss max_k (a_k + b_k'u), whose worst expectation is then the objective."""
    rng = np.random.default_rng(seed)
    samples, offsets, slopes = rng.uniform(-1, 1, (count, 2)), rng.normal(0, 0.3, 3), rng.normal(size=(3, 2))
    m = pyo.ConcreteModel()
    m.u = pyo.Param([0, 1], mutable=True)
    m.cost = pyo.Objective(
        expr=hr.maximum(*(a + b[0] * m.u[0] + b[1] * m.u[1] for a, b in zip(offsets, slopes, strict=True)))
    )
    return hr.Problem(m, {"u": samples}, objective="worst"), samples, lambda u: (offsets + u @ slopes.T).max(axis=-1)


def best_weights(losses, start, room, groups=1):
    """max losses'w over `groups` equal simplices with room(w) >= 0, by a general NLP solver."""
    sums = np.kron(np.eye(groups), np.ones(len(losses) // groups))
    constraints = [{"type": "ineq", "fun": room}, {"type": "eq", "fun": lambda w: sums @ w - 1 / groups}]
    bounds, options = [(1e-14, 1)] * len(losses), {"ftol": 1e-11, "maxiter": 500}
    return -optimize.minimize(lambda w: -losses @ w, start, bounds=bounds, constraints=constraints, options=options).fun


@pytest.mark.parametrize(("norm", "metric"), [(1, "cityblock"), (2, "euclidean"), (math.inf, "chebyshev")])
@settings(max_examples=5)
@given(seed=SEEDS, size=st.floats(0.01, 1))
def test_wasserstein_with_support_equals_the_transport_problem(norm, metric, seed, size):
    problem, samples, loss = random_loss(seed)
    # The worst case moves each sample to the boundary or leaves it be, so these outcomes suffice.
    edge = np.unique(np.r_[np.linspace(-1, 1, 801), samples.ravel()])
    outcomes = np.vstack([samples, *(np.c_[edge, 0 * edge + side][:, ::way] for side in (-1, 1) for way in (1, -1))])
    plan = optimize.linprog(
        -np.tile(loss(outcomes), 6),
        distance.cdist(samples, outcomes, metric).reshape(1, -1),
        [size],
        np.kron(np.eye(6), np.ones(len(outcomes))),
        np.full(6, 1 / 6),
    )
    method = hr.Wasserstein(size=size, norm=norm, support=hr.Interval(-1, 1), scale=False)
    assert hr.solve(problem, method).objective == pytest.approx(-plan.fun, abs=2e-3)


@given(seed=SEEDS)
def test_wasserstein_without_support_is_the_limit_of_a_wide_one(seed):
    problem = random_loss(seed)[0]
    wide, free = (hr.Wasserstein(size=0.3, support=s) for s in (hr.Interval(-1e4, 1e4), None))
    assert hr.solve(problem, wide).objective == pytest.approx(hr.solve(problem, free).objective, abs=1e-3)


@pytest.mark.parametrize("kernel", KERNELS)
@settings(max_examples=5)
@given(seed=SEEDS, size=st.floats(0.02, 0.3))
def test_kernel_equals_the_best_weights_in_its_ball(kernel, seed, size):
    problem, samples, loss = random_loss(seed)
    method = hr.Kernel(kernel, size=size, points=5, scale=False)
    points, empirical = method.expansion(samples, problem, 0), np.r_[np.full(6, 1 / 6), np.zeros(5)]
    matrix = gram(kernel, points, None, method.orders)
    primal = best_weights(loss(points), empirical, lambda w: 1 - (w - empirical) @ matrix @ (w - empirical) / size**2)
    assert hr.solve(problem, method).objective == pytest.approx(primal, abs=1e-4)


def test_the_arc_cosine_kernel_is_a_wide_random_network():
    points, weights = np.array([[1, 0.5], [-0.3, 2]]), np.random.default_rng(0).normal(size=(3, 400_000))
    inputs = np.c_[points, np.ones(2)] @ weights
    for order, units in enumerate([inputs > 0, inputs.clip(0)]):
        assert gram("arc_cosine", points, None, [order]) == pytest.approx(
            2 * (1.0 * units) @ units.T / 400_000, rel=0.02
        )


@pytest.mark.parametrize("regularisation", [0.3, 1e-3, 1e-8])
@settings(max_examples=5)
@given(seed=SEEDS, entropy=st.floats(0.01, 0.8))
def test_sinkhorn_equals_the_best_tilt_however_small_the_regularisation(regularisation, seed, entropy):
    problem, samples, loss = random_loss(seed, 3)
    method = hr.Sinkhorn(size=entropy * regularisation, regularisation=regularisation, points=4, scale=False)
    losses, even = loss(method.clouds(samples, np.ones(2), 0)).ravel(), np.full(12, 1 / 12)
    gains = losses.reshape(3, 4) - losses.reshape(3, 4).mean(axis=1, keepdims=True)
    best = best_weights(gains.ravel() / gains.std(), even, lambda w: entropy - special.rel_entr(w, even).sum(), 3)
    solution = hr.solve(problem, method)
    assert solution.solver == "clarabel"
    assert solution.objective == pytest.approx(losses.mean() + best * gains.std(), abs=1e-3 * gains.std() + 1e-7)


def test_the_worst_distributions_spend_the_radius_and_only_sinkhorns_is_smooth():
    samples, grid = np.array([1.0, 2.0]), np.linspace(0, 5, 51)
    sparse, smooth, nearly = (hr.worst_distribution(samples, grid, grid, 0.3, blur) for blur in (0, 0.2, 1e-7))
    assert [sparse @ grid, nearly @ grid] == pytest.approx([1.8, 1.8], abs=1e-4)
    assert np.count_nonzero(sparse) <= 3
    assert (smooth > 0).all()
    assert smooth.sum() == pytest.approx(1)


def random_packing(seed, count=20, units=1.0):
    """`units` changes the unit of the first row's columns and of its capacity, as a user would."""
    rng = np.random.default_rng(seed)
    usage, scale = rng.uniform(1, 3, (2, 3)), np.repeat([units, 1], 3)
    samples = usage.ravel() * rng.lognormal(0, 0.15, (count, 6))
    return hr.Problem(packing(usage, rng.uniform(1, 2, 3), [10 * units, 12]), {"usage": samples * scale}, 0.8)


@pytest.mark.parametrize("method", [hr.Wasserstein(), hr.Kernel(), hr.Sinkhorn(regularisation=1e-14, points=2)])
@settings(max_examples=5)
@given(seed=SEEDS)
def test_radius_zero_is_empirical_cvar(method, seed):
    problem = random_packing(seed)
    expected = hr.solve(problem, hr.CVaR(size=0)).objective
    assert hr.solve(problem, method.resized(0)).objective == pytest.approx(expected, rel=1e-5)


def test_empirical_cvar_is_the_mean_of_the_tail():
    demand = np.random.default_rng(0).gamma(4, size=50)
    problem = hr.Problem(stocking(), {"demand": demand}, 0.9)
    found = [solution.objective for solution in hr.sweep(problem, hr.CVaR(), [0, 0.04, 1])]
    assert found == pytest.approx([np.sort(demand)[-count:].mean() for count in (5, 3, 1)])
    ball = hr.solve(problem, hr.Wasserstein(size=0.02)).objective
    assert ball == pytest.approx(found[0] + 0.02 * demand.std(ddof=1) / 0.1)


@pytest.mark.parametrize("method", BALLS)
@settings(max_examples=4)
@given(seed=SEEDS)
def test_a_larger_radius_never_earns_more(method, seed):
    profits = [solution.objective for solution in hr.sweep(random_packing(seed), method, [0, 1e-3, 0.01, 0.1, 1])]
    assert (np.diff(profits) <= 1e-5).all()
    assert profits[-1] < profits[0]


@pytest.mark.parametrize("method", [*BALLS, hr.CVaR(), hr.SampleAverage(), hr.Kernel(form="indicator", points=5)])
@settings(max_examples=3)
@given(seed=SEEDS, units=st.sampled_from([1e-3, 1e4]))
def test_units_do_not_change_the_decision(method, seed, units):
    first, second = (hr.solve(random_packing(seed, units=unit), method.resized(0.01)) for unit in (1, units))
    assert decision(second) == pytest.approx(decision(first), abs=2e-3)


def test_a_newsvendor_with_a_piecewise_linear_loss_orders_the_critical_quantile():
    demand = np.random.default_rng(0).gamma(9, 10, 101)
    m = pyo.ConcreteModel()
    m.demand, m.order = pyo.Param(mutable=True), pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=hr.maximum(m.order - m.demand, 0) + 3 * hr.maximum(m.demand - m.order, 0))
    average = hr.solve(hr.Problem(m, {"demand": demand}), hr.SampleAverage())
    worst = hr.solve(hr.Problem(m, {"demand": demand}, objective="worst"), hr.Wasserstein(size=2, scale=False))
    assert [average.values["order"], worst.values["order"]] == pytest.approx([np.quantile(demand, 0.75)] * 2)
    assert (worst.solver, worst.objective) == ("highs", pytest.approx(average.objective + 3 * 2))


def curved():
    m = pyo.ConcreteModel()
    m.rate, m.time = pyo.Param(mutable=True), pyo.Var(bounds=(0, 20), initialize=1)
    m.residue = pyo.Constraint(expr=pyo.exp(-m.rate * m.time) <= 0.1)
    m.cost = pyo.Objective(expr=m.time)
    return hr.Problem(m, {"rate": stats.uniform(1, 1)}, 0.9)


def test_wasserstein_names_a_general_constraint_and_the_methods_that_take_it():
    with pytest.raises(hr.NotApplicableError, match=r"'residue' is not affine.*kernel, sinkhorn, saa"):
        hr.solve(curved(), hr.Wasserstein(size=0.1))


@pytest.mark.parametrize("method", [hr.Kernel(draws=40, support=hr.Interval()), hr.Sinkhorn(draws=20, points=4)])
def test_a_nonlinear_model_calibrates_to_its_closed_form(method):
    best = hr.calibrate(curved(), method, hr.Solver(starts=2, agree=1), confidence=None, tolerance=0.02)
    assert best.objective == pytest.approx(math.log(10) / 1.1, rel=0.01)


@pytest.mark.parametrize("method", [*BALLS, hr.SampleAverage(), hr.Scenario(), hr.Robust()])
def test_a_replicate_equals_a_fresh_solve(method):
    rng, model = np.random.default_rng(0), packing([[1, 2]], [1, 1.8], [10])
    datasets, method = rng.lognormal([0, 0.7], 0.2, (3, 20, 2)), method.resized(0.05)
    runs = hr.replicate(hr.Problem(model, {"usage": stats.lognorm(0.2, scale=[1, 2])}, 0.8), method, datasets)
    fresh = [hr.solve(hr.Problem(model, {"usage": dataset}, 0.8), method) for dataset in datasets]
    assert [run.objective for run in runs] == pytest.approx([solution.objective for solution in fresh], rel=1e-5)
    assert Session(runs[0].model).solve().objective == pytest.approx(runs[0].objective, rel=1e-5)


def test_bad_settings_are_named():
    with pytest.raises(hr.InputError, match="Did you mean 'laplacian'"):
        hr.Kernel("laplace")
    with pytest.raises(hr.InputError, match=r"Sample \d+.*outside the support"):
        hr.solve(random_loss(0)[0], hr.Wasserstein(size=1, support=hr.Interval(0, 1)))
    with pytest.raises(hr.InputError, match="at most 1,500 samples"):
        hr.solve(random_packing(0, 1501), hr.Kernel(size=0.1))


def test_a_sweep_builds_again_for_a_setting_that_needs_it():
    methods = [hr.Wasserstein(size=0.01, norm=norm) for norm in (2, 1)]
    swept = [solution.objective for solution in hr.sweep(random_packing(0), hr.Wasserstein(), methods)]
    assert swept == pytest.approx([hr.solve(random_packing(0), method).objective for method in methods])
    assert swept[0] != pytest.approx(swept[1])


@pytest.mark.parametrize("name", ["newsvendor_100", "portfolio_100", "budget_lp_small", "inventory_24"])
def test_the_benchmark_models_agree_with_counterparts_derived_by_hand(name, root, monkeypatch):
    monkeypatch.syspath_prepend(root)
    from benchmarks.counterparts import instance, solving

    (objective, variables), (expected, fewest) = solving("ours", name)()(), solving("by_hand", name, "simplex")()()
    assert objective == pytest.approx(expected) == instance(name)["optimum"]
    assert variables <= fewest + 10


@pytest.mark.parametrize("is_linear", [False, True])
def test_a_large_kernel_ball_gives_the_design_for_its_worst_point(is_linear):
    problem, low = curved(), 0.8
    if is_linear:
        m = problem.model
        m.residue.set_value(m.rate * m.time >= math.log(10))
        problem = hr.Problem(m, {"rate": stats.uniform(1, 1)}, 0.9)
    for size in (2, 10):
        method = hr.Kernel(size=size, draws=40, support=hr.Interval(low, 2))
        solution = hr.solve(problem, method, hr.Solver(starts=2, agree=1))
        assert solution.objective == pytest.approx(math.log(10) / low, rel=1e-4)
