"""Each set's counterpart against a direct maximisation over the set, written without the library."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import stocking
from scipy import linalg, optimize, stats

import hedgerow as hr

SIGNS = np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, -1).T


def library_support(shape, direction, size, **options):
    """min t subject to direction'u <= t on the set. The direction is held by free variables, of unknown sign."""
    used = np.flatnonzero(direction).tolist()
    m = pyo.ConcreteModel()
    m.u = pyo.Param(range(3), mutable=True)
    m.c, m.t = pyo.Var(used), pyo.Var()
    m.pin = pyo.Constraint(used, rule=lambda m, k: m.c[k] == direction[k])
    m.row = pyo.Constraint(expr=sum(m.u[k] * m.c[k] for k in used) <= m.t)
    m.objective = pyo.Objective(expr=m.t)
    return hr.solve(hr.Problem(m, {"u": stats.norm()}), hr.Robust(shape, size=size, **options)).objective


def direct_support(direction, center, *limits):
    constraints = [{"type": "ineq", "fun": limit} for limit in limits]
    best = optimize.minimize(
        lambda u: -direction @ u, center, jac=lambda u: -direction, constraints=constraints, options={"ftol": 1e-10}
    )
    assert min(np.min(limit(best.x)) for limit in limits) > -1e-6
    return -best.fun


@pytest.mark.parametrize(
    "names",
    ["box", "ellipsoid", "polyhedral", "budget", "interval", "polyhedron", "interval ellipsoid", "interval polyhedral",
     "box ellipsoid polyhedron", "budget sphere", "interval sphere"],
)  # fmt: skip
@given(seed=st.integers(0, 10_000), sparse=st.booleans())
def test_the_counterpart_equals_the_direct_worst_case(names, seed, sparse):
    rng = np.random.default_rng(seed)
    center, size, scale = rng.normal(size=3), rng.uniform(0.3, 2.5), rng.uniform(0.5, 2, 3)
    direction = rng.normal(size=3) * [1, 1 - sparse, 1]
    factor = rng.normal(size=(3, 3))
    covariance = factor @ factor.T + 0.2 * np.eye(3)
    whiten = np.linalg.inv(linalg.sqrtm(covariance))
    faces = np.vstack([np.eye(3), -np.eye(3), rng.normal(size=(3, 3))])
    limits = faces @ center + rng.uniform(0.2, 2, 9)
    shaped = {"center": center, "covariance": covariance}
    sets = {
        "box": (hr.Box(**shaped), lambda u: size - np.kron([1, -1], whiten @ (u - center))),
        "ellipsoid": (hr.Ellipsoid(**shaped), lambda u: size**2 - np.sum((whiten @ (u - center)) ** 2)),
        "sphere": (hr.Ellipsoid(center=center, scale=1), lambda u: size**2 - np.sum((u - center) ** 2)),
        "polyhedral": (hr.Polyhedral(**shaped), lambda u: size - SIGNS @ whiten @ (u - center)),
        "budget": (
            hr.Budget(center=center, scale=scale),
            lambda u: np.r_[size - SIGNS @ ((u - center) / scale), 1 - np.kron([1, -1], (u - center) / scale)],
        ),
        "interval": (hr.Interval(center - scale, center + 1), lambda u: np.r_[u - center + scale, center + 1 - u]),
        "polyhedron": (hr.Polyhedron(faces, limits), lambda u: limits - faces @ u),
    }
    shapes, tests = zip(*(sets[name] for name in names.split()), strict=True)
    shape = shapes[0] if len(shapes) == 1 else hr.Intersection(*shapes)
    assert library_support(shape, direction, size) == pytest.approx(direct_support(direction, center, *tests), abs=1e-4)


@pytest.mark.parametrize(("kind", "dual"), [(hr.Box, 1), (hr.Ellipsoid, 2), (hr.Polyhedral, np.inf)])
def test_a_rowwise_set_uses_only_the_covariance_of_its_row(kind, dual):
    covariance = np.array([[4, 1.5, -1], [1.5, 2, 0.4], [-1, 0.4, 3]])
    expected = np.linalg.norm(linalg.sqrtm(covariance[::2, ::2]) @ [1, -2], dual)
    assert library_support(kind(covariance=covariance), np.array([1, 0, -2]), 1, rowwise=True) == pytest.approx(
        expected
    )


def test_a_set_with_its_own_size_stays_fixed_in_an_intersection():
    direction = np.array([3.0, -2, 1])
    assert library_support(hr.Box(1, scale=1) & hr.Polyhedral(scale=1), direction, 1.5) == pytest.approx(4)


def test_half_open_intervals_cut_one_side_only():
    shape = hr.Interval(-0.5, np.inf) & hr.Box(scale=1)
    assert library_support(shape, np.array([1.0, -1, 0]), 2) == pytest.approx(2.5)


def test_singular_and_constant_columns_are_learnt():
    samples = np.array([[1, 2, 7], [2, 4, 7], [3, 6, 7]]) * 0.1
    solution = hr.solve(hr.Problem(stocking(3), {"demand": samples}), hr.Robust(size=2))
    assert list(solution.values.values()) == pytest.approx([0.4, 0.8, 0.7])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: hr.Box(covariance=[[1, 2], [2, 1]]), "not positive semidefinite: it has the eigenvalue -1"),
        (lambda: hr.Box(covariance=[[1e8, 0], [0, -1e-8]]), "not positive semidefinite"),
        (lambda: hr.Box(covariance=[[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: hr.Box(covariance=np.eye(3)), "has 3 rows"),
        (lambda: hr.Box(scale=[1, 2, 3]), "needs one number, or 2"),
        (lambda: hr.Box(-1), "0 or more"),
        (lambda: hr.Budget(), "needs a scale"),
        (lambda: hr.Interval(2, 1), "is empty"),
        (lambda: hr.Polyhedron([[1, 0], [-1, 0]], [0, -1]), "is empty"),
        (lambda: hr.Interval(5, 6) & hr.Ellipsoid(), "is empty at size 1"),
    ],
)
def test_bad_sets_are_refused(build, message):
    with pytest.raises(hr.InputError, match=message):
        hr.solve(hr.Problem(stocking(2), {"demand": stats.norm()}), hr.Robust(build(), size=1))
