"""The methods that let some samples fail, against trying every choice of samples."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import packing, stocking
from scipy import optimize

import hedgerow as hr

SEEDS = st.integers(0, 10**6)


def random_case(seed, domain=pyo.NonNegativeReals, spread=0.3):
    rng = np.random.default_rng(seed)
    samples, profit = rng.lognormal(0, spread, (9, 2, 2)), rng.uniform(1, 2, 2)
    model = packing(samples[0], profit, [10, 10], domain, bounds=(None, None))
    return hr.Problem(model, {"usage": samples.reshape(9, 4)}, 0.75), samples, profit


def enumerated(samples, profit, failing, whole=False):
    kept = (samples[list(rows)].reshape(-1, 2) for rows in combinations(range(len(samples)), len(samples) - failing))
    return max(-optimize.linprog(-profit, rows, np.full(len(rows), 10), integrality=int(whole)).fun for rows in kept)


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
@settings(max_examples=6)
@given(seed=SEEDS)
def test_sample_average_equals_enumeration_with_no_bounds_given(domain, seed):
    problem, samples, profit = random_case(seed, domain)
    solutions = hr.sweep(problem, hr.SampleAverage(), [0, 0.1, 0.25])
    expected = [enumerated(samples, profit, failing, domain is pyo.NonNegativeIntegers) for failing in (2, 1, 0)]
    assert [solution.objective for solution in solutions] == pytest.approx(expected)
    assert any(variable.is_binary() for variable in solutions[0].model.hedgerow.auxiliary.values())
    assert hr.solve(problem, hr.Scenario()).objective == pytest.approx(expected[-1])


@settings(max_examples=6)
@given(seed=SEEDS, size=st.floats(0.02, 0.2))
def test_the_search_equals_the_mixed_integer_kernel_model(seed, size):
    problem, method = random_case(seed)[0], hr.Kernel(size=size, form="indicator", points=4, reach=1.5)
    searched, exact = hr.solve(problem, method), hr.solve(problem, method, "scip")
    assert (searched.status, searched.objective) == ("optimal", pytest.approx(exact.objective, rel=1e-4))


@settings(max_examples=6)
@given(seed=SEEDS)
def test_the_kernel_indicator_at_radius_zero_is_the_sample_average(seed):
    problem, samples, profit = random_case(seed)
    solution = hr.solve(problem, hr.Kernel(size=0, form="indicator", points=4))
    assert solution.objective == pytest.approx(enumerated(samples, profit, 2))


def test_the_search_leaves_a_decision_at_which_every_sample_binds():
    # One bad sample makes buying the certain product best. Then the row is the same at every sample.
    m = pyo.ConcreteModel()
    m.content, m.risky, m.certain = pyo.Param(mutable=True), pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.need = pyo.Constraint(expr=m.content * m.risky + m.certain >= 6)
    m.cost = pyo.Objective(expr=m.risky + m.certain)
    problem = hr.Problem(m, {"content": np.r_[np.linspace(2, 3, 9), 0.5]}, 0.9)
    assert hr.solve(problem, hr.Kernel(size=0, form="indicator", points=0)).objective == pytest.approx(3)


def test_a_nonlinear_model_that_cannot_hold_on_all_samples_drops_the_right_one():
    m = pyo.ConcreteModel()
    m.target, m.x = pyo.Param(mutable=True), pyo.Var(bounds=(-20, 20))
    m.near = pyo.Constraint(expr=(m.x - m.target) ** 2 <= 1)
    m.cost = pyo.Objective(expr=m.x)
    problem = hr.Problem(m, {"target": np.r_[np.linspace(0, 0.8, 9), -7]}, 0.9)
    assert hr.solve(problem, hr.Scenario()).status == "infeasible"
    assert hr.solve(problem, hr.SampleAverage(size=0)).objective == pytest.approx(-0.2, abs=1e-6)


def test_uncertain_right_hand_sides_need_no_bounds_at_all():
    demand = np.random.default_rng(0).normal(50, 10, 40)
    solution = hr.solve(hr.Problem(stocking(), {"demand": demand}, 0.9), hr.SampleAverage(size=0), "highs")
    assert solution.objective == pytest.approx(np.sort(demand)[-5])


def test_a_row_with_no_limit_names_the_variables_to_bound():
    samples = np.random.default_rng(0).normal(size=(10, 2))
    problem = hr.Problem(packing([[1, 1]], [1, 1], [10], pyo.Integers, (None, None)), {"usage": samples}, 0.8)
    with pytest.raises(hr.InputError, match=r"'limit\[0\]'.*Bound 'x\[0\]', 'x\[1\]'"):
        hr.solve(problem, hr.SampleAverage(size=0))
