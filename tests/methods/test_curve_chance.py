from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

import hedgerow as hr
from hedgerow.surrogates.warp import Warp
from hedgerow.surrogates.worst_case import maximise

OFFSETS = {"convex": (-4.5, -3.5), "concave": (3.5, 4.5), "mixed": (-1, 1)}
SEEDS = st.integers(0, 10**6)


def random_warp(rng, shape):
    steep = (1, 2.5) if shape == "mixed" else (0.3, 0.6)
    return Warp(0, 1, tuple((rng.uniform(0.5, 2), rng.uniform(*steep), rng.uniform(*OFFSETS[shape])) for _ in range(2)))


def brute_force(weights, mean, covariance, size, warp):
    """The best of many points on the ellipsoid's surface. The sum is monotone in each value, so none inside is."""
    directions = np.random.default_rng(0).normal(size=(len(mean), 200_000))
    surface = np.linalg.cholesky(covariance) @ (directions / np.linalg.norm(directions, axis=0))
    return float((weights @ warp.inverse(mean[:, None] + size * surface)).max())


def curve_with(warp, noise=1.0):
    """A process with a chosen warp, whose latent mean is near zero."""
    model = hr.GaussianProcess(RBF(0.3, "fixed") + WhiteKernel(noise, "fixed") + WhiteKernel(1e-3, (1e-4, 1e-2)))
    inputs = np.linspace(0, 1, 5)[:, None]
    model.fit(inputs, inputs[:, 0])
    model.posterior_ = replace(model.posterior_, warp=warp, latent=0.1 * model.posterior_.latent)
    return model


def worst_sum(model, points, weights, size):
    m = pyo.ConcreteModel()
    m.y, m.top = pyo.Param(range(len(points)), mutable=True), pyo.Var()
    m.row = pyo.Constraint(expr=sum(float(w) * m.y[k] for k, w in enumerate(weights)) <= m.top)
    m.cost = pyo.Objective(expr=m.top)
    solution = hr.solve(hr.Problem(m, {"y": hr.Curve(model, at=list(points))}), hr.CurveChance(size=size))
    return solution, brute_force(weights, *model.predict_latent(np.array(points)[:, None]), size, model.warp_)


@pytest.mark.parametrize("shape", OFFSETS)
@settings(max_examples=10)
@given(seed=SEEDS, count=st.integers(2, 3))
def test_the_global_search_brackets_brute_force(shape, seed, count):
    rng = np.random.default_rng(seed)
    warp, factor = random_warp(rng, shape), rng.normal(size=(count, count + 1))
    arguments = (rng.normal(size=count), rng.normal(0, 0.3, count), factor @ factor.T / 3, rng.uniform(0.5, 2.5))
    found, truth = maximise(*arguments, [warp] * count, 1e-3), brute_force(*arguments, warp)
    assert truth <= found.bound + 1e-9
    assert found.value == pytest.approx(truth, abs=2e-3 * found.reach)


@pytest.mark.parametrize("shape", OFFSETS)
@settings(max_examples=5)
@given(seed=SEEDS)
def test_the_reformulation_equals_brute_force_with_weights_of_both_signs(shape, seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.5, 2, 3) * [1, -1, rng.choice([-1, 1])]
    solution, truth = worst_sum(curve_with(random_warp(rng, shape)), rng.uniform(0, 1, 3).tolist(), weights, 1.5)
    assert solution.objective == pytest.approx(truth, abs=2e-3 * solution.details["row"]["reach"])


@pytest.mark.parametrize(("shape", "sign"), [("convex", 1), ("concave", -1)])
def test_convexity_needs_the_warp_to_suit_the_sign_of_the_weights(shape, sign):
    warps = [random_warp(np.random.default_rng(0), shape)] * 2
    verdicts = [maximise(np.full(2, s), np.zeros(2), np.eye(2), 1, warps, 1e-3).convex for s in (sign, -sign)]
    assert verdicts == [True, False]


