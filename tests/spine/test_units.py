"""No answer depends on the units, the origin or the order in which a model is written."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import stocking
from scipy import stats

import hedgerow as hr
from hedgerow.methods.registry import METHODS

SIZES = {"cvar": 0.0, "scenario": 1.0, "saa": 0.0, "kernel-indicator": 0.02, "moments": 0.1, "linearized": None}
LEARNT = ("curve", "network", "ensemble-search")
"""These need Params that depend on the decision, and have a model of their own."""
NEEDS_ONE_UNIT = ("box", "polyhedral", "joint-chance")
"""Their sets come from the symmetric root of the covariance, which turns when the Params' units differ."""


class Units:
    """Factors from 1e-9 to 1e9 for everything, a large shift, and a shuffle. Seed None changes nothing."""

    def __init__(self, seed, one_for_params=False):
        rng = np.random.default_rng(seed)
        factors = np.ones(12) if seed is None else 10 ** rng.uniform(-9, 9, 12)
        self.columns, self.rows, self.params, (self.cost, *_) = np.split(factors, 4)
        self.params = np.full(3, self.params[0]) if one_for_params else self.params
        self.shifts = np.zeros(3) if seed is None else rng.choice([0, 1e5, -1e5], 3)
        self.order = np.arange(3) if seed is None else rng.permutation(3)

    def table(self, values):
        return pd.DataFrame({f"u[{k}]": self.params[k] * (values[:, k] + self.shifts[k]) for k in self.order})


def workshop(units, staged=False):
    m, order = pyo.ConcreteModel(), units.order.tolist()
    m.u, m.x = pyo.Param(order, mutable=True), pyo.Var(order, bounds=lambda m, j: (0, 10 * units.columns[j]))
    x, u = [m.x[j] / units.columns[j] for j in range(3)], [m.u[k] / units.params[k] - units.shifts[k] for k in range(3)]
    rows = [u[0] * x[0] + u[1] * x[1] + x[2] - 12, x[0] + 2 * x[2] - 8 * u[2], x[1] + x[2] - 9]
    m.row = pyo.Constraint(order, rule=lambda m, i: units.rows[i] * rows[i] <= 0)
    m.profit = pyo.Objective(expr=units.cost * (3 * x[0] + 2 * x[1] + 4.3 * x[2]), sense=pyo.maximize)
    stages = {"observed": {"u[2]": 1}, "decided": {"x[2]": 1}} if staged else {}
    return hr.Problem(m, units.table(np.random.default_rng(0).normal(1, 0.1, (30, 3))), 0.8, **stages)


def outcome(name, units):
    method = METHODS[name]
    is_rule = name in ("static", "affine", "lifted", "partition", "tree", "hybrid", "sddp")
    if name == "quantile-network":
        method = replace(method, network=hr.Network((8,), steps=150), runs=100)
    if isinstance(method, hr.Kernel | hr.Sinkhorn):
        method = replace(method, points=0 if isinstance(method, hr.Kernel) else 4)
    size = None if is_rule or name == "nominal" else SIZES.get(name, method.first_size)
    solution = hr.solve(workshop(units, is_rule), method if size is None else method.resized(size))
    fresh = units.table(np.random.default_rng(1).normal(1, 0.1, (2000, 3)))
    return solution.status, solution.objective / units.cost, hr.validate(solution, fresh).estimate


@pytest.mark.parametrize("name", [name for name in METHODS if name not in LEARNT])
@settings(max_examples=4)
@given(seed=st.integers(1, 10**6))
def test_units_shifts_and_order_change_nothing(name, seed):
    units = Units(seed, name in NEEDS_ONE_UNIT)
    if name in ("sinkhorn", "quantile-network", "sddp"):
        units.order = np.arange(3)  # They draw random numbers column by column.
    (status, objective, reliability), plain = outcome(name, units), outcome(name, Units(None))
    close = 1e-2 if name == "quantile-network" else 2e-5
    assert (status, objective) == (plain[0], pytest.approx(plain[1], rel=close))
    assert reliability == pytest.approx(plain[2], abs=max(close, 2e-3))


@pytest.fixture(scope="module")
def wear():
    speeds = np.linspace(0, 4, 25)[:, None]
    wears = 1 + speeds[:, 0] ** 2 / 2 + np.random.default_rng(0).normal(0, 0.2, 25)
    return hr.GaussianProcess(restarts=1).fit(speeds, wears), hr.Ensemble(3, (8,), steps=200).fit(
        speeds, wears[:, None]
    )


@pytest.mark.parametrize("name", LEARNT)
@settings(max_examples=3)
@given(seed=st.integers(1, 10**6))
def test_learnt_methods_ignore_the_units_of_rows_and_objective(name, wear, seed):
    def best(units):
        m = pyo.ConcreteModel()
        m.wear, m.speed = pyo.Param(mutable=True), pyo.Var(bounds=(0, 4), initialize=1)
        m.limit = pyo.Constraint(expr=units.rows[0] * m.wear <= units.rows[0] * 5)
        m.output = pyo.Objective(expr=units.cost * m.speed, sense=pyo.maximize)
        known = hr.Curve(wear[0], [m.speed]) if name == "curve" else hr.BlackBox(wear[1], at=[m.speed])
        solution = hr.solve(hr.Problem(m, {"wear": known}), METHODS[name].resized(1.0))
        return solution.status, solution.objective / units.cost

    status, objective = best(Units(None))
    assert best(Units(seed)) == (status, pytest.approx(objective, rel=1e-3))


