import tracemalloc

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import stocking
from scipy import stats

import hedgerow as hr
from hedgerow.assurance.binomial import lower_bound, samples_needed


@given(st.integers(1, 500), st.floats(0, 1))
def test_the_bound_is_clopper_pearson(samples, share):
    held = round(share * samples)
    expected = stats.binomtest(held, samples, alternative="greater").proportion_ci(0.95).low
    assert lower_bound(held, samples, 0.95) == pytest.approx(expected, abs=1e-9)


def test_the_fewest_samples_that_certify():
    needed = samples_needed(0.95, 0.95)
    assert lower_bound(needed - 1, needed - 1, 0.95) < 0.95 <= lower_bound(needed, needed, 0.95)


def test_rates_match_the_normal_distribution():
    problem = hr.Problem(stocking(2), {"demand": stats.norm(0, [1, 2])}, 0.7)
    check = hr.validate(hr.solve(problem, hr.Robust(hr.Box(scale=1), size=2)), samples=400_000)
    assert list(check.failure_rates) == ["cover[1]", "cover[0]"]
    assert list(check.failure_rates.values()) == pytest.approx(stats.norm.sf([1, 2]), abs=2e-3)
    assert check.estimate == pytest.approx(stats.norm.cdf([1, 2]).prod(), abs=2e-3)
    assert check.estimate - 2e-3 < check.lower < check.estimate
    assert check.certified


def test_general_rows_match_pyomo_sample_by_sample_and_an_undefined_value_fails():
    m = pyo.ConcreteModel()
    m.u = pyo.Param([0, 1], mutable=True)
    m.x = pyo.Var(bounds=(0, 5))
    m.curve = pyo.Constraint(expr=pyo.sqrt(m.u[0]) * m.x + abs(m.u[1]) ** 1.5 <= 3)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    solution = hr.solve(hr.Problem(m, {"u": stats.norm(1, 1)}), hr.Nominal())
    solution.load()
    outcomes, held = np.random.default_rng(0).normal(1, 1, (300, 2)), 0
    for u in outcomes:
        m.u.store_values(dict(enumerate(u)))
        held += u[0] >= 0 and pyo.value(m.curve.body) <= 3
    assert hr.validate(solution, {"u": outcomes}).estimate == held / 300


def test_rows_that_made_the_decision_cannot_certify_it():
    rng = np.random.default_rng(0)
    old, new = (pd.DataFrame(rng.normal(size=(500, 2)) * [1, 9], columns=["demand[0]", "demand[1]"]) for _ in range(2))
    solution = hr.solve(hr.Problem(stocking(2), old), hr.Robust(size=4))
    for table in (None, old.iloc[::-1, ::-1], pd.concat([old, new])):
        check = hr.validate(solution, table)
        assert check.lower > 0.95
        assert (check.independent, check.certified) == (False, False)
    assert hr.validate(solution, new.iloc[:, ::-1]).certified
    assert "at least 59 independent samples; there are 20" in hr.validate(solution, new[:20]).message


def test_a_set_alone_gives_no_probability():
    solution = hr.solve(hr.Problem(stocking(), {"demand": hr.Interval(0, 2)}), hr.Robust())
    with pytest.raises(hr.InputError, match="gives no probabilities"):
        hr.validate(solution)
    assert hr.validate(solution, {"demand": stats.uniform(0, 4)}).estimate == pytest.approx(0.5, abs=0.01)


def test_memory_does_not_grow_with_the_samples():
    solution = hr.solve(hr.Problem(stocking(100), {"demand": stats.norm()}), hr.Robust(size=3))
    tracemalloc.start()
    check = hr.validate(solution, samples=300_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert check.estimate == pytest.approx(stats.norm.cdf(3) ** 100, abs=3e-3)
    assert peak < 60e6  # all the samples at once would take 240 MB