def test_a_wrong_kkt_point_is_caught_and_mended():
    # By symmetry, equal values are a KKT point. But one value alone can pass the warp's step, which two cannot.
    model = curve_with(Warp(0, 1, ((2.5, 3.0, 0.0),)), noise=4.0)
    model.posterior_ = replace(model.posterior_, latent=np.zeros(5))
    solution, truth = worst_sum(model, [0.25, 0.75], np.ones(2), 1.7)
    _, covariance = model.predict_latent([[0.25], [0.75]])
    symmetric = 2 * model.warp_.inverse(1.7 * np.sqrt(covariance.sum()) / 2)
    assert symmetric < 0.9 * truth
    assert solution.details["row"]["cuts"] >= 1
    assert solution.objective == pytest.approx(truth, rel=2e-3)


def pumps(curve, most=3.0, whole=False):
    """Run two pumps as fast as a limit on their total heat allows."""
    m = pyo.ConcreteModel()
    m.speed = pyo.Var([0, 1], bounds=(0, most), within=pyo.Integers if whole else pyo.Reals)
    m.heat = pyo.Param([0, 1], mutable=True)
    m.cooling = pyo.Constraint(expr=m.heat[0] + 2 * m.heat[1] <= 12)
    m.flow = pyo.Objective(expr=m.speed[0] + 1.2 * m.speed[1], sense=pyo.maximize)
    return hr.Problem(m, {"heat": hr.Curve(curve, at=m.speed)}, 0.9)


@pytest.fixture(scope="module")
def heats():
    speeds = np.linspace(0, 3, 30)[:, None]
    return speeds, (1 + speeds[:, 0] ** 2) * np.random.default_rng(0).lognormal(0, 0.1, 30)


@pytest.mark.parametrize("own", [True, False])
def test_the_plain_constraint_is_exact(heats, own):
    model = hr.GaussianProcess() if own else GaussianProcessRegressor(RBF() + WhiteKernel(), normalize_y=True)
    solution = hr.solve(pumps(model.fit(*heats)), hr.CurveChance(confidence=0.9))
    assert hr.validate(solution, samples=200_000).estimate == pytest.approx(0.9, abs=0.003)


def test_whole_decisions_match_enumeration(heats):
    model, weights = hr.GaussianProcess().fit(*heats), np.array([1, 2])

    def holds(speeds):
        mean, covariance = model.predict_latent(np.array(speeds, dtype=float)[:, None])
        spread = model.warp_.scale * np.sqrt(weights @ covariance @ weights)
        return weights @ model.warp_.inverse(mean) + special.ndtri(0.9) * spread <= 12

    best = max(a + 1.2 * b for a in range(4) for b in range(4) if holds([a, b]))
    assert hr.solve(pumps(model, whole=True), hr.CurveChance(confidence=0.9)).objective == pytest.approx(best)


def test_calibration_beats_the_safe_size_and_is_certified(heats):
    problem = pumps(hr.WarpedGaussianProcess(restarts=1).fit(*heats))
    safe = hr.solve(problem, hr.CurveChance(confidence=0.9))
    best = hr.calibrate(problem, hr.CurveChance(), tolerance=0.01)
    assert hr.validate(safe).estimate > 0.95
    assert best.certificate.certified
    assert best.certificate.estimate < 0.91
    assert best.objective > safe.objective


def test_a_decision_outside_the_data_is_warned_of(heats):
    model = hr.GaussianProcess().fit(heats[0][:10], heats[1][:10])
    with pytest.warns(hr.HedgerowWarning, match=r"outside the data: speed\[0\] is 3"):
        hr.solve(pumps(model), hr.CurveChance(size=1))


def test_other_methods_refuse_a_curve_and_say_what_to_use(heats):
    with pytest.raises(hr.NotApplicableError, match="Use CurveChance"):
        hr.solve(pumps(hr.GaussianProcess().fit(*heats)), hr.Robust(size=1))
