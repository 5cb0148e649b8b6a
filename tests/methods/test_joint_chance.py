import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import packing, stocking
from scipy import linalg, optimize, stats

import hedgerow as hr
from hedgerow.methods.searches import compass_search, golden_section


def vertex_model(vertices, profit, capacity, weights, width, risk):
    """Eq. 3.6 with each maximum taken over the set's vertices. Variables: x (2), w0, w (4), phi, gamma (2)."""
    rows, limits = [np.r_[np.zeros(7), 1, 1, 1]], [risk * width]
    for u in vertices:
        rows.append(np.r_[0, 0, 1, u, -1, 0, 0])
        limits.append(-width)
        for i in (0, 1):
            rows.append(np.r_[weights[i] * u.reshape(2, 2)[i], -1, -u, 0, -np.eye(2)[i]])
            limits.append(weights[i] * capacity[i])
    bounds = [(0, 50)] * 2 + [(None, None)] * 5 + [(0, None)] * 3
    return -optimize.linprog(np.r_[-profit, np.zeros(8)], rows, limits, bounds=bounds).fun


@pytest.mark.parametrize("shape", ["box", "polyhedral", "budget"])
@given(seed=st.integers(0, 10_000))
def test_it_equals_the_model_written_over_vertices(shape, seed):
    rng = np.random.default_rng(seed)
    usage, profit, weights = rng.uniform(2, 5, 4), rng.uniform(1, 3, 2), rng.uniform(0.5, 2, 2)
    width, size = rng.uniform(0, 2), rng.uniform(0.2, 1)
    factor = 0.2 * rng.normal(size=(4, 4))
    covariance = factor @ factor.T + 0.01 * np.eye(4)
    axes, root = np.vstack([np.eye(4), -np.eye(4)]), linalg.sqrtm(covariance)
    chosen, corners = {
        "box": (hr.Box(), np.array(list(itertools.product([-1, 1], repeat=4))) @ root),
        "polyhedral": (hr.Polyhedral(), axes @ root),
        "budget": (hr.Budget(scale=0.5), 0.5 * axes),
    }[shape]
    law = stats.multivariate_normal(usage, covariance)
    problem = hr.Problem(packing(usage.reshape(2, 2), profit, [20, 25]), {"usage": law}, 0.8)
    solution = hr.solve(problem, hr.JointChance(chosen, size=size, width=width, weights=weights))
    assert solution.objective == pytest.approx(
        vertex_model(usage + size * corners, profit, [20, 25], weights, width, 0.2)
    )


@pytest.mark.parametrize("shape", [hr.Ellipsoid(), hr.Interval() & hr.Ellipsoid(), hr.Interval() & hr.Polyhedral()])
def test_width_zero_is_the_robust_counterpart(shape):
    problem = hr.Problem(packing([[2, 3], [4, 1]], [3, 2], [10, 12]), {"usage": stats.uniform([2, 3, 4, 1], 1)})
    joint, robust = (hr.solve(problem, kind(shape, size=2)).objective for kind in (hr.JointChance, hr.Robust))
    assert joint == pytest.approx(robust)


def test_searching_the_weights_nearly_reaches_the_true_optimum():
    """With one cheap and one dear product, the best plan takes almost all its risk on the dear one."""
    cost = [1, 30]
    problem = hr.Problem(stocking(2, cost), {"demand": stats.norm()}, 0.9)
    first = np.linspace(0.9001, 0.99999, 20_000)
    optimum = (stats.norm.ppf(first) * cost[0] + stats.norm.ppf(0.9 / first) * cost[1]).min()
    equal, searched = (
        hr.calibrate(problem, hr.JointChance(weights=weights), confidence=None).objective for weights in ([1, 1], None)
    )
    assert equal > 1.15 * optimum
    assert searched == pytest.approx(optimum, rel=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"weights": [1]}, "2 positive numbers"), ({"weights": {"cover[7]": 2}}, "cover.7"), ({"width": -1}, "width")],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(hr.InputError, match=message):
        hr.solve(hr.Problem(stocking(2), {"demand": stats.norm()}), hr.JointChance(size=1, **settings))


def test_the_searches_find_a_minimum_beside_an_infeasible_region():
    assert golden_section(lambda t: np.inf if t > 2 else (t - 0.7) ** 2, 0, 10, 25) == pytest.approx(0.7, abs=1e-3)
    found = compass_search(lambda x: np.abs(x - [1.25, -2]).sum(), np.zeros(2), [0, 1], 40)
    assert found == pytest.approx([1.25, -2])