@pytest.mark.parametrize("shape", [hr.Box(), hr.Ellipsoid()])
@pytest.mark.parametrize(("level", "spread"), [(2e-8, 1e-9), (3e7, 0.4), (1e9, 5)])
def test_a_certificate_is_true_at_any_level_and_spread(shape, level, spread):
    law = stats.norm(level, spread)
    best = hr.calibrate(hr.Problem(stocking(), {"demand": law}), hr.Robust(shape))
    assert best.certificate.certified
    assert 0.949 < law.cdf(best.values["stock[0]"]) < 0.956


@pytest.mark.parametrize("level", [1e14, 1e18])
def test_a_spread_that_floating_point_cannot_resolve_certifies_nothing(level):
    best = hr.calibrate(hr.Problem(stocking(), {"demand": stats.norm(level, 1)}), hr.Robust(hr.Box()))
    assert not (best.certificate and best.certificate.certified)
    assert "loating point" in (best.certificate or best).message


def test_a_trace_in_a_quotient_is_resolved():
    m = pyo.ConcreteModel()
    m.leak, m.air = pyo.Param(mutable=True), pyo.Var(bounds=(50, 5e4), initialize=500)
    m.diluted, m.fan = pyo.Constraint(expr=m.leak / m.air <= 2e-9), pyo.Objective(expr=m.air)
    law = stats.norm(4e-6, 5e-7)
    assert 0.949 < law.cdf(2e-9 * hr.calibrate(hr.Problem(m, {"leak": law}), hr.Robust()).values["air"]) < 0.956


def test_big_m_terms_that_are_switched_off_allow_nothing():
    m = stocking(most=500)
    m.on = pyo.Var([1, 2], within=pyo.Binary)
    m.cover[0].set_value(m.stock[0] + 1e8 * (2 - m.on[1] - m.on[2]) >= m.demand[0])
    m.both = pyo.Constraint(expr=m.on[1] + m.on[2] >= 2)
    law = stats.norm(80, 4)
    assert 0.949 < law.cdf(hr.calibrate(hr.Problem(m, {"demand": law}), hr.Robust(hr.Box())).values["stock[0]"]) < 0.956


@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
def test_whole_numbers_in_a_cone_in_any_currency(unit):
    m, prices = pyo.ConcreteModel(), np.array([1.3, 1.9, 1.1])
    m.price, m.count = pyo.Param(range(3), mutable=True), pyo.Var(range(3), within=pyo.Integers, bounds=(0, 9))
    m.purse = pyo.Constraint(expr=sum(m.price[i] * m.count[i] for i in range(3)) <= 20 * unit)
    m.use = pyo.Objective(expr=unit * (1.5 * m.count[0] + 2.3 * m.count[1] + 1.2 * m.count[2]), sense=pyo.maximize)
    every = np.indices((10, 10, 10)).reshape(3, -1).T
    best = (every @ [1.5, 2.3, 1.2])[every @ prices + 0.4 * np.linalg.norm(every, axis=1) <= 20].max()
    solution = hr.solve(hr.Problem(m, {"price": hr.Ellipsoid(2, center=unit * prices, scale=0.2 * unit)}), hr.Robust())
    assert (solution.status, solution.solver, solution.objective) == ("optimal", "highs", pytest.approx(best * unit))


def test_limits_that_stand_for_infinity_do_not_set_the_units():
    m = stocking(3, most=1e12)
    m.loose = pyo.Constraint(range(3), range(4), rule=lambda m, i, k: (1 + k) * m.stock[i] <= 1e13)
    solution = hr.solve(hr.Problem(m, {"demand": hr.Ellipsoid(2, center=1e-3, scale=1e-4)}), hr.Robust())
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(3.6e-3))


def test_a_solver_residual_at_a_limit_is_no_failure():
    """The cheap units run flat out and take no share of the error, give or take the last digits of an interior
    point."""
    m, units = pyo.ConcreteModel(), range(12)
    m.error, m.output, m.share = pyo.Param([0, 1], mutable=True), pyo.Var(units), pyo.Var(units, bounds=(0, 1))
    m.total, m.shared = (
        pyo.Constraint(expr=sum(m.output.values()) == 1050),
        pyo.Constraint(expr=sum(m.share.values()) == 1),
    )
    m.limit = pyo.Constraint(units, rule=lambda m, g: (0, m.output[g] + m.share[g] * (m.error[0] + m.error[1]), 100))
    m.cost = pyo.Objective(expr=sum((1 + g) * m.output[g] for g in units))

    solution = hr.solve(hr.Problem(m, {"error": stats.norm(0, 25 / 2**0.5)}), hr.Robust(size=2))
    assert solution.solver == "clarabel"
    assert hr.validate(solution).estimate == pytest.approx(2 * stats.norm.cdf(2) - 1, abs=0.004)
